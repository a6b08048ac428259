//! `smalld plan`.

use clap::Args;
use serde_json::json;
use smalld::{Code, Family, Params};

use crate::{
    arguments::{FamilyName, Size},
    console::Console,
    failure::Result,
    text::{self, Bytes},
};

/// Shorter reads cost a disk as much as this one.
const PAGE: usize = 4096;

/// Compare the numbers of helpers that a K+R code can have
#[derive(Args)]
#[command(after_help = "Example:\n  smalld plan --data 10 --parity 4")]
pub struct Plan {
    #[command(flatten)]
    size: Size,
    /// Show only this construction
    #[arg(long, value_enum)]
    family: Option<FamilyName>,
}

impl Plan {
    pub fn run(self, console: &Console) -> Result<()> {
        let Size { data, parity } = self.size;
        let families = self.family.map_or(vec![Family::SmallD, Family::Clay], |it| vec![it.into()]);
        let default = Params::with_most_helpers(families[0], data, parity)?;
        let header =
            ["code", "sub-chunks", "reads", "of RS", "ranges", "worst", "spare", "min object"];
        let (mut rows, mut codes) = (vec![header.map(String::from).to_vec()], Vec::new());
        for family in families {
            for params in Params::supported(family, data, parity)? {
                let ranges = ranges_by_shard(params)?;
                let mean = ranges.iter().sum::<usize>() as f64 / ranges.len() as f64;
                let worst = ranges.iter().copied().max().unwrap_or(0);
                let (traffic, smallest) =
                    (text::repair_traffic(params), data * params.sub_chunks() * PAGE);
                let spare = params.total_shards() - 1 - params.helpers();
                rows.push(vec![
                    format!(
                        "{family} d={}{}",
                        params.helpers(),
                        if params == default { " *" } else { "" }
                    ),
                    params.sub_chunks().to_string(),
                    format!("{traffic:.2} shards"),
                    format!("{:.0}%", 100.0 * traffic / data as f64),
                    format!("{mean:.1}"),
                    worst.to_string(),
                    spare.to_string(),
                    Bytes(smallest as u64).to_string(),
                ]);
                codes.push(json!({
                    "code": text::params_json(params),
                    "default": params == default,
                    "repair_shards": traffic,
                    "mean_ranges": mean,
                    "worst_ranges": worst,
                    "spare_survivors": spare,
                    "smallest_efficient_bytes": smallest,
                }));
            }
        }
        let (overhead, losses) =
            ((data + parity) as f64 / data as f64, text::count(parity, "lost shard"));
        console.say(format!(
            "{data}+{parity} stores {overhead:.2} times the content and survives any {losses}.\n\n{}\n\n\
             * The default. small-d with d={data} is plain Reed-Solomon (RS).\n\
             Reads: what the repair of one shard fetches.\n\
             Ranges: its separate reads per stripe, on average and at worst.\n\
             Spare: the survivors that a repair can do without; for clay, not just any.\n\
             Min object: the smallest efficient one; below it, some reads are under 4 KiB.",
            text::table(&rows)
        ))?;
        console.json(&json!({ "codes": codes }))
    }
}

fn ranges_by_shard(params: Params) -> Result<Vec<usize>> {
    let code = Code::builder(params).cache_bytes(0).build()?;
    let shards = 0..params.total_shards();
    let ranges = |lost| {
        let others: Vec<_> = shards.clone().filter(|&shard| shard != lost).collect();
        Ok(code.plan(&[lost], &others)?.range_count())
    };
    shards.clone().map(ranges).collect()
}
