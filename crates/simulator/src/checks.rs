//! The store's promises.

use std::ops::Range;

use smalld_store::{Error, ErrorKind, Health, Options, ShardSet};

use crate::{
    operation::{Claim, Operation, Repair},
    simulation::Attempt,
    subject::{Content, Subject},
    world::{Class, Effect, File, Files, Medium, Sequel, World},
};

/// The error says which promise is broken.
pub(crate) type Verdict<T = ()> = Result<T, String>;

macro_rules! ensure {
    ($condition:expr, $($problem:tt)+) => {
        if !$condition {
            return Err(format!($($problem)+));
        }
    };
}

/// An operation on `sets` touches nothing else, fails only with cause, and names the right one.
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
    let may_leave_uploads = attempt.struck.as_ref().is_some_and(|(fault, call)| {
        fault.sequel == Sequel::Down || matches!(&*call.verb, "POST" | "DELETE")
    });
    ensure!(
        may_leave_uploads || world.open_uploads() <= attempt.uploads_before,
        "an upload is left open"
    );

    let Err(error) = result else { return Ok(()) };
    ensure!(!matches!(error, Error::Busy { .. }), "it blames another process, and there is none");
    // An encode that cannot write its bytes has decided nothing, and takes back what it has written.
    if let (Operation::Encode { .. } | Operation::Recode { .. }, Some((fault, call))) =
        (attempt.operation, &attempt.struck)
        && call.class == Class::Write
        && fault.effect == Effect::Nothing
        && fault.sequel != Sequel::Down
    {
        let is_new = |file: &&File| !attempt.files_before.contains_key(file);
        let litter = Vec::from_iter(files.keys().filter(is_new));
        ensure!(litter.is_empty(), "it has failed, and left {litter:?}");
    }
    let can_read = |set: usize| subjects[set].readable.is_some() && !subjects[set].harm.is_forged;
    let may_ask_which =
        |set: usize| subjects[set].harm.has_lost_proof && matches!(error, Error::WhichSet { .. });
    let is_possible = match *attempt.operation {
        Operation::Encode { force, .. } => force,
        Operation::Recode { from, .. } => can_read(from) && !may_ask_which(from),
        Operation::Repair(set, _) => can_read(set) && !subjects[set].harm.has_lost_proof,
        Operation::RepairAll(_) => sets.iter().all(|&set| {
            let has_no_files = !attempt.files_before.keys().any(|file| subjects[set].owns(file));
            has_no_files || (can_read(set) && !subjects[set].harm.has_lost_proof)
        }),
    };
    match &attempt.struck {
        None => ensure!(!is_possible, "it has failed without a fault"),
        // What a disk cannot read is damaged, but a server may only be out of reach.
        Some((fault, call))
            if world.medium(call.place) == Medium::Disk
                && (call.class == Class::Read || fault.sequel == Sequel::Down) => {}
        Some(_) => ensure!(
            !is_possible || error.kind() != ErrorKind::Unrecoverable,
            "it calls the content lost"
        ),
    }
    Ok(())
}

/// The content is the old or the `new`, success was true, and a repair heals the set. All that holds
/// as well if the power is cut now.
pub(crate) fn after_operation(
    world: &World,
    subject: &mut Subject,
    new: Option<&Content>,
    attempt: &Attempt<'_>,
) -> Verdict {
    let claim = attempt.result.as_ref().and_then(|result| result.as_ref().ok());
    let check = |world: &World, old: &[Option<Content>], claim: Option<&Claim>| {
        let found = read(world, subject)?;
        let is_new = new.is_some() && found.as_ref() == new;
        let is_old = old.iter().any(|it| it.is_none() || *it == found);
        // Damage can take away what shows which of two sets is the new one.
        let is_on_offer = |content| subject.harm.has_lost_proof && subject.offers(world, content);
        let is_old = is_old || (found.is_none() && old.iter().flatten().any(is_on_offer));
        ensure!(is_new || is_old, "the content was {old:?}, and now is {found:?}");
        if let Some(&claim) = claim {
            ensure!(is_new || new.is_none(), "it has succeeded, but the content is {found:?}");
            // A repair of all sets says nothing of one that it could not find.
            if found.is_some() {
                is_true(claim, new.is_some(), world, subject)?;
            }
        }
        let files = subject.files(world);
        has_no_false_proof(world, &files)?;
        let is_tidy = files.keys().all(File::is_published);
        let is_pristine =
            is_tidy && claim == Some(&Claim::Healthy) && subject.has_only_originals(&files);
        if !is_pristine && !files.is_empty() {
            heals(world, subject, found.as_ref())?;
        }
        Ok(found)
    };
    let mut old = subject.after_power_cut.clone();
    old.push(subject.readable.clone());
    let found =
        check(world, if attempt.has_cut_power { &old } else { &old[old.len() - 1..] }, claim)?;

    let cut = world.fork();
    cut.cut_power(None);
    let lasting = |world| {
        let mut files = subject.files(world);
        files.retain(|file, _| !file.is_temporary());
        files
    };
    let is_durable = lasting(&cut) == lasting(world);
    if is_durable {
        old.clear();
    } else {
        // A repair does not answer for what an earlier run has failed to sync.
        let claim = claim.filter(|_| subject.is_durable || new.is_some());
        old.push(
            check(&cut, &old, claim)
                .map_err(|problem: String| format!("after a power cut, {problem}"))?,
        );
        old.retain(|it| *it != found);
    }
    subject.after_power_cut = old;
    subject.is_durable = is_durable;
    subject.readable = found;
    Ok(())
}

/// Any damage gives the original bytes or an error, and `verify` says which.
pub(crate) fn after_damage(world: &World, subject: &mut Subject, bytes: Range<usize>) -> Verdict {
    subject.readable = read(world, subject)?;
    if let Some(originals) = &subject.originals {
        let mut files = subject.files(world);
        files.retain(|file, _| !file.is_temporary() && !world.has_bad_sector(file));
        let intact = originals.iter().filter(|&it| files.values().any(|file| file == it)).count();
        match subject.open(world) {
            Ok(set) => readers_agree(&set, subject, intact, bytes)?,
            Err(error) => ensure!(intact == 0, "{intact} shards are intact, but {error}"),
        }
    }
    heals(world, subject, subject.readable.as_ref())
}

/// A run that sees only the disk with a pending shard 0 takes that for proof that its set was never
/// decided. So no other shard of that set may have a name.
fn has_no_false_proof(world: &World, files: &Files) -> Verdict {
    let published = files.iter().filter(|(file, _)| file.is_published());
    let in_force: Vec<_> =
        published.filter_map(|(_, bytes)| Some(set_and_shard(bytes)?.0)).collect();
    for (file, bytes) in files {
        let Some((set, 0)) = set_and_shard(bytes) else { continue };
        let is_proof = file.name.ends_with(".pending") && world.medium(file.place) == Medium::Disk;
        ensure!(!is_proof || !in_force.contains(&set), "{file:?} is pending, but its set in force");
    }
    Ok(())
}

/// As a file's header has them, once that is written.
fn set_and_shard(file: &[u8]) -> Option<(&[u8], u8)> {
    (file.len() >= 32 && file.starts_with(b"\x89SMALLD")).then(|| (&file[16..32], file[14]))
}

/// What a decode gives, if it succeeds.
fn read(world: &World, subject: &Subject) -> Verdict<Option<Content>> {
    let Ok(bytes) = subject.decode(world) else { return Ok(None) };
    let content = subject.ever_stored.iter().find(|it| *it.bytes == bytes);
    ensure!(content.is_some(), "a decode gives bytes that were never stored");
    Ok(content.cloned())
}

fn is_true(claim: Claim, is_new: bool, world: &World, subject: &Subject) -> Verdict {
    let set = subject.open(world).map_err(|error| error.to_string())?;
    let has_strangers =
        subject.files(world).keys().filter(|it| it.is_published()).count() > set.files().len();
    ensure!(!has_strangers || !is_new, "it has succeeded, but old shards are left");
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

fn is_healthy(set: &ShardSet) -> Verdict {
    let verified = set.verify(&Options::default()).map_err(|error| error.to_string())?;
    let files =
        Vec::from_iter(set.files().iter().map(|it| (it.location().to_string(), it.flaws())));
    ensure!(verified.health == Health::Healthy, "the set is {verified:?}, with files {files:?}");
    Ok(())
}

/// One clean repair leaves a healthy set and no litter. Where there is no content, an encode does.
fn heals(world: &World, subject: &Subject, content: Option<&Content>) -> Verdict {
    let world = world.fork();
    let harm = subject.harm;
    let healed = match content {
        Some(_) => repair_cleanly(&world, subject),
        None => Operation::any_encode(subject).run(&world, std::slice::from_ref(subject)),
    };
    healed.map_err(|error| format!("the next run fails: {error}"))?;

    let set = subject.open(&world).map_err(|error| format!("after the next run, {error}"))?;
    is_healthy(&set).map_err(|problem| format!("after the next run, {problem}"))?;
    let files = subject.files(&world);
    if let Some(content) = content {
        let is_same =
            *set.description().digest().as_slice() == *blake3::hash(&content.bytes).as_bytes();
        ensure!(is_same, "a repair changes the content");
    }
    if let (Some(_), Some(originals)) = (content, &subject.originals) {
        let is_restored = originals.iter().all(|it| files.values().any(|file| file == it));
        ensure!(is_restored, "a repaired shard differs from the original");
    }
    if content.is_none() || !harm.has_lost_proof {
        // Damage can leave a file that nothing shows to be the set's.
        let has_strangers =
            files.len() > set.files().len() && !(harm.is_inside && content.is_some());
        let has_hidden = files.keys().any(|file| !file.is_published());
        ensure!(!has_hidden && !has_strangers, "the next run leaves litter: {:?}", files.keys());
    }
    Ok(())
}

/// Once is enough, unless damage leaves it in doubt whose a file is.
fn repair_cleanly(world: &World, subject: &Subject) -> Result<Claim, Error> {
    let harm = subject.harm;
    let force = harm.has_lost_proof || harm.has_bad_sectors;
    let repair = Repair { scrub: harm.is_inside, force, ..Repair::default() };
    let run = || subject.open(world).and_then(|set| repair.run(set, world));
    let is_unsettled = subject.originals.is_none();

    let mut claim = run()?;
    // A file that cannot be read may be left alone, until the set is found beside it. It also holds a
    // commit open, until the user removes it.
    if harm.has_bad_sectors {
        for file in subject.files(world).keys() {
            if is_unsettled && world.has_bad_sector(file) {
                world.put(file, None);
            }
        }
        claim = run()?;
    }
    // So may a blank file be left alone, until the set that was being replaced is gone.
    if harm.is_inside && is_unsettled {
        claim = run()?;
    }
    Ok(claim)
}

/// For the last set that was stored, of which so many shards are `intact`.
fn readers_agree(set: &ShardSet, subject: &Subject, intact: usize, bytes: Range<usize>) -> Verdict {
    let options = Options::default();
    let params = set.description().params();
    let verified = set.verify(&options).map_err(|error| format!("verify fails: {error}"))?;
    let health = verified.health;
    let is_readable = subject.readable.is_some();
    ensure!((health != Health::Unrecoverable) == is_readable, "a decode disagrees with {health:?}");
    ensure!(health != Health::Healthy || intact == params.total_shards(), "damage goes unseen");
    if subject.harm.is_forged {
        ensure!(
            is_readable || intact + 1 < params.total_shards(),
            "one wrong shard loses the content"
        );
        return Ok(());
    }
    ensure!(is_readable || intact < params.data_shards(), "{intact} intact shards do not suffice");

    let is_its_own =
        |it: &&Content| *blake3::hash(&it.bytes).as_bytes() == set.description().digest();
    let content =
        &subject.ever_stored.iter().find(is_its_own).ok_or("the digest is unknown")?.bytes;
    let mut expected = content.to_vec();
    for lost in &verified.lost_bytes {
        expected[lost.start as usize..lost.end as usize].fill(0);
    }
    let mut salvaged = Vec::new();
    let lost = set.salvage(0..content.len() as u64, &mut salvaged, &options);
    let lost = lost.map_err(|error| format!("salvage fails: {error}"))?.lost_bytes;
    ensure!(lost == verified.lost_bytes && salvaged == expected, "salvage disagrees with verify");

    let [start, end] = [bytes.start, bytes.end].map(|at| at.min(content.len()));
    let mut piece = Vec::new();
    let is_read = set.decode_range(start as u64..end as u64, &mut piece, &options).is_ok();
    let is_lost =
        start < end && lost.iter().any(|it| it.start < end as u64 && (start as u64) < it.end);
    ensure!(content[start..end].starts_with(&piece), "bytes {start}..{end} are wrong");
    ensure!(is_read != is_lost, "a read of {start}..{end} disagrees with verify");
    ensure!(!is_read || piece.len() == end - start, "bytes {start}..{end} end early");
    Ok(())
}
