//! An input that changes during an encode, which a server holds up for the purpose.

use std::{
    fs::{self, File},
    os::unix::fs::{FileExt, PermissionsExt},
};

use super::mock::Mock;
use crate::support::Place;

/// Encodes `file`, and does `change` when the first 16 MB or more have been read, and not the last.
fn encode_during(code: i32, change: impl FnOnce(&File) + Send + 'static) -> (Place, Mock, String) {
    let (place, server) = (Place::new(24_000_000), Mock::start());
    let file = File::options().write(true).open(place.path("file")).unwrap();
    let mut change = Some(move || change(&file));
    // The upload of a part holds the encode up.
    server.meddle(move |request, _| {
        change
            .take_if(|_| request.query.contains_key("partNumber"))
            .into_iter()
            .for_each(|it| it());
        None
    });
    let line = format!("encode file 1+1 --stripe-size 1MB -o {} -o s", server.s3("b/f"));
    let message = place.expect(code, &line);
    (place, server, message)
}

#[test]
fn an_input_that_is_overwritten_or_cut_is_refused() {
    type Change = fn(&File);
    let cases: [(Change, &str); 4] = [
        (|file| file.write_all_at(b"new", 0).unwrap(), "overwritten"),
        (|file| file.write_all_at(&vec![0; 25_000_000], 0).unwrap(), "overwritten"),
        (|file| file.set_len(1000).unwrap(), "shrank"),
        (|file| file.set_len(23_999_999).unwrap(), "shrank"),
    ];
    for (change, word) in cases {
        let (place, server, message) = encode_during(4, change);
        assert!(message.contains(word), "{message}");
        assert_eq!((place.count("s"), server.names().len()), (0, 0));
    }
}

#[test]
fn an_input_that_only_grew_is_stored_with_a_warning() {
    let (place, _server, message) =
        encode_during(0, |file| file.write_all_at(b"more", 24_000_000).unwrap());
    assert!(message.contains("grew from 24000000 to 24000004"), "{message}");
    assert!(place.decoded("s") == fs::read(place.path("file")).unwrap());

    let private = fs::Permissions::from_mode(0o600);
    assert!(!encode_during(0, |file| file.set_permissions(private).unwrap()).2.contains("input"));
}
