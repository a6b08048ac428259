//! Takes in what the helpers answer: blocks, bad blocks and failures.

use std::{ops::Range, sync::Arc};

use super::{
    Recovery,
    held::{Buffer, Run, joined_runs},
};
use crate::{
    Error,
    error::{Result, check_count, check_len},
    range_set::RangeSet,
    shards::{Shard, ShardMask},
};

impl<'a> Recovery<'a> {
    /// Answers `shard`'s request with its file ranges, joined in order. The reply is not copied, and
    /// is dropped when its batch has been taken.
    ///
    /// The caller verifies the blocks. `bad` has the file ranges that failed or could not be read,
    /// and no block that they touch is used. A reply that comes after [`fail`](Self::fail) is dropped.
    ///
    /// ```
    /// # use smalld::{Code, Layout, RecoveryOptions};
    /// # let options = RecoveryOptions::default();
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 8192, 1024)?.with_blocks(1024, 32, 0)?;
    /// let mut recovery = layout.recover([(0, 0..2048)], &[0, 1, 2, 3, 4, 5], &options)?;
    /// assert_eq!(recovery.requests()?[0].ranges, [0..2112]); // two blocks with their checksums
    ///
    /// // The second block fails its checksum, so other shards are asked for what rebuilds it.
    /// recovery.supply(0, vec![0; 2112], &[1056..2112])?;
    /// assert!(recovery.requests()?.len() >= 4);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the shard has no open request, the reply's length is wrong, or a bad range was not asked
    /// for. Nothing changes then. [`Error::Lost`] if the bad blocks make a [loss](Self#loss) certain.
    pub fn supply(
        &mut self,
        shard: usize,
        reply: impl AsRef<[u8]> + Send + Sync + 'a,
        bad: &[Range<u64>],
    ) -> Result<()> {
        let Some(shard) = self.replier(shard)? else { return Ok(()) };
        let framing = self.job.layout.framing();
        let asked = &self.asked[shard];
        let len: u64 = asked.iter().map(|blocks| framing.len_in_file(&blocks)).sum();
        check_len("replies, by shard,", shard.index(), len as usize, reply.as_ref().len())?;
        self.accept(shard, joined_runs(asked, Arc::new(reply), framing), bad)
    }

    /// As [`supply`](Self::supply), with one buffer for each range of the request.
    ///
    /// ```
    /// # use smalld::{Code, Layout, RecoveryOptions};
    /// # let layout = Layout::new(&Code::new(4, 2, 5)?, 8192, 1024)?;
    /// # let options = RecoveryOptions::default();
    /// let file = b"hello, big world";
    /// let mut recovery = layout.recover([(0, 0..5), (0, 11..16)], &[0], &options)?;
    /// assert_eq!(recovery.requests()?[0].ranges, [0..5, 11..16]);
    /// recovery.supply_ranges(0, [&file[0..5], &file[11..16]], &[])?;
    /// assert_eq!(recovery.take()?[1].bytes, b"world");
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`supply`](Self::supply), and if the number of buffers is wrong.
    pub fn supply_ranges(
        &mut self,
        shard: usize,
        replies: impl IntoIterator<Item = impl AsRef<[u8]> + Send + Sync + 'a>,
        bad: &[Range<u64>],
    ) -> Result<()> {
        let Some(shard) = self.replier(shard)? else { return Ok(()) };
        let framing = self.job.layout.framing();
        let buffers: Vec<_> =
            replies.into_iter().map(|reply| Arc::new(reply) as Buffer<'a>).collect();
        let asked = &self.asked[shard];
        check_count("ranges in the reply", asked.ranges().len(), buffers.len())?;

        let mut runs = Vec::with_capacity(buffers.len());
        for (index, (blocks, buffer)) in asked.iter().zip(buffers).enumerate() {
            let len = framing.len_in_file(&blocks) as usize;
            check_len("ranges of the reply", index, len, (*buffer).as_ref().len())?;
            runs.push(Run { blocks, buffer, start: 0 });
        }
        self.accept(shard, runs, bad)
    }

    /// Gives up on `shard`, because it failed or is too slow. It is not asked again, and what it has
    /// already supplied is still used.
    ///
    /// ```
    /// # use smalld::{Code, Layout, RecoveryOptions};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 8192, 1024)?;
    /// let options = RecoveryOptions::default();
    /// let mut recovery = layout.recover([(2, 0..8192)], &[0, 1, 3, 4, 5], &options)?;
    /// assert_eq!(recovery.requests()?.len(), 5);
    /// recovery.fail(4)?;
    /// assert!(recovery.requests()?.iter().map(|request| request.shard).eq([0, 1, 3, 5]));
    /// assert!(matches!(recovery.fail(5), Err(smalld::Error::Lost { .. })));
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there is no such shard. [`Error::Lost`] if this makes a [loss](Self#loss) certain.
    pub fn fail(&mut self, shard: usize) -> Result<()> {
        let shard = self.job.layout.shard("failed", shard)?;
        if !std::mem::take(&mut self.asked[shard]).is_empty() {
            self.abandoned |= ShardMask::of(shard);
        }
        let stored = RangeSet::of(0..self.job.layout.len_of(shard));
        self.add_gaps(shard, &stored.minus(self.held[shard.index()].blocks()))
    }

    /// The shard that a reply comes from, or `None` if it was given up on.
    fn replier(&self, index: usize) -> Result<Option<Shard>> {
        let shard = self.job.layout.shard("replying", index)?;
        if self.abandoned.contains(shard) {
            return Ok(None);
        }
        if self.asked[shard].is_empty() {
            return Err(Error::NotRequested { shard: index, range: None });
        }
        Ok(Some(shard))
    }

    fn accept(&mut self, shard: Shard, runs: Vec<Run<'a>>, bad: &[Range<u64>]) -> Result<()> {
        let framing = self.job.layout.framing();
        let shard_len = self.job.layout.len_of(shard);
        let asked: RangeSet<u64> =
            self.asked[shard].iter().map(|blocks| framing.in_file(&blocks)).collect();
        let bad = bad.iter().filter(|range| range.start != range.end);
        if let Some(range) = bad.clone().find(|range| range.is_empty() || !asked.covers(range)) {
            return Err(Error::NotRequested { shard: shard.index(), range: Some(range.clone()) });
        }

        self.asked[shard] = RangeSet::default();
        if self.is_done() {
            return Ok(());
        }
        self.held[shard.index()].add(runs);
        self.add_gaps(shard, &bad.map(|range| framing.blocks_under(range, shard_len)).collect())
    }

    fn add_gaps(&mut self, shard: Shard, gaps: &RangeSet<u64>) -> Result<()> {
        let new = gaps.minus(&self.job.gaps[shard]);
        if new.is_empty() {
            return Ok(());
        }
        self.job.gaps[shard] = self.job.gaps[shard].union(&new);
        self.batch = None;
        self.report_loss_in(&new)
    }
}
