//! Known answers, computed by dense elimination outside this project's code.

use serde::Deserialize;
use sha2::{Digest, Sha256};
use smalld::{Code, Family, Kernel, Params};

#[derive(Deserialize)]
struct Vector {
    family: String,
    data: usize,
    parity: usize,
    helpers: usize,
    sub_chunks: usize,
    shard_len: usize,
    cells: Vec<(usize, usize)>,
    /// Of Small-d and Clay: by lost shard, the ranges of each helper.
    #[serde(default)]
    repair_runs: Vec<usize>,
    /// Of folded codes: by lost shard, the totals of all helpers.
    #[serde(default)]
    repair_sub_chunks: Vec<usize>,
    #[serde(default)]
    repair_ranges: Vec<usize>,
    parity_first_bytes: Vec<String>,
    parity_sha256: Vec<String>,
}

impl Vector {
    fn parse(json: &str, count: usize) -> Vec<Self> {
        let vectors: Vec<Self> = serde_json::from_str(json).unwrap();
        assert_eq!(vectors.len(), count);
        vectors
    }

    fn of_the_paper() -> Vec<Self> {
        Self::parse(include_str!("vectors.json"), 12)
    }

    fn folded() -> Vec<Self> {
        Self::parse(include_str!("folded_vectors.json"), 11)
    }

    fn params(&self) -> Params {
        if self.family == "folded" {
            return Params::folded(self.data, self.parity, self.helpers, self.sub_chunks).unwrap();
        }
        let family =
            [Family::SmallD, Family::Clay].into_iter().find(|it| it.to_string() == self.family);
        Params::new(family.unwrap(), self.data, self.parity, self.helpers).unwrap()
    }

    /// The top bytes of a linear congruential generator seeded with `shard + 1`.
    fn data_shard(&self, shard: usize) -> Vec<u8> {
        let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
        let states = std::iter::successors(Some(shard as u32 + 1), next).skip(1);
        states.map(|state| (state >> 24) as u8).take(self.shard_len).collect()
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn every_kernel_gives_the_known_parity_and_decodes_it() {
    println!("kernels under test: {:?}", Kernel::available().collect::<Vec<_>>());
    for vector in Vector::of_the_paper().into_iter().chain(Vector::folded()) {
        let data: Vec<_> = (0..vector.data).map(|shard| vector.data_shard(shard)).collect();
        for kernel in Kernel::available() {
            let code = Code::builder(vector.params()).kernel(kernel).build().unwrap();
            assert_eq!(code.sub_chunks(), vector.sub_chunks);
            let mut parity = vec![vec![0xa5; vector.shard_len]; vector.parity];
            code.encode(&data, &mut parity).unwrap();
            for (index, shard) in parity.iter().enumerate() {
                assert_eq!(hex(&shard[..8]), vector.parity_first_bytes[index], "{code:?}");
                assert_eq!(hex(&Sha256::digest(shard)), vector.parity_sha256[index], "{code:?}");
            }

            let mut shards = [data.clone(), parity].concat();
            let lost: Vec<_> = (0..vector.parity).collect();
            lost.iter().for_each(|&shard| shards[shard].fill(0));
            code.reconstruct(&mut shards, &lost).unwrap();
            assert!(shards[..vector.data] == data, "{code:?}");

            for lost in [0, shards.len() - 1] {
                let expected = std::mem::replace(&mut shards[lost], vec![0; vector.shard_len]);
                code.reconstruct(&mut shards, &[lost]).unwrap();
                assert!(shards[lost] == expected, "{code:?}");
            }
        }
    }
}

#[test]
fn repairs_read_the_planes_of_the_known_cells() {
    for vector in Vector::of_the_paper() {
        let code = Code::builder(vector.params()).build().unwrap();
        let height = vector.helpers - vector.data + 1;
        for (lost, &(x, y)) in vector.cells.iter().enumerate() {
            let is_repair_plane = |position: &usize| {
                let above = position / height.pow(y as u32);
                [above % height, height - 1 - above % height][above / height % 2] == x
            };
            let expected: Vec<_> = (0..vector.sub_chunks).filter(is_repair_plane).collect();
            let others: Vec<_> = (0..vector.cells.len()).filter(|&shard| shard != lost).collect();
            let plan = code.plan(&[lost], &others).unwrap();
            assert_eq!(plan.reads().len(), vector.helpers);
            for read in plan.reads() {
                let ranges = read.byte_ranges(vector.sub_chunks).unwrap();
                assert_eq!(ranges.len(), vector.repair_runs[lost]);
                assert_eq!(ranges.flatten().collect::<Vec<_>>(), expected);
            }
        }
    }
}

#[test]
fn folded_repairs_read_the_known_amounts() {
    for vector in Vector::folded() {
        let code = Code::builder(vector.params()).build().unwrap();
        for lost in 0..vector.cells.len() {
            let others: Vec<_> = (0..vector.cells.len()).filter(|&shard| shard != lost).collect();
            let plan = code.plan(&[lost], &others).unwrap();
            assert_eq!(plan.reads().len(), vector.helpers, "{plan:?}");
            assert_eq!(plan.bytes_read(vector.sub_chunks), Ok(vector.repair_sub_chunks[lost]));
            assert_eq!(plan.range_count(), vector.repair_ranges[lost], "{plan:?}");
        }
    }
}

#[test]
fn the_papers_table() {
    let table = [
        (8, 2, 9, 32, 16, 144),
        (6, 3, 7, 32, 16, 112),
        (6, 3, 8, 27, 9, 72),
        (10, 4, 11, 128, 64, 704),
        (10, 4, 12, 243, 81, 972),
        (10, 4, 13, 256, 64, 832),
    ];
    for (data, parity, helpers, alpha, beta, traffic) in table {
        let code = Code::new(data, parity, helpers).unwrap();
        assert_eq!((code.sub_chunks(), code.params().repair_sub_chunks()), (alpha, beta));
        let plan = code.plan(&[0], &(1..data + parity).collect::<Vec<_>>()).unwrap();
        assert_eq!(plan.bytes_read(alpha), Ok(traffic));
    }
}
