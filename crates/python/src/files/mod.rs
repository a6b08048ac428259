//! A backend's shard files: their layout, how they are encoded, and how they are read.

mod advice;
mod coding;
mod framing;
mod layout;
mod recovery;
mod stream;
mod stripes;

pub use self::{
    advice::Advice, layout::Layout, recovery::Recovery, stream::StreamEncoder, stripes::Stripes,
};
