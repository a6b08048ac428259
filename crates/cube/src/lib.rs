//! Small-d MSR erasure codes: the storage cost and safety of Reed-Solomon, but a lost shard is
//! rebuilt from a half, a third or a quarter of each of *any* `d` survivors.
//!
//! The calls come in three tiers. Take the first that fits.
//!
//! # Payloads
//!
//! For a value that fits in memory, and that you read whole.
//!
//! ```
//! let code = smalld::Code::new(10, 4, 13)?; // data shards, parity shards, helpers
//! let payload = vec![7; 1_000_000];
//! let shards = code.encode_payload(&payload)?;
//! let any_ten = shards.iter().enumerate().skip(4);
//! assert_eq!(code.decode_payload(any_ten, payload.len())?, payload);
//! # Ok::<(), smalld::Error>(())
//! ```
//!
//! [`Params::recommended`] chooses a code. If a shard may be wrong, use
//! [`Code::decode_payload_checked`].
//!
//! # Shard files
//!
//! For a storage backend, with files of any length and its own blocks and checksums.
//!
//! | To | Use |
//! |---|---|
//! | choose a code and a sub-chunk length | [`Advice`] |
//! | describe the files | [`Layout`] |
//! | encode as the data comes | [`StreamEncoder`] |
//! | read any range, heal a shard, or make new parity | [`Recovery`] |
//! | find wrong shards | [`Layout::check`], [`Layout::fingerprints`] |
//!
//! # Single stripes
//!
//! The other tiers rest on these calls. Use them if you manage stripes yourself.
//!
//! | To | Use |
//! |---|---|
//! | encode into buffers of your own | [`Code::encode`] |
//! | repair from parts of the survivors | [`Code::plan`], [`Code::plan_with`] |
//! | rebuild shards held in memory | [`Code::rebuild`] |
//! | read part of a lost shard | [`Code::plan_range`] |
//! | work around bad sectors in any number of shards | [`Code::plan_around`] |
//! | follow an overwrite with the parity | [`Code::plan_update`] |
//! | encode one data shard at a time | [`Code::encoder`] |
//! | find wrong shards among any survivors | [`Code::check`], [`Code::rebuild_checked`] |
//! | prove a stripe or a repair without moving shards | [`Code::fingerprint`], [`Plan::run_checked`] |
//! | store data shards of any length | [`Code::with_lengths`], [`Code::encode_parity`] |
//! | read and write another library's stripes | [`Family`], [`Code::with_matrix`] |
//! | repair in fewer ranges, or store small objects | [`Params::folded`] |
//! | use the Clay code, a kernel or another cache size | [`Code::builder`] |
//!
//! **Give these calls whole shards.** Unlike Reed-Solomon, encoding a slice of each shard does not
//! give that slice of the parity, and rebuilding from slices gives wrong bytes without an error. See
//! [`Code::encode`].
//!
//! # Buffers and threads
//!
//! All buffers are the caller's, may have any alignment, and are not kept after a call. Work runs
//! on the current rayon pool, or on the calling thread: when it is too small to share, when threads
//! cannot be started, in a forked child, after [`CodeBuilder::threads(1)`](CodeBuilder::threads) or
//! [`set_threads(1)`](set_threads), or without the default feature `rayon`.

// Each module imports only from those before it in this order: `params`, `error`, `shards`,
// `construction`, `schedule`, `compile`, `execute`, `code`, `stripe`, `planner`, `operations`,
// `layout`, `recovery`, `advice`.
// Their names follow the paper; `docs/how-it-works.md` has the glossary.
mod advice;
mod code;
mod compile;
mod construction;
mod error;
mod execute;
mod layout;
mod operations;
mod params;
mod planner;
mod range_set;
mod recovery;
mod schedule;
mod shards;
mod sort;
mod stripe;

pub use advice::Advice;
pub use code::{Code, CodeBuilder, Fingerprinter, Read};
pub use construction::Medium;
pub use error::Error;
pub use execute::{Output, Space, Warmth, available_threads, set_threads};
// For `smalld-store`, which places blocks before it has built a code.
#[doc(hidden)]
pub use layout::{Cuts, Framing};
pub use layout::{Layout, StreamEncoder};
pub use operations::{Encoder, Finding, PatchPlan, Plan, RangePlan, UpdatePlan, Verdict};
pub use params::{Family, Params};
pub use planner::PlanOptions;
pub use recovery::{Piece, Recovery, RecoveryOptions, Request};
pub use smalld_field::{Kernel, KernelError};
pub use stripe::{Gaps, ShardRanges};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../tests/readme.md")]
#[doc = include_str!("../tests/backend.md")]
#[doc = include_str!("../tests/integration.md")]
#[doc = include_str!("../tests/integrity.md")]
#[doc = include_str!("../tests/migrating.md")]
struct ExamplesInTheDocs;
