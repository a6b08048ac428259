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
    repair_runs: Vec<usize>,
    parity_first_bytes: Vec<String>,
    parity_sha256: Vec<String>,
}

impl Vector {
    fn all() -> Vec<Self> {
        let vectors: Vec<Self> = serde_json::from_str(include_str!("vectors.json")).unwrap();
        assert_eq!(vectors.len(), 12);
        vectors
    }

    fn params(&self) -> Params {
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
    for vector in Vector::all() {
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
        }
    }
}

#[test]
fn repairs_read_the_planes_of_the_known_cells() {
    for vector in Vector::all() {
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
