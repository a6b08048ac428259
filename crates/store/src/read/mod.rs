//! From a set's [`files`] to whole [`stripes`], with an account of the [`traffic`].

mod files;
mod stripes;
mod traffic;

pub(crate) use files::{ENDS_EARLY, Piece, Reader};
pub(crate) use traffic::insert;
pub use traffic::{Damage, Traffic};
