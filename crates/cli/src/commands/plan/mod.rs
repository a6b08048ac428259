//! `smalld plan`.

mod backend;

use clap::Args;
use rayon::prelude::*;
use serde_json::{Map, Value, json};
use smalld::{Code, Family, Medium, Params};

use self::backend::Backend;
use crate::{
    choice::{self, Counts, FamilyName, Size, k_plus_r},
    console::Console,
    failure::Result,
    text::{self, Bytes},
    values::one_of,
};

/// Shorter reads cost a disk as much as this one.
const PAGE: usize = 4096;

/// A use that the command advises on.
struct Purpose {
    name: &'static str,
    /// Its name in JSON.
    key: &'static str,
    medium: Medium,
    /// Per stripe.
    shard_len: usize,
}

const PURPOSES: [Purpose; 4] = [
    Purpose { name: "SSDs", key: "ssds", medium: Medium::Ssd, shard_len: 4 << 20 },
    Purpose {
        name: "spinning disks",
        key: "spinning_disks",
        medium: Medium::Disk,
        shard_len: 4 << 20,
    },
    Purpose {
        name: "object stores",
        key: "object_stores",
        medium: Medium::ObjectStore,
        shard_len: 4 << 20,
    },
    Purpose {
        name: "small objects",
        key: "small_objects",
        medium: Medium::Ssd,
        shard_len: 16 << 10,
    },
];

/// Compare the codes that K+R can have, and say which suits what
#[derive(Args)]
#[command(after_help = "\
Examples:
  smalld plan 10+4
  smalld plan --family folded
  smalld plan 12+4 --block-size 87382 --object-size 16MiB --medium ssd")]
pub struct Plan {
    /// The data and parity shards, as in 10+4
    #[arg(value_name = "K+R", value_parser = k_plus_r, conflicts_with = "data")]
    counts: Option<Counts>,
    #[command(flatten)]
    size: Size,
    /// Show all codes of this construction, and no others
    #[arg(long, value_parser = one_of::<FamilyName>(), ignore_case = true)]
    family: Option<FamilyName>,
    #[command(flatten)]
    backend: Backend,
}

impl Plan {
    pub fn run(mut self, console: &Console) -> Result<()> {
        self.size.data = self.size.data.or(self.counts);
        let (data, parity) = self.size.counts(None)?;
        let (default, codes) = self.codes(data, parity)?;
        let mut sections = Vec::new();
        let mut result = json!({});
        if !self.backend.is_described() {
            let comparison;
            (comparison, result) = compare(&codes, default)?;
            sections.push(comparison);
        }
        // The advice for a backend chooses among all families.
        if self.family.is_none() {
            let report = self.backend.advise(data, parity)?;
            sections.push(report.text());
            result["backend"] = report.json();
        }
        console.say(sections.join("\n\n"))?;
        console.json(&result)
    }

    /// The code that `encode` takes with the same flags, and those to show.
    fn codes(&self, data: usize, parity: usize) -> Result<(Params, Vec<Params>)> {
        if let Some(family) = self.family.map(Family::from) {
            let default = match family {
                Family::Folded => Params::usual_folded(data, parity, None)?,
                _ => Params::with_most_helpers(family, data, parity)?,
            };
            return Ok((default, Params::supported(family, data, parity)?));
        }
        Ok((choice::default(data, parity)?, Params::shortlist(data, parity)?))
    }
}

/// Compares `codes`, which all have the size of `default`. Returns that as text and as JSON.
fn compare(codes: &[Params], default: Params) -> Result<(String, Value)> {
    let data = default.data_shards();
    let parity = default.parity_shards();
    let rows = codes.par_iter().copied().map(Row::new).collect::<Result<Vec<_>>>()?;
    let cheapest =
        |purpose: &Purpose| purpose.medium.cheapest(codes, purpose.shard_len).unwrap_or(default);

    let header = ["code", "sub-chunks", "reads", "of RS", "ranges", "worst", "spare", "min object"];
    let mut table = vec![header.map(String::from).to_vec()];
    table.extend(rows.iter().map(|row| row.cells(default)));
    let advice = PURPOSES.each_ref().map(|purpose| {
        let params = cheapest(purpose);
        format!("  {:16}{params:28}{}", purpose.name, choice::flags(params))
    });
    let (overhead, losses) =
        ((data + parity) as f64 / data as f64, text::count(parity, "lost shard"));
    let comparison = format!(
        "{data}+{parity} stores {overhead:.2} times the content and survives any {losses}.\n\n{}\n\n\
             Of these, the cheapest to repair for\n{}\n\n\
             * The default. small-d with d={data} is plain Reed-Solomon (RS).\n\
             Reads: what the repair of one shard fetches, on average.\n\
             Ranges: its separate reads per stripe, on average and at worst.\n\
             Spare: the survivors that a repair can do without; for clay and folded, not just any.\n\
             Min object: the smallest efficient one; below it, some reads are under 4 KiB.",
        text::table(&table),
        advice.join("\n"),
    );

    let codes: Value = rows.iter().map(|row| row.json(default)).collect();
    let suits = PURPOSES.iter().map(|it| (it.key.to_owned(), text::params_json(cheapest(it))));
    Ok((comparison, json!({ "codes": codes, "suits": Map::from_iter(suits) })))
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
