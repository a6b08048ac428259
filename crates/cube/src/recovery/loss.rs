//! Finds the wanted bytes that cannot be recovered, without a visit to every stripe.

use std::ops::Range;

use super::{job::Job, slab::Slab};
use crate::{
    layout::Stripe,
    planner::{Price, partial::Tariff},
    range_set::RangeSet,
    shards::{Shard, ShardMask},
    stripe::ShardSets,
};

/// What is lost does not depend on prices.
struct Free;

impl Tariff for Free {
    fn price(&self, _: Shard, _: &RangeSet<usize>) -> Price {
        Price::default()
    }
}

/// The wanted bytes that are lost, in the stripes that hold any of `bytes`.
pub(super) fn find(job: &Job, bytes: &RangeSet<u64>) -> ShardSets<u64> {
    let cuts = job.layout.cuts();
    let has_sub_chunks = cuts.sub_chunks > 1;
    let stripe_at = |offset| cuts.at(offset).filter(|_| has_sub_chunks);
    let whole_stripes = |range: Range<u64>| {
        let start = stripe_at(range.start).map_or(range.start, |stripe| stripe.start);
        start..stripe_at(range.end - 1).map_or(range.end, |stripe| stripe.end())
    };

    let mut lost = job.no_bytes();
    for mut rest in bytes.iter().map(whole_stripes).collect::<RangeSet<u64>>().iter() {
        if undetermined(job, &rest).is_empty() {
            continue;
        }
        while !rest.is_empty() {
            // Up to the next edge each shard is all there or all missing, so whole shards decide.
            let edge = next_edge(job, rest.start).min(rest.end);
            let even_end = stripe_at(edge).map_or(edge, |stripe| stripe.start);
            if even_end > rest.start {
                let even = rest.start..even_end;
                undetermined(job, &even).iter().for_each(|shard| lost[shard].insert(even.clone()));
                rest.start = even_end;
            } else if let Some(stripe) = stripe_at(edge) {
                add_lost_in(job, stripe, &mut lost);
                rest.start = stripe.end();
            }
        }
    }
    lost
}

/// The shards with wanted gaps in `bytes` that the shards without gaps there do not determine.
fn undetermined(job: &Job, bytes: &Range<u64>) -> ShardMask {
    let is_whole = |shard: &Shard| !job.gaps[*shard].overlaps(bytes);
    let whole: ShardMask = job.shards().iter().filter(is_whole).collect();
    let open = job.shards() - whole - job.layout.code().construction().determined(whole);
    open.iter().filter(|&shard| job.wanted[shard].overlaps(bytes)).collect()
}

/// The first offset after `offset` where a wanted range or a gap starts or ends.
fn next_edge(job: &Job, offset: u64) -> u64 {
    let sets = job.wanted.iter().chain(job.gaps.iter());
    let next = sets.filter_map(|(_, set)| set.from(offset).first());
    let edges = next.map(|range| if range.start > offset { range.start } else { range.end });
    edges.min().unwrap_or(u64::MAX)
}

fn add_lost_in(job: &Job, stripe: Stripe, lost: &mut ShardSets<u64>) {
    if undetermined(job, &stripe.bytes()).is_empty() {
        return;
    }
    let slab = Slab::whole(stripe);
    // A stripe that is too fragmented to plan whole is judged when its turn comes, in windows.
    let Ok(solution) = job.solve(&slab, &Free) else { return };
    for (shard, packed) in solution.lost.iter() {
        slab.unpack(packed).for_each(|range| lost[shard].insert(range));
    }
}
