//! `plan`, `plan_range` and `plan_around` each find what the others find.

use smalld::{Code, Gaps, PlanOptions};

use crate::support::named;

#[test]
fn a_bad_sector_does_not_make_a_plan_read_a_heavy_shard() {
    const SHARD_LEN: usize = 1 << 20;
    for name in ["cauchy 6+3", "zfec 3+7", "zfec 29+51", "small-d 10+4 d=10"] {
        let code = named(name);
        let mut weights = vec![1; code.params().total_shards()];
        weights[1] = 1_000_000;
        let options = PlanOptions::default().weights(&weights);
        let mut gaps = Gaps::new(SHARD_LEN);
        gaps.add_shard(0).add(2, 4096..8192);
        let plan = code.plan_around(&[0], 0..SHARD_LEN, &gaps, &options).unwrap();
        assert!(plan.reads().iter().all(|read| read.shard() != 1), "{name}");
        assert_eq!(plan.bytes_read(), code.params().data_shards() * SHARD_LEN, "{name}");
    }
}

#[test]
fn a_short_shard_is_rebuilt_from_as_many_bytes_of_each_helper() {
    let code = named("cauchy 3+2").with_lengths(&[4096, 4096, 100], 4096).unwrap();
    let plan = code.plan_around(&[2], 0..100, Gaps::new(4096).add_shard(2), &Default::default());
    assert_eq!(plan.unwrap().bytes_read(), 300);
}

#[test]
fn a_lost_short_shard_is_known_past_its_end() {
    let code = named("cauchy 6+3").with_lengths(&[1000, 500, 0, 0, 0, 0], 1000).unwrap();
    let plan = code.plan_range(0, 600..900, 1000, &[6], &Default::default()).unwrap();
    assert_eq!(plan.bytes_read(), 300);
}

#[test]
fn a_local_group_is_found_wherever_its_rows_stand() {
    let first_half = [1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0];
    let second_half = [0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1];
    let powers = [1, 2, 4, 8, 16, 32, 64, 128, 29, 58, 116, 232];
    let squares = [1, 4, 16, 64, 29, 116, 205, 19, 76, 45, 180, 234];
    let mut weights = [1; 16];
    weights[3] = 2;
    let options = PlanOptions::default().weights(&weights);
    let others: Vec<_> = (1..16).collect();
    let mut rows = [first_half, second_half, powers, squares];
    for _ in 0..4 {
        rows.rotate_left(1);
        let code = Code::with_matrix(&rows).unwrap().build().unwrap();
        assert_eq!(code.plan_with(&[0], &others, &options).unwrap().reads().len(), 6);
    }

    // CubeFS's local parity covers a half of the data and one global parity.
    let with_global: [u8; 12] = std::array::from_fn(|i| first_half[i] ^ powers[i]);
    let code = Code::with_matrix(&[powers, squares, with_global]).unwrap().build().unwrap();
    assert_eq!(code.plan_with(&[0], &others[..14], &Default::default()).unwrap().reads().len(), 7);
}
