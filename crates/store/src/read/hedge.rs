//! Fetches one stripe from servers, with hedged requests in place of those that are slow.
//!
//! One thread plans, and starts a thread for each request. While a request is late, the planner
//! tries a plan without that shard. The late request keeps running, so the slow server may still
//! finish first. If the stripe is complete before it does, its file is quarantined.

use std::{
    io,
    sync::{Arc, atomic::Ordering, mpsc},
    thread::{self, Scope},
    time::Instant,
};

use rangemap::RangeSet;
use smalld::PatchPlan;

use super::{
    file::{BlockRequest, FileReader},
    job::Losses,
    reader::{MissingBlocks, ShardBuffer},
    stripe_state::{FallbackLevel, StripeState},
};
use crate::{
    error::{During, Result},
    resources::{
        Connection, Ticket,
        stragglers::{Lag, TICK},
    },
    storage::RangeLimit,
    sync::is_set,
};

/// Returns a plan whose reads are all in `buffers`, with up to `limit` requests at once.
pub(super) fn fetch(
    state: &mut StripeState<'_>,
    losses: Losses,
    buffers: &[ShardBuffer<'_>],
    limit: usize,
) -> Result<PatchPlan> {
    let ticket = state.reader.connections.ticket(limit);
    let (answers, answered) = mpsc::channel();
    thread::scope(|scope| {
        let in_flight = Vec::new();
        HedgedFetch { state, losses, buffers, ticket, in_flight, answers }.run(scope, &answered)
    })
}

struct HedgedFetch<'f, 'r, 'b> {
    state: &'f mut StripeState<'r>,
    losses: Losses,
    buffers: &'f [ShardBuffer<'b>],
    ticket: Ticket<'r>,
    /// Oldest first.
    in_flight: Vec<InFlight>,
    answers: mpsc::Sender<Reply>,
}

/// A request that is running. One without blocks is a [probe](crate::storage::Source::probe).
struct InFlight {
    request: Arc<BlockRequest>,
    started: Instant,
}

type Reply = (Arc<BlockRequest>, Result<MissingBlocks>);

/// The inputs of a plan that other stripes, or the passing of time, can change. Any change calls
/// for a new plan.
#[derive(PartialEq)]
struct Conditions {
    /// By file.
    quarantined: Vec<bool>,
    /// By shard.
    range_limits: Vec<Option<RangeLimit>>,
    late_shards: Vec<usize>,
    /// Whether the late shards have taken so long that a plan with more traffic is better than
    /// waiting.
    is_overdue: bool,
}

impl<'s, 'f: 's, 'r: 's> HedgedFetch<'f, 'r, '_> {
    fn run(
        mut self,
        scope: &'s Scope<'s, '_>,
        answered: &mpsc::Receiver<Reply>,
    ) -> Result<PatchPlan> {
        let reader = self.state.reader;
        loop {
            let conditions = self.conditions();
            let plan = self.plan(&conditions)?;
            let mut to_fetch = self.state.blocks_to_fetch(&plan);
            let mut needs_new_plan = false;
            while !needs_new_plan {
                if to_fetch.iter().all(RangeSet::is_empty) {
                    for (file, lag) in self.late() {
                        file.quarantine(&io::Error::other(lag.to_string()));
                    }
                    return Ok(plan);
                }
                reader.options.check_cancelled()?;
                self.start_requests(scope, &to_fetch, &conditions, plan.reads().len())?;
                thread::park_timeout(TICK);

                for (request, missing) in answered.try_iter() {
                    self.in_flight.retain(|other| !Arc::ptr_eq(&other.request, &request));
                    needs_new_plan |= self.state.record(&request, missing?);
                    request.blocks.iter().for_each(|it| to_fetch[request.shard].remove(it.clone()));
                }
                needs_new_plan |= self.conditions() != conditions;
            }
        }
    }

    /// The files whose oldest request takes far longer than those for other shards did.
    fn late(&self) -> Vec<(&'r FileReader, Lag)> {
        let reader = self.state.reader;
        let lag = |shard| {
            let InFlight { request, started } =
                self.in_flight.iter().find(|it| it.request.shard == shard)?;
            let usual = reader.latencies.usual(shard, bytes_of(request))?;
            let lag = Lag { waited: started.elapsed(), usual };
            let copy = reader.first_choice(shard)?;
            let is_late = lag.is_late(reader.set.description.file_len());
            (is_late && copy.file.location.may_hedge()).then_some((copy, lag))
        };
        (0..self.buffers.len()).filter_map(lag).collect()
    }

    fn conditions(&self) -> Conditions {
        let late = self.late();
        Conditions {
            quarantined: self.state.reader.files().map(|file| file.is_quarantined()).collect(),
            range_limits: (0..self.buffers.len())
                .map(|it| self.state.reader.range_limit(it))
                .collect(),
            late_shards: late.iter().map(|(copy, _)| copy.file.shard()).collect(),
            is_overdue: late.iter().all(|(_, lag)| lag.is_overdue()),
        }
    }

    /// Plans without the late shards, unless that loses bytes. If such a plan reads much more, as
    /// when a decode replaces a repair, it is taken only once the late shards are overdue.
    fn plan(&mut self, conditions: &Conditions) -> Result<PatchPlan> {
        let best = self.state.plan(self.losses)?;
        if conditions.late_shards.is_empty() {
            return Ok(best);
        }
        let hedge = self.state.plan_with(FallbackLevel::Reachable, &conditions.late_shards)?;
        let is_cheap = hedge.bytes_read() <= best.bytes_read() / 4 * 5;
        let will_do = hedge.lost().is_empty() && (is_cheap || conditions.is_overdue);
        Ok(if will_do { hedge } else { best })
    }

    /// Gives the free connections to the plan's `helpers` round-robin. No helper gets much more
    /// than its share, so a slow one cannot take them all.
    fn start_requests(
        &mut self,
        scope: &'s Scope<'s, '_>,
        to_fetch: &[RangeSet<usize>],
        conditions: &Conditions,
        helpers: usize,
    ) -> Result<()> {
        for round in 0..self.ticket.limit.div_ceil(helpers.max(2)) {
            for (shard, blocks) in self.next_round(round, to_fetch, conditions) {
                let Some(connection) = self.ticket.try_connect() else { return Ok(()) };
                let request = Arc::new(self.state.request(shard, blocks));
                self.start(scope, request, connection)?;
            }
        }
        self.ticket.leave_queue();
        Ok(())
    }

    fn start(
        &mut self,
        scope: &'s Scope<'s, '_>,
        request: Arc<BlockRequest>,
        connection: Connection<'r>,
    ) -> Result<()> {
        let StripeState { reader, job, .. } = *self.state;
        let buffer = &self.buffers[request.shard];
        let answers = self.answers.clone();
        let planner = thread::current();
        let started = Instant::now();
        self.in_flight.push(InFlight { request: request.clone(), started });
        let ask = move || {
            let missing = match request.blocks.is_empty() {
                true => reader.probe(&request).map(|()| MissingBlocks::default()),
                false => reader.read(&request, &job.stripe, buffer),
            };
            if missing.as_ref().is_ok_and(|it| !it.is_unanswered) && !is_set(&request.stop) {
                reader.latencies.record(request.shard, bytes_of(&request), started.elapsed());
            }
            drop(connection);
            // The stripe may be complete by now, and the receiver gone.
            let _ = answers.send((request, missing));
            planner.unpark();
        };
        match self.ticket.limit {
            // With one connection there is nothing to do meanwhile.
            1 => ask(),
            _ => _ = thread::Builder::new().spawn_scoped(scope, ask).during("start a thread")?,
        }
        Ok(())
    }

    /// One more request for each shard that needs one and has at most `round` requests running.
    ///
    /// A plan may assume that a server takes many ranges in one request. While that is unconfirmed,
    /// only probes are sent, because their results may change the plan.
    fn next_round(
        &self,
        round: usize,
        to_fetch: &[RangeSet<usize>],
        conditions: &Conditions,
    ) -> Vec<(usize, RangeSet<usize>)> {
        let mut awaits_probes = false;
        let mut probes = Vec::new();
        let mut reads = Vec::new();
        for (shard, blocks) in to_fetch.iter().enumerate() {
            let in_flight: Vec<_> =
                self.in_flight.iter().filter(|it| it.request.shard == shard).collect();
            let most_ranges = match conditions.range_limits[shard] {
                Some(RangeLimit::Assumed(_)) if blocks.len() > 1 => {
                    awaits_probes = true;
                    if in_flight.is_empty() {
                        probes.push((shard, RangeSet::new()));
                    }
                    continue;
                }
                Some(RangeLimit::Assumed(_)) => 1,
                Some(RangeLimit::Known(most)) => most,
                None => usize::MAX,
            };
            let asked: RangeSet<_> =
                in_flight.iter().flat_map(|it| it.request.blocks.clone()).collect();
            let unasked: RangeSet<_> =
                blocks.iter().flat_map(|it| asked.gaps(it)).take(most_ranges).collect();
            if in_flight.len() <= round && !unasked.is_empty() {
                reads.push((shard, unasked));
            }
        }
        if awaits_probes { probes } else { reads }
    }
}

impl Drop for HedgedFetch<'_, '_, '_> {
    /// Cancels the requests that are still running, because the thread scope waits for all of them.
    fn drop(&mut self) {
        for InFlight { request, .. } in &self.in_flight {
            request.stop.store(true, Ordering::SeqCst);
        }
    }
}

/// A probe counts as one byte.
fn bytes_of(request: &BlockRequest) -> usize {
    request.blocks.iter().map(|it| it.len()).sum::<usize>().max(1)
}
