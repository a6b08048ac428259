//! From a set's [`files`] to [`stripes`] in memory, with an account of the [`traffic`].

mod claims;
mod draft;
mod files;
mod race;
mod stripes;
mod traffic;

pub(crate) use draft::{Draft, Job, Losses};
pub(crate) use files::{Piece, Reader};
pub use traffic::{Damage, Traffic};
