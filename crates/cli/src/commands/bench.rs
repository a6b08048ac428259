//! `smalld bench`.

use std::time::{Duration, Instant};

use clap::{Args, value_parser};
use serde_json::json;
use smalld::{Code, Family, Kernel, Params};

use crate::{
    choice::FamilyName,
    console::Console,
    failure::{Exit, Failure, Result},
    text::{self, Bytes},
    values::{Trimmed, one_of, size},
};

/// The paper's six codes, and Reed-Solomon.
const CODES: [(usize, usize, usize); 7] =
    [(8, 2, 9), (6, 3, 7), (6, 3, 8), (10, 4, 11), (10, 4, 12), (10, 4, 13), (10, 4, 10)];

/// Folded codes, with their sub-chunks.
const FOLDED_CODES: [(usize, usize, usize, usize); 2] = [(10, 4, 13, 4), (10, 4, 13, 16)];

const CACHE_LINE: usize = 64;

/// Measure every kernel that this CPU has, in memory
#[derive(Args)]
#[command(after_help = "\
Decode loses the first R shards. Repair counts rebuilt bytes; the others count data bytes.
SMALLD_KERNEL limits the run to one kernel.

Examples:
  smalld bench
  smalld bench --shard-size 64KiB --working-set 0 --json")]
pub struct Bench {
    /// About the length of a shard
    #[arg(long, value_name = "SIZE", value_parser = size, default_value = "1MiB")]
    shard_size: u64,
    /// Rotate through this much memory; 0 means one stripe, which may stay in the cache
    #[arg(long, value_name = "SIZE", value_parser = size, default_value = "256MiB")]
    working_set: u64,
    /// The time for each figure
    #[arg(long, value_name = "MS", default_value_t = 120, value_parser = Trimmed(value_parser!(u16)))]
    millis: u16,
    /// The construction to set beside Reed-Solomon [default: small-d and folded]
    #[arg(long, value_parser = one_of::<FamilyName>(), ignore_case = true)]
    family: Option<FamilyName>,
}

impl Bench {
    pub fn run(self, memory: u64, console: &Console) -> Result<()> {
        // The stripes of the widest code, and room for the results.
        let needed = self.working_set.saturating_add(self.shard_size.saturating_mul(18));
        if needed > memory {
            let message =
                format!("these sizes need {}, but --memory is {}", Bytes(needed), Bytes(memory));
            return Err(Failure::new(Exit::Usage, message));
        }
        let mut kernels: Vec<_> = Kernel::available().collect();
        if std::env::var_os("SMALLD_KERNEL").is_some_and(|name| !name.is_empty()) {
            kernels.retain(|&kernel| Ok(kernel) == Kernel::from_env());
        }
        let threads = rayon::current_num_threads();
        console.say(format!(
            "GB/s on {}, shards of about {}, rotating through {}\n\n{:24}{:12}{:>8}{:>8}{:>8}",
            text::count(threads, "thread"),
            Bytes(self.shard_size),
            Bytes(self.working_set),
            "code",
            "kernel",
            "encode",
            "decode",
            "repair",
        ))?;

        let mut results = Vec::new();
        for params in codes(self.family.map(Family::from))? {
            let (data, parity) = (params.data_shards(), params.parity_shards());
            let mut stripes =
                Stripes::new(params, self.shard_size as usize, self.working_set as usize)?;
            for &kernel in &kernels {
                let code = Code::builder(params).kernel(kernel).build()?;
                let shards: Vec<_> = (0..data + parity).collect();
                let time = Duration::from_millis(self.millis.into());
                let mut speed = |wanted, available| stripes.speed(&code, wanted, available, time);
                let encode = speed(&shards[data..], &shards[..data])? * data as f64;
                let decode = speed(&shards[..parity], &shards[parity..])? * data as f64;
                let repair = speed(&shards[..1], &shards[1..])?;
                console
                    .say(format!("{params:24}{kernel:12}{encode:8.2}{decode:8.2}{repair:8.2}"))?;
                results.push(json!({
                    "code": text::params_json(params),
                    "kernel": kernel.name(),
                    "shard_bytes": stripes.shard_len,
                    "gb_per_s": { "encode": encode, "decode": decode, "repair": repair },
                }));
            }
        }
        let arch = std::env::consts::ARCH;
        console.json(&json!({
            "arch": arch,
            "threads": threads,
            "working_set_bytes": self.working_set,
            "results": results,
        }))
    }
}

fn codes(family: Option<Family>) -> Result<Vec<Params>> {
    let mut codes = Vec::new();
    for (data, parity, helpers) in CODES {
        let is_reed_solomon = helpers == data;
        let family =
            if is_reed_solomon { Family::SmallD } else { family.unwrap_or(Family::SmallD) };
        if family != Family::Folded {
            codes.push(Params::new(family, data, parity, helpers)?);
        }
    }
    if matches!(family, None | Some(Family::Folded)) {
        for (data, parity, helpers, sub_chunks) in FOLDED_CODES {
            codes.push(Params::folded(data, parity, helpers, sub_chunks)?);
        }
    }
    Ok(codes)
}

/// Encoded stripes. Each run rebuilds shards in place, so its outputs are as cold as its inputs.
struct Stripes {
    bytes: Vec<u8>,
    shard_len: usize,
    stripe_len: usize,
    count: usize,
    next: usize,
}

impl Stripes {
    fn new(params: Params, shard_size: usize, working_set: usize) -> Result<Self> {
        let unit = params.sub_chunks() * CACHE_LINE;
        let shard_len = (shard_size / unit).max(1) * unit;
        let stripe_len = shard_len * params.total_shards();
        let count = (working_set / stripe_len).max(1);
        let len = count * stripe_len + CACHE_LINE;
        let mut bytes = Vec::new();
        let reserved = bytes.try_reserve_exact(len).map_err(std::io::Error::from);
        reserved.map_err(Failure::io(format!("allocate {}", Bytes(len as u64))))?;
        bytes.resize(len, 0);
        let mut stripes = Self { bytes, shard_len, stripe_len, count, next: 0 };
        fastrand::Rng::with_seed(1).fill(&mut stripes.bytes);
        let code = Code::builder(params).build()?;
        for _ in 0..count {
            let mut shards = stripes.advance();
            let (data, parity) = shards.split_at_mut(params.data_shards());
            code.encode(data, parity)?;
        }
        Ok(stripes)
    }

    fn advance(&mut self) -> Vec<&mut [u8]> {
        self.next = (self.next + 1) % self.count;
        let start =
            self.bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE + self.next * self.stripe_len;
        self.bytes[start..][..self.stripe_len].chunks_mut(self.shard_len).collect()
    }

    /// The median of runs during `time`, in 10^9 bytes of one shard per second. The first run is
    /// checked instead of timed.
    fn speed(
        &mut self,
        code: &Code,
        wanted: &[usize],
        available: &[usize],
        time: Duration,
    ) -> Result<f64> {
        let plan = code.plan(wanted, available)?;
        let (mut times, start) = (Vec::new(), Instant::now());
        while times.len() < 2 || start.elapsed() < time {
            let (outputs, mut inputs): (Vec<_>, Vec<_>) = self
                .advance()
                .into_iter()
                .enumerate()
                .partition(|(shard, _)| wanted.contains(shard));
            inputs.retain(|(shard, _)| plan.reads().iter().any(|read| read.shard() == *shard));
            let [inputs, mut outputs] =
                [inputs, outputs].map(|list| list.into_iter().map(|it| it.1).collect::<Vec<_>>());
            let expected = times.is_empty().then(|| outputs.concat());
            if expected.is_some() {
                outputs.iter_mut().for_each(|output| output.fill(0));
            }

            let begun = Instant::now();
            plan.run_on_shards(&inputs, &mut outputs)?;
            times.push(begun.elapsed());
            if expected.is_some_and(|expected| {
                !expected.chunks(outputs[0].len()).eq(outputs.iter().map(|it| &**it))
            }) {
                return Err(Failure::new(
                    Exit::Unrecoverable,
                    format!("{code:?} gave wrong bytes"),
                ));
            }
        }
        times.swap_remove(0);
        times.sort_unstable();
        Ok(self.shard_len as f64 / times[times.len() / 2].as_secs_f64() / 1e9)
    }
}
