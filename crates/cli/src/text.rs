//! The pieces of results that several commands share, for people and as JSON.

use std::ops::Range;

use serde_json::{Value, json};
use smalld::Params;
use smalld_store::{Damage, Description, Outage, ShardSet, Skipped, Traffic, printable};

pub use indicatif::BinaryBytes as Bytes;

/// `1 shard`, `2 shards`.
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    match number.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {noun}"),
        number => format!("{number} {noun}s"),
    }
}

/// `stripe 3`, `stripes 0-2, 7`.
pub fn stripes(ranges: &[Range<u64>]) -> String {
    let each = |range: &Range<u64>| match range.end - range.start {
        1 => range.start.to_string(),
        _ => format!("{}-{}", range.start, range.end - 1),
    };
    let noun =
        if matches!(ranges, [only] if only.end - only.start == 1) { "stripe" } else { "stripes" };
    format!("{noun} {}", ranges.iter().map(each).collect::<Vec<_>>().join(", "))
}

/// Their sum, and a line for each range as `--range` takes it.
pub fn lost(ranges: &[Range<u64>]) -> String {
    let lines: String = ranges.iter().map(|range| format!("\n  {range:?}")).collect();
    format!("{}{lines}", lost_in_all(ranges))
}

pub fn lost_in_all(ranges: &[Range<u64>]) -> String {
    let bytes: u64 = ranges.iter().map(|range| range.end - range.start).sum();
    format!("{} in {}", count(bytes, "byte"), count(ranges.len(), "range"))
}

/// `shard 3 is`, `shards 0,7 are`.
pub fn shards_are(shards: &[usize]) -> String {
    match shards {
        [shard] => format!("shard {shard} is"),
        _ => format!("shards {} are", list(shards)),
    }
}

/// As the flags take it: `0,7`.
pub fn list(shards: &[usize]) -> String {
    shards.iter().map(usize::to_string).collect::<Vec<_>>().join(",")
}

pub fn damage(damage: &Damage) -> String {
    format!("damaged in {} ({})", stripes(&damage.stripes), damage.cause)
}

/// How much was read, also in shards of the set.
pub fn traffic(traffic: &Traffic, set: &Description) -> String {
    let (bytes, ranges) = (Bytes(traffic.bytes), count(traffic.ranges, "range"));
    format!("{bytes} in {ranges} ({:.2} shards' worth)", shards_worth(traffic, set))
}

fn shards_worth(traffic: &Traffic, set: &Description) -> f64 {
    traffic.bytes as f64 / set.file_len() as f64
}

/// The columns of `rows`, each as wide as its widest cell. The first is set left, the rest right.
pub fn table(rows: &[Vec<String>]) -> String {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let cell = |(column, cell): (usize, &String)| match column {
        0 => format!("{cell:<0$}", width(column)),
        _ => format!("{cell:>0$}", width(column) + 2),
    };
    let lines = rows.iter().map(|row| row.iter().enumerate().map(cell).collect::<String>());
    lines.collect::<Vec<_>>().join("\n")
}

pub fn digest(set: &Description) -> String {
    blake3::Hash::from_bytes(set.digest()).to_string()
}

pub fn params_json(params: Params) -> Value {
    json!({
        "family": params.family().to_string(),
        "data": params.data_shards(),
        "parity": params.parity_shards(),
        "helpers": params.helpers(),
        "sub_chunks": params.sub_chunks(),
    })
}

pub fn description_json(set: &Description) -> Value {
    json!({
        "id": set.id().to_string(),
        "code": params_json(set.params()),
        "content_bytes": set.content_len(),
        "blake3": digest(set),
        "stripes": set.stripes(),
        "stripe_bytes": set.stripe_size(),
        "shard_file_bytes": set.file_len(),
    })
}

pub fn set_json(set: &ShardSet) -> Value {
    let file = |file: &smalld_store::ShardFile| {
        let flaws: Vec<_> = file.flaws().iter().map(ToString::to_string).collect();
        json!({ "shard": file.shard(), "path": file.location().to_string(), "flaws": flaws })
    };
    let mut value = description_json(set.description());
    value["name"] = printable(set.name()).into();
    value["files"] = set.files().iter().map(file).collect();
    value["missing"] = set.missing().into();
    value["unreachable"] = set.unreachable().into();
    value["skipped"] = skipped_json(set.skipped());
    value
}

pub fn skipped_json(skipped: &[Skipped]) -> Value {
    skipped
        .iter()
        .map(|it| json!({ "path": it.location.to_string(), "reason": it.reason }))
        .collect()
}

pub fn outages_json<'a>(outages: impl IntoIterator<Item = &'a Outage>) -> Value {
    let outage = |it: &Outage| json!({ "location": it.location.to_string(), "cause": it.cause });
    outages.into_iter().map(outage).collect()
}

pub fn ranges_json(ranges: &[Range<u64>]) -> Value {
    ranges.iter().map(|range| json!({ "start": range.start, "end": range.end })).collect()
}

/// The start of the result of every command that reads a set.
pub fn read_json(set: &ShardSet, traffic: &Traffic) -> Value {
    let damage = |it: &Damage| {
        json!({
            "shard": it.shard,
            "path": it.location.to_string(),
            "stripes": ranges_json(&it.stripes),
            "cause": it.cause,
        })
    };
    json!({
        "set": set_json(set),
        "bytes_read": traffic.bytes,
        "ranges_read": traffic.ranges,
        "shards_read": shards_worth(traffic, set.description()),
        "damage": traffic.damage.iter().map(damage).collect::<Value>(),
        "outages": outages_json(set.outages().iter().chain(&traffic.outages)),
    })
}
