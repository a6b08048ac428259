//! What must hold after an encode, a recode or a repair, whatever fault it has met.

use std::collections::BTreeSet;

use smalld_store::{Error, ErrorKind};

use super::{
    Verdict,
    healing::{heals, is_healthy},
    readers::read,
};
use crate::{
    attempt::Attempt,
    damage::is_header,
    operation::{Claim, Operation},
    subject::{Content, PastDamage, Subject},
    world::{Class, Effect, FaultMode, File, Files, StorageKind, World},
};

/// An operation on `sets` changes no other set, fails only with cause, and names the right cause.
pub(crate) fn of_the_run(
    world: &World,
    subjects: &[Subject],
    sets: &[usize],
    attempt: &Attempt<'_>,
) -> Verdict {
    let files = &attempt.files_after;
    for file in files.keys().chain(attempt.files_before.keys()) {
        let may_change = sets.iter().any(|&set| subjects[set].owns(file));
        let is_same = files.get(file) == attempt.files_before.get(file);
        ensure!(may_change || is_same, "{file:?} is another set's, and has changed");
    }
    let Some(result) = &attempt.result else { return Ok(()) };

    // An upload whose id is never learnt cannot be aborted.
    let may_leave_uploads = attempt.failed_call.as_ref().is_some_and(|(fault, call)| {
        fault.mode == FaultMode::Down || matches!(&*call.verb, "POST" | "DELETE")
    });
    ensure!(
        may_leave_uploads || world.open_uploads() <= attempt.uploads_before,
        "an upload is left open"
    );

    let Err(error) = result else { return Ok(()) };
    ensure!(!matches!(error, Error::Busy { .. }), "it blames another process, and there is none");
    // An encode that cannot write its bytes has committed nothing, and must remove what it has written.
    if let (Operation::Encode { .. } | Operation::Recode { .. }, Some((fault, call))) =
        (attempt.operation, &attempt.failed_call)
        && call.class == Class::Write
        && fault.effect == Effect::Nothing
        && fault.mode != FaultMode::Down
    {
        let is_new = |file: &&File| !attempt.files_before.contains_key(file);
        let leftovers = Vec::from_iter(files.keys().filter(is_new));
        ensure!(leftovers.is_empty(), "it has failed, and left {leftovers:?}");
    }

    let is_possible = is_possible(world, subjects, attempt, error);
    match &attempt.failed_call {
        None => ensure!(!is_possible, "it has failed without a fault"),
        // What a disk cannot read is damaged, but a server may only be out of reach.
        Some((fault, call))
            if world.kind(call.place) == StorageKind::Disk
                && (call.class == Class::Read || fault.mode == FaultMode::Down) => {}
        Some(_) => ensure!(
            !is_possible || error.kind() != ErrorKind::Unrecoverable,
            "it calls the content lost"
        ),
    }
    Ok(())
}

/// Whether the operation, which has failed with `error`, must succeed when it meets no fault.
fn is_possible(world: &World, subjects: &[Subject], attempt: &Attempt<'_>, error: &Error) -> bool {
    let can_read = |set: &Subject| set.readable.is_some() && !set.damage.has_corruption;
    let can_repair = |set: &Subject| can_read(set) && !set.damage.may_lack_markers;
    match *attempt.operation {
        Operation::Encode { force, .. } => force,
        Operation::Recode { from, .. } => {
            let PastDamage { may_lack_markers, has_bad_sectors, .. } = subjects[from].damage;
            let cannot_tell_current_set = match error {
                Error::WhichSet { .. } => may_lack_markers,
                Error::Unreachable { .. } => may_lack_markers && has_bad_sectors,
                _ => false,
            };
            can_read(&subjects[from]) && !cannot_tell_current_set
        }
        Operation::Repair(_, repair)
            if !repair.force && is_blocked_by_unreadable_file(world, error) =>
        {
            false
        }
        Operation::Repair(set, _) => can_repair(&subjects[set]),
        Operation::RepairAll(repair) if !repair.force && has_unknown_owner(world, error) => false,
        Operation::RepairAll(_) => subjects.iter().all(|set| {
            let has_files = attempt.files_before.keys().any(|file| set.owns(file));
            !has_files || can_repair(set)
        }),
    }
}

/// The file that `error` finds in the way, if it has lost its header and its trailer.
fn headerless_file_in_the_way(world: &World, error: &Error) -> Option<File> {
    let Error::Exists { location, .. } = error else { return None };
    let file = world.file_at(location);
    let bytes = &world.files()[&file];
    let has_header = [bytes.first_chunk(), bytes.last_chunk()].into_iter().flatten().any(is_header);
    (!has_header).then_some(file)
}

/// A headerless file with bad sectors may be all that can be seen of another set, so replacing it
/// can take `--force`.
fn is_blocked_by_unreadable_file(world: &World, error: &Error) -> bool {
    headerless_file_in_the_way(world, error).is_some_and(|file| world.has_bad_sector(&file))
}

/// The same holds for a headerless file beside two sets of its name, which only `--all` sees here.
fn has_unknown_owner(world: &World, error: &Error) -> bool {
    let Some(file) = headerless_file_in_the_way(world, error) else { return false };
    let files = world.files();
    let has_same_name = |other: &File| other.name.split('.').next() == file.name.split('.').next();
    let same_name = files.iter().filter(|(other, _)| has_same_name(other));
    let headers = same_name.flat_map(|(_, bytes)| [bytes.first_chunk(), bytes.last_chunk()]);
    let ids = headers.flatten().filter(|it| is_header(it)).map(|it| &it[16..32]);
    world.has_bad_sector(&file) || BTreeSet::from_iter(ids).len() > 1
}

/// The content is the old or the `new` one, a claim of success is true, and a repair heals the set.
/// All of that also holds if the power is cut now.
pub(crate) fn after_operation(
    world: &World,
    subject: &mut Subject,
    new: Option<&Content>,
    attempt: &Attempt<'_>,
) -> Verdict {
    let claim = attempt.result.as_ref().and_then(|result| result.as_ref().ok()).copied();
    let mut old = subject.after_power_cut.clone();
    old.push(subject.readable.clone());
    let allowed = if attempt.has_cut_power { &old } else { &old[old.len() - 1..] };
    let found = check_state(world, subject, allowed, new, claim)?;

    let cut = world.fork();
    cut.cut_power(None);
    let lasting_files = |world| {
        let mut files = subject.files(world);
        files.retain(|file, _| !file.is_temporary());
        files
    };
    let is_durable = lasting_files(&cut) == lasting_files(world);
    if is_durable {
        old.clear();
    } else {
        // A repair does not answer for what an earlier run has failed to sync.
        let must_hold_after_cut = subject.is_durable || new.is_some();
        let claim = if must_hold_after_cut { claim } else { None };
        let after_cut = check_state(&cut, subject, &old, new, claim)
            .map_err(|problem| format!("after a power cut, {problem}"))?;
        old.push(after_cut);
        old.retain(|it| *it != found);
    }
    subject.after_power_cut = old;
    subject.is_durable = is_durable;
    subject.readable = found;
    Ok(())
}

/// Returns what a decode gives, which must be the `new` content or one of the `old` ones.
fn check_state(
    world: &World,
    subject: &Subject,
    old: &[Option<Content>],
    new: Option<&Content>,
    claim: Option<Claim>,
) -> Verdict<Option<Content>> {
    let found = read(world, subject)?;
    let is_new = new.is_some() && found.as_ref() == new;
    let is_old = old.iter().any(|it| it.is_none() || *it == found);
    // Without the commit markers, the store may have to ask which of two sets is meant.
    let is_on_offer = |content| subject.damage.may_lack_markers && subject.offers(world, content);
    let is_old = is_old || (found.is_none() && old.iter().flatten().any(is_on_offer));
    ensure!(is_new || is_old, "the content was {old:?}, and now is {found:?}");

    if let Some(claim) = claim {
        ensure!(is_new || new.is_none(), "it has succeeded, but the content is {found:?}");
        // A repair of all sets says nothing of one that it could not find.
        if found.is_some() {
            claim_is_true(claim, new.is_some(), world, subject)?;
        }
    }

    let files = subject.files(world);
    has_no_false_marker(world, &files)?;
    let is_tidy = files.keys().all(File::is_published);
    let is_pristine =
        is_tidy && claim == Some(Claim::Healthy) && subject.has_only_originals(&files);
    if !is_pristine && !files.is_empty() {
        heals(world, subject, found.as_ref())?;
    }
    Ok(found)
}

fn claim_is_true(claim: Claim, is_new_set: bool, world: &World, subject: &Subject) -> Verdict {
    let set = subject.open(world).map_err(|error| error.to_string())?;
    let published = subject.files(world).keys().filter(|it| it.is_published()).count();
    let has_stale_files = published > set.files().len();
    ensure!(!has_stale_files || !is_new_set, "it has succeeded, but old shards are left");
    match claim {
        Claim::Healthy => {
            is_healthy(&set).map_err(|problem| format!("it has succeeded, but {problem}"))?
        }
        Claim::Complete => {
            let is_flawless = set.files().iter().all(|file| file.flaws().is_empty());
            ensure!(
                is_flawless && set.missing().is_empty(),
                "it has succeeded, but the set is incomplete"
            );
        }
        Claim::Partial => {}
    }
    Ok(())
}

/// A pending shard 0 on a disk marks its set as never committed, and a run that sees only that disk
/// relies on it. So no other shard of that set may be published.
fn has_no_false_marker(world: &World, files: &Files) -> Verdict {
    let published = files.iter().filter(|(file, _)| file.is_published());
    let committed: Vec<_> =
        published.filter_map(|(_, bytes)| Some(set_and_shard(bytes)?.0)).collect();
    for (file, bytes) in files {
        let Some((set, 0)) = set_and_shard(bytes) else { continue };
        let is_marker = file.is_pending() && world.kind(file.place) == StorageKind::Disk;
        ensure!(
            !is_marker || !committed.contains(&set),
            "{file:?} is pending, but its set is committed"
        );
    }
    Ok(())
}

/// The set id and the shard index in a file's header, if that has been written.
fn set_and_shard(file: &[u8]) -> Option<(&[u8], u8)> {
    (file.len() >= 32 && file.starts_with(b"\x89SMALLD")).then(|| (&file[16..32], file[14]))
}
