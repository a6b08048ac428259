//! Part of the content, from as few blocks as possible.

use std::{io::Write, ops::Range};

use smalld::{PlanOptions, ShardRanges};

use crate::{
    Options, ShardSet, Traffic, budget,
    error::{During, Error, Result},
    format::{BLOCK_LEN, Stripe},
    reader::Reader,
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
            return Err(Error::Argument(format!(
                "bytes {bytes:?} are not a range within the content's {len}"
            )));
        }
        if bytes == (0..layout.content_len) {
            return self.decode(output, options);
        }
        let reader = Reader::new(self, options)?;
        let data: Vec<_> = (0..layout.params.data_shards()).collect();
        budget::check(layout, options)?;
        let mut write = |content: &[u8]| {
            options.advance(content.len() as u64);
            output.write_all(content).during("write the content")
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
                    &mut budget::buffers(layout, options)?,
                    drain,
                )?;
            } else {
                let within =
                    |byte: u64| (byte.min(stripe.content.end) - stripe.content.start) as usize;
                let (shard, start) =
                    (within(next) / stripe.shard_len(), within(next) % stripe.shard_len());
                let len = (within(bytes.end) - within(next)).min(stripe.shard_len() - start);
                write(&read_piece(&reader, &stripe, shard, start..start + len)?)?;
                next += len as u64;
            }
        }
        output.flush().during("write the content")?;
        Ok(reader.into_traffic())
    }
}

/// Gets `bytes` of one data shard, directly if it can, and else from a range plan.
fn read_piece(
    reader: &Reader<'_>,
    stripe: &Stripe,
    shard: usize,
    bytes: Range<usize>,
) -> Result<Vec<u8>> {
    let fetch = |read: &ShardRanges| {
        let mut joined = vec![0; read.bytes()];
        let mut rest = &mut joined[..];
        let intact = read.byte_ranges().iter().all(|range| {
            let output = rest.split_off_mut(..range.len()).expect("the ranges fill the buffer");
            reader.read_shard(read.shard(), stripe, range.clone(), output)
        });
        if intact { Ok(joined) } else { Err(read.shard()) }
    };
    // Reads are rounded to blocks, so smaller gaps would be read anyway.
    let options = PlanOptions::new().range_cost(BLOCK_LEN, stripe.shard_len());
    let mut good = reader.usable();
    let mut piece = vec![0; bytes.len()];
    if good.contains(&shard) && reader.read_shard(shard, stripe, bytes.clone(), &mut piece) {
        return Ok(piece);
    }
    let mut failed = shard;
    loop {
        good.retain(|&shard| shard != failed);
        if good.len() < reader.code.params().data_shards() {
            return Err(reader.lost(stripe, &good));
        }
        let plan =
            reader.code.plan_range(shard, bytes.clone(), stripe.shard_len(), &good, &options)?;
        match plan.reads().iter().map(fetch).collect::<std::result::Result<Vec<_>, _>>() {
            Ok(inputs) => return Ok(plan.run(&inputs, &mut piece).map(|()| piece)?),
            Err(shard) => failed = shard,
        }
    }
}
