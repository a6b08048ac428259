//! Uploads keep to S3's rules, and one that fails loses nothing and leaves nothing.

use std::{
    fs,
    io::Write,
    os::unix::process::ExitStatusExt,
    process::{Command, Stdio},
};

use super::{
    Cluster, key,
    mock::{Fault, Mock, Request},
};
use crate::support::Place;

/// At 1+1, shards of three parts.
const LARGE: usize = 20 << 20;

fn is_part(request: &Request, number: &str) -> bool {
    request.query.get("partNumber").is_some_and(|it| it == number)
}

#[test]
fn large_shards_go_in_parts_and_are_replaced_even_if_they_cannot_be_copied() {
    let (place, server) = (Place::new(LARGE), Mock::start());
    let url = server.s3("b/f");
    let encode = format!("encode file -k 1 -r 1 -o {url} --force --memory 64MiB");
    place.expect(0, &encode);
    let log = server.take_log();
    assert_eq!(log.iter().filter(|it| is_part(it, "3")).count(), 2);
    assert!(log.iter().filter(|it| it.is_write()).all(|it| it.path.ends_with(".smalld")));

    server.fail(Fault::Status(400), |request| request.headers.contains_key("x-amz-copy-source"));
    place.expect(0, &encode);
    let original = server.state().objects.files.remove(&key(0)).unwrap();
    place.expect(0, &format!("repair {url}"));
    assert!(server.state().objects.files[&key(0)] == original);
    assert!(place.decoded(&url) == place.content);
    assert_eq!((server.names().len(), server.state().objects.uploads.len()), (2, 0));
}

#[test]
fn a_shard_may_end_at_the_end_of_a_part() {
    for parts in [1, 2] {
        // The most content whose blocks and descriptions fit, which is exactly.
        let stored: usize = (parts << 23) - 176;
        let (place, server) = (Place::new(stored - 8 * stored.div_ceil(4104)), Mock::start());
        place.expect(0, &format!("encode file -k 1 -r 1 -o {}", server.s3("b/f")));
        assert_eq!(server.state().objects.files[&key(1)].len(), parts << 23);
        place.expect(0, &format!("verify {}", server.s3("b/f")));
    }
}

#[test]
fn a_signal_aborts_the_uploads_although_the_input_is_idle() {
    let (place, server) = (Place::new(LARGE), Mock::start());
    let line = format!("encode - -k 1 -r 1 --memory 100MiB -o {} -o s", server.s3("b"));
    let mut child = place.command(&line).stdin(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    while server.state().objects.uploads.is_empty() {
        input.write_all(&place.content).unwrap();
    }
    let kill = Command::new("sh").args(["-c", &format!("kill {}", child.id())]).status();
    assert!(kill.unwrap().success());
    assert_eq!(child.wait().unwrap().signal(), Some(15));
    assert_eq!((server.names().len(), place.count("s")), (0, 0));
    assert!(server.state().objects.uploads.is_empty());
}

#[test]
fn nothing_is_replaced_unasked_even_if_it_appears_midway() {
    let cluster = Cluster::small();
    let (place, outs) = (&cluster.place, cluster.urls.join(" -o "));
    place.expect(2, &format!("encode file -k 4 -r 3 -o {outs}"));
    for shard in [0, 1] {
        cluster.delete(shard);
        let mut heads = 0;
        cluster.servers[shard].meddle(move |request, objects| {
            if heads > 0 {
                objects.files.insert(key(shard), "theirs".into());
            }
            heads += usize::from(request.method == "HEAD");
            None
        });
        place.expect(2, &format!("repair {} --shard {shard}", cluster.all()));
        assert_eq!(
            (cluster.shard(shard).unwrap(), cluster.servers[shard].names().len()),
            ("theirs".into(), 1)
        );
        cluster.servers[shard].heal();
    }

    cluster.servers[3].meddle(|request, objects| {
        objects.files.extend(request.path.ends_with(".pending").then(|| (key(9), "theirs".into())));
        None
    });
    assert!(
        place.expect(4, &format!("encode file -k 4 -r 3 -f -o {outs}")).contains("another process")
    );
    assert!((2..7).all(|shard| cluster.shard(shard).unwrap() == cluster.originals[shard]));
}

#[test]
fn a_failed_first_encode_takes_back_only_its_own_shards() {
    let place = Place::new(1000);
    let server = Mock::start();
    place.expect(0, "encode file 2+1 -o theirs");
    let theirs = fs::read(place.path("theirs/file.01.smalld")).unwrap();

    // Another run takes one name between the look at it and the upload, and one after that.
    let planted = smalld_mock::Bytes::from(theirs.clone());
    server.meddle(move |request, objects| {
        if request.method != "PUT" || request.path != key(1) {
            return None;
        }
        objects.files.extend([0, 1].map(|shard| (key(shard), planted.clone())));
        Some(Fault::Status(403))
    });
    place.expect(4, &format!("encode file 2+1 --connections 1 -o {}", server.s3("b/f")));
    assert_eq!(server.names(), [key(0), key(1)]);
    assert!(server.state().objects.files.values().all(|file| *file == theirs));
}

#[test]
fn a_write_that_only_seems_to_succeed_costs_no_set() {
    let cluster = Cluster::small();
    let (place, all) = (&cluster.place, cluster.all());
    fs::write(place.path("new"), "new").unwrap();
    let encode = format!("encode new --name file -k 6 -r 1 -f -o {}", cluster.urls.join(" -o "));
    for fault in [Fault::Pretend, Fault::Redirect] {
        for server in &cluster.servers {
            server.fail(fault, |it| it.method == "PUT" && it.path.ends_with(".pending"));
        }
        place.expect(4, &encode);
        cluster.assert_pristine();
    }
    for server in &cluster.servers {
        server.meddle(|request, _| match &*request.method {
            "MOVE" => Some(Fault::Redirect),
            _ => request.headers.contains_key("x-amz-copy-source").then_some(Fault::Pretend),
        });
    }
    assert!(place.expect(4, &encode).contains("the new set is whole"));
    assert_eq!(place.decoded(&all), b"new");
}

#[test]
fn a_refusal_comes_before_the_input_is_read_and_deletes_nothing() {
    let (place, server) = (Place::new(1000), Mock::start());
    server.fail(Fault::Status(403), Request::is_write);
    let mut command = place.command(&format!("encode - -o {}", server.dav("d")));
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let _still_open = child.stdin.take();
    assert_eq!(child.wait().unwrap().code(), Some(4));

    server.fail(Fault::Status(403), |request| request.method == "HEAD");
    server.take_log();
    place.expect(4, &format!("encode file -o {}", server.s3("b")));
    assert!(!server.take_log().iter().any(Request::is_write));
}

#[test]
fn two_urls_for_one_folder_do_not_cost_a_shard() {
    let (place, server) = (Place::new(1000), Mock::start());
    for _ in 0..2 {
        place.expect(
            0,
            &format!("encode file -k 2 -r 2 -f -o {} -o {}", server.s3("b"), server.dav("b")),
        );
        place.expect(0, &format!("verify {}", server.dav("b")));
    }
}

#[test]
fn the_memory_that_an_error_asks_for_is_enough() {
    let (place, server) = (Place::new(1000), Mock::start());
    let line = format!("encode file --stripe-size 40MiB -o {}", server.s3("b"));
    let error = place.json(2, &format!("{line} --memory 20MiB"));
    assert!(server.take_log().is_empty());
    place.expect(0, &format!("{line} {}", &error["hint"].as_str().unwrap()["pass ".len()..]));
}
