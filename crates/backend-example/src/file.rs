//! What the backend has without smalld. Each MiB of an object is one block in each of 12 data files,
//! and each block has a checksum in front: HighwayHash in RustFS, and BLAKE3 here.

use std::{ops::Range, sync::Arc};

use anyhow::Result;
use object_store::{ObjectStore, buffered::BufWriter, path::Path};
use tokio::io::AsyncWriteExt;

pub const K: usize = 12;
pub const MIB: u64 = 1 << 20;
pub const BLOCK_LEN: usize = (MIB as usize).div_ceil(K);
pub const CHECKSUM_LEN: usize = 32;

pub struct ShardFile {
    writer: BufWriter,
    unwritten: Vec<u8>,
}

impl ShardFile {
    pub fn create(store: Arc<dyn ObjectStore>, path: Path) -> Self {
        Self { writer: BufWriter::new(store, path), unwritten: Vec::new() }
    }

    pub async fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.unwritten.extend(bytes);
        self.write_blocks(self.unwritten.len() / BLOCK_LEN * BLOCK_LEN).await
    }

    /// The file appears only now.
    pub async fn close(mut self) -> Result<()> {
        self.write_blocks(self.unwritten.len()).await?;
        Ok(self.writer.shutdown().await?)
    }

    async fn write_blocks(&mut self, len: usize) -> Result<()> {
        for block in self.unwritten.drain(..len).as_slice().chunks(BLOCK_LEN) {
            self.writer.write_all(blake3::hash(block).as_bytes()).await?;
            self.writer.write_all(block).await?;
        }
        Ok(())
    }
}

pub async fn write_each(files: &mut [ShardFile], pieces: &[impl AsRef<[u8]>]) -> Result<()> {
    for (file, piece) in files.iter_mut().zip(pieces) {
        file.write(piece.as_ref()).await?;
    }
    Ok(())
}

/// The blocks that fail their checksums, where `reply` is `ranges` of a file, joined.
pub fn bad_blocks(ranges: &[Range<u64>], reply: &[u8]) -> Vec<Range<u64>> {
    let starts = ranges.iter().flat_map(|range| range.clone().step_by(CHECKSUM_LEN + BLOCK_LEN));
    let is_bad = |block: &[u8]| blake3::hash(&block[CHECKSUM_LEN..]) != block[..CHECKSUM_LEN];
    let blocks = starts.zip(reply.chunks(CHECKSUM_LEN + BLOCK_LEN));
    blocks
        .filter(|(_, block)| is_bad(block))
        .map(|(at, block)| at..at + block.len() as u64)
        .collect()
}
