//! Whatever a server sends, the parsers neither panic nor hang, and the pieces in which it comes make
//! no difference.

#![no_main]

#[path = "../../crates/store/src/storage/remote/replies/mod.rs"]
mod replies;

use std::{io::BufReader, time::SystemTime};

use replies::{byteranges, headers, multistatus, sieve::Sieve};

libfuzzer_sys::fuzz_target!(|reply: &[u8]| {
    let text = String::from_utf8_lossy(reply);
    assert!(headers::content_range(&text).is_none_or(|range| !range.is_empty()));
    assert!(headers::boundary(&text).is_none_or(|boundary| !boundary.is_empty()));
    let _ = headers::retry_after(&text, SystemTime::UNIX_EPOCH);
    // These two are printed.
    let code = headers::error_code(reply);
    assert!(
        headers::login_schemes(&text)
            .chain([&*code])
            .all(|it| it.bytes().all(|it| it.is_ascii_alphanumeric()))
    );

    let in_pieces = |len: usize| {
        let (mut files, mut sieve) = (Vec::new(), Sieve::default());
        let listed =
            multistatus::parse(BufReader::with_capacity(len, reply), |file| files.push(file));
        reply.chunks(len).for_each(|piece| sieve.push(piece));
        let mut body = BufReader::with_capacity(len, reply);
        let parts =
            Vec::from_iter(std::iter::from_fn(|| byteranges::next_part(&mut body, "cut").ok()?));
        (listed.ok().map(|()| files), sieve.kept, parts)
    };
    // The XML reader looks for a byte order mark in its first piece only.
    let whole = in_pieces(reply.len().max(1));
    assert!(whole.1.len() <= reply.len());
    assert_eq!(whole, in_pieces(7));
});
