//! Reads a set's files into verified [`stripes`] in memory, and counts the [`traffic`].
//!
//! The [`reader`] holds each [`file`](mod@file) open. For each [`job`], a [`stripe_state`] records which
//! blocks have arrived and plans the remaining reads. On servers, [`hedge`] carries that plan out.
//! [`scrub`] reads everything, and calls [`locate`] for a stripe whose shards contradict each
//! other.
//!
//! A file that is slow, down or failing is *quarantined*: plans avoid it. A quick search may also
//! have left files unexamined. Before a stripe reports any byte as lost, it falls back on both
//! kinds.

mod file;
mod hedge;
mod job;
mod locate;
mod reader;
mod scrub;
mod stripe_state;
mod stripes;
mod substripe;
mod traffic;

pub(crate) use job::{Job, Losses};
pub(crate) use reader::Reader;
pub(crate) use scrub::Scrub;
pub use traffic::{Damage, Traffic};
