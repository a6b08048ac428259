//! The codes of other libraries, byte for byte. `docs/format.md` defines them.
//!
//! The named ones have our checks, with a weight for each term. A caller's own [`ParityMatrix`]
//! need not have that form, or be MDS.

pub(super) mod clay_codes;
mod local_groups;
mod matrix;
pub(super) mod reed_solomon;
mod weights;

pub(crate) use self::matrix::ParityMatrix;
