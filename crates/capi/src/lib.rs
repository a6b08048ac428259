//! The C library. `include/smalld.h` is generated from this crate.
//!
//! Only the header is promised. Rust programs should use `smalld` itself.
//!
//! # Safety
//!
//! Every function has the same contract, the rules at the top of the header. Each one turns its
//! arguments into references with `boundary`, inside `status::guard`, and then calls the safe
//! API.

#![allow(unsafe_code, reason = "this crate is the C boundary")]
#![allow(non_camel_case_types, clippy::missing_safety_doc)]

// Each module imports only from those before it in this order: `boundary`, `codes`, `operations`,
// `plans`, `files`, `library`.
mod boundary;
mod codes;
mod files;
mod library;
mod operations;
mod plans;

pub use boundary::{buffers::*, extents::*, finding::*, status::*};
pub use codes::{builder::*, code::*, params::*};
pub use files::{advice::*, coding::*, layout::*, ranges::*, recovery::*, stream::*};
pub use library::*;
pub use operations::{check::*, encoder::*, fingerprint::*, payload::*, stripe::*};
pub use plans::{options::*, patch::*, plan::*, range::*, update::*};
