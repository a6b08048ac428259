//! Content that changes, or whose source fails, never replaces a good set.

use std::{
    fs::{self, File},
    os::unix::fs::{FileExt, PermissionsExt},
};

use crate::{servers::mock::Mock, support::Place};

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

#[test]
fn a_program_that_fails_replaces_nothing() {
    let place = Place::encoded();
    let encode = "encode --name file -o s --force --exec";
    assert!(place.expect(4, &format!("{encode} cat file absent")).contains("cat has failed"));
    assert!(place.expect(4, &format!("{encode} absent")).contains("cannot run absent"));
    place.expect(2, "encode --name file -o s --exec yes");
    place.expect(2, "encode file -o s --force --exec true");
    assert!(place.decoded("s") == place.content && place.count("s") == 14);

    place.expect(0, "encode 4+2 --name file -o s --force --exec head -c 10 file");
    assert!(place.decoded("s") == place.content[..10] && place.count("s") == 6);
}

#[test]
fn an_empty_pipe_that_replaces_a_set_is_pointed_out() {
    let place = Place::encoded();
    let encode =
        |name| place.shell(0, &format!("true | \"$0\" encode - --name {name} -o s --force"));
    assert!(encode("file").contains("the pipe was empty") && !encode("new").contains("the pipe"));
}

#[test]
fn recoding_keeps_what_no_flag_changes() {
    let place = Place::new(300_000);
    place.expect(0, "encode file 4+2 --family clay -o s");
    place.delete(&[1]);
    place.expect(2, "recode s --out s");
    let code = |flags| {
        let code = &place.json(0, &format!("recode s {flags} --out s --force"))["set"]["code"];
        format!("{} {}+{}", code["family"].as_str().unwrap(), code["data"], code["parity"])
    };
    assert_eq!(
        ["", "-r 3", "--sub-chunks 3", "3+2"].map(code),
        ["clay 4+2", "small-d 4+3", "folded 4+3", "small-d 3+2"]
    );
    assert!(place.decoded("s --set file") == place.content && place.count("s") == 5);
}

#[test]
fn standard_input_from_a_private_file_stays_private() {
    let place = Place::new(1000);
    fs::set_permissions(place.path("file"), fs::Permissions::from_mode(0o600)).unwrap();
    place.shell(0, "\"$0\" encode - -o s < file");
    assert_eq!(
        fs::metadata(place.path("s/stdin.00.smalld")).unwrap().permissions().mode() & 0o777,
        0o600
    );
}
