//! Fetches one stripe from servers, and outruns those that lag.
//!
//! One thread follows the plan, and starts a thread for each request. When a shard takes far longer
//! than the others, a second plan that does without it runs beside the first. They share all that
//! they both need, and whichever has its blocks first wins.

use std::{
    sync::{
        Arc,
        mpsc::{self, Sender},
    },
    thread::{self, Scope},
    time::{Duration, Instant},
};

use rangemap::RangeSet;
use smalld::PatchPlan;

use super::{
    claims::Unclaimed,
    draft::{Draft, Losses},
    files::Shortfall,
};
use crate::{
    error::{During, Result},
    resources::{
        Ticket,
        lag::{self, LONG_WAIT},
    },
    storage::Capacity,
    sync::Stop,
};

/// How often the requests are looked at, if none ends.
const TICK: Duration = Duration::from_millis(10);

/// Returns a plan whose reads are all in the `unclaimed` buffers, with up to `limit` requests at once.
pub(super) fn fetch(
    draft: &mut Draft<'_>,
    losses: Losses,
    unclaimed: Vec<Unclaimed<'_>>,
    limit: usize,
) -> Result<PatchPlan> {
    let lane = |buffer| Lane {
        buffer,
        asked: RangeSet::new(),
        loaded: RangeSet::new(),
        flights: Vec::new(),
    };
    let (lanes, ticket) = (unclaimed.into_iter().map(lane).collect(), draft.reader.lines.ticket());
    thread::scope(|scope| {
        let (entries, reachable, laggards) = Default::default();
        Race { draft, losses, limit, ticket, lanes, entries, reachable, laggards }.run(scope)
    })
}

/// One shard's part in the race.
struct Lane<'a> {
    buffer: Unclaimed<'a>,
    /// The blocks that requests have been started for, and those whose requests have ended.
    asked: RangeSet<usize>,
    loaded: RangeSet<usize>,
    /// Oldest first.
    flights: Vec<Arc<Flight>>,
}

/// A request that is under way.
struct Flight {
    shard: usize,
    /// None for a probe.
    blocks: RangeSet<usize>,
    started: Instant,
    stop: Stop,
}

impl Flight {
    fn bytes(&self) -> usize {
        self.blocks.iter().map(|it| it.len()).sum::<usize>().max(1)
    }
}

type Landing = (Arc<Flight>, Result<Shortfall>);

/// A plan in the race.
struct Entry {
    plan: PatchPlan,
    /// By shard: the blocks that it still waits for.
    lacking: Vec<RangeSet<usize>>,
    /// The shards whose servers must be probed before it is worth following.
    unprobed: Vec<usize>,
}

/// A shard that holds the first plan up.
struct Laggard {
    shard: usize,
    waited: Duration,
    usual: Duration,
}

struct Race<'d, 'a, 'b> {
    draft: &'d mut Draft<'a>,
    losses: Losses,
    limit: usize,
    ticket: Ticket<'a>,
    /// By shard.
    lanes: Vec<Lane<'b>>,
    /// The best plan, and perhaps one without the laggards. Empty when they must be made anew.
    entries: Vec<Entry>,
    /// When they were made.
    reachable: Vec<usize>,
    /// The shards that a second plan was last sought for, and whether it could cost more traffic.
    laggards: (Vec<usize>, bool),
}

impl<'s, 'a: 's, 'b: 's> Race<'_, 'a, 'b> {
    fn run(mut self, scope: &'s Scope<'s, '_>) -> Result<PatchPlan> {
        let ((landed, landings), reader) = (mpsc::channel(), self.draft.reader);
        loop {
            reader.options.go_on()?;
            landings.try_iter().try_for_each(|landing| self.land(landing))?;
            // Another stripe may have given up on a shard.
            if self.entries.is_empty() || reader.reachable() != self.reachable {
                self.plan_anew()?;
            }
            let laggards = self.laggards();
            let is_complete = |entry: &Entry| entry.lacking.iter().all(RangeSet::is_empty);
            if let Some(winner) = self.entries.iter().position(is_complete) {
                for Laggard { shard, waited, usual } in laggards.into_iter().filter(|_| winner > 0)
                {
                    reader.rest(shard, lag::too_slow(waited, usual));
                }
                return Ok(self.entries.swap_remove(winner).plan);
            }
            if !self.hedge(&laggards) {
                self.start_requests(scope, &landed)?;
                thread::park_timeout(TICK);
            }
        }
    }

    fn plan_anew(&mut self) -> Result<()> {
        (self.reachable, self.laggards) = (self.draft.reader.reachable(), Default::default());
        let given_up = self.flights().filter(|flight| !self.reachable.contains(&flight.shard));
        given_up.for_each(|flight| flight.stop.set());
        let plan = self.draft.plan(self.losses)?;
        self.entries = vec![self.entry(plan)];
        Ok(())
    }

    fn entry(&self, plan: PatchPlan) -> Entry {
        let (mut lacking, mut unprobed) = (vec![RangeSet::new(); self.lanes.len()], Vec::new());
        for (shard, mut blocks) in self.draft.blocks(&plan) {
            self.lanes[shard].loaded.iter().for_each(|it| blocks.remove(it.clone()));
            let is_open = matches!(self.capacity(shard), Capacity::Hoped(_));
            unprobed.extend((is_open && blocks.len() > 1).then_some(shard));
            lacking[shard] = blocks;
        }
        Entry { plan, lacking, unprobed }
    }

    fn land(&mut self, (flight, outcome): Landing) -> Result<()> {
        let (shard, short) = (flight.shard, outcome?);
        let lane = &mut self.lanes[shard];
        lane.flights.retain(|other| !Arc::ptr_eq(other, &flight));
        for range in flight.blocks.iter() {
            lane.loaded.insert(range.clone());
            self.entries.iter_mut().for_each(|entry| entry.lacking[shard].remove(range.clone()));
        }
        if self.draft.note(shard, short) || flight.blocks.is_empty() {
            self.entries.clear();
        }
        Ok(())
    }

    fn laggards(&self) -> Vec<Laggard> {
        let reader = self.draft.reader;
        let laggard = |lane: &Lane<'_>| {
            let (flight, file_len) = (lane.flights.first()?, reader.set.description.file_len());
            let (shard, waited) = (flight.shard, flight.started.elapsed());
            let is_awaited = !self.entries[0].lacking[shard].is_empty();
            if !is_awaited || waited < lag::patience(Duration::ZERO, file_len) {
                return None;
            }
            reader.server_of(shard)?.storage.network().filter(|it| it.hedge)?;
            let usual = reader.pace.usual(shard, flight.bytes())?;
            (waited > lag::patience(usual, file_len)).then_some(Laggard { shard, waited, usual })
        };
        self.lanes.iter().filter_map(laggard).collect()
    }

    /// Enters a plan that does without the `laggards`, and returns whether it has. If that plan reads
    /// much more, as a decode in place of a repair does, they get longer first.
    fn hedge(&mut self, laggards: &[Laggard]) -> bool {
        let is_overdue = laggards.iter().all(|it| it.waited > LONG_WAIT + 2 * it.usual);
        let now = (Vec::from_iter(laggards.iter().map(|it| it.shard)), is_overdue);
        if laggards.is_empty() || now == self.laggards {
            return false;
        }
        let affordable = self.entries[0].plan.bytes_read() / 4 * 5;
        let plan = self
            .draft
            .plan_without(&now.0)
            .filter(|it| is_overdue || it.bytes_read() <= affordable);
        self.laggards = now;
        let Some(entry) = plan.map(|plan| self.entry(plan)) else { return false };
        self.entries.truncate(1);
        self.entries.push(entry);
        true
    }

    /// Deals the free lines to the shards in turn. None gets much more than its share, so a slow one
    /// cannot take them all.
    fn start_requests(&mut self, scope: &'s Scope<'s, '_>, landed: &Sender<Landing>) -> Result<()> {
        let share =
            self.limit.div_ceil(self.entries[0].plan.reads().len()).min(self.limit.div_ceil(2));
        let shards = self.lanes.len();
        for (round, shard) in (0..share * shards).map(|turn| (turn / shards, turn % shards)) {
            let is_its_turn = self.lanes[shard].flights.len() <= round;
            let Some(blocks) = is_its_turn.then(|| self.next_blocks(shard)).flatten() else {
                continue;
            };
            let Some(line) = self.ticket.try_take(self.limit) else { return Ok(()) };

            let lane = &mut self.lanes[shard];
            let mut pieces = lane.buffer.claim(&blocks);
            lane.asked.extend(blocks.iter().cloned());
            let flight =
                Arc::new(Flight { shard, blocks, started: Instant::now(), stop: Stop::default() });
            lane.flights.push(flight.clone());
            let (reader, stripe) = (self.draft.reader, &self.draft.job.stripe);
            let (landed, starter) = (landed.clone(), thread::current());
            let fly = move || {
                let outcome = match pieces.is_empty() {
                    true => reader.probe(shard, &flight.stop).map(|()| Shortfall::default()),
                    false => reader.read_shard(shard, stripe, &mut pieces, false, &flight.stop),
                };
                let has_come =
                    outcome.as_ref().is_ok_and(|short| !short.is_open) && !flight.stop.is_set();
                if has_come && reader.server_of(shard).is_some() {
                    reader.pace.record(shard, flight.bytes(), flight.started.elapsed());
                }
                drop(line);
                // The race may be over.
                let _ = landed.send((flight, outcome));
                starter.unpark();
            };
            thread::Builder::new().spawn_scoped(scope, fly).during("start a thread")?;
        }
        self.ticket.stand_aside();
        Ok(())
    }

    /// What the next request to `shard` should ask for, if there should be one. A probe has no blocks.
    fn next_blocks(&self, shard: usize) -> Option<RangeSet<usize>> {
        let lane = &self.lanes[shard];
        if self.entries.iter().any(|entry| entry.unprobed.contains(&shard)) {
            return lane.flights.is_empty().then(RangeSet::new);
        }
        let most = match self.capacity(shard) {
            Capacity::Known(most) => most,
            Capacity::Hoped(_) => 1,
        };
        let unasked = |entry: &Entry| {
            let ranges = entry.lacking[shard].iter().flat_map(|range| lane.asked.gaps(range));
            Some(RangeSet::from_iter(ranges.take(most))).filter(|it| !it.is_empty())
        };
        self.entries.iter().filter(|entry| entry.unprobed.is_empty()).find_map(unasked)
    }

    /// A disk takes any number of ranges, and reads them in order.
    fn capacity(&self, shard: usize) -> Capacity {
        let server = self.draft.reader.server_of(shard);
        server.map_or(Capacity::Known(usize::MAX), |it| it.storage.ranges_per_request())
    }

    fn flights(&self) -> impl Iterator<Item = &Arc<Flight>> {
        self.lanes.iter().flat_map(|lane| &lane.flights)
    }
}

impl Drop for Race<'_, '_, '_> {
    /// The scope waits for every request, so those that are left must end now.
    fn drop(&mut self) {
        self.lanes.iter().flat_map(|lane| &lane.flights).for_each(|flight| flight.stop.set());
    }
}
