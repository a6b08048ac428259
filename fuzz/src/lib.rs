//! What the fuzz targets share.

use std::{ops::Range, path::Path};

use arbitrary::Arbitrary;
use smalld::{Code, Family, Kernel, Params, PlanOptions};
use tempfile::TempDir;

pub fn random_bytes(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

pub fn kernel(choice: u8) -> Kernel {
    Kernel::available().nth(usize::from(choice) % Kernel::available().count()).unwrap()
}

pub fn family(choice: u8) -> Family {
    [Family::SmallD, Family::Clay, Family::Folded][usize::from(choice % 3)]
}

pub fn join(shard: &[u8], ranges: impl IntoIterator<Item = Range<usize>>) -> Vec<u8> {
    ranges.into_iter().map(|range| &shard[range]).collect::<Vec<_>>().concat()
}

/// Some range within `len` bytes.
pub fn range((start, width): (u32, u32), len: usize) -> Range<usize> {
    let start = start as usize % (len + 1);
    start..start + width as usize % (len - start + 1)
}

/// On a RAM disk if there is one, where syncing is free.
pub fn folder() -> TempDir {
    let ram = Path::new("/dev/shm");
    if ram.is_dir() { TempDir::new_in(ram) } else { TempDir::new() }.unwrap()
}

#[derive(Arbitrary, Clone, Copy, Debug)]
pub struct AnyParams {
    family: u8,
    data: u8,
    parity: u8,
    helpers: u8,
}

impl AnyParams {
    /// A supported code with at most `sub_chunks` sub-chunks.
    pub fn choose(self, sub_chunks: usize) -> Params {
        let (data, parity) = (1 + usize::from(self.data % 14), 1 + usize::from(self.parity % 12));
        let family = family(self.family);
        let mut codes = Params::supported(family, data, parity).unwrap();
        codes.retain(|params| params.sub_chunks() <= sub_chunks);
        codes.push(Params::new(Family::SmallD, data, parity, data).unwrap());
        codes[usize::from(self.helpers) % codes.len()]
    }
}

#[derive(Arbitrary, Debug)]
pub struct AnyStripe {
    params: AnyParams,
    kernel: u8,
    sub_chunk_len: u16,
}

impl AnyStripe {
    /// A code, and a stripe of it that the scalar kernel has encoded if it is short enough.
    pub fn encode(&self) -> (Code, Vec<Vec<u8>>) {
        let params = self.params.choose(256);
        let len = params.sub_chunks()
            * (usize::from(self.sub_chunk_len) % (12_000 / params.sub_chunks()));
        let mut shards: Vec<_> =
            (0..params.total_shards()).map(|shard| random_bytes(shard as u64, len)).collect();
        let (data, parity) = shards.split_at_mut(params.data_shards());
        let with = |kernel| Code::builder(params).kernel(kernel).build().unwrap();
        with(if len < 500 { kernel(0) } else { Kernel::best() }).encode(data, parity).unwrap();
        (with(kernel(self.kernel)), shards)
    }
}

/// The shards of `params` in an order that `seed` chooses.
pub fn shuffled(params: Params, seed: u64) -> Vec<usize> {
    let mut shards: Vec<_> = (0..params.total_shards()).collect();
    fastrand::Rng::with_seed(seed).shuffle(&mut shards);
    shards
}

#[derive(Arbitrary, Debug)]
pub struct AnyOptions {
    weights: Option<[u32; 26]>,
    prefer: Option<u64>,
    range_cost: Option<(usize, usize)>,
    in_memory: bool,
}

impl AnyOptions {
    pub fn build(&self, params: Params) -> PlanOptions {
        let mut options = PlanOptions::new();
        if let Some(weights) = &self.weights {
            options = options.weights(&weights[..params.total_shards().min(26)]);
        }
        if let Some(seed) = self.prefer {
            options = options.prefer(&shuffled(params, seed));
        }
        if let Some((bytes, shard_len)) = self.range_cost {
            options = options.range_cost(bytes, shard_len);
        }
        if self.in_memory { options.in_memory() } else { options }
    }
}
