//! From a set's files to verified [`stripes`] in memory, with an account of the [`traffic`].
//!
//! The [`reader`] holds each [`file`] open. For each [`job`], a [`draft`] knows what has come and
//! plans the rest, and on servers [`hedge`] follows that plan. [`scrub`] reads everything, and asks
//! [`locate`] about a stripe that contradicts itself.
//!
//! A file that is slow, down or failing is *set aside*, and a search may leave files unseen. There
//! is one way back to all of them: a draft falls back on them before it gives up a single byte.

mod draft;
mod file;
mod hedge;
mod job;
mod locate;
mod reader;
mod scrub;
mod stripes;
mod substripe;
mod traffic;

pub(crate) use job::{Job, Losses};
pub(crate) use reader::Reader;
pub(crate) use scrub::Scrub;
pub use traffic::{Damage, Traffic};
