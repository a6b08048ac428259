//! What is asked of servers that work.

use std::fs;

use serde_json::json;

use super::{
    Cluster,
    mock::{Fault, Mock, Request},
};
use crate::support::Place;

#[test]
fn folders_and_urls_mix_and_hold_the_same_bytes() {
    let (place, server) = (Place::new(300_000), Mock::start());
    let urls = ["disk".to_owned(), server.s3("b/two%20words"), server.dav("d/deep/%C3%A9%20%23")];
    let (all, name) = (urls.join(" "), "a%41+é#?");
    place.expect(0, &format!("encode file -k 4 -r 2 --name {name} -o {}", urls.join(" -o ")));
    let originals = server.state().objects.files.clone();
    let keys =
        [format!("/b/two%20words/{name}.01.smalld"), format!("/d/deep/é #/{name}.05.smalld")];
    for key in &keys {
        server.state().objects.files.remove(key).unwrap();
    }
    assert_eq!(place.json(1, &format!("verify {all}"))["set"]["missing"], json!([1, 5]));
    assert!(place.decoded(&all) == place.content);
    assert!(place.decoded(&format!("{all} --range 80000+999")) == place.content[80_000..80_999]);
    place.expect(0, &format!("repair {all}"));
    assert!(server.state().objects.files == originals);

    for (at, bytes) in originals.values().enumerate() {
        fs::write(place.path(format!("disk/copy{at}")), bytes).unwrap();
    }
    place.expect(0, "verify disk");
}

#[test]
fn a_repair_fetches_its_ranges_and_no_more() {
    let cluster = Cluster::new(14, 2 * 2560 * 4096, "--stripe-size 10MiB");
    let repair = |shard, flags| {
        cluster.delete(shard);
        cluster.servers.iter().for_each(|server| drop(server.take_log()));
        // On a busy machine, a hedged request would add to the count.
        let report = cluster.place.json(0, &format!("repair {} --no-hedge {flags}", cluster.all()));
        let log = cluster.servers.iter().flat_map(Mock::take_log).filter(Request::is_for_blocks);
        let lengths: Vec<_> = log.map(|request| request.range().unwrap().len()).collect();
        let bytes: usize = lengths.iter().sum();
        assert_eq!([&report["ranges_read"], &report["bytes_read"]], [lengths.len(), bytes]);
        (lengths.len(), bytes as f64 / (2 * 256 * 4104) as f64)
    };
    assert_eq!(repair(0, ""), (2 * 13, 3.25));
    assert_eq!(repair(10, "--request-cost 0"), (2 * 13 * 32, 3.25));
    // So many small requests cost more than they save.
    assert_eq!(repair(10, ""), (2 * 10, 10.0));
    cluster.assert_pristine();
}

#[test]
fn requests_overlap_within_their_limit() {
    let (place, server) = (Place::new(300_000), Mock::start());
    let url = server.s3("b");
    place.expect(0, &format!("encode file -o {url}"));
    server.fail(Fault::Pause, Request::is_for_blocks);
    server.state().peak = 0;
    assert!(place.decoded(&format!("{url} --connections 3 --threads 1")) == place.content);
    assert!((2..=3).contains(&server.state().peak));
}

#[test]
fn stripes_overlap_and_share_the_limit() {
    let (place, server) = (Place::new(1_200_000), Mock::start());
    let url = server.dav("d");
    place.expect(0, &format!("encode file --sub-chunks 4 --stripe-size 100KB -o {url}"));
    let originals = server.state().objects.files.clone();
    server.fail(Fault::Pause, Request::is_for_blocks);
    server.state().objects.files.remove("/d/file.00.smalld");
    server.state().peak = 0;
    place.expect(0, &format!("repair {url} --connections 20"));
    // A stripe takes 13 requests, and the upload has not begun.
    assert!((14..=20).contains(&server.state().peak));
    assert!(server.state().objects.files == originals);
}

#[test]
fn of_a_long_listing_only_the_chosen_set_is_examined() {
    let (place, server) = (Place::new(1000), Mock::start());
    let url = server.s3("b/p");
    for name in ["a", "m", "z"] {
        place.expect(0, &format!("encode file -k 4 -r 2 --name {name} -o {url}"));
        server.state().objects.files.insert(format!("/b/p/{name}\t.txt"), vec![0; 500].into());
    }
    assert_eq!(place.json(0, &format!("info {url}"))["sets"].as_array().unwrap().len(), 3);
    server.take_log();
    place.expect(0, &format!("verify {url} --set z"));
    let (reads, pages): (Vec<_>, Vec<_>) =
        server.take_log().into_iter().partition(|request| request.range().is_some());
    assert_eq!(pages.len(), 5);
    assert!(reads.iter().all(|it| it.path.starts_with("/b/p/z.0")));
}

#[test]
fn shards_can_be_named_on_a_server_that_does_not_list() {
    let (place, server) = (Place::new(1000), Mock::start());
    place.expect(0, &format!("encode file -k 2 -r 1 -o {}", server.dav("d")));
    server.fail(Fault::Status(405), |request| request.method == "PROPFIND");
    let urls = [0, 2].map(|shard| server.dav(&format!("d/file.0{shard}.smalld")));
    assert!(place.decoded(&urls.join(" ")) == place.content);
}
