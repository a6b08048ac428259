//! A backend's shard files: their layout, how they are encoded, and how they are read.

pub mod advice;
pub mod coding;
pub mod layout;
pub mod ranges;
pub mod recovery;
pub mod stream;
