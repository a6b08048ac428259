//! How much is stored and how much is read.

use smalld_store::{Error, Options};

use crate::support::{Fixture, options, small_d};

fn shards_worth(fixture: &Fixture, bytes: u64) -> f64 {
    bytes as f64 / (fixture.content.len() / fixture.description.params().data_shards()) as f64
}

#[test]
fn overhead_at_10_plus_4() {
    for helpers in 10..=13 {
        // The second length has the most blocks for its size.
        for len in [10_000_000, 2560 * 4096 + 1] {
            let stored = Fixture::new(small_d(10, 4, helpers), len, None).originals.concat().len();
            assert!((stored as f64) < 1.4 * 1.005 * len as f64, "{stored} for {len}");
        }
        assert!(Fixture::new(small_d(10, 4, helpers), 1000, None).originals[0].len() <= 4000);
    }
}

#[test]
fn a_repair_reads_its_share_in_few_ranges() {
    let fixture = Fixture::new(small_d(10, 4, 13), 12_000_000, Some(6_000_000));
    for (lost, runs) in [(0, 1), (4, 4), (10, 32)] {
        fixture.delete([lost]);
        let traffic = fixture.repair(false).unwrap().traffic;
        assert!((3.25..3.25 * 1.03).contains(&shards_worth(&fixture, traffic.bytes)));
        assert_eq!(traffic.ranges, 2 * 13 * runs);
    }
    fixture.assert_pristine();
}

#[test]
fn a_bad_block_is_patched_and_a_bad_helper_replaced() {
    let fixture = Fixture::new(small_d(10, 4, 12), 4 * 243_000, Some(243_000));
    let (block, stripe, repair) = (108, 243 * 108, 81 * 108);
    let bytes_read = || {
        fixture.delete([0]);
        let traffic = fixture.repair(false).unwrap().traffic;
        assert!(std::fs::read(&fixture.paths[0]).unwrap() == fixture.originals[0]);
        (traffic.bytes, traffic.damage.iter().map(|it| it.shard).collect::<Vec<_>>())
    };
    assert_eq!(bytes_read(), (4 * 12 * repair, vec![]));
    [5, 7].into_iter().for_each(|shard| fixture.corrupt(shard, 2));
    let (bytes, damaged) = bytes_read();
    assert!(bytes < 4 * 12 * repair + 100 * block && damaged == [5, 7], "{bytes}");

    fixture.edit(7, |bytes| bytes.clone_from(&fixture.originals[7]));
    fixture.ruin(5, 2);
    assert_eq!(bytes_read(), ((4 * 12 + 1) * repair, vec![5]));
    // Nothing is read twice: ten of the helpers only add the rest of their shards.
    fixture.ruin(7, 2);
    assert_eq!(bytes_read(), ((3 * 12 + 2) * repair + 10 * stripe, vec![5, 7]));
}

#[test]
fn avoided_shards_are_not_read() {
    let fixture = Fixture::new(small_d(6, 3, 7), 100_000, None);
    let avoiding =
        |shards: &[usize]| fixture.set().repair(&options(|it| it.avoid = shards.to_vec()));
    fixture.delete([0]);
    fixture.corrupt(1, 0);
    assert!(matches!(avoiding(&[1, 2, 3]), Err(Error::Argument { .. })));
    assert!(matches!(avoiding(&[9]), Err(Error::Argument { .. })));
    let traffic = avoiding(&[1]).unwrap().traffic;
    assert!(traffic.damage.is_empty() && shards_worth(&fixture, traffic.bytes) < 3.6);
    let scrub = options(|it| (it.scrub, it.avoid) = (true, vec![1]));
    assert!(fixture.set().repair(&scrub).unwrap().written.is_empty());
}

#[test]
fn a_small_range_of_a_lost_shard_reads_few_blocks() {
    let fixture = Fixture::new(small_d(10, 4, 13), 2560 * 8192, None);
    let bytes_read = || {
        let (mut piece, range) = (Vec::new(), 8192 * 70..8192 * 70 + 4096);
        let traffic = fixture.set().decode_range(range, &mut piece, &Options::default()).unwrap();
        assert!(piece == fixture.content[8192 * 70..][..4096]);
        traffic.bytes
    };
    assert_eq!(bytes_read(), 4104);
    fixture.delete([0]);
    assert!(bytes_read() <= 32 * 4104);
}
