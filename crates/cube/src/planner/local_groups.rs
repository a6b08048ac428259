//! The sets of shards from which a caller's matrix gives the missing ones.

use crate::{
    construction::ParityMatrix,
    shards::{ShardList, ShardMask},
};

/// A request tries only so many groups, the smallest first.
const GROUPS_TRIED: usize = 16;

/// Calls `found` with sets of the `ranked` shards that determine the `missing` ones, and need all of
/// their members for that. The first comes from the best shards, whatever their groups.
pub(super) fn for_each_support(
    matrix: &ParityMatrix,
    ranked: &ShardList,
    missing: ShardMask,
    mut found: impl FnMut(ShardMask),
) {
    let mut try_first = |favoured: ShardMask| {
        let first = ranked.iter().filter(|&&shard| favoured.contains(shard));
        let rest = ranked.iter().filter(|&&shard| !favoured.contains(shard));
        let order: ShardList = first.chain(rest).copied().collect();
        found(matrix.solve(&order).support(missing));
    };
    try_first(ShardMask::default());

    let groups = matrix.local_groups();
    let available = ranked.set();
    let helps = |&&group: &&ShardMask| !(group & missing).is_empty();
    for &group in groups.iter().filter(helps).take(GROUPS_TRIED) {
        try_first(group);
        let other_losses = (group | missing) - available;
        if other_losses.len() > 1 {
            try_first(group | groups_for(other_losses, groups, group, available));
        }
    }
}

/// For each of the `lost` shards, the members of the best of the `groups` other than `taken`.
fn groups_for(
    lost: ShardMask,
    groups: &[ShardMask],
    taken: ShardMask,
    available: ShardMask,
) -> ShardMask {
    let mut members = ShardMask::default();
    for shard in lost.iter() {
        let own = groups.iter().filter(|&&group| group != taken && group.contains(shard));
        let fewest_losses = own.min_by_key(|&&group| (group - available).len());
        members |= fewest_losses.copied().unwrap_or_default();
    }
    members
}
