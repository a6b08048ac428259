//! Fetches one stripe from servers, and outruns those that lag.
//!
//! One thread follows the plan, and starts a thread for each request. While a request is late, the
//! plan does without its shard if it can. The request stays under way, so the slow server may still
//! come first. If the stripe is complete before that, the file is set aside.

use std::{
    io,
    sync::{Arc, atomic::Ordering, mpsc},
    thread::{self, Scope},
    time::Instant,
};

use rangemap::RangeSet;
use smalld::PatchPlan;

use super::{
    draft::{Draft, Hope},
    file::{FileReader, Request},
    job::Losses,
    reader::{ShardBuffer, Shortfall},
};
use crate::{
    error::{During, Result},
    resources::{
        Connection, Ticket,
        stragglers::{Lag, TICK},
    },
    storage::Capacity,
    sync::is_set,
};

/// Returns a plan whose reads are all in `buffers`, with up to `limit` requests at once.
pub(super) fn fetch(
    draft: &mut Draft<'_>,
    losses: Losses,
    buffers: &[ShardBuffer<'_>],
    limit: usize,
) -> Result<PatchPlan> {
    let ticket = draft.reader.connections.ticket(limit);
    let (answers, answered) = mpsc::channel();
    thread::scope(|scope| {
        let under_way = Vec::new();
        Fetch { draft, losses, buffers, ticket, under_way, answers }.run(scope, &answered)
    })
}

struct Fetch<'f, 'r, 'b> {
    draft: &'f mut Draft<'r>,
    losses: Losses,
    buffers: &'f [ShardBuffer<'b>],
    ticket: Ticket<'r>,
    /// Each with its start, oldest first. One without blocks is a [probe](crate::storage::Source::probe).
    under_way: Vec<(Arc<Request>, Instant)>,
    answers: mpsc::Sender<Answer>,
}

type Answer = (Arc<Request>, Result<Shortfall>);

/// What a plan rests on, other than the draft. Other stripes and the passing of time change it.
#[derive(PartialEq)]
struct Outlook {
    /// By file.
    set_aside: Vec<bool>,
    /// By shard.
    capacities: Vec<Option<Capacity>>,
    late_shards: Vec<usize>,
    /// Whether they have been waited for so long that more traffic is the lesser evil.
    is_overdue: bool,
}

impl<'s, 'f: 's, 'r: 's> Fetch<'f, 'r, '_> {
    fn run(
        mut self,
        scope: &'s Scope<'s, '_>,
        answered: &mpsc::Receiver<Answer>,
    ) -> Result<PatchPlan> {
        let reader = self.draft.reader;
        loop {
            let outlook = self.outlook();
            let plan = self.plan(&outlook)?;
            let mut lacking = self.draft.lacking(&plan);
            let mut is_spoilt = false;
            while !is_spoilt {
                if lacking.iter().all(RangeSet::is_empty) {
                    for (file, lag) in self.late() {
                        file.set_aside(&io::Error::other(lag.to_string()));
                    }
                    return Ok(plan);
                }
                reader.options.go_on()?;
                self.start_requests(scope, &lacking, &outlook, plan.reads().len())?;
                thread::park_timeout(TICK);

                for (request, shortfall) in answered.try_iter() {
                    self.under_way.retain(|(other, _)| !Arc::ptr_eq(other, &request));
                    is_spoilt |= self.draft.note(&request, shortfall?);
                    request.blocks.iter().for_each(|it| lacking[request.shard].remove(it.clone()));
                }
                is_spoilt |= self.outlook() != outlook;
            }
        }
    }

    /// The files whose oldest request takes far longer than those for other shards did.
    fn late(&self) -> Vec<(&'r FileReader, Lag)> {
        let reader = self.draft.reader;
        let lag = |shard| {
            let (request, started) = self.under_way.iter().find(|it| it.0.shard == shard)?;
            let usual = reader.pace.usual(shard, bytes_of(request))?;
            let lag = Lag { waited: started.elapsed(), usual };
            let copy = reader.first_choice(shard)?;
            let is_late = lag.is_late(reader.set.description.file_len());
            (is_late && copy.file.location.may_hedge()).then_some((copy, lag))
        };
        (0..self.buffers.len()).filter_map(lag).collect()
    }

    fn outlook(&self) -> Outlook {
        let late = self.late();
        Outlook {
            set_aside: self.draft.reader.files().map(|file| file.is_set_aside()).collect(),
            capacities: (0..self.buffers.len()).map(|it| self.draft.reader.capacity(it)).collect(),
            late_shards: late.iter().map(|(copy, _)| copy.file.shard()).collect(),
            is_overdue: late.iter().all(|(_, lag)| lag.is_overdue()),
        }
    }

    /// A plan without the late shards, unless that loses bytes. If it reads much more, as a decode in
    /// place of a repair does, they must be overdue.
    fn plan(&mut self, outlook: &Outlook) -> Result<PatchPlan> {
        let best = self.draft.plan(self.losses)?;
        if outlook.late_shards.is_empty() {
            return Ok(best);
        }
        let hedge = self.draft.plan_with(Hope::None, &outlook.late_shards)?;
        let is_cheap = hedge.bytes_read() <= best.bytes_read() / 4 * 5;
        let will_do = hedge.lost().is_empty() && (is_cheap || outlook.is_overdue);
        Ok(if will_do { hedge } else { best })
    }

    /// Deals the free connections to the plan's `helpers` in turn. None gets much more than its
    /// share, so a slow one cannot take them all.
    fn start_requests(
        &mut self,
        scope: &'s Scope<'s, '_>,
        lacking: &[RangeSet<usize>],
        outlook: &Outlook,
        helpers: usize,
    ) -> Result<()> {
        for round in 0..self.ticket.limit.div_ceil(helpers.max(2)) {
            for (shard, blocks) in self.next_round(round, lacking, outlook) {
                let Some(connection) = self.ticket.try_connect() else { return Ok(()) };
                let request = Arc::new(self.draft.request(shard, blocks));
                self.start(scope, request, connection)?;
            }
        }
        self.ticket.stand_aside();
        Ok(())
    }

    fn start(
        &mut self,
        scope: &'s Scope<'s, '_>,
        request: Arc<Request>,
        connection: Connection<'r>,
    ) -> Result<()> {
        let Draft { reader, job, .. } = *self.draft;
        let buffer = &self.buffers[request.shard];
        let answers = self.answers.clone();
        let planner = thread::current();
        let started = Instant::now();
        self.under_way.push((request.clone(), started));
        let ask = move || {
            let shortfall = match request.blocks.is_empty() {
                true => reader.probe(&request).map(|()| Shortfall::default()),
                false => reader.read(&request, &job.stripe, buffer),
            };
            if shortfall.as_ref().is_ok_and(|it| !it.is_unanswered) && !is_set(&request.stop) {
                reader.pace.record(request.shard, bytes_of(&request), started.elapsed());
            }
            drop(connection);
            // The stripe may be complete without it.
            let _ = answers.send((request, shortfall));
            planner.unpark();
        };
        match self.ticket.limit {
            // With one connection there is nothing to do meanwhile.
            1 => ask(),
            _ => _ = thread::Builder::new().spawn_scoped(scope, ask).during("start a thread")?,
        }
        Ok(())
    }

    /// One more request for each shard that needs one, and has no more than `round` under way.
    ///
    /// A plan may hope that servers take many ranges at once. Until probes have settled that, it is
    /// not worth following.
    fn next_round(
        &self,
        round: usize,
        lacking: &[RangeSet<usize>],
        outlook: &Outlook,
    ) -> Vec<(usize, RangeSet<usize>)> {
        let mut awaits_probes = false;
        let mut probes = Vec::new();
        let mut reads = Vec::new();
        for (shard, blocks) in lacking.iter().enumerate() {
            let under_way: Vec<_> =
                self.under_way.iter().filter(|it| it.0.shard == shard).collect();
            let most_ranges = match outlook.capacities[shard] {
                Some(Capacity::Hoped(_)) if blocks.len() > 1 => {
                    awaits_probes = true;
                    if under_way.is_empty() {
                        probes.push((shard, RangeSet::new()));
                    }
                    continue;
                }
                Some(Capacity::Hoped(_)) => 1,
                Some(Capacity::Known(most)) => most,
                None => usize::MAX,
            };
            let asked: RangeSet<_> = under_way.iter().flat_map(|it| it.0.blocks.clone()).collect();
            let unasked: RangeSet<_> =
                blocks.iter().flat_map(|it| asked.gaps(it)).take(most_ranges).collect();
            if under_way.len() <= round && !unasked.is_empty() {
                reads.push((shard, unasked));
            }
        }
        if awaits_probes { probes } else { reads }
    }
}

impl Drop for Fetch<'_, '_, '_> {
    /// The scope waits for every request, so those that are left must end now.
    fn drop(&mut self) {
        for (request, _) in &self.under_way {
            request.stop.store(true, Ordering::SeqCst);
        }
    }
}

/// A probe counts as one byte.
fn bytes_of(request: &Request) -> usize {
    request.blocks.iter().map(|it| it.len()).sum::<usize>().max(1)
}
