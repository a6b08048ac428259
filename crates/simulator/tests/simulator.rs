//! Every fault in every writing operation, and then sequences of them.

use smalld::{Family, Params};
use smalld_simulator::{
    Class, Content, Damage, Effect, Fault, FaultMode, File, Operation, Repair, Simulation,
    StorageKind::{self, Disk, S3, WebDav},
    play_seed, sweep,
};

const SET: usize = 0;

fn code(data: usize, parity: usize) -> Params {
    Params::with_most_helpers(Family::SmallD, data, parity).unwrap()
}

fn encode(set: usize, number: u8, params: Params) -> Operation {
    Operation::Encode { set, content: Content::new(number, 100), params, stripes: 1, force: true }
}

/// No shard of the set yet, beside another set.
fn empty(kinds: &[StorageKind]) -> Simulation {
    let mut simulation = Simulation::new(kinds);
    simulation.add_set("x", &Vec::from_iter(0..kinds.len()));
    simulation.add_bystander("y", 0);
    simulation
}

fn healthy(kinds: &[StorageKind]) -> Simulation {
    let mut simulation = empty(kinds);
    simulation.step(&encode(SET, 1, code(2, 2)), None);
    simulation
}

fn damaged(kinds: &[StorageKind], damages: &[(usize, Damage)]) -> Simulation {
    let file =
        |shard: usize| File { place: shard % kinds.len(), name: format!("x.0{shard}.smalld") };
    let damages: Vec<_> = damages.iter().map(|(shard, it)| (file(*shard), it.clone())).collect();
    let mut simulation = healthy(kinds);
    simulation.damage(SET, &damages, 0..100);
    assert!(simulation.is_readable(SET));
    simulation
}

/// It needs both shards that are left, and one of them has the name that a new set takes first.
fn degraded(kinds: &[StorageKind]) -> Simulation {
    damaged(kinds, &[(1, Damage::Delete), (2, Damage::Delete)])
}

/// Too few shards are whole, so it needs the good blocks of the bad ones.
fn rotten(kinds: &[StorageKind]) -> Simulation {
    let flip = |at| Damage::Flip(vec![at]);
    damaged(kinds, &[(0, flip(90)), (1, flip(155)), (2, Damage::Delete)])
}

/// An encode of a narrower set has been killed just after its commit.
fn interrupted(kinds: &[StorageKind]) -> Simulation {
    let mut simulation = healthy(kinds);
    kill_encode(&mut simulation, &["rename", "MOVE", "COPY"], Effect::Whole);
    simulation
}

/// Kills an encode of a 2+1 set at its first call with one of `verbs`, which has this `effect`.
fn kill_encode(simulation: &mut Simulation, verbs: &[&str], effect: Effect) {
    let operation = encode(SET, 2, code(2, 1));
    let mut calls = simulation.fork().step(&operation, None);
    calls.retain(|call| call.class == Class::Commit);
    let nth = calls.iter().position(|it| verbs.contains(&&*it.verb)).unwrap();
    let fault = Fault { class: Class::Commit, nth, effect, mode: FaultMode::Killed };
    simulation.step(&operation, Some(fault));
}

fn sweep_all(kinds: &[StorageKind]) {
    let replace = encode(SET, 3, code(2, 1));
    let recode = Operation::Recode { from: SET, set: SET, params: code(1, 2) };
    let repair = Operation::Repair(SET, Repair::default());
    let scrub = Operation::Repair(SET, Repair { scrub: true, ..Repair::default() });
    let all = [&replace, &recode, &repair, &scrub];
    let cases = [
        ("empty", empty(kinds), &all[..1]),
        ("healthy", healthy(kinds), &all[..]),
        ("degraded", degraded(kinds), &all[..]),
        ("rotten", rotten(kinds), &all[..]),
        ("interrupted", interrupted(kinds), &all[..]),
    ];
    for (state, start, operations) in cases {
        for operation in operations {
            let tally = sweep(&start, operation, |_| true);
            println!("{kinds:?}, {state}: {tally:?}");
            assert!(tally.faults > 0);
        }
    }
}

#[test]
fn every_fault_on_disks() {
    sweep_all(&[Disk, Disk]);
}

#[test]
fn every_fault_on_s3() {
    sweep_all(&[S3]);
}

#[test]
fn every_fault_on_webdav() {
    sweep_all(&[WebDav]);
}

#[test]
fn every_fault_on_mixed_media() {
    sweep_all(&[Disk, WebDav, S3]);
}

/// An encode removes its shards again, but cannot sync that. If a repair then removed the commit marker
/// that shows them to be orphaned, a power cut would bring them back for good.
#[test]
fn a_commit_marker_outlasts_removals_that_were_not_synced() {
    let start = interrupted(&[Disk, Disk]);
    let replace = encode(SET, 3, code(2, 1));
    let repair = Operation::Repair(SET, Repair::default());
    let mut calls = start.fork().step(&replace, None);
    calls.retain(|call| call.class == Class::Commit);
    let is_sync = |&nth: &usize| calls[nth].place == 1 && calls[nth].verb == "sync folder";
    let syncs = Vec::from_iter((0..calls.len()).filter(is_sync));
    assert!(!syncs.is_empty());

    for nth in syncs {
        let fault = Fault {
            class: Class::Commit,
            nth,
            effect: Effect::Nothing,
            mode: FaultMode::Persistent,
        };
        let mut simulation = start.fork();
        simulation.step(&replace, Some(fault));
        simulation.step(&repair, None);
        for seed in 0..16 {
            let mut cut = simulation.fork();
            cut.world.cut_power(Some(seed));
            cut.step(&repair, None);
        }
    }
}

/// Without its last pending shard, nothing would tell the new set from what is left of the old one.
#[test]
fn a_commit_stays_open_while_the_old_set_may_be_out_of_sight() {
    let mut start = empty(&[Disk, Disk, Disk]);
    start.step(&encode(SET, 1, code(4, 2)), None);
    kill_encode(&mut start, &["remove"], Effect::Nothing);
    let repair = Operation::Repair(SET, Repair::default());
    assert!(sweep(&start, &repair, |call| call.class == Class::Read).faults > 0);
}

#[test]
fn a_repair_of_all_sets_keeps_a_commit_marker_while_a_folder_is_out_of_sight() {
    let mut start = Simulation::new(&[Disk, Disk]);
    start.add_set("x", &[0, 1]);
    start.step(&encode(SET, 1, code(2, 2)), None);
    kill_encode(&mut start, &["rename"], Effect::Nothing);
    let repair = Operation::RepairAll(Repair::default());
    assert!(sweep(&start, &repair, |call| call.verb == "list").faults > 0);
}

#[test]
fn one_repair_heals_a_killed_encode_after_a_repair_without_one_disk() {
    for (old, new) in [(code(6, 3), code(4, 2)), (code(2, 1), code(4, 2)), (code(2, 1), code(2, 1))]
    {
        let mut start = Simulation::new(&[Disk, Disk, Disk]);
        start.add_set("x", &[0, 1, 2]);
        start.step(&encode(SET, 1, old), None);
        let replace = encode(SET, 2, new);
        let calls = start.fork().step(&replace, None);
        for nth in 0..calls.iter().filter(|call| call.class == Class::Commit).count() {
            let kill = Fault {
                class: Class::Commit,
                nth,
                effect: Effect::Nothing,
                mode: FaultMode::Killed,
            };
            let mut killed = start.fork();
            killed.step(&replace, Some(kill));
            for disk in 0..3 {
                killed.fork().repair_without_disk(SET, disk);
            }
        }
    }
}

#[test]
fn an_unreadable_file_of_another_set_does_not_pass_for_a_missing_shard() {
    let mut start = Simulation::new(&[Disk, Disk]);
    start.add_set("x", &[0]);
    start.add_bystander("x", 1);
    start.step(&encode(SET, 1, code(2, 2)), None);
    let lost = File { place: 0, name: "x.01.smalld".into() };
    start.damage(SET, &[(lost, Damage::Delete)], 0..100);
    let repair = Operation::RepairAll(Repair::default());
    assert!(sweep(&start, &repair, |call| call.class == Class::Read).faults > 0);
}

/// The world shows unreadable bytes inverted, so these look like the original ones.
#[test]
fn inverted_bytes_in_a_bad_sector_are_not_intact() {
    let file = |shard: usize| File { place: 0, name: format!("x.0{shard}.smalld") };
    let damages = [
        (file(2), Damage::BadSector(84..126)),
        (file(2), Damage::Swap(file(3))),
        (file(3), Damage::BadSector(84..126)),
        (file(2), Damage::Delete),
        (file(0), Damage::Delete),
    ];
    let mut simulation = healthy(&[Disk]);
    simulation.damage(SET, &damages, 0..100);
    assert!(!simulation.is_readable(SET));
}

/// One stripe is lost, so the digest cannot help with the corrupt shard in the other.
#[test]
fn each_corrupt_shard_beside_a_lost_stripe_and_each_missing_shard() {
    let file = |shard: usize| File { place: 0, name: format!("x.0{shard}.smalld") };
    let clay = Params::new(Family::Clay, 2, 2, 3).unwrap();
    for params in [code(2, 2), clay, Params::folded(3, 3, 4, 2).unwrap()] {
        let mut start = empty(&[Disk]);
        let content = Content::new(1, 100);
        start.step(&Operation::Encode { set: SET, content, params, stripes: 2, force: true }, None);
        let shards = 0..params.total_shards();
        let last_block = start.files(SET)[&file(0)].len() - 88 - 1;
        for corrupt in shards.clone() {
            for missing in shards.clone() {
                let mut damages = vec![(file(corrupt), Damage::Corrupt(0))];
                damages.extend(shards.clone().map(|it| (file(it), Damage::Flip(vec![last_block]))));
                if missing != corrupt {
                    damages.push((file(missing), Damage::Delete));
                }
                start.fork().damage(SET, &damages, 0..30);
            }
        }
    }
}

#[test]
fn sequences_on_disks() {
    play_seeds(600, &[Disk]);
}

#[test]
fn sequences_on_mixed_media() {
    play_seeds(60, &[Disk, S3, WebDav]);
}

/// So many, or those that `SMALLD_SEEDS` names, as in `500..2000`.
fn play_seeds(count: u64, kinds: &[StorageKind]) {
    let text = std::env::var("SMALLD_SEEDS").unwrap_or(format!("0..{count}"));
    let (start, end) = text.split_once("..").expect("SMALLD_SEEDS is START..END");
    let mut seeds = Vec::from_iter(start.parse().unwrap()..end.parse().unwrap());
    seeds.retain(|&seed| std::panic::catch_unwind(|| play_seed(seed, kinds, 12)).is_err());
    assert!(seeds.is_empty(), "these seeds fail: {seeds:?}");
}
