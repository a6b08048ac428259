//! A recovery gives every wanted byte once and right, or rightly calls it lost, whatever order the
//! replies come in and whoever fails. It sees no byte that it did not ask for, and bad blocks are
//! poisoned.

mod files;

use std::ops::Range;

use smalld::{Error, PlanOptions, Recovery, RecoveryOptions, Request};

use self::files::Files;
use crate::setup::{Choices, DIRT, any_options};

pub fn run(input: &[u8]) {
    let choices = &mut Choices::new(input);
    let files = Files::choose(choices);
    let params = files.layout.code().params();
    let mut available = choices.order(params.total_shards());
    let lost =
        available.split_off(params.total_shards() - choices.within(0..=params.parity_shards()));

    let whole = |shard: usize| (shard, 0..files.shards[shard].len() as u64);
    let is_ranged = choices.one_in(2);
    let wanted: Vec<_> = if is_ranged {
        let any = |_| {
            let shard = if lost.is_empty() || choices.one_in(3) {
                choices.below(params.total_shards())
            } else {
                choices.among(&lost)
            };
            let range = choices.range(files.shards[shard].len());
            (shard, range.start as u64..range.end as u64)
        };
        (0..3).map(any).collect()
    } else if choices.one_in(2) {
        lost.iter().copied().map(whole).collect()
    } else {
        (0..params.data_shards()).map(whole).collect()
    };

    let costs = any_options(choices, params).filter(|_| choices.one_in(2));
    let range_cost = choices.among(&[0, 0, 10, 300, 5000]);
    let unweighted =
        PlanOptions::default().range_cost(range_cost, files.layout.shard_len().max(1) as usize);
    let is_calm = choices.one_in(3);
    let is_bounded = is_calm && costs.is_none() && !is_ranged && files.code.matrix.is_none();
    let memory = choices.among(&[64 << 20, 0, 40_000, 100_000]);
    let options = RecoveryOptions::default().memory(memory).costs(costs.unwrap_or(unweighted));
    let mut backend = Backend::new(&files, &wanted, &lost, is_calm);
    let started = files.layout.recover(wanted, &available, &options);
    let Some(recovery) = backend.unless_lost(started) else { return };
    backend.drive(recovery, choices);

    if is_bounded {
        let longest = files.files.iter().map(Vec::len).max().unwrap() as u64;
        let most = params.data_shards() as u64 * longest.max(files.layout.shard_len());
        assert!(backend.fetched <= most, "{}: {} > {most}", files.layout, backend.fetched);
    }
}

struct Backend<'a> {
    files: &'a Files,
    /// For each byte of each shard, whether it is yet to be given.
    owed: Vec<Vec<bool>>,
    /// For each byte of each shard, whether it cannot be read.
    missing: Vec<Vec<bool>>,
    /// For each byte of each shard, whether it has come in a good block.
    supplied: Vec<Vec<bool>>,
    has_failed: Vec<bool>,
    is_calm: bool,
    fetched: u64,
}

impl<'a> Backend<'a> {
    fn new(
        files: &'a Files,
        wanted: &[(usize, Range<u64>)],
        lost: &[usize],
        is_calm: bool,
    ) -> Self {
        let none: Vec<_> = files.shards.iter().map(|shard| vec![false; shard.len()]).collect();
        let mut owed = none.clone();
        for (shard, range) in wanted {
            owed[*shard][range.start as usize..range.end as usize].fill(true);
        }
        let has_failed = vec![false; none.len()];
        let mut backend = Self {
            files,
            owed,
            missing: none.clone(),
            supplied: none,
            has_failed,
            is_calm,
            fetched: 0,
        };
        lost.iter().for_each(|&shard| backend.lose(shard));
        backend
    }

    fn drive(&mut self, mut recovery: Recovery<'_>, choices: &mut Choices<'_>) {
        let mut open: Vec<Request> = Vec::new();
        while !recovery.is_done() {
            let requests = match recovery.requests() {
                Err(Error::TooFragmented { .. }) => return,
                requests => requests.unwrap(),
            };
            assert!(open.iter().all(|request| requests.contains(request)), "a request has changed");
            open = requests;
            let is_waiting = !open.is_empty();
            for _ in 0..open.len().min(choices.among(&[usize::MAX, 1, 2])) {
                let request = open.swap_remove(choices.below(open.len()));
                self.answer(&mut recovery, &request, choices);
            }

            let pieces = match recovery.take() {
                Err(Error::TooFragmented { .. }) => return,
                pieces => pieces.unwrap(),
            };
            assert!(is_waiting || !pieces.is_empty(), "{recovery:?} is stuck");
            for piece in pieces {
                let bytes = piece.offset as usize..piece.offset as usize + piece.bytes.len();
                assert!(
                    piece.bytes == self.files.shards[piece.shard][bytes.clone()],
                    "{recovery:?}: wrong bytes"
                );
                self.settle(piece.shard, bytes);
            }
        }
        assert!(!self.owed.iter().flatten().any(|&is_owed| is_owed), "wanted bytes are missing");
    }

    fn answer(
        &mut self,
        recovery: &mut Recovery<'_>,
        request: &Request,
        choices: &mut Choices<'_>,
    ) {
        let Request { shard, ref ranges, .. } = *request;
        assert!(!self.has_failed[shard], "shard {shard} is asked though it has failed");
        assert!(
            ranges.windows(2).all(|pair| pair[0].end < pair[1].start),
            "{ranges:?} are not joined"
        );
        let mut replies: Vec<_> =
            ranges.iter().map(|range| self.files.read(shard, range)).collect();
        self.fetched += request.reply_len();
        if choices.one_in(8) {
            let too_long = vec![DIRT; request.reply_len() as usize + 1];
            assert!(matches!(
                recovery.supply(shard, too_long, &[]),
                Err(Error::BufferLength { .. })
            ));
        }
        if !self.is_calm && choices.one_in(12) {
            self.lose(shard);
            self.unless_lost(recovery.fail(shard));
            return recovery.supply(shard, vec![DIRT; request.reply_len() as usize], &[]).unwrap();
        }

        let blocks = &self.files.blocks[shard];
        let block_at = |in_file: u64| blocks.partition_point(|block| block.end <= in_file);
        let block_len = self.files.layout.block_len();
        let shard_len = self.files.shards[shard].len();
        let bytes_of =
            |first: usize, last: usize| first * block_len..((last + 1) * block_len).min(shard_len);
        for range in ranges {
            self.supplied[shard][bytes_of(block_at(range.start), block_at(range.end - 1))]
                .fill(true);
        }
        let mut bad = Vec::new();
        while !self.is_calm && bad.len() < 2 && choices.one_in(4) {
            let index = choices.below(ranges.len());
            let in_file = ranges[index].start + choices.below(replies[index].len()) as u64;
            let block = block_at(in_file);
            let in_reply = |in_file: u64| (in_file - ranges[index].start) as usize;
            replies[index][in_reply(blocks[block].start)..in_reply(blocks[block].end)].fill(DIRT);
            self.missing[shard][bytes_of(block, block)].fill(true);
            bad.push(in_file..in_file + 1);
        }
        let result = match choices.one_in(2) {
            true => recovery.supply(shard, replies.concat(), &bad),
            false => recovery.supply_ranges(shard, replies, &bad),
        };
        self.unless_lost(result);
    }

    fn lose(&mut self, shard: usize) {
        self.has_failed[shard] = true;
        for (is_missing, is_supplied) in self.missing[shard].iter_mut().zip(&self.supplied[shard]) {
            *is_missing |= !is_supplied;
        }
    }

    fn settle(&mut self, shard: usize, bytes: Range<usize>) {
        let owed = &mut self.owed[shard][bytes];
        assert!(owed.iter().all(|&is_owed| is_owed), "bytes come twice or unasked");
        owed.fill(false);
    }

    fn unless_lost<T>(&mut self, result: Result<T, Error>) -> Option<T> {
        let Err(Error::Lost { ranges, .. }) = result else { return Some(result.unwrap()) };
        for (shard, range) in ranges {
            for offset in [range.start, range.start.midpoint(range.end), range.end - 1] {
                assert!(
                    !self.is_surely_recoverable(shard, offset),
                    "{}: byte {offset} of shard {shard}",
                    self.files.layout
                );
            }
            self.settle(shard, range.start as usize..range.end as usize);
        }
        None
    }

    /// Whether the byte can be read, or enough shards have its column in every sub-chunk.
    fn is_surely_recoverable(&self, shard: usize, offset: u64) -> bool {
        let layout = &self.files.layout;
        let stripe = layout.stripe_at(offset).unwrap();
        let sub_chunk_len =
            (stripe.end - stripe.start) / layout.code_at(offset).unwrap().sub_chunks() as u64;
        let first = stripe.start + (offset - stripe.start) % sub_chunk_len;
        let column = (first as usize..stripe.end as usize).step_by(sub_chunk_len as usize);
        let has_column =
            |&other: &usize| column.clone().all(|at| self.missing[other].get(at) != Some(&true));
        let whole: Vec<_> = (0..self.missing.len()).filter(has_column).collect();
        !self.missing[shard][offset as usize] || self.files.code.determines(&whole, shard)
    }
}
