//! Any damage to a set gives the original bytes or an error, and `verify` says which.

#![no_main]

use std::fs;

use arbitrary::Arbitrary;
use smalld_fuzz::{AnyCode, is_large, one_in, random_bytes, range};
use smalld_store::{Health, Location, Options, ShardSet, Verified};

#[derive(Arbitrary, Debug, Hash)]
enum Damage {
    Delete,
    Flip(u32, u8),
    /// So many flips, anywhere in any file.
    Rot(u8, u64),
    Cut(u32),
    Extend(u8),
    Zero((u32, u32)),
    Swap(u8),
    /// A range of another shard, to the same place or another.
    Splice(u8, (u32, u32), Option<u32>),
}

#[derive(Arbitrary, Debug, Hash)]
struct Input {
    code: AnyCode,
    len: u16,
    stripes: u8,
    range: (u32, u32),
    damage: Vec<(u8, Damage)>,
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    // Threads would only contend for the coverage counters.
    smalld::set_threads(1).unwrap();
    let len = usize::from(input.len) % if one_in(8, &input) { 1 << 16 } else { 1000 };
    let (folder, params, content) =
        (smalld_fuzz::folder(), input.code.choose(is_large(&input)).params(), random_bytes(1, len));
    let mut options = Options::default();
    options.stripe_size = Some(1 + len as u64 / u64::from(1 + input.stripes % 5));
    let folders = [folder.path().into()];
    let written =
        smalld_store::encode(&content[..], "x".as_ref(), &folders, params, &options).unwrap().files;
    let paths: Vec<_> = written.iter().filter_map(Location::as_path).collect();
    let originals: Vec<_> = paths.iter().map(|path| fs::read(path).unwrap()).collect();

    let mut files: Vec<_> = originals.iter().cloned().map(Some).collect();
    for (shard, damage) in &input.damage {
        let shard = usize::from(*shard) % paths.len();
        let Some(file) = &mut files[shard] else { continue };
        let len = file.len();
        match *damage {
            Damage::Delete => files[shard] = None,
            Damage::Flip(at, bits) => {
                file.iter_mut().skip(at as usize % (len + 1)).take(1).for_each(|it| *it ^= bits)
            }
            Damage::Rot(count, seed) => {
                let mut rng = fastrand::Rng::with_seed(seed);
                for _ in 0..count {
                    let file = files[rng.usize(..paths.len())].as_mut();
                    file.and_then(|it| rng.choice(it.iter_mut()))
                        .into_iter()
                        .for_each(|it| *it ^= 1);
                }
            }
            Damage::Cut(at) => file.truncate(at as usize % (len + 1)),
            Damage::Extend(by) => file.extend(random_bytes(2, by.into())),
            Damage::Zero(bytes) => file[range(bytes, len)].fill(0),
            Damage::Swap(other) => files.swap(shard, usize::from(other) % paths.len()),
            Damage::Splice(other, bytes, to) => {
                let source = &originals[usize::from(other) % paths.len()];
                let bytes = range(bytes, source.len());
                let targets =
                    file.iter_mut().skip(to.map_or(bytes.start, |to| to as usize % (len + 1)));
                targets.zip(&source[bytes]).for_each(|(target, byte)| *target = *byte);
            }
        }
    }
    for (path, file) in paths.iter().zip(&files) {
        file.as_ref()
            .map_or_else(|| fs::remove_file(path), |bytes| fs::write(path, bytes))
            .unwrap();
    }
    let intact = originals
        .iter()
        .filter(|&original| files.iter().flatten().any(|file| file == original))
        .count();
    let Ok(set) = ShardSet::open(&folders, None) else { return assert_eq!(intact, 0) };

    let (mut decoded, mut piece, bytes) =
        (Vec::new(), Vec::new(), range(input.range, content.len()));
    let is_decoded = set.decode(&mut decoded, &options).is_ok();
    let is_read =
        set.decode_range(bytes.start as u64..bytes.end as u64, &mut piece, &options).is_ok();
    assert!(content.starts_with(&decoded) && content[bytes.clone()].starts_with(&piece));
    assert!(!is_decoded || decoded == content && is_read);
    assert!(!is_read || piece.len() == bytes.len());
    assert!(is_decoded || intact < params.data_shards());

    let (Verified { health, lost_bytes, .. }, mut salvaged) =
        (set.verify(&options).unwrap(), Vec::new());
    assert_eq!(
        set.salvage(0..content.len() as u64, &mut salvaged, &options).unwrap().lost_bytes,
        lost_bytes
    );
    let is_lost = |byte: usize| lost_bytes.iter().any(|it| it.contains(&(byte as u64)));
    assert_eq!(is_read, !bytes.clone().any(is_lost));
    let mut expected = content.clone();
    lost_bytes.iter().for_each(|it| expected[it.start as usize..it.end as usize].fill(0));
    assert!(salvaged == expected);
    assert_eq!(health != Health::Unrecoverable, is_decoded);
    assert_eq!(health == Health::Healthy, intact == paths.len());
    options.scrub = true;
    assert_eq!(set.repair(&options).is_ok(), is_decoded);
    if is_decoded {
        let set = ShardSet::open(&folders, None).unwrap();
        assert!(set.missing().is_empty());
        assert!(
            set.files().iter().all(|file| fs::read(file.location().as_path().unwrap()).unwrap()
                == originals[file.shard()])
        );
    }
});
