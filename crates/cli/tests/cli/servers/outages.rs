//! A server that is down, slow or wrong is an erasure, and what it holds is not thereby lost.

use std::{os::unix::process::ExitStatusExt, sync::mpsc};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use super::{
    Cluster, key,
    mock::{Fault, Mock, Request},
};
use crate::support::Place;

const FAULTS: [Fault; 9] = [
    Fault::Status(503),
    Fault::Status(403),
    Fault::Disconnect,
    Fault::Hang,
    Fault::Trickle,
    Fault::IgnoreRange,
    Fault::OtherRange,
    Fault::ShortBody,
    Fault::BrokenBody,
];

/// Long enough for a busy machine, as only the tests' own faults may time out.
const IMPATIENT: &str = "--timeout 2";

fn on_each_fault(cluster: fn() -> Cluster, test: impl Fn(Fault, Cluster) + Sync) {
    std::thread::scope(|scope| {
        for fault in FAULTS {
            let thread = std::thread::Builder::new().name(format!("{fault:?}"));
            let (test, cluster) = (&test, cluster());
            thread.spawn_scoped(scope, move || test(fault, cluster)).unwrap();
        }
    });
}

#[test]
fn a_helper_that_fails_midway_is_replaced_and_named() {
    let eight_stripes = || Cluster::new(7, 800_000, "-k 4 -r 3 -d 5 --stripe-size 100KB");
    on_each_fault(eight_stripes, |fault, cluster| {
        for helper in [1, 2] {
            let server = &cluster.servers[helper];
            cluster.delete(0);
            // A body that breaks off is resumed, so it must keep breaking.
            server.fail(fault, |request| {
                request.range().is_some_and(|it| it.start > 30_000 && it.end < 70_000)
            });
            server.take_log();
            let line = format!("repair {} {IMPATIENT} --request-cost 0", cluster.all());
            let report = cluster.place.json(0, &line);
            assert!(report["outages"][0]["location"].as_str().unwrap().contains(&key(helper)[1..]));
            assert!(report["shards_read"].as_f64().unwrap() < 2.7 && report["damage"] == json!([]));
            // It fails in stripe 2, and is not asked for those that were not yet under way.
            let is_later = |it: &Request| it.is_for_blocks() && it.range().unwrap().start > 150_000;
            assert!(!server.take_log().iter().any(is_later));
            cluster.assert_pristine();
            server.heal();
        }
    });
}

#[test]
fn what_cannot_be_read_is_never_replaced() {
    on_each_fault(Cluster::small, |fault, cluster| {
        // One server fails from the first read on, and one only once its shard has been found.
        cluster.servers[1].fail(fault, |request| request.range().is_some());
        cluster.servers[2]
            .fail(fault, |it| it.range().is_some_and(|it| it.start > 0 && it.end < 70_000));
        cluster.servers.iter().for_each(|server| drop(server.take_log()));
        let (place, all) = (&cluster.place, format!("{} {IMPATIENT}", cluster.all()));
        let report = place.json(0, &format!("repair {all} --scrub --force"));
        assert_eq!((&report["written"], &report["set"]["unreachable"]), (&json!([]), &json!([1])));
        assert_eq!(report["outages"].as_array().unwrap().len(), 2);
        assert!(place.decoded(&all) == place.content);
        assert!(!cluster.servers.iter().flat_map(|it| it.take_log()).any(|it| it.is_write()));
    });
}

#[test]
fn wrong_bytes_are_damage() {
    let cluster = Cluster::small();
    cluster.delete(0);
    cluster.servers[1].fail(Fault::FlipBit, Request::is_for_blocks);
    let report = cluster.place.json(0, &format!("repair {} --request-cost 0", cluster.all()));
    assert_eq!(report["damage"][0]["shard"], 1);
    cluster.assert_pristine();

    cluster.servers[1].heal();
    for (shard, server) in cluster.servers.iter().enumerate().take(3) {
        let mut state = server.state();
        state.objects.edit(&key(shard), |bytes| match shard {
            2 => bytes.truncate(60_000),
            _ => bytes[50_000] ^= 1,
        });
    }
    cluster.place.expect(0, &format!("repair {} --scrub", cluster.all()));
    cluster.assert_pristine();
}

#[test]
fn an_unreachable_shard_is_rebuilt_only_where_the_user_says() {
    let cluster = Cluster::small();
    let (place, all) = (&cluster.place, cluster.all());
    cluster.servers[3].fail(Fault::Status(403), |_| true);
    cluster.delete(6);
    let set = &place.json(1, &format!("verify {all}"))["set"];
    assert_eq!((&set["missing"], &set["unreachable"]), (&json!([6]), &json!([3])));
    let report = place.expect(0, &format!("repair {all}"));
    assert!(report.contains(&format!("cannot reach {}", cluster.urls[3])), "{report}");
    assert!(report.contains("--shard 3 --out"), "{report}");
    cluster.assert_pristine();

    place.expect(4, &format!("repair {all} --shard 3 --force --out {}", cluster.urls[3]));
    place.expect(4, &format!("encode file -k 4 -r 3 --force -o {}", cluster.urls.join(" -o ")));
    place.expect(0, &format!("repair {all} --shard 3 --out new"));
    assert!(std::fs::read(place.path("new/file.03.smalld")).unwrap() == cluster.originals[3]);
    cluster.assert_pristine();
    place.expect(0, &format!("verify {all} new"));
}

#[test]
fn in_another_order_a_shard_is_left_alone_only_if_it_can_be_behind_the_outage() {
    let mut cluster = Cluster::small();
    cluster.servers[3].fail(Fault::Status(403), |_| true);
    cluster.urls.reverse();
    let written = || cluster.place.json(0, &format!("repair {}", cluster.all()))["written"].clone();
    assert_eq!(written(), json!([]));
    cluster.delete(6);
    assert_eq!(written().as_array().unwrap().len(), 2);
}

#[test]
fn too_few_reachable_shards_are_no_loss() {
    let cluster = Cluster::small();
    let (place, all) = (&cluster.place, cluster.all());
    cluster.servers[..2].iter().for_each(|it| it.fail(Fault::Status(403), |_| true));
    cluster.servers[2..4].iter().for_each(|it| it.fail(Fault::Status(403), Request::is_for_blocks));
    for command in ["decode -o copy", "decode -o copy --range 5+5", "verify", "repair --scrub"] {
        let message = place.expect(4, &format!("{command} {all}"));
        assert!(
            message.contains("needs 4 shards, but only 3") && message.contains("403"),
            "{message}"
        );
    }
    assert_eq!(place.count("."), 1);
    assert!(place.expect(4, &format!("info {}", cluster.urls[0])).contains("cannot reach"));
}

#[test]
fn a_proxy_with_no_server_behind_it_is_no_empty_folder() {
    let cluster = Cluster::small();
    cluster.servers[0].fail(Fault::Pretend, |_| true);
    cluster.servers[1].fail(Fault::Status(404), |_| true);
    cluster.servers[3].state().objects = Default::default();
    let set = &cluster.place.json(0, &format!("repair {}", cluster.all()))["set"];
    assert_eq!((&set["missing"], &set["unreachable"]), (&json!([3]), &json!([0, 1])));
    cluster.assert_pristine();
}

#[test]
fn passing_faults_do_not_add_up() {
    let cluster = Cluster::small();
    for (stripe, server) in cluster.servers[..4].iter().enumerate() {
        let is_in_stripe = move |it: &Request| it.range().unwrap().start / 25_000 == stripe;
        server.fail(Fault::Status(403), move |it| it.is_for_blocks() && is_in_stripe(it));
    }
    assert!(cluster.place.decoded(&cluster.all()) == cluster.place.content);

    let mut requests = 0..;
    cluster.servers[0].fail(Fault::Status(503), move |_| requests.next() == Some(3));
    cluster.servers[1..].iter().for_each(|server| server.heal());
    assert_eq!(cluster.place.json(0, &format!("verify {}", cluster.all()))["outages"], json!([]));
}

#[test]
fn beside_a_real_loss_an_outage_adds_nothing_to_it() {
    let cluster = Cluster::new(3, 40_000, "-k 2 -r 1");
    let (place, all) = (&cluster.place, cluster.all());
    cluster.delete(2);
    cluster.servers[1].state().objects.edit(&key(1), |file| file[100] ^= 1);
    let lost = |command| place.json(3, &format!("{command} {all}"))["lost_bytes"].clone();
    let (salvage, one_block) =
        ("decode --salvage -f -o copy", json!([{ "start": 20_000, "end": 24_096 }]));

    let mut requests = 0..;
    cluster.servers[0]
        .fail(Fault::Status(403), move |it| it.is_for_blocks() && requests.next() == Some(0));
    assert_eq!(lost(salvage), one_block);
    cluster.servers[0].fail(Fault::Status(403), Request::is_for_blocks);
    assert_eq!(lost("verify"), one_block);
    place.expect(4, &format!("{salvage} {all}"));
}

#[test]
fn shards_that_are_renamed_during_the_search_are_found() {
    let (place, server) = (Place::new(1000), Mock::start());
    let url = server.dav("d");
    server.fail(Fault::Status(403), |it| {
        it.method == "MOVE" && !it.headers["destination"].contains(".00.")
    });
    place.expect(4, &format!("encode file 4+2 -o {url}"));
    server.meddle(|request, objects| {
        let is_renamed =
            |name: &String, _: &mut _| request.method == "GET" && name.ends_with(".pending");
        let pending = Vec::from_iter(objects.files.extract_if(.., is_renamed));
        objects.files.extend(
            pending.into_iter().map(|(_, it): (_, smalld_mock::Bytes)| {
                (format!("/d/file.0{}.smalld", it[14]), it)
            }),
        );
        None
    });
    place.expect(0, &format!("verify {url}"));
}

#[test]
fn a_signal_leaves_no_part_of_a_decode_behind() {
    let cluster = Cluster::small();
    let (asked, is_reading) = mpsc::channel();
    for server in &cluster.servers {
        let asked = asked.clone();
        server.fail(Fault::Hang, move |it| it.is_for_blocks() && asked.send(()).is_ok());
    }
    let place = &cluster.place;
    std::fs::create_dir(place.path("out")).unwrap();
    let mut decode =
        place.command(&format!("decode {} -o out/copy", cluster.all())).spawn().unwrap();
    is_reading.recv().unwrap();
    assert_eq!(place.count("out"), 1, "the hidden file");

    kill_process(Pid::from_child(&decode), Signal::TERM).unwrap();
    assert_eq!(decode.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
    assert_eq!(place.count("out"), 0);
}
