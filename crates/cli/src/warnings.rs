//! The warnings about sets and their places.

use smalld::{Family, Params};
use smalld_store::{Description, Outage, ShardSet, Traffic};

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

/// The missing shards and the flawed files of `set`. A plain repair would copy the error of a corrupt
/// shard into what it rebuilds, so it is not advised if the set `may_be_corrupt`.
pub fn of_set(set: &ShardSet, may_be_corrupt: bool, console: &Console) {
    let missing = set.missing();
    if !missing.is_empty() {
        let repair = if may_be_corrupt { "smalld repair --scrub" } else { "smalld repair" };
        console.warn(format!("{} missing; run `{repair}`", text::shards_are(&missing)));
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
