//! A streaming PUT, a ranged GET and a heal in RustFS's files, where each block is one sub-chunk.

mod file;

use std::{collections::VecDeque, ops::Range, sync::Arc};

use anyhow::{Result, ensure};
use futures_util::{StreamExt, future::try_join_all, stream::FuturesUnordered};
use object_store::{ObjectStore, ObjectStoreExt, path::Path};
use smalld::{Code, Layout, Piece, RecoveryOptions, Request, StreamEncoder};
use tokio::io::{AsyncRead, AsyncReadExt};

use crate::file::{BLOCK_LEN, CHECKSUM_LEN, K, MIB, ShardFile, bad_blocks, write_each};

/// One object. Its layout is metadata, which the caller keeps as text.
pub struct Object {
    /// Where the folder is.
    pub store: Arc<dyn ObjectStore>,
    /// It holds one file for each shard.
    pub folder: Path,
}

impl Object {
    /// Stores `body` as it comes. The encoder holds one stripe.
    pub async fn put(&self, code: &Code, mut body: impl AsyncRead + Unpin) -> Result<Layout> {
        let shards = 0..code.params().total_shards();
        let mut files: Vec<_> = shards.map(|shard| self.create(code, shard)).collect();
        let (data_files, parity_files) = files.split_at_mut(K);
        let mut encoder = StreamEncoder::new(code, BLOCK_LEN)?;
        let mut row = Vec::new();
        while (&mut body).take(MIB).read_to_end(&mut row).await? > 0 {
            row.resize(row.len().next_multiple_of(K), 0);
            let blocks: Vec<_> = row.chunks(row.len() / K).collect();
            write_each(data_files, &blocks).await?;
            write_each(parity_files, &encoder.push(&blocks)?).await?;
            row.clear();
        }
        let (layout, last_parity) = encoder.finish()?;
        write_each(parity_files, &last_parity).await?;
        try_join_all(files.into_iter().map(ShardFile::close)).await?;
        Ok(layout.with_blocks(BLOCK_LEN, CHECKSUM_LEN, 0)?)
    }

    /// Reads `range` of an object of `len` bytes, around missing files and bad blocks.
    pub async fn get(&self, layout: &Layout, len: u64, range: Range<u64>) -> Result<Vec<u8>> {
        ensure!(range.end <= len, "{range:?} is past the end of {len} bytes");
        let (mut parts, mut at) = (Vec::new(), range.start);
        while at < range.end {
            let (row, in_row) = (at / MIB, at % MIB);
            let block_len = (len - row * MIB).min(MIB).div_ceil(K as u64);
            let start = row * BLOCK_LEN as u64 + in_row % block_len;
            let part_len = (block_len - in_row % block_len).min(MIB - in_row).min(range.end - at);
            parts.push(((in_row / block_len) as usize, start..start + part_len));
            at += part_len;
        }
        let mut shards = vec![VecDeque::new(); K];
        let keep = async |piece: Piece| {
            shards[piece.shard].extend(piece.bytes);
            Ok(())
        };
        self.recover(layout, parts.clone(), &[], keep).await?;
        let mut bytes = Vec::new();
        for (shard, part) in parts {
            bytes.extend(shards[shard].drain(..(part.end - part.start) as usize));
        }
        Ok(bytes)
    }

    /// Writes the file of `shard` from the others, and gives the file ranges that it read.
    pub async fn heal(&self, layout: &Layout, shard: usize) -> Result<Vec<Range<u64>>> {
        let mut file = self.create(layout.code(), shard);
        let write = async |piece: Piece| file.write(&piece.bytes).await;
        let read =
            self.recover(layout, vec![(shard, 0..layout.shard_len())], &[shard], write).await?;
        file.close().await?;
        Ok(read)
    }

    /// A stripe fits the default budget, so each shard's pieces come in order.
    async fn recover(
        &self,
        layout: &Layout,
        wanted: Vec<(usize, Range<u64>)>,
        lost: &[usize],
        mut sink: impl AsyncFnMut(Piece) -> Result<()>,
    ) -> Result<Vec<Range<u64>>> {
        let mut available: Vec<_> = (0..layout.code().params().total_shards()).collect();
        available.retain(|shard| !lost.contains(shard));
        let mut recovery = layout.recover(wanted, &available, &RecoveryOptions::default())?;
        let mut read = Vec::new();
        while !recovery.is_done() {
            let fetch = async |request: Request| {
                let path = self.path(layout.code(), request.shard);
                let gets = request.ranges.iter().map(|it| self.store.get_range(&path, it.clone()));
                let reply = try_join_all(gets).await.map(|ranges| ranges.concat());
                (reply, request)
            };
            let mut replies: FuturesUnordered<_> =
                recovery.requests()?.into_iter().map(fetch).collect();
            while let Some((reply, request)) = replies.next().await {
                match reply {
                    Ok(reply) if reply.len() as u64 == request.reply_len() => {
                        let bad = bad_blocks(&request.ranges, &reply);
                        recovery.supply(request.shard, reply, &bad)?;
                    }
                    _ => recovery.fail(request.shard)?,
                }
                read.extend(request.ranges);
            }
            for piece in recovery.take()? {
                sink(piece).await?;
            }
        }
        Ok(read)
    }

    /// A parity file is named for its family, so that an upgrade leaves the old one in place.
    pub fn path(&self, code: &Code, shard: usize) -> Path {
        let kind = if shard < K { "data".to_owned() } else { code.params().family().to_string() };
        self.folder.clone().join(format!("{shard}.{kind}"))
    }

    fn create(&self, code: &Code, shard: usize) -> ShardFile {
        ShardFile::create(self.store.clone(), self.path(code, shard))
    }
}
