//! What the fuzz targets share.

use std::{
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash},
    ops::Range,
    path::Path,
    sync::{LazyLock, OnceLock},
};

use arbitrary::Arbitrary;
use smalld::{Code, Family, Kernel, Params, PlanOptions};
use tempfile::TempDir;

/// Up to 64 KiB. They are copied from a pool, since instrumented code is slow to generate them.
pub fn random_bytes(seed: u64, len: usize) -> Vec<u8> {
    static POOL: LazyLock<Vec<u8>> = LazyLock::new(|| {
        let mut rng = fastrand::Rng::with_seed(1);
        (0..128 << 10).map(|_| rng.u8(..)).collect()
    });
    POOL[(seed as usize).wrapping_mul(8191) % (64 << 10)..][..len].to_vec()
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

/// True for one `input` in `count`. That depends on all of it, so the fuzzer cannot settle on slow
/// runs for their coverage.
pub fn one_in(count: u64, input: &impl Hash) -> bool {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(input).is_multiple_of(count)
}

pub fn is_large(input: &impl Hash) -> bool {
    one_in(2048, input)
}

/// Codes that are built when they are first chosen, and then keep their plans.
struct Codes(Vec<(Params, OnceLock<Code>)>);

impl Codes {
    fn within(data: usize, parity: usize, sub_chunks: usize) -> Self {
        let sizes = (1..=data).flat_map(|data| (1..=parity).map(move |parity| (data, parity)));
        let of_size = |(data, parity)| {
            (0..3).flat_map(move |it| Params::supported(family(it), data, parity).unwrap())
        };
        let codes = sizes.flat_map(of_size).filter(|params| params.sub_chunks() <= sub_chunks);
        Self(codes.map(|params| (params, OnceLock::new())).collect())
    }
}

#[derive(Arbitrary, Clone, Copy, Debug, Hash)]
pub struct AnyCode(u16);

impl AnyCode {
    /// Each code has one of the kernels.
    pub fn choose(self, is_large: bool) -> &'static Code {
        static SMALL: LazyLock<Codes> = LazyLock::new(|| Codes::within(4, 4, 8));
        static LARGE: LazyLock<Codes> = LazyLock::new(|| Codes::within(12, 7, 64));

        let Codes(codes) = if is_large { &*LARGE } else { &*SMALL };
        let index = usize::from(self.0) % codes.len();
        let (params, code) = &codes[index];
        let build = || {
            Code::builder(*params)
                .kernel(kernel(index as u8))
                .cache_bytes(if is_large { 50_000 } else { 2_000_000 })
                .build()
        };
        code.get_or_init(|| build().unwrap())
    }
}

#[derive(Arbitrary, Debug, Hash)]
pub struct AnyStripe {
    code: AnyCode,
    sub_chunk_len: u16,
}

impl AnyStripe {
    /// A code, and a stripe that it has encoded.
    pub fn encode(&self, is_large: bool) -> (&'static Code, Vec<Vec<u8>>) {
        let code = self.code.choose(is_large);
        let (params, most) = (code.params(), if is_large { 6000 } else { 100 });
        let len =
            params.sub_chunks() * (usize::from(self.sub_chunk_len) % (most / params.sub_chunks()));
        let mut shards: Vec<_> =
            (0..params.total_shards()).map(|shard| random_bytes(shard as u64, len)).collect();
        let (data, parity) = shards.split_at_mut(params.data_shards());
        code.encode(data, parity).unwrap();
        (code, shards)
    }
}

/// The shards of `params` in an order that `seed` chooses.
pub fn shuffled(params: Params, seed: u64) -> Vec<usize> {
    let mut shards: Vec<_> = (0..params.total_shards()).collect();
    fastrand::Rng::with_seed(seed).shuffle(&mut shards);
    shards
}

#[derive(Arbitrary, Debug, Hash)]
pub struct AnyOptions {
    weights: Option<[u32; 28]>,
    prefer: Option<u64>,
    range_cost: Option<(usize, usize)>,
    in_memory: bool,
}

impl AnyOptions {
    pub fn build(&self, params: Params) -> PlanOptions {
        let mut options = PlanOptions::new();
        if let Some(weights) = &self.weights {
            options = options.weights(&weights[..params.total_shards()]);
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
