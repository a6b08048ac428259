//! The keywords that say where a shard's bytes lie in its file.

use pyo3::prelude::*;

use crate::errors::{Error, raise};

#[derive(Clone, Copy)]
pub struct Framing {
    pub block_len: Option<usize>,
    pub block_prefix: usize,
    pub block_suffix: usize,
    pub header_len: u64,
}

impl Framing {
    pub fn apply(self, py: Python<'_>, bare: smalld::Layout) -> PyResult<smalld::Layout> {
        let Self { block_len, block_prefix, block_suffix, header_len } = self;
        let in_blocks = match block_len {
            Some(block_len) => bare.with_blocks(block_len, block_prefix, block_suffix),
            None if block_prefix == 0 && block_suffix == 0 => Ok(bare),
            None => return Err(Error::new_err("block_prefix and block_suffix need a block_len")),
        };
        in_blocks.and_then(|layout| layout.with_header(header_len)).map_err(|it| raise(py, it))
    }
}
