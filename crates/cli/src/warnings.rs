//! The warnings about sets and their places.

use std::{collections::BTreeSet, os::unix::fs::MetadataExt};

use smalld::{Family, Params};
use smalld_store::{Description, Location, Outage, ShardSet, Traffic};

use crate::{
    choice,
    console::Console,
    text::{self, Bytes},
};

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

pub fn of_traffic(traffic: &Traffic, advice: &str, console: &Console) {
    of_outages(&traffic.outages, console);
    for damage in &traffic.damage {
        let (location, damage) = (&damage.location, text::damage(damage));
        console.warn(format!("{location}: {damage}; {advice}"));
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

/// Each folder that had none of `set`, and has been `written` to although it shares a crowded device
/// with another. That is how a mount point looks without its disk.
pub fn of_bare_mount_points(set: &ShardSet, written: &[(usize, Location)], console: &Console) {
    let device = |folder: &Location| Some(folder.as_path()?.metadata().ok()?.dev());
    let old: Vec<_> = set.files().iter().map(|it| (it.shard(), it.location().folder())).collect();
    let new: Vec<_> = written.iter().map(|(shard, file)| (*shard, file.folder())).collect();
    for (at, (_, folder)) in new.iter().enumerate() {
        let is_first = !old.iter().chain(&new[..at]).any(|it| it.1.is_same_place(folder));
        let Some(its_device) = device(folder).filter(|_| is_first) else { continue };
        let on_device = |it: &&(usize, Location)| device(&it.1) == Some(its_device);
        let count =
            BTreeSet::from_iter(old.iter().chain(&new).filter(on_device).map(|it| it.0)).len();
        let parity = set.description().params().parity_shards();
        if let Some((_, other)) = old.iter().find(on_device).filter(|_| count > parity) {
            console.warn(format!(
                "{folder} had none of the shards; is its disk mounted? It is on the same device as \
                 {other}, which now holds {count} shards, but the content survives the loss of \
                 only {parity}"
            ));
        }
    }
}

/// Padding and checksums that make the shards of a new set much larger than its code demands.
pub fn of_inflation(set: &Description, console: &Console) {
    /// What a shard file of any code has beside its blocks.
    const ENDS: u64 = 2 * 88;
    /// The most that a sub-chunk adds to a short stripe: a byte of padding, and a checksum.
    const PER_SUB_CHUNK: u64 = 9;

    let params = set.params();
    let (data, parity) = (params.data_shards(), params.parity_shards());
    let least = set.content_len().div_ceil(data as u64) + ENDS;
    let factor = set.file_len() as f64 / least as f64;
    if set.stripes() > 2 && factor > 1.1 {
        console.warn(format!(
            "stripes this small make the shards {factor:.1} times as large; raise --stripe-size \
             or --memory, or lower --sub-chunks"
        ));
    } else if factor > 1.25 {
        // A code that adds a tenth at most, but no more than the 4 sub-chunks that suit small files
        // unless it takes more to save anything.
        let affordable = (least / 10 / PER_SUB_CHUNK) as usize;
        let better = [affordable.min(4), affordable.min(16), affordable]
            .into_iter()
            .find_map(|most| Params::folded_within(data, parity, None, most).ok())
            .or(Params::new(Family::SmallD, data, parity, data).ok());
        if let Some(better) = better.filter(|it| it.sub_chunks() < params.sub_chunks()) {
            console.warn(format!(
                "padding and checksums for {} sub-chunks make the shards {factor:.1} times as \
                 large: {} take {}; for a file this small, pass {}",
                params.sub_chunks(),
                Bytes(set.content_len()),
                Bytes(set.file_len() * params.total_shards() as u64),
                choice::flags(better),
            ));
        }
    }
}
