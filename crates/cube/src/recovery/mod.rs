//! Gets any bytes of a layout's shards from the files that are left, without doing any I/O.
//!
//! A `job` says what is wanted and what is missing. A `batch` of `slab`s is planned from it at the
//! prices of a `tariff`. Once its blocks are `held`, `compute` writes its pieces to the `targets`.

mod batch;
mod compute;
mod held;
mod job;
mod loss;
mod messages;
mod replies;
mod slab;
mod targets;
mod tariff;

use std::{fmt, ops::Range};

pub use self::messages::{Piece, RecoveryOptions, Request};
use self::{batch::Batch, compute::Computer, held::Held, job::Job, targets::Targets};
use crate::{
    Error, Layout,
    error::{Result, check_count, check_len},
    planner::Costs,
    range_set::RangeSet,
    shards::{ShardList, ShardMask},
    stripe::ShardSets,
};

/// A smaller budget would only make more batches, and save less than the records take.
const LEAST_MEMORY: usize = 16 << 10;

/// A heal, a degraded or ranged read, or an encode, as requests and replies.
///
/// It says which file ranges to fetch, is told what came, and hands out the wanted bytes, one batch
/// of stripes after another. It does no I/O and never waits, so blocking and async code drive it
/// alike. Replies may borrow for `'a`.
///
/// ```
/// use smalld::{Code, Layout, RecoveryOptions};
///
/// let layout = Layout::new(&Code::new(4, 2, 5)?, 100_000, 1024)?;
/// let mut files: Vec<_> = (0..6).map(|index| vec![index; 100_000]).collect();
/// let (data, parity) = files.split_at_mut(4);
/// layout.encode(0, data, parity)?;
///
/// let options = RecoveryOptions::default();
/// let mut recovery = layout.recover([(2, 0..100_000)], &[0, 1, 3, 4, 5], &options)?;
/// let mut healed = vec![0; 100_000];
/// while !recovery.is_done() {
///     for request in recovery.requests()? {
///         let file = &files[request.shard];
///         let ranges = request.ranges.iter().map(|at| &file[at.start as usize..at.end as usize]);
///         recovery.supply_ranges(request.shard, ranges, &[])?;
///     }
///     for piece in recovery.take()? {
///         healed[piece.offset as usize..][..piece.bytes.len()].copy_from_slice(&piece.bytes);
///     }
/// }
/// assert_eq!(healed, files[2]);
/// # Ok::<(), smalld::Error>(())
/// ```
///
/// # Memory
///
/// A batch's replies, pieces and records stay within the [budget](RecoveryOptions::memory). A stripe
/// that needs more goes in windows, whose pieces are the same columns of each sub-chunk, so they do
/// not come in the order of their offsets. On top of the budget come 2 MiB for staging, the code's
/// plans, and after a failure a copy of one reply.
///
/// Blocks are fetched whole, so the narrowest window has one block of each sub-chunk, or two if the
/// blocks straddle it. That window is taken even if the budget is smaller.
///
/// # Loss
///
/// The call that makes a loss certain gives [`Error::Lost`], which names the ranges. The call has
/// taken effect, those ranges are no longer wanted, and the recovery goes on with the others.
pub struct Recovery<'a> {
    job: Job,
    /// By shard.
    held: Vec<Held<'a>>,
    /// The blocks of the one request that each shard has yet to answer.
    asked: ShardSets<u64>,
    /// The shards that failed with a request open, and whose reply may still come.
    abandoned: ShardMask,
    /// `None` until it is next needed.
    batch: Option<Batch>,
    staging: Vec<u8>,
}

impl Layout {
    /// Starts to recover the `wanted` ranges of shards, healthy or lost, from the files of the shards
    /// that are `available`.
    ///
    /// ```
    /// # use smalld::{Code, Layout, RecoveryOptions};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 8192, 1024)?;
    /// let options = RecoveryOptions::default();
    /// let available = [0, 1, 3, 4, 5];
    /// let heal = layout.recover([(2, 0..8192)], &available, &options)?;
    /// let ranged_read = layout.recover([(1, 8000..8192), (2, 0..100)], &available, &options)?;
    ///
    /// let from_too_few = layout.recover([(2, 0..8192)], &[0, 1, 3], &options);
    /// assert!(matches!(from_too_few, Err(smalld::Error::Lost { .. })));
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If an index, a range or an option does not suit the layout. [`Error::Lost`] names the wanted
    /// ranges that those files do not determine; a recovery without them will start.
    pub fn recover<'a>(
        &self,
        wanted: impl IntoIterator<Item = (usize, Range<u64>)>,
        available: &[usize],
        options: &RecoveryOptions,
    ) -> Result<Recovery<'a>> {
        let code = self.code();
        let total = code.params().total_shards();
        Costs::new(&options.costs, code.lengths())?;
        let available = ShardList::checked("available", available, total)?.set();
        let mut ranges = vec![Vec::new(); total];
        for (index, range) in wanted {
            let shard_len = self.len_of(self.shard("wanted", index)?);
            if range.start > range.end || range.end > shard_len {
                return Err(Error::OutsideShard { range, shard_len });
            }
            ranges[index].push(range);
        }

        let missing_len = |shard| if available.contains(shard) { 0 } else { self.len_of(shard) };
        let job = Job {
            windowed: None,
            layout: self.clone(),
            options: options.costs.clone(),
            memory: options.memory.clamp(LEAST_MEMORY, isize::MAX as usize / 2) as u64,
            wanted: ShardSets::from_fn(code, |shard| {
                ranges[shard.index()].iter().cloned().collect()
            }),
            gaps: ShardSets::from_fn(code, |shard| RangeSet::of(0..missing_len(shard))),
        };
        let mut recovery = Recovery {
            held: (0..total).map(|_| Held::new(self.framing())).collect(),
            asked: job.no_bytes(),
            abandoned: ShardMask::default(),
            batch: None,
            staging: Vec::new(),
            job,
        };
        recovery.report_loss_in(&RangeSet::of(0..self.shard_len()))?;
        Ok(recovery)
    }
}

impl Recovery<'_> {
    /// Whether every wanted byte has been taken or reported as lost.
    ///
    /// ```
    /// # use smalld::{Code, Layout, RecoveryOptions};
    /// # let layout = Layout::new(&Code::new(4, 2, 5)?, 8192, 1024)?;
    /// # let options = RecoveryOptions::default();
    /// let mut recovery = layout.recover([(0, 6..11)], &[0, 1, 2, 3, 4, 5], &options)?;
    /// recovery.requests()?; // bytes 6..11 of shard 0
    /// recovery.supply(0, b"world", &[])?;
    /// assert!(!recovery.is_done());
    /// recovery.take()?;
    /// assert!(recovery.is_done());
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn is_done(&self) -> bool {
        self.job.wanted.is_empty()
    }

    /// The requests that have not been answered, at most one for each shard.
    ///
    /// A request stays as it is until its shard replies or fails, whatever happens to the others. So
    /// a caller with fetches under way starts those of the other shards. When there are none, pieces
    /// are ready or the recovery is done.
    ///
    /// ```
    /// # use smalld::{Code, Layout, RecoveryOptions};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 8192, 1024)?;
    /// let options = RecoveryOptions::default();
    /// let mut recovery = layout.recover([(2, 0..8192)], &[0, 1, 3, 4, 5], &options)?;
    /// let requests = recovery.requests()?;
    /// assert_eq!(requests.len(), 5);
    /// assert!(requests.iter().all(|request| request.reply_len() == 4096)); // half of each helper
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::TooFragmented`] if a stripe's bad blocks are past the planner's limits: to go on,
    /// [`fail`](Self::fail) the shards that have most. [`Error::Lost`] for a loss among very many
    /// that shows only now.
    pub fn requests(&mut self) -> Result<Vec<Request>> {
        self.plan()?;
        let Some(batch) = &self.batch else { return Ok(Vec::new()) };
        for (shard, blocks) in batch.fetches.iter() {
            if self.asked[shard].is_empty() {
                self.asked[shard] = blocks.minus(self.held[shard.index()].blocks());
            }
        }
        let framing = self.job.layout.framing();
        let requests = self.asked.iter().map(|(shard, blocks)| Request {
            shard: shard.index(),
            ranges: blocks.iter().map(|blocks| framing.in_file(&blocks)).collect(),
        });
        Ok(requests.collect())
    }

    /// The shard and the range of each piece that can be taken now, in order. There are none while
    /// the batch waits for a reply.
    ///
    /// ```
    /// # use smalld::{Code, Layout, RecoveryOptions};
    /// # let layout = Layout::new(&Code::new(4, 2, 5)?, 8192, 1024)?;
    /// # let options = RecoveryOptions::default();
    /// let mut recovery = layout.recover([(0, 6..11)], &[0, 1, 2, 3, 4, 5], &options)?;
    /// recovery.requests()?; // bytes 6..11 of shard 0
    /// assert!(recovery.ready()?.is_empty());
    /// recovery.supply(0, b"world", &[])?;
    /// assert_eq!(recovery.ready()?, [(0, 6..11)]);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`requests`](Self::requests).
    pub fn ready(&mut self) -> Result<Vec<(usize, Range<u64>)>> {
        self.plan()?;
        let is_held = |batch: &&Batch| {
            batch
                .needs
                .iter()
                .all(|(shard, blocks)| blocks.minus(self.held[shard.index()].blocks()).is_empty())
        };
        Ok(self
            .batch
            .as_ref()
            .filter(is_held)
            .map(|batch| listed(&batch.outputs))
            .unwrap_or_default())
    }

    /// Computes the pieces that are [`ready`](Self::ready), and moves on to the next batch.
    ///
    /// ```
    /// # use smalld::{Code, Layout, RecoveryOptions};
    /// # let layout = Layout::new(&Code::new(4, 2, 5)?, 8192, 1024)?;
    /// # let options = RecoveryOptions::default();
    /// let mut recovery = layout.recover([(0, 6..11)], &[0, 1, 2, 3, 4, 5], &options)?;
    /// recovery.requests()?; // bytes 6..11 of shard 0
    /// recovery.supply(0, b"world", &[])?;
    /// let pieces = recovery.take()?;
    /// assert_eq!((pieces[0].shard, pieces[0].offset), (0, 6));
    /// assert_eq!(pieces[0].bytes, b"world");
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`requests`](Self::requests).
    pub fn take(&mut self) -> Result<Vec<Piece>> {
        let ready = self.ready()?;
        let buffers = ready.iter().map(|(_, at)| zeroed((at.end - at.start) as usize));
        let mut buffers = buffers.collect::<Result<Vec<_>>>()?;
        self.take_into(&mut buffers)?;
        let piece = |((shard, at), bytes): ((usize, Range<u64>), _)| Piece {
            shard,
            offset: at.start,
            bytes,
        };
        Ok(ready.into_iter().zip(buffers).map(piece).collect())
    }

    /// As [`take`](Self::take), into one buffer for each piece that is [`ready`](Self::ready).
    ///
    /// ```
    /// # use smalld::{Code, Layout, RecoveryOptions};
    /// # let layout = Layout::new(&Code::new(4, 2, 5)?, 8192, 1024)?;
    /// # let options = RecoveryOptions::default();
    /// let mut recovery = layout.recover([(0, 6..11)], &[0, 1, 2, 3, 4, 5], &options)?;
    /// recovery.requests()?; // bytes 6..11 of shard 0
    /// recovery.supply(0, b"world", &[])?;
    /// let mut body = *b"hello .....";
    /// recovery.take_into(&mut [&mut body[6..11]])?;
    /// assert_eq!(&body, b"hello world");
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a count or a length is wrong, which changes nothing, and as [`requests`](Self::requests).
    pub fn take_into(&mut self, buffers: &mut [impl AsMut<[u8]>]) -> Result<()> {
        let ready = self.ready()?;
        check_count("pieces", ready.len(), buffers.len())?;
        let mut targets: Vec<_> = self.held.iter().map(|_| Targets::default()).collect();
        for (index, ((shard, at), buffer)) in ready.iter().zip(buffers).enumerate() {
            let buffer = buffer.as_mut();
            check_len("pieces", index, (at.end - at.start) as usize, buffer.len())?;
            targets[*shard].push(at.start, buffer);
        }
        let Some(batch) = self.batch.take_if(|_| !ready.is_empty()) else { return Ok(()) };

        let settings = self.job.layout.code().settings();
        let mut computer = Computer { held: &self.held, targets, settings };
        for (slab, solution) in &batch.slabs {
            computer.run(slab, solution, &mut self.staging);
        }
        self.finish_with(&batch.outputs);
        Ok(())
    }

    fn plan(&mut self) -> Result<()> {
        if self.batch.is_some() || self.is_done() {
            return Ok(());
        }
        let coming = ShardSets::from_fn(self.job.layout.code(), |shard| {
            self.held[shard.index()].blocks().union(&self.asked[shard])
        });
        let batch = batch::plan(&mut self.job, coming)?;
        self.give_up(&batch.lost)?;
        self.batch = Some(batch);
        Ok(())
    }

    fn report_loss_in(&mut self, bytes: &RangeSet<u64>) -> Result<()> {
        self.give_up(&loss::find(&self.job, bytes))
    }

    fn give_up(&mut self, lost: &ShardSets<u64>) -> Result<()> {
        if lost.is_empty() {
            return Ok(());
        }
        self.finish_with(lost);
        Err(Error::Lost { ranges: listed(lost) })
    }

    /// Strikes `bytes` off, and lets go of the blocks that nothing is left to do in.
    fn finish_with(&mut self, bytes: &ShardSets<u64>) {
        self.job.strike_off(bytes);
        self.batch = None;
        let rest = self.job.slab_after(None).map(|slab| slab.onwards()).unwrap_or_default();
        for shard in self.job.shards().iter() {
            self.held[shard.index()].retain(&self.job.blocks_over(shard, rest.iter()));
        }
    }
}

impl fmt::Debug for Recovery<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Recovery")
            .field("layout", &self.job.layout)
            .field("wanted", &listed(&self.job.wanted))
            .field("asked", &listed(&self.asked))
            .finish_non_exhaustive()
    }
}

fn listed(sets: &ShardSets<u64>) -> Vec<(usize, Range<u64>)> {
    let of_shards =
        sets.iter().map(|(shard, set)| set.iter().map(move |range| (shard.index(), range)));
    of_shards.flatten().collect()
}

fn zeroed(len: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(len).map_err(|_| Error::OutOfMemory { len })?;
    bytes.resize(len, 0);
    Ok(bytes)
}
