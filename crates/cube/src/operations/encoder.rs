//! Encoding one data shard at a time.

use std::fmt;

use crate::{
    Code,
    compile::{Goal, Task},
    error::{Error, Result, check_count, check_len},
    execute::{Output, Space},
    shards::{Shard, ShardMask},
    stripe::{in_whole_shard, slices},
};

impl Code {
    /// Starts to encode into `parity`, which is cleared and stays borrowed until the encoder ends.
    ///
    /// Use this when the data shards of a stripe arrive one by one. [`encode`](Self::encode) is
    /// several times faster when all of them are in memory.
    ///
    /// ```
    /// let code = smalld::Code::new(2, 2, 3)?;
    /// let mut parity = [[0; 4]; 2];
    /// let mut encoder = code.encoder(&mut parity)?;
    /// encoder.add(1, b"data")?;
    /// encoder.add(0, b"some")?;
    /// encoder.finish()?;
    /// assert_eq!(code.encode_payload(b"somedata")?[2..], parity);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn encoder<'a>(&self, parity: &'a mut [impl Output]) -> Result<Encoder<'a>> {
        let lengths = self.lengths();
        let count = self.params().parity_shards();
        check_count("parity shards", count, parity.len())?;
        let lens: Vec<_> = parity.iter_mut().map(|buffer| buffer.space().len()).collect();
        let shard_len = lengths.shard_len_among(lens.into_iter());
        let parity = slices::spaces("parity shards", parity, count, |_| shard_len)?;
        lengths.sub_chunk_len(shard_len)?;
        Ok(Encoder {
            code: self.clone(),
            parity: parity.into_iter().map(Space::cleared).collect(),
            shard_len: if count == 0 { lengths.shard_len() } else { Some(shard_len) },
            added: ShardMask::default(),
        })
    }
}

/// Builds parity from data shards that arrive one by one, in any order.
#[must_use = "the parity is complete only when `finish` says so"]
pub struct Encoder<'a> {
    code: Code,
    parity: Vec<&'a mut [u8]>,
    /// In a code without parity, this is unknown until the first data shard is added.
    shard_len: Option<usize>,
    added: ShardMask,
}

impl Encoder<'_> {
    /// Adds data shard number `shard`. Its buffer is free for reuse when this returns.
    ///
    /// After an error the encoder is unchanged, and can still be used.
    pub fn add(&mut self, shard: usize, data: &[u8]) -> Result<()> {
        let code = &self.code;
        let data_shards = code.params().data_shards();
        let shard = Shard::checked("data", shard, data_shards)?;
        if self.added.contains(shard) {
            return Err(Error::Duplicate { role: "data", index: shard.index() });
        }
        let shard_len = self.shard_len.unwrap_or(data.len());
        let len = code.lengths().sub_chunk_len(shard_len)?;
        check_len("data shards", shard.index(), code.lengths().of(shard, shard_len), data.len())?;

        if !self.parity.is_empty() {
            self.add_to_parity(shard, data, len);
        }
        self.shard_len = Some(shard_len);
        self.added |= ShardMask::of(shard);
        Ok(())
    }

    /// The data shards that must still be added, ascending. A shard that is empty according to
    /// [`Code::with_lengths`] need not be added.
    ///
    /// ```
    /// let mut parity = [[0; 8]; 2];
    /// let mut encoder = smalld::Code::new(4, 2, 5)?.encoder(&mut parity)?;
    /// encoder.add(2, b"a shard!")?;
    /// assert_eq!(encoder.missing(), [0, 1, 3]);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn missing(&self) -> Vec<usize> {
        (self.code.geometry().data_shards() - self.code.lengths().empty() - self.added).indices()
    }

    /// Ends the encoder, and gives the parity buffers back. It is an error if any data shard is
    /// [`missing`](Self::missing), so check that first if you could still add one.
    pub fn finish(self) -> Result<()> {
        let missing = self.missing();
        if missing.is_empty() { Ok(()) } else { Err(Error::Incomplete { missing }) }
    }

    /// `data` has the right length for sub-chunks of `len` bytes.
    fn add_to_parity(&mut self, shard: Shard, data: &[u8], len: usize) {
        let code = &self.code;
        let compiled = code.compiled(&Task::encode(code.geometry(), Goal::Add(shard)));
        let schedule = &compiled.schedule;
        let mut binding = code.lengths().binding(len);
        binding.read(data, in_whole_shard(&schedule.inputs()[0], len));
        // Under a custom matrix, the shard may leave some parity alone.
        let mut outputs = schedule.outputs().iter().peekable();
        for (index, parity) in (code.params().data_shards()..).zip(&mut self.parity) {
            if let Some(written) = outputs.next_if(|output| output.shard.index() == index) {
                binding.write(parity.space(), in_whole_shard(written, len));
            }
        }
        binding.run(schedule, code.settings());
    }
}

impl fmt::Debug for Encoder<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Encoder({}, {} shards to go)", self.code.params(), self.missing().len())
    }
}
