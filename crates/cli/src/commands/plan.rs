//! `smalld plan`.

use clap::Args;
use rayon::prelude::*;
use serde_json::{Map, Value, json};
use smalld::{Code, Family, Params};

use crate::{
    choice::{self, Counts, FamilyName, Size, k_plus_r},
    console::Console,
    failure::Result,
    text::{self, Bytes},
};

/// Shorter reads cost a disk as much as this one.
const PAGE: usize = 4096;

/// Beside the other families, only the best folded code within each of these bounds is shown.
const FOLDED_BOUNDS: [usize; 3] = [4, 16, 64];

/// Where shards are kept, as the cost of a repair there.
struct Medium {
    name: &'static str,
    /// Its name in JSON.
    key: &'static str,
    /// Per stripe.
    shard_len: usize,
    /// The bytes that could be read in the time that one more range takes.
    range_cost: usize,
}

const MEDIA: [Medium; 4] = [
    Medium { name: "SSDs", key: "ssds", shard_len: 4 << 20, range_cost: PAGE },
    // 8 ms at 200 MB/s.
    Medium {
        name: "spinning disks",
        key: "spinning_disks",
        shard_len: 4 << 20,
        range_cost: 1_600_000,
    },
    // The default of --request-cost.
    Medium {
        name: "object stores",
        key: "object_stores",
        shard_len: 4 << 20,
        range_cost: 128 << 10,
    },
    Medium { name: "small objects", key: "small_objects", shard_len: 16 << 10, range_cost: PAGE },
];

/// Compare the codes that K+R can have, and say which suits what
#[derive(Args)]
#[command(after_help = "Examples:\n  smalld plan 10+4\n  smalld plan --family folded")]
pub struct Plan {
    /// The data and parity shards, as in 10+4
    #[arg(value_name = "K+R", value_parser = k_plus_r, conflicts_with = "data")]
    counts: Option<Counts>,
    #[command(flatten)]
    size: Size,
    /// Show all codes of this construction, and no others
    #[arg(long, value_enum)]
    family: Option<FamilyName>,
}

impl Plan {
    pub fn run(mut self, console: &Console) -> Result<()> {
        self.size.data = self.size.data.or(self.counts);
        let (data, parity) = self.size.counts(None)?;
        let (default, codes) = self.codes(data, parity)?;
        let rows = codes.into_par_iter().map(Row::new).collect::<Result<Vec<_>>>()?;
        let cheapest = |medium: &Medium| {
            let order = |a: &&Row, b: &&Row| a.cost(medium).total_cmp(&b.cost(medium));
            rows.iter().min_by(order).map_or(default, |row| row.params)
        };

        let header =
            ["code", "sub-chunks", "reads", "of RS", "ranges", "worst", "spare", "min object"];
        let mut table = vec![header.map(String::from).to_vec()];
        table.extend(rows.iter().map(|row| row.cells(default)));
        let advice = MEDIA.each_ref().map(|medium| {
            let params = cheapest(medium);
            format!("  {:16}{params:28}{}", medium.name, choice::flags(params))
        });
        let (overhead, losses) =
            ((data + parity) as f64 / data as f64, text::count(parity, "lost shard"));
        console.say(format!(
            "{data}+{parity} stores {overhead:.2} times the content and survives any {losses}.\n\n{}\n\n\
             Of these, the cheapest to repair for\n{}\n\n\
             * The default. small-d with d={data} is plain Reed-Solomon (RS).\n\
             Reads: what the repair of one shard fetches, on average.\n\
             Ranges: its separate reads per stripe, on average and at worst.\n\
             Spare: the survivors that a repair can do without; for clay and folded, not just any.\n\
             Min object: the smallest efficient one; below it, some reads are under 4 KiB.",
            text::table(&table),
            advice.join("\n"),
        ))?;

        let codes: Value = rows.iter().map(|row| row.json(default)).collect();
        let suits = MEDIA.iter().map(|it| (it.key.to_owned(), text::params_json(cheapest(it))));
        console.json(&json!({ "codes": codes, "suits": Map::from_iter(suits) }))
    }

    /// The code that `encode` takes with the same flags, and those to show.
    fn codes(&self, data: usize, parity: usize) -> Result<(Params, Vec<Params>)> {
        let supported = |family| Params::supported(family, data, parity);
        if let Some(family) = self.family.map(Family::from) {
            let default = match family {
                Family::Folded => choice::usual_folded(data, parity, None)?,
                _ => Params::with_most_helpers(family, data, parity)?,
            };
            return Ok((default, supported(family)?));
        }
        let within = |most| Params::folded_within(data, parity, None, most).ok();
        let mut folded: Vec<_> = FOLDED_BOUNDS.into_iter().filter_map(within).collect();
        folded.extend(choice::usual_folded(data, parity, None).ok());
        folded.sort_by_key(Params::sub_chunks);
        folded.dedup();
        let codes = [supported(Family::SmallD)?, supported(Family::Clay)?, folded].concat();
        Ok((choice::default(data, parity)?, codes))
    }
}

/// A code, and the ranges that its repairs read.
struct Row {
    params: Params,
    mean_ranges: f64,
    worst_ranges: usize,
}

impl Row {
    fn new(params: Params) -> Result<Self> {
        let code = Code::builder(params).cache_bytes(0).build()?;
        let shards = 0..params.total_shards();
        let ranges = |lost| {
            let others: Vec<_> = shards.clone().filter(|&shard| shard != lost).collect();
            Ok(code.plan(&[lost], &others)?.range_count())
        };
        let ranges = shards.clone().map(ranges).collect::<Result<Vec<_>>>()?;
        Ok(Self {
            params,
            mean_ranges: ranges.iter().sum::<usize>() as f64 / ranges.len() as f64,
            worst_ranges: ranges.into_iter().max().unwrap_or(0),
        })
    }

    /// Of the mean repair, in bytes.
    fn cost(&self, medium: &Medium) -> f64 {
        self.params.repair_traffic() * medium.shard_len as f64
            + self.mean_ranges * medium.range_cost as f64
    }

    fn spare(&self) -> usize {
        self.params.total_shards() - 1 - self.params.helpers()
    }

    fn smallest_efficient(&self) -> usize {
        self.params.data_shards() * self.params.sub_chunks() * PAGE
    }

    fn cells(&self, default: Params) -> Vec<String> {
        let (params, traffic) = (self.params, self.params.repair_traffic());
        let mark = if params == default { " *" } else { "" };
        vec![
            format!("{} d={}{mark}", params.family(), params.helpers()),
            params.sub_chunks().to_string(),
            format!("{traffic:.2} shards"),
            format!("{:.0}%", 100.0 * traffic / params.data_shards() as f64),
            format!("{:.1}", self.mean_ranges),
            self.worst_ranges.to_string(),
            self.spare().to_string(),
            Bytes(self.smallest_efficient() as u64).to_string(),
        ]
    }

    fn json(&self, default: Params) -> Value {
        json!({
            "code": text::params_json(self.params),
            "default": self.params == default,
            "repair_shards": self.params.repair_traffic(),
            "mean_ranges": self.mean_ranges,
            "worst_ranges": self.worst_ranges,
            "spare_survivors": self.spare(),
            "smallest_efficient_bytes": self.smallest_efficient(),
        })
    }
}
