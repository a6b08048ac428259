//! Fails each call of one operation in turn, in each way.

use std::{
    collections::HashSet,
    hash::{DefaultHasher, Hash, Hasher},
};

use crate::{
    checks,
    operation::Operation,
    simulation::Simulation,
    world::{Call, Class, Effect, Fault, FaultMode, Files, StorageKind},
};

/// What a sweep has done.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// The runs that have met a fault.
    pub faults: usize,
    /// The different states that they have left.
    pub states: usize,
}

/// Runs `operation` from `start` once for each way in which each of its `chosen` calls can fail.
pub fn sweep(start: &Simulation, operation: &Operation, chosen: impl Fn(&Call) -> bool) -> Tally {
    let calls = start.fork().step(operation, None);
    let known_files = start.world.files();
    let has_disk = start.world.places().any(|it| start.world.kind(it) == StorageKind::Disk);

    let mut tally = Tally::default();
    let mut seen = HashSet::new();
    for (at, call) in calls.iter().enumerate().filter(|(_, call)| chosen(call)) {
        let nth = calls[..at].iter().filter(|it| it.class == call.class).count();
        for (effect, mode) in ways(call, has_disk) {
            let mut simulation = start.fork();
            let fault = Fault { class: call.class, nth, effect, mode };
            let attempt = simulation.attempt(operation, Some(fault));
            assert!(attempt.failed_call.is_some(), "{operation:?} does not replay up to {call:?}");
            tally.faults += 1;

            // Most of the time goes into checking a state, and many faults leave the same.
            let cut = simulation.world.fork();
            cut.cut_power(None);
            let claim = attempt.result.as_ref().and_then(|it| it.as_ref().ok().copied());
            let shapes = [&simulation.world, &cut].map(|it| shape(&it.files(), &known_files));
            if seen.insert((claim, shapes)) {
                simulation.check(&attempt);
            } else {
                let sets = operation.sets(&simulation.subjects);
                simulation.enforce(checks::of_the_run(
                    &simulation.world,
                    &simulation.subjects,
                    &sets,
                    &attempt,
                ));
            }
        }
    }
    Tally { states: seen.len(), ..tally }
}

/// The ways in which `call` can fail. A kill before a read is one before the next write.
fn ways(call: &Call, has_disk: bool) -> Vec<(Effect, FaultMode)> {
    let mut ways =
        vec![(Effect::Nothing, FaultMode::Transient), (Effect::Nothing, FaultMode::Persistent)];
    if call.is_divisible {
        ways.push((Effect::Half, FaultMode::Persistent));
    }
    if call.class == Class::Read {
        ways.push((Effect::Nothing, FaultMode::Down));
        return ways;
    }
    ways.push((Effect::Whole, FaultMode::Transient));
    ways.push((Effect::Whole, FaultMode::Persistent));
    ways.push((Effect::Whole, FaultMode::Down));
    ways.push((Effect::Nothing, FaultMode::Killed));
    if call.is_divisible {
        ways.push((Effect::Half, FaultMode::Killed));
    }
    // Every state is also checked after a plain power cut.
    if has_disk && call.class == Class::Commit {
        ways.extend((0..4).map(|seed| (Effect::Whole, FaultMode::TornPowerCut(seed))));
    }
    ways
}

/// A hash of `files` without what is random in each run: the ends of hidden names, and the id of a
/// new set, on which its checksums depend.
fn shape(files: &Files, known: &Files) -> u64 {
    let id = |bytes: &[u8]| bytes.get(16..32).map(<[u8]>::to_vec);
    let mut hasher = DefaultHasher::new();
    for (file, bytes) in files {
        match file.name.rsplit_once('.') {
            Some((start, end)) if !known.contains_key(file) && file.is_hidden() => {
                (file.place, start.get(..start.len() - 16), end).hash(&mut hasher);
            }
            _ => file.hash(&mut hasher),
        }
        if known.values().any(|it| id(it) == id(bytes)) {
            bytes.hash(&mut hasher);
        } else {
            let holes = bytes.chunks(16).filter(|chunk| *chunk == [0; 16]).count();
            (bytes.len(), holes).hash(&mut hasher);
        }
    }
    hasher.finish()
}
