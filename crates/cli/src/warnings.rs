//! The warnings that several commands share.

use std::collections::BTreeSet;

use smalld::Params;
use smalld_store::{Location, Outage, ShardSet, Traffic};

use crate::{console::Console, text};

/// What was passed over on the way to `set`.
pub fn of_search(set: &ShardSet, console: &Console) {
    set.skipped().iter().for_each(|skipped| console.warn(skipped));
    of_outages(set.outages(), console);
}

pub fn of_outages(outages: &[Outage], console: &Console) {
    outages.iter().for_each(|outage| console.warn(outage));
}

/// What a plain repair would mend.
pub fn of_set(set: &ShardSet, console: &Console) {
    let missing = set.missing();
    if !missing.is_empty() {
        console.warn(format!("{} missing; run `smalld repair`", text::shards_are(&missing)));
    }
    for file in set.files() {
        file.flaws().iter().for_each(|flaw| console.warn(format!("{}: {flaw}", file.location())));
    }
}

pub fn of_traffic(traffic: &Traffic, console: &Console) {
    of_outages(&traffic.outages, console);
    for damage in &traffic.damage {
        let (location, damage) = (&damage.location, text::damage(damage));
        console.warn(format!("{location}: {damage}; `smalld repair --scrub` mends it"));
    }
}

/// Each folder whose loss would leave too few of these shards.
pub fn of_crowding<'a>(
    files: impl Iterator<Item = (usize, &'a Location)>,
    params: Params,
    console: &Console,
) {
    let mut folders: Vec<(Location, BTreeSet<usize>)> = Vec::new();
    for (shard, folder) in files.map(|(shard, file)| (shard, file.folder())) {
        match folders.iter_mut().find(|it| it.0.is_same_place(&folder)) {
            Some((_, shards)) => _ = shards.insert(shard),
            None => folders.push((folder, [shard].into())),
        }
    }
    let parity = params.parity_shards();
    for (folder, shards) in folders.iter().filter(|(_, shards)| shards.len() > parity) {
        console.warn(format!(
            "{folder} holds {} shards, but the content survives the loss of only {parity}; it \
             takes {} separate disks or servers to survive the loss of one",
            shards.len(),
            params.total_shards().div_ceil(parity),
        ));
    }
}
