//! Finds the corrupt shards of a byte column by trial.
//!
//! A trial leaves some shards out, decodes from the others, and notes which shards disagree with
//! the result. If it has left out all corrupt ones, those are exactly the ones that disagree. With `e`
//! spare shards, `w` corrupt ones can be left out as `w` groups of `⌊e / w⌋`, which takes far fewer
//! trials than all sets of `w`: 210 instead of 38,760 for six at 7+13.

use super::byte_column::ByteColumn;
use crate::{
    Code,
    compile::{Goal, Task},
    execute::{Binding, Space},
    shards::{Shard, ShardMask},
    stripe::in_whole_shard,
};

/// The most trials, times `n·α·r²`, which roughly follows the time to compile one.
const EFFORT: usize = 1 << 30;

/// Finds up to `most` of the `trusted` shards, without which the others agree in `column`.
pub(super) fn locate(
    code: &Code,
    column: &ByteColumn,
    trusted: ShardMask,
    spare: usize,
    most: usize,
) -> Option<ShardMask> {
    let is_mds = code.construction().is_mds();
    let shards: Vec<_> = trusted.iter().collect();
    let mut trials_left = most_trials(code);
    for corrupt in 1..=most {
        // Without MDS, what is left after a whole group might not suffice.
        let group_len = if is_mds { spare / corrupt } else { 1 };
        let groups: Vec<ShardMask> =
            shards.chunks(group_len).map(|group| group.iter().copied().collect()).collect();
        let trials = binomial(groups.len(), corrupt);
        if corrupt > 1 && trials > trials_left {
            break;
        }
        trials_left = trials_left.saturating_sub(trials);

        let mut suspects =
            unions(&groups, corrupt).map(|left_out| disagreeing(code, column, trusted, left_out));
        if is_mds {
            // Two stripes differ in more than `spare` shards, so no other is as near.
            if let Some(found) = suspects.find(|suspects| suspects.len() <= most) {
                return Some(found);
            }
        } else {
            let mut explanations = suspects.filter(|suspects| suspects.len() <= corrupt);
            if let Some(found) = explanations.next() {
                return explanations.all(|other| other == found).then_some(found);
            }
        }
    }
    None
}

fn most_trials(code: &Code) -> usize {
    let params = code.params();
    EFFORT / params.total_shards() / params.sub_chunks() / params.parity_shards().pow(2)
}

/// The `trusted` shards that differ from a decode, which reads those `left_out` only if it must.
fn disagreeing(
    code: &Code,
    column: &ByteColumn,
    trusted: ShardMask,
    left_out: ShardMask,
) -> ShardMask {
    let ranked: Vec<Shard> = (trusted - left_out).iter().chain(left_out.iter()).collect();
    let known = code.construction().basis(&ranked);
    let others = trusted - known;
    let compiled = code.compiled(&Task::decode(code.geometry(), others, known, Goal::Write));
    let schedule = &compiled.schedule;

    let mut binding = Binding::new(1, 1, false);
    for input in schedule.inputs() {
        binding.read(column.shard(input.shard), in_whole_shard(input, 1));
    }
    let mut decoded = vec![0; others.len() * code.sub_chunks()];
    let mut outputs: Vec<_> = decoded.chunks_mut(code.sub_chunks()).map(Space::Bytes).collect();
    binding.fill(schedule, code.settings(), &mut outputs);

    let results = others.iter().zip(decoded.chunks(code.sub_chunks()));
    results.filter(|&(shard, bytes)| bytes != column.shard(shard)).map(|(shard, _)| shard).collect()
}

/// The union of each choice of `count` of the `groups`.
fn unions(groups: &[ShardMask], count: usize) -> Box<dyn Iterator<Item = ShardMask> + '_> {
    let Some(earlier) = count.checked_sub(1) else {
        return Box::new(std::iter::once(ShardMask::default()));
    };
    let ending_at =
        move |last: usize| unions(&groups[..last], earlier).map(move |union| union | groups[last]);
    Box::new((earlier..groups.len()).flat_map(ending_at))
}

/// `usize::MAX` if it is too large to compute.
fn binomial(items: usize, chosen: usize) -> usize {
    let step = |ways: usize, taken: usize| Some(ways.checked_mul(items - taken)? / (taken + 1));
    (0..chosen).try_fold(1, step).unwrap_or(usize::MAX)
}
