//! Part of the content, from as few blocks as possible.

use std::{io::Write, ops::Range};

use crate::{
    error::{During, Error, Result},
    format::{BLOCK_LEN, Stripe},
    read::{Piece, Reader, Traffic},
    resources::Options,
    set::ShardSet,
};

impl ShardSet {
    /// Writes `bytes` of the content to `output`, reading only the blocks that they depend on.
    ///
    /// Every block is checked. The digest covers the whole content, so it is checked only when
    /// that is asked for.
    pub fn decode_range(
        &self,
        bytes: Range<u64>,
        mut output: impl Write + Send,
        options: &Options,
    ) -> Result<Traffic> {
        let layout = &self.description.layout;
        if bytes.start > bytes.end || bytes.end > layout.content_len {
            let len = layout.content_len;
            return Err(Error::argument(format!(
                "bytes {bytes:?} are not a range within the content's {len}"
            )));
        }
        if bytes == (0..layout.content_len) {
            return self.decode(output, options);
        }
        let reader = Reader::new(self, options)?;
        let data: Vec<_> = (0..layout.params.data_shards()).collect();
        reader.budget.check(layout)?;
        let mut write = |content: &[u8]| {
            output.write_all(content).during("write the content")?;
            options.advance(content.len() as u64)
        };

        let mut next = bytes.start;
        while next < bytes.end {
            let stripe = layout.stripe(next / layout.stripe_size());
            if next == stripe.content.start && stripe.content.end <= bytes.end {
                let stripes =
                    stripe.index..(bytes.end / layout.stripe_size()).max(stripe.index + 1);
                next = layout.stripe(stripes.end - 1).content.end;
                reader.check_lengths(stripes.end)?;
                let drain =
                    |buffer: &mut [u8], stripe: &Stripe| write(&buffer[..stripe.content_len()]);
                reader.recover_each(
                    stripes,
                    &data,
                    &mut reader.budget.fetch_buffers(layout)?,
                    drain,
                )?;
            } else {
                let within =
                    |byte: u64| (byte.min(stripe.content.end) - stripe.content.start) as usize;
                let (shard, start) =
                    (within(next) / stripe.shard_len(), within(next) % stripe.shard_len());
                let len = (within(bytes.end) - within(next)).min(stripe.shard_len() - start);
                write(
                    &reader
                        .insisting(|| read_piece(&reader, &stripe, shard, start..start + len))?,
                )?;
                next += len as u64;
            }
        }
        output.flush().during("write the content")?;
        Ok(reader.traffic())
    }
}

/// Gets `bytes` of one data shard, directly if it can, and else from a range plan.
fn read_piece(
    reader: &Reader<'_>,
    stripe: &Stripe,
    shard: usize,
    bytes: Range<usize>,
) -> Result<Vec<u8>> {
    let (mut good, mut piece) = (reader.reachable(), vec![0; bytes.len()]);
    if good.contains(&shard) && reader.read_shard(shard, stripe, bytes.clone(), &mut piece) {
        return Ok(piece);
    }
    // Reads are rounded to blocks, so smaller gaps would be read anyway.
    let (costs, mut failed) = (reader.costs(stripe, &[], BLOCK_LEN as u64), vec![shard]);
    loop {
        good.retain(|shard| !failed.contains(shard));
        if good.len() < reader.code.params().data_shards() {
            return Err(reader.too_few(stripe, &good));
        }
        let plan =
            reader.code.plan_range(shard, bytes.clone(), stripe.shard_len(), &good, &costs)?;
        let mut inputs: Vec<_> = plan.reads().iter().map(|read| vec![0; read.bytes()]).collect();
        let mut pieces = Vec::new();
        for (read, input) in plan.reads().iter().zip(&mut inputs) {
            let mut rest = &mut input[..];
            for bytes in read.byte_ranges().iter().cloned() {
                let output = rest.split_off_mut(..bytes.len()).expect("the ranges fill the buffer");
                pieces.push(Piece { shard: read.shard(), bytes, output });
            }
        }
        failed = reader.read_pieces(stripe, pieces)?;
        if failed.is_empty() {
            plan.run(&inputs, &mut piece)?;
            return Ok(piece);
        }
    }
}
