//! Sets in a world, and the steps that are taken on them.

use std::{fmt::Write, ops::Range};

use crate::{
    attempt::Attempt,
    checks::{self, Verdict},
    damage::Damage,
    operation::{Operation, Repair},
    subject::{PastDamage, Subject},
    world::{Call, Fault, FaultMode, File, Files, StorageKind, World},
};

/// A step that breaks a promise panics, with the steps that have led there.
pub struct Simulation {
    /// Where the sets are.
    pub world: World,
    pub(crate) subjects: Vec<Subject>,
    history: Vec<String>,
}

impl Simulation {
    /// With an empty place for each of `kinds`.
    pub fn new(kinds: &[StorageKind]) -> Self {
        let history = vec![format!("places: {kinds:?}")];
        Self { world: World::new(kinds), subjects: Vec::new(), history }
    }

    /// Adds a name whose shards go to `places` round-robin, and returns the number of its set.
    pub fn add_set(&mut self, name: &str, places: &[usize]) -> usize {
        self.history.push(format!("set {}: {name:?} in {places:?}", self.subjects.len()));
        self.subjects.push(Subject::new(name, places));
        self.subjects.len() - 1
    }

    /// Stores a set in `place` that no operation is for, and that none may change.
    pub fn add_bystander(&mut self, name: &str, place: usize) {
        self.history.push(format!("a bystander {name:?} in {place}"));
        let subject = Subject::new(name, &[place]);
        let encoded = Operation::any_encode(&subject).run(&self.world, &[subject]);
        encoded.expect("the name is free");
        self.sync_all();
    }

    /// Whether a decode of `set` succeeds.
    pub fn is_readable(&self, set: usize) -> bool {
        self.subjects[set].readable.is_some()
    }

    /// A simulation that starts as this one is now.
    pub fn fork(&self) -> Self {
        Self {
            world: self.world.fork(),
            subjects: self.subjects.clone(),
            history: self.history.clone(),
        }
    }

    /// The files of `set`, hidden ones too.
    pub fn files(&self, set: usize) -> Files {
        self.subjects[set].files(&self.world)
    }

    /// Runs `operation`, which meets `fault` if it gets so far, and checks what it leaves. Returns
    /// its calls.
    pub fn step(&mut self, operation: &Operation, fault: Option<Fault>) -> Vec<Call> {
        let attempt = self.attempt(operation, fault);
        self.check(&attempt);
        attempt.calls
    }

    /// Repairs `set` while the disk `place` is not mounted. With the disk back, the content must be
    /// as before, and one forced repair must heal the set.
    pub fn repair_without_disk(&mut self, set: usize, place: usize) {
        self.sync_all();
        let repair = Operation::Repair(set, Repair::default());
        let subject = &self.subjects[set];
        let (result, recode_verdict) = self.world.while_unmounted(place, || {
            let result = repair.run(&self.world, &self.subjects);
            (result, checks::recode_keeps_content(&self.world, subject))
        });
        self.history.push(format!("a repair while {place} is not mounted: {result:?}"));
        self.enforce(recode_verdict);
        self.enforce(checks::after_remount(&self.world, &self.subjects[set]));
    }

    /// Applies each damage to its file of `set`. Then checks that the readers agree on what is left,
    /// both of the whole content and of `bytes` of it, and that a repair heals the set.
    pub fn damage(&mut self, set: usize, damages: &[(File, Damage)], bytes: Range<usize>) {
        for (file, damage) in damages {
            self.apply_damage(set, file, damage);
        }
        self.check_damage(set, bytes);
    }

    pub(crate) fn apply_damage(&mut self, set: usize, file: &File, damage: &Damage) {
        self.history.push(format!("{damage:?} to {file:?}"));
        let subject = &mut self.subjects[set];
        subject.damage.is_within_files |= !matches!(damage, Damage::Delete);
        subject.damage.has_bad_sectors |= matches!(damage, Damage::BadSector(_));
        subject.damage.has_corruption |= matches!(damage, Damage::Corrupt(_));
        subject.damage.may_lack_markers |= subject.originals.is_none();
        self.sync_all();
        damage.apply(&self.world, file);
    }

    pub(crate) fn check_damage(&mut self, set: usize, bytes: Range<usize>) {
        let verdict = checks::after_damage(&self.world, &mut self.subjects[set], bytes);
        self.enforce(verdict);
    }

    pub(crate) fn attempt<'a>(
        &mut self,
        operation: &'a Operation,
        fault: Option<Fault>,
    ) -> Attempt<'a> {
        // A power cut now should concern only the sets that are checked after it.
        let sets = operation.sets(&self.subjects);
        let is_at_risk =
            |(set, it): (usize, &Subject)| !sets.contains(&set) && !it.after_power_cut.is_empty();
        if self.subjects.iter().enumerate().any(is_at_risk) {
            self.sync_all();
        }
        let files_before = self.world.files();
        let uploads_before = self.world.open_uploads();
        self.history.push(format!("{operation:?}"));

        let run = self.world.run(fault, || operation.run(&self.world, &self.subjects));
        let failed_call = fault.zip(run.failed_call);
        let is_killed = failed_call.as_ref().is_some_and(|(fault, _)| fault.mode.is_fatal());
        let result = (!is_killed).then_some(run.result);
        if let Some((fault, call)) = &failed_call {
            self.history.push(format!("  {fault:?}\n    at {call:?}"));
        }
        self.history.push(match &result {
            Some(Ok(claim)) => format!("  done: {claim:?}"),
            Some(Err(error)) => format!("  failed: {error}"),
            None => "  killed".to_owned(),
        });
        let files_after = self.world.files();
        let mut has_cut_power = true;
        match failed_call.as_ref().map(|(fault, _)| fault.mode) {
            Some(FaultMode::PowerCut) => self.world.cut_power(None),
            Some(FaultMode::TornPowerCut(seed)) => self.world.cut_power(Some(seed)),
            _ => has_cut_power = false,
        }
        let calls = run.calls;
        Attempt {
            operation,
            result,
            calls,
            failed_call,
            has_cut_power,
            files_before,
            files_after,
            uploads_before,
        }
    }

    pub(crate) fn check(&mut self, attempt: &Attempt<'_>) {
        let sets = attempt.operation.sets(&self.subjects);
        self.enforce(checks::of_the_run(&self.world, &self.subjects, &sets, attempt));

        let new = attempt.operation.content(&self.subjects);
        let is_new_set =
            matches!(attempt.operation, Operation::Encode { .. } | Operation::Recode { .. });
        for set in sets {
            let subject = &mut self.subjects[set];
            subject.ever_stored.extend(new.clone());
            if is_new_set && matches!(attempt.result, Some(Ok(_))) {
                let mut files = Vec::from_iter(subject.files(&self.world));
                files.retain(|(file, _)| file.is_published());
                files.sort_by(|a, b| a.0.name.cmp(&b.0.name));
                subject.originals = Some(files.into_iter().map(|(_, bytes)| bytes).collect());
                subject.damage = PastDamage::default();
            } else if is_new_set && attempt.files_after != attempt.files_before {
                subject.originals = None;
                // In a bucket, shard 0 of a first set has no hidden name, and so is no commit marker.
                let starts_in_bucket = self.world.kind(subject.places[0]) == StorageKind::S3;
                subject.damage.may_lack_markers |= starts_in_bucket && subject.readable.is_none();
            }
            let verdict = checks::after_operation(&self.world, subject, new.as_ref(), attempt);
            self.enforce(verdict);
        }
        self.world.sync_parents();
    }

    fn sync_all(&mut self) {
        self.world.sync_all();
        self.subjects.iter_mut().for_each(|subject| subject.after_power_cut.clear());
    }

    pub(crate) fn enforce(&self, verdict: Verdict) {
        let Err(problem) = verdict else { return };
        let mut report = self.history.join("\n");
        for (File { place, name }, bytes) in self.world.files() {
            let _ = write!(report, "\n  left in {place}: {name}, {} bytes", bytes.len());
        }
        panic!("{problem}\n{report}");
    }
}
