//! The bytes of a layout, its text, and the advice that picks one.

use smalld::{Advice, Code, Error, Finding, Layout, Medium, StreamEncoder};

use crate::{backend::Object, support::named};

const FOLDED: &str = "folded 4+2 d=5 alpha=2";

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The known answers of `docs/format.md`. They must never change.
#[test]
fn known_answers() {
    for (text, expected) in [
        (
            "layout(folded 4+2 d=5 alpha=2; shard_len=15; sub_chunk_len=4)",
            ["b08fcef14f84c40f2faa76beb3b10e", "a09fdee15f94d41f3fba66aea3a10e"],
        ),
        (
            "layout(small-d 2+2 d=3; shard_len=15; sub_chunk_len=2; data_lens=15,6)",
            ["b8349d5323e0130c143440c7470fd7", "bc30e42ec0b4647e171fe7e24b02d9"],
        ),
    ] {
        let layout: Layout = text.parse().unwrap();
        let shard = |shard: usize| -> Vec<u8> {
            (0..layout.stored_len(shard).unwrap() as u8).map(|i| 16 * shard as u8 + i).collect()
        };
        let data: Vec<_> = (0..layout.code().params().data_shards()).map(shard).collect();
        let mut parity = [[0; 15]; 2];
        layout.encode(0, &data, &mut parity).unwrap();
        assert_eq!(parity.map(|shard| hex(&shard)), expected, "{text}");
    }
}

#[test]
fn a_shard_is_full_stripes_then_a_short_one_then_a_tail() {
    let layout = Layout::new(&named(FOLDED), 23, 4).unwrap();
    assert_eq!(layout.stripes().collect::<Vec<_>>(), [0..8, 8..16, 16..22, 22..23]);
    assert_eq!(layout.code_at(22).unwrap().params().to_string(), "small-d 4+2 d=4");
    assert_eq!(layout.stripe_at(23), None);
}

#[test]
fn a_piece_that_cuts_a_stripe_is_refused() {
    let layout = Layout::new(&named(FOLDED), 23, 4).unwrap();
    let encode =
        |offset, len| layout.encode(offset, &vec![vec![0; len]; 4], &mut vec![vec![0; len]; 2]);
    assert!(encode(8, 14).is_ok());
    assert!(matches!(encode(4, 4), Err(Error::InsideStripe { .. })));
    assert!(matches!(encode(8, 4), Err(Error::InsideStripe { .. })));
    assert!(matches!(encode(16, 8), Err(Error::OutsideShard { .. })));
}

#[test]
fn a_stream_gives_each_stripes_parity_as_it_fills() {
    let object = Object::new(Layout::new(&named(FOLDED), 23, 4).unwrap());
    let mut encoder = StreamEncoder::new(object.layout.code(), 4).unwrap();
    let mut first_parity = Vec::new();
    for start in (0..23).step_by(5) {
        let end = (start + 5).min(23);
        let blocks: Vec<_> = object.shards[..4].iter().map(|shard| &shard[start..end]).collect();
        first_parity.extend(&encoder.push(&blocks).unwrap()[0]);
        assert_eq!(first_parity.len(), end / 8 * 8);
    }
    let (layout, rest) = encoder.finish().unwrap();
    first_parity.extend(&rest[0]);
    assert_eq!((layout, &first_parity), (object.layout, &object.shards[4]));
}

#[test]
fn a_check_names_the_stripe_and_the_shard() {
    let mut object = Object::new(Layout::new(&named(FOLDED), 23, 4).unwrap());
    object.shards[1][17] ^= 1;
    let findings = object.layout.check(0..23, object.shards.iter().enumerate()).unwrap();
    let faults: Vec<_> =
        findings.into_iter().filter(|(_, finding)| *finding != Finding::Consistent).collect();
    assert_eq!(faults, [(16..22, Finding::Wrong(vec![1]))]);
}

#[test]
fn each_stripe_has_the_fingerprint_that_its_code_gives() {
    let Object { layout, shards, .. } = Object::new(Layout::new(&named(FOLDED), 23, 4).unwrap());
    let by_code = layout.stripes().map(|stripe| {
        let bytes = &shards[5][stripe.start as usize..stripe.end as usize];
        layout.code_at(stripe.start).unwrap().fingerprint(bytes).unwrap()
    });
    assert_eq!(layout.fingerprints(5, 0..23, &shards[5]).unwrap(), by_code.collect::<Vec<_>>());
}

#[test]
fn a_layout_prints_and_parses_back() {
    let text = "layout(folded 4+2 d=5 alpha=2; shard_len=1099511627776; sub_chunk_len=4096; \
                block_len=512; block_prefix=32; block_suffix=4; header_len=7; \
                data_lens=1099511627776,9,0,0)";
    assert_eq!(text.parse::<Layout>().unwrap().to_string(), text);

    let custom = Code::with_matrix(&[[1, 1, 0], [1, 2, 4]]).unwrap().build().unwrap();
    let layout = Layout::new(&custom, 100, 10).unwrap();
    assert_eq!(layout.to_string().parse::<Layout>().unwrap(), layout);
    #[cfg(feature = "serde")]
    assert_eq!(serde_json::from_value::<Layout>(serde_json::json!(layout)).unwrap(), layout);
}

#[test]
fn text_that_may_mean_other_bytes_is_refused() {
    for text in [
        "layout(backblaze 4+2; shard_len=15)",
        "layout(backblaze 4+2; shard_len=15; sub_chunk_len=0)",
        "layout(backblaze 4+2; shard_len=15; sub_chunk_len=4; rotation=1)",
        "layout(backblaze 4+2; shard_len=15; sub_chunk_len=4; data_lens=16,0,0,0)",
        "layout(backblaze 4+2; shard_len=18446744073709551615; sub_chunk_len=4; header_len=9)",
        "layout(backblaze 4+2; shard_len=15; sub_chunk_len=4",
    ] {
        assert!(text.parse::<Layout>().is_err(), "{text}");
    }
}

#[test]
fn advice_follows_the_object_and_the_medium() {
    const BLOCK: usize = 87_382;
    for (mebibytes, medium, sub_chunks, blocks, traffic) in [
        (0, Medium::Ssd, 1, 1, 12.0),
        (1, Medium::Ssd, 1, 1, 12.0),
        (4, Medium::Ssd, 4, 1, 5.4375),
        (16, Medium::Ssd, 16, 1, 4.5),
        (16, Medium::ObjectStore, 4, 4, 5.4375),
        (1024, Medium::Disk, 4, 16, 5.4375),
    ] {
        let advice = Advice::new(12, 4, BLOCK, mebibytes << 20, medium).unwrap();
        assert_eq!(advice.params().sub_chunks(), sub_chunks, "{advice:?}");
        assert_eq!(advice.sub_chunk_len(), blocks * BLOCK, "{advice:?}");
        assert_eq!(advice.buffering(), (12 * sub_chunks * blocks * BLOCK) as u64);
        assert_eq!(advice.heal_traffic(), traffic);
    }
    let small = Advice::new(12, 4, BLOCK, 4 << 20, Medium::Ssd).unwrap();
    assert_eq!(small.degraded_read_blocks(), Ok(21.5));
    assert_eq!(
        small.to_string(),
        "folded 12+4 d=15 α=4 with sub-chunks of 87382 bytes: a heal reads 5.44 shards, and a PUT \
         buffers 4194336 bytes"
    );
    assert!(Advice::new(12, 4, 0, 1, Medium::Ssd).is_err());
}

#[test]
fn a_layout_without_parity_encodes_to_nothing() {
    let layout = Layout::new(&named("backblaze 2+0"), 3, 2).unwrap();
    let no_parity: &mut [Vec<u8>] = &mut [];
    assert_eq!(layout.encode(0, &[b"abc", b"def"], no_parity), Ok(()));
    assert!(layout.encode(0, &[&b"abc"[..], b"de"], no_parity).is_err());
    let layout = layout.with_data_lens(&[1, 0]).unwrap();
    assert_eq!(layout.encode(0, &[&b"a"[..], b""], no_parity), Ok(()));
}
