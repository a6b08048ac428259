//! Content of every awkward size comes back exactly.

use std::io::{self, Read};

use smalld::{Family, Params};
use smalld_store::{Error, Options, ShardSet};

use crate::support::{Fixture, at, names, options, random_bytes, small_d};

#[test]
fn empty_tiny_and_stripe_sized_files() {
    let clay = Params::new(Family::Clay, 4, 5, 8).unwrap();
    for params in [small_d(10, 4, 13), small_d(3, 2, 3), small_d(1, 2, 2), clay] {
        let stripe = params.data_shards() * params.sub_chunks() * 70;
        for len in (0..=params.data_shards()).chain([stripe - 1, stripe, stripe + 1, 3 * stripe]) {
            let fixture = Fixture::new(params, len, Some(stripe as u64));
            assert_eq!(fixture.description.stripes(), len.div_ceil(stripe) as u64);
            fixture.assert_pristine();
            fixture.delete(0..params.parity_shards());
            fixture.assert_heals(false);
        }
    }
}

#[test]
fn repeated_repairs_give_the_original_files() {
    let fixture = Fixture::new(small_d(6, 3, 7), 300_000, Some(100_000));
    for lost in (0..9).map(|shard| vec![shard]).chain([vec![0, 8], vec![1, 2, 7]]) {
        fixture.delete(lost.clone());
        let written = fixture.repair(false).unwrap().written;
        assert_eq!(written.iter().map(|it| it.0).collect::<Vec<_>>(), lost);
    }
    fixture.assert_pristine();
    assert_eq!(names(fixture.folder.path()).len(), 9);
}

#[test]
fn ranges_with_shards_missing_and_damaged() {
    let fixture = Fixture::small();
    let (len, mut rng) = (fixture.content.len(), fastrand::Rng::with_seed(1));
    for round in 0..3 {
        match round {
            1 => fixture.delete([1]),
            2 => (0..8).for_each(|stripe| fixture.corrupt([0, 2, 3, 4][stripe % 4], stripe)),
            _ => {}
        }
        let random = (0..60).map(|_| {
            let start = rng.usize(..=len);
            start..start + (rng.usize(..=len - start) >> rng.u32(..10))
        });
        for range in random.chain([0..0, 0..len, 1..len, 160_000..480_000, len..len]) {
            let (mut piece, bytes) = (Vec::new(), range.start as u64..range.end as u64);
            fixture.set().decode_range(bytes, &mut piece, &Options::default()).unwrap();
            assert!(piece == fixture.content[range.clone()], "{range:?}");
        }
    }
    let beyond = fixture.set().decode_range(0..len as u64 + 1, io::sink(), &Options::default());
    assert!(matches!(beyond, Err(Error::Argument { .. })));
}

/// Gives a few bytes at a time, is interrupted, and must not be read after its end.
struct Trickle<'a>(Option<&'a [u8]>, bool);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1 = !self.1;
        if self.1 {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let len = self.0.as_mut().expect("read after the end").take(777).read(buffer)?;
        self.0 = self.0.filter(|_| len > 0);
        Ok(len)
    }
}

#[test]
fn a_trickling_input() {
    let (folder, content) = (tempfile::tempdir().unwrap(), random_bytes(100_000));
    let options = options(|it| it.stripe_size = Some(32_000));
    smalld_store::encode(
        Trickle(Some(&content), false),
        "x".as_ref(),
        &at(&[&folder]),
        small_d(4, 2, 5),
        &options,
    )
    .unwrap();
    let mut decoded = Vec::new();
    ShardSet::open(&at(&[&folder]), None).unwrap().decode(&mut decoded, &options).unwrap();
    assert!(decoded == content);
}

#[test]
fn stripes_shrink_to_the_budget_and_larger_ones_are_refused() {
    let (folder, tight) = (tempfile::tempdir().unwrap(), options(|it| it.memory = 14 << 20));
    let encoded = smalld_store::encode(
        io::empty(),
        "x".as_ref(),
        &at(&[&folder]),
        small_d(10, 4, 13),
        &tight,
    );
    assert!(encoded.unwrap().description.stripe_size() < 2 << 20);

    let fixture = Fixture::new(small_d(10, 4, 13), 8 << 20, None);
    let error = fixture.set().decode(io::sink(), &tight).unwrap_err();
    assert!(matches!(error, Error::Memory { needed, .. } if needed > 14 << 20), "{error}");
}

#[test]
fn shards_are_dealt_to_folders_and_repaired_into_them() {
    let root = tempfile::tempdir().unwrap();
    let folders = ["a", "b/deep", "c"].map(|name| root.path().join(name));
    let options = Options::default();
    let files = smalld_store::encode(
        &b"content"[..],
        "x".as_ref(),
        &at(&folders),
        small_d(5, 3, 7),
        &options,
    )
    .unwrap()
    .files;
    assert_eq!(names(&folders[1]), ["x.01.smalld", "x.04.smalld", "x.07.smalld"]);
    for lost in [vec![4], vec![2], vec![0, 3, 6]] {
        lost.iter()
            .for_each(|&shard| std::fs::remove_file(files[shard].as_path().unwrap()).unwrap());
        let written =
            ShardSet::open(&at(&folders), None).unwrap().repair(&options).unwrap().written;
        assert_eq!(
            written,
            lost.iter().map(|&shard| (shard, files[shard].clone())).collect::<Vec<_>>()
        );
    }
}
