//! Arbitrary files, most with a right header checksum, through everything that reads shards.

#![no_main]

use std::{fs, io};

use arbitrary::Arbitrary;
use smalld_store::{Options, ShardSet};
use twox_hash::XxHash3_64;

#[derive(Arbitrary, Debug)]
struct Input<'a> {
    /// Family, data, parity and helpers.
    code: [u8; 4],
    /// Those of a folded code, which takes format version 2.
    columns: Option<u8>,
    content_len: (u8, u8),
    sub_chunk_len: (u8, u8),
    files: Vec<File<'a>>,
}

#[derive(Arbitrary, Debug)]
struct File<'a> {
    shard: u8,
    /// A byte of the header to set before its checksum is computed.
    change: Option<(u8, u8)>,
    ends: [bool; 2],
    body: &'a [u8],
}

libfuzzer_sys::fuzz_target!(|input: Input<'_>| {
    let folder = smalld_fuzz::folder();
    let number = |(digits, shift): (u8, u8)| (u64::from(digits) << (shift % 64)).to_le_bytes();
    for (index, file) in input.files.iter().take(8).enumerate() {
        let place = [file.shard, input.columns.unwrap_or(0)];
        let fields: [&[u8]; 8] = [
            b"\x89SMALLD\n",
            &[1 + u8::from(input.columns.is_some()), 0],
            &input.code,
            &place,
            &[0; 16],
            &number(input.content_len),
            &number(input.sub_chunk_len),
            &[0; 32],
        ];
        let mut header = fields.concat();
        if let Some((at, byte)) = file.change {
            header[usize::from(at % 80)] = byte;
        }
        header.extend(XxHash3_64::oneshot(&header).to_le_bytes());
        let [first, last] = file.ends.map(|present| if present { &header[..] } else { &[] });
        fs::write(
            folder.path().join(format!("x.{index:02}.smalld")),
            [first, file.body, last].concat(),
        )
        .unwrap();
    }

    let mut options = Options::default();
    options.memory = 64 << 20;
    for set in ShardSet::find_all(&[folder.path().into()]).unwrap_or_default() {
        assert!(!set.to_string().contains(char::is_control));
        let len = set.description().content_len();
        // No block has a right checksum, so content can only be refused.
        assert!(set.decode(io::sink(), &options).is_err());
        assert!(len == 0 || set.decode_range(len / 2..len, io::sink(), &options).is_err());
        let _ = (set.verify(&options), set.repair(&options));
    }
});
