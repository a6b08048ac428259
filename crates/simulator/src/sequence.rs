//! Sequences of operations, faults and damage, on mixed media and with several sets.

use std::sync::LazyLock;

use smalld::{Family, Params};

use crate::{
    choices::Choices,
    damage::{Damage, HEADER_LEN},
    operation::{Operation, Repair},
    simulation::Simulation,
    subject::Content,
    world::{Class, Effect, Fault, FaultMode, StorageKind},
};

/// The places that two sets share. One more may have a set with the same name as the first.
const PLACES: usize = 3;

/// Small codes of every family, each with a shard for every place.
static CODES: LazyLock<Vec<Params>> = LazyLock::new(|| {
    let mut codes = Vec::new();
    for family in [Family::SmallD, Family::Clay, Family::Folded] {
        for (data, parity) in [(2, 1), (1, 2), (2, 2), (3, 2), (2, 3), (4, 2)] {
            codes.extend(Params::supported(family, data, parity).expect("the sizes are legal"));
        }
    }
    codes.retain(|code| code.sub_chunks() <= 9);
    codes
});

/// Plays up to so many `steps` that `seed` chooses, on any of `kinds`.
pub fn play_seed(seed: u64, kinds: &[StorageKind], steps: usize) {
    let mut script = vec![0; 64 * steps];
    fastrand::Rng::with_seed(seed).fill(&mut script);
    play(&script, kinds, steps);
}

/// Plays up to so many `steps` that any bytes describe, on any of `kinds`.
pub fn play(script: &[u8], kinds: &[StorageKind], steps: usize) {
    let mut player = Player::new(Choices(script), kinds);
    for _ in 0..steps {
        if player.choices.is_exhausted() {
            break;
        }
        player.step();
    }
}

struct Player<'a> {
    choices: Choices<'a>,
    simulation: Simulation,
    /// How many have been stored.
    contents: u8,
    is_aligned: bool,
}

impl<'a> Player<'a> {
    fn new(mut choices: Choices<'a>, kinds: &[StorageKind]) -> Self {
        let places: Vec<_> = (0..=PLACES).map(|_| choices.among(kinds)).collect();
        let mut simulation = Simulation::new(&places);
        // Only then does a repair of all sets know where the shards of each belong.
        let is_aligned = choices.one_in(3);
        for name in ["x", "y"] {
            let first = choices.below(PLACES);
            let count = 1 + choices.below(PLACES);
            let order = if is_aligned { 0..PLACES } else { first..first + count };
            simulation.add_set(name, &Vec::from_iter(order.map(|it| it % PLACES)));
        }
        if is_aligned {
            simulation.add_bystander("x", PLACES);
        }
        Self { choices, simulation, contents: 0, is_aligned }
    }

    fn step(&mut self) {
        let set = usize::from(self.choices.one_in(4));
        let damage = self.simulation.subjects[set].damage;
        let is_empty = self.simulation.files(set).is_empty();
        let operation = match self.choices.below(8) {
            _ if is_empty => self.encode(set),
            0 | 1 => self.encode(set),
            2 => {
                let from = if self.choices.one_in(4) { 1 - set } else { set };
                // A recode may by chance read around a corrupt shard that nothing can locate.
                let has_corruption = self.simulation.subjects[from].damage.has_corruption;
                if has_corruption && !self.simulation.is_readable(from) {
                    return;
                }
                Operation::Recode { from, set, params: self.choices.among(&CODES) }
            }
            // The remains of a lost set cannot be told from stale files of another of its name.
            3 if self.is_aligned && self.simulation.is_readable(0) => {
                let has_corruption =
                    self.simulation.subjects.iter().any(|it| it.damage.has_corruption);
                Operation::RepairAll(self.repair(has_corruption))
            }
            3 | 4 => {
                let mut repair = self.repair(damage.has_corruption);
                repair.shard = self.choices.one_in(6).then(|| self.choices.below(3));
                if self.choices.one_in(6) {
                    repair.out = Some(self.choices.among(&self.simulation.subjects[set].places));
                }
                Operation::Repair(set, repair)
            }
            5 if self.choices.one_in(2) => return self.corrupt_beside_loss(set),
            _ => return self.damage(set),
        };
        // A first encode that fails leaves little to go on with.
        let has_fault = self.choices.one_in(4) == is_empty;
        let fault = has_fault.then(|| self.fault());
        self.simulation.step(&operation, fault);
    }

    fn encode(&mut self, set: usize) -> Operation {
        self.contents += 1;
        // Now and then a sub-chunk has several blocks.
        let longest = if self.choices.one_in(32) { 20_000 } else { 256 };
        Operation::Encode {
            set,
            content: Content::new(self.contents, self.choices.below(longest)),
            params: self.choices.among(&CODES),
            stripes: 1 + self.choices.below(3),
            force: !self.choices.one_in(8),
        }
    }

    fn repair(&mut self, must_scrub: bool) -> Repair {
        let scrub = self.choices.one_in(2) || must_scrub;
        Repair { scrub, force: self.choices.one_in(4), ..Repair::default() }
    }

    fn fault(&mut self) -> Fault {
        let classes = [Class::Commit, Class::Commit, Class::Write, Class::Read];
        let class = self.choices.among(&classes);
        let calls = self.choices.among(if class == Class::Read { &[16, 64] } else { &[8, 24] });
        let torn = FaultMode::TornPowerCut(self.choices.byte().into());
        let modes = [
            FaultMode::Killed,
            FaultMode::Transient,
            FaultMode::Persistent,
            FaultMode::Down,
            FaultMode::PowerCut,
            torn,
        ];
        Fault {
            class,
            nth: self.choices.below(calls),
            effect: self.choices.among(&[Effect::Nothing, Effect::Half, Effect::Whole]),
            mode: self.choices.among(&modes),
        }
    }

    /// Corrupts one block, and damages the same place in most files. Independent damage would
    /// seldom lose part of a set and leave the rest with spare shards.
    fn corrupt_beside_loss(&mut self, set: usize) {
        let mut files = Vec::from_iter(self.simulation.files(set));
        files.retain(|(file, bytes)| !file.is_temporary() && bytes.len() > 2 * HEADER_LEN);
        let Some(shortest) = files.iter().map(|(_, bytes)| bytes.len()).min() else { return };

        let (file, _) = &files[self.choices.below(files.len())];
        self.simulation.apply_damage(set, file, &Damage::Corrupt(self.choices.below(8)));
        let offset = HEADER_LEN + self.choices.below(shortest - 2 * HEADER_LEN);
        for (file, _) in &files {
            if !self.choices.one_in(6) {
                self.simulation.apply_damage(set, file, &Damage::Flip(vec![offset]));
            }
        }
        let bytes = self.choices.range(255);
        self.simulation.check_damage(set, bytes);
    }

    fn damage(&mut self, set: usize) {
        for _ in 0..=self.choices.below(4) {
            let mut files = self.simulation.files(set);
            files.retain(|file, _| !file.is_temporary());
            let files: Vec<_> =
                files.into_iter().map(|(file, bytes)| (file, bytes.len())).collect();
            if files.is_empty() {
                break;
            }
            // Shards that move between sets, or in and out of hiding, would forge a commit.
            let is_one_set = self.simulation.subjects[set].originals.is_some()
                && files.iter().all(|(file, _)| file.is_published());
            let choices = &mut self.choices;
            let (file, len) = choices.among(&files);
            let damage = match choices.below(10) {
                0 | 1 if len > 0 => {
                    Damage::Flip((0..=choices.below(4)).map(|_| choices.below(len)).collect())
                }
                2 => Damage::Resize(choices.below(len + 100)),
                3 => Damage::Zero(choices.range(len)),
                4 => Damage::BadSector(choices.range(len)),
                5 if is_one_set => Damage::Swap(choices.among(&files).0),
                6 if is_one_set => {
                    let (source, source_len) = choices.among(&files);
                    let range = choices.range(source_len);
                    let start =
                        if choices.one_in(2) { choices.below(len + 1) } else { range.start };
                    Damage::Splice(source, range, start.min(len))
                }
                7 => Damage::Corrupt(choices.below(8)),
                _ => Damage::Delete,
            };
            self.simulation.apply_damage(set, &file, &damage);
        }
        let bytes = self.choices.range(255);
        self.simulation.check_damage(set, bytes);
    }
}
