//! Plans any wanted bytes of one stripe around any unreadable ones, called *gaps*.
//!
//! The bytes at one offset within all sub-chunks are a codeword of their own, a *byte column*.
//! [`bands`] groups the columns that have the same gaps and the same wanted sub-chunks. In each
//! band, some shards are treated as erased, and an ordinary repair or decode gets those: the
//! [`main`] schedule. Any gaps in the other shards are filled in first, by a small [`patch`].
//!
//! Which shards to treat as erased is a choice. This file tries a few [approaches](Approach) and
//! keeps the cheapest. [`effort`] bounds the time and memory of all that.

mod bands;
mod dependence;
mod effort;
mod main;
mod patch;
mod problem;

use std::cmp::Reverse;

pub(crate) use self::problem::{ByteTariff, Problem, Solution, Tariff};
use self::{bands::Band, effort::Effort};
use crate::{
    error::Result,
    shards::{Shard, ShardMask},
    sort,
};

/// A shard with gaps in more than one in so many bytes may be cheaper to do without.
const HEAVY_DAMAGE: usize = 64;

/// Patching takes elimination, whose time grows faster than its unknowns. With gaps of more than
/// so many sub-chunks in all, doing without heavily damaged shards comes first.
const PATCHED_SUB_CHUNKS: usize = 512;

/// Shards are given up one more at a time up to this many, and then twice as many at a time.
const GIVEN_UP_SINGLY: usize = 12;

/// Which shards a plan treats as erased, besides those of which a band has no readable byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Approach {
    /// These, in every band.
    given_up: ShardMask,
    /// Whether also those that have any gap in a band, if enough others remain.
    avoids_patches: bool,
}

impl Approach {
    fn giving_up(given_up: ShardMask) -> Self {
        Self { given_up, avoids_patches: false }
    }
}

/// The cheapest solution that is found. Bytes are lost only once every readable one has been tried.
pub(crate) fn solve(problem: &Problem<'_>) -> Result<Solution> {
    let bands = bands::cut(problem)?;
    let mut effort = Effort::required(problem);
    let heavy = heavily_damaged(problem);
    let mut first = Approach::giving_up(too_damaged_to_patch(problem, &heavy));
    let mut best = attempt(problem, &bands, first, &mut effort)?;
    if best.has_lost_bytes() && first != Approach::default() {
        first = Approach::default();
        best = attempt(problem, &bands, first, &mut effort)?;
    }
    if best.has_lost_bytes() || problem.is_in_memory || best.windows().next().is_none() {
        return Ok(best);
    }

    let mut effort = Effort::optional(problem);
    let mut tried = vec![first];
    let mut lowest = best.price(problem);
    for approach in alternatives(problem, &bands, &heavy, first, !best.patches.is_empty()) {
        if tried.contains(&approach) {
            continue;
        }
        tried.push(approach);
        let Ok(other) = attempt(problem, &bands, approach, &mut effort) else { continue };
        let price = other.price(problem);
        if !other.has_lost_bytes() && price < lowest {
            (best, lowest) = (other, price);
        }
    }
    Ok(best)
}

fn attempt(
    problem: &Problem<'_>,
    bands: &[Band],
    approach: Approach,
    effort: &mut Effort,
) -> Result<Solution> {
    let erased: Vec<_> = bands.iter().map(|band| erased(problem, band, approach)).collect();
    let mut solution = Solution::copying(problem, approach.given_up);
    main::add(problem, bands, &erased, &mut solution, effort)?;
    patch::add(problem, bands, &erased, &mut solution, effort)?;
    solution.drop_reads_of_gaps(problem);
    Ok(solution)
}

fn erased(problem: &Problem<'_>, band: &Band, approach: Approach) -> ShardMask {
    let all_damaged = band.damaged | approach.given_up;
    if approach.avoids_patches && all_damaged.len() <= problem.code.params().parity_shards() {
        return all_damaged;
    }
    band.gone | approach.given_up
}

/// The approaches that may be cheaper than the `first`, the most promising first.
fn alternatives(
    problem: &Problem<'_>,
    bands: &[Band],
    heavy: &[Shard],
    first: Approach,
    has_patches: bool,
) -> Vec<Approach> {
    let gone = problem.wholly_gone();
    let mut approaches = Vec::new();
    let mut give_up = |shards: ShardMask| {
        let adds_to_some_band = bands.iter().any(|band| !(shards - band.gone).is_empty());
        let leaves_enough = (shards | gone).len() <= problem.code.params().parity_shards();
        if adds_to_some_band && leaves_enough {
            approaches.push(Approach::giving_up(shards | gone));
        }
    };
    // A short shard is gone only from the bands that it reaches, but one task may suit all best.
    give_up(gone);
    give_up(problem.damaged());
    for shards in prefixes(heavy).filter(|&shards| (first.given_up - shards).is_empty()) {
        give_up(shards);
    }
    for shard in problem.damaged().iter().take(GIVEN_UP_SINGLY) {
        give_up(ShardMask::of(shard) | first.given_up);
    }
    // A patch reads from every shard that is left to it, whatever that costs.
    if has_patches {
        prefixes(&dear(problem)).for_each(|shards| give_up(shards | first.given_up));
    }
    if bands.iter().any(|band| band.damaged != band.gone) {
        approaches.insert(0, Approach { avoids_patches: true, ..first });
    }
    approaches
}

/// The first one of `shards`, the first two, and so on up to all of them.
fn prefixes(shards: &[Shard]) -> impl Iterator<Item = ShardMask> {
    let is_tried = |&count: &usize| {
        count <= GIVEN_UP_SINGLY || count.is_power_of_two() || count == shards.len()
    };
    (1..=shards.len()).filter(is_tried).map(|count| shards[..count].iter().copied().collect())
}

/// The shards with many gaps but some readable bytes, worst first, as far as `k` others remain.
fn heavily_damaged(problem: &Problem<'_>) -> Vec<Shard> {
    let gone = problem.wholly_gone();
    let gap_bytes = |shard: Shard| problem.gaps[shard].len();
    let is_heavy = |&shard: &Shard| gap_bytes(shard) > problem.shard_len() / HEAVY_DAMAGE;
    let mut heavy: Vec<_> = (problem.damaged() - gone).iter().filter(is_heavy).collect();
    sort::by_cached_key(&mut heavy, |&shard| Reverse(gap_bytes(shard)));
    heavy.truncate(problem.code.params().parity_shards().saturating_sub(gone.len()));
    heavy
}

/// As many of the `heavy` shards as it takes to leave little to patch.
fn too_damaged_to_patch(problem: &Problem<'_>, heavy: &[Shard]) -> ShardMask {
    let gap_bytes = |shard: Shard| problem.gaps[shard].len();
    let mut to_patch: usize =
        (problem.damaged() - problem.wholly_gone()).iter().map(gap_bytes).sum();
    let mut given_up = ShardMask::default();
    for &shard in heavy {
        if to_patch / PATCHED_SUB_CHUNKS <= problem.sub_chunk_len {
            break;
        }
        given_up |= ShardMask::of(shard);
        to_patch -= gap_bytes(shard);
    }
    given_up
}

/// The shards that weigh more than some other and are not wanted, the dearest first.
fn dear(problem: &Problem<'_>) -> Vec<Shard> {
    let available = problem.code.geometry().all_shards() - problem.wholly_gone();
    let weight = |shard| problem.costs.weight(shard);
    let lightest = available.iter().map(weight).min().unwrap_or(0);
    let ranked = problem.costs.ranked(available - problem.wanted.shards(), ShardMask::default());
    ranked.iter().rev().copied().filter(|&shard| weight(shard) > lightest).collect()
}
