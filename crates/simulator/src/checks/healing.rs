//! Whatever has happened to a set, the next run without a fault puts it right.

use smalld_store::{Error, Health, Options, ShardSet};

use super::Verdict;
use crate::{
    operation::{Operation, Repair},
    subject::{Content, Subject},
    world::{File, StorageKind, World},
};

pub(super) fn is_healthy(set: &ShardSet) -> Verdict {
    let verified = set.verify(&Options::default()).map_err(|error| error.to_string())?;
    let files =
        Vec::from_iter(set.files().iter().map(|it| (it.location().to_string(), it.flaws())));
    ensure!(verified.health == Health::Healthy, "the set is {verified:?}, with files {files:?}");
    Ok(())
}

/// A repair leaves a healthy set and no leftover files. If there is no `content`, an encode does.
pub(super) fn heals(world: &World, subject: &Subject, content: Option<&Content>) -> Verdict {
    let world = world.fork();
    let damage = subject.damage;
    let healed = match content {
        Some(_) => repair_as_the_manual_says(&world, subject),
        None => Operation::any_encode(subject).run(&world, std::slice::from_ref(subject)).map(drop),
    };
    healed.map_err(|error| format!("the next run fails: {error}"))?;

    let set = subject.open(&world).map_err(|error| format!("after the next run, {error}"))?;
    is_healthy(&set).map_err(|problem| format!("after the next run, {problem}"))?;
    let files = subject.files(&world);
    if let Some(content) = content {
        ensure!(content.is_stored_in(&set), "a repair changes the content");
    }
    if let (Some(_), Some(originals)) = (content, &subject.originals) {
        let is_restored = originals.iter().all(|it| files.values().any(|file| file == it));
        ensure!(is_restored, "a repaired shard differs from the original");
    }
    if content.is_none() || !damage.may_lack_markers {
        // Damage can leave a file that nothing shows to be this set's, and a repair must spare that.
        let may_spare_files = damage.is_within_files && content.is_some();
        let has_other_files = files.len() > set.files().len() && !may_spare_files;
        let has_hidden_files = files.keys().any(|file| !file.is_published());
        ensure!(
            !has_hidden_files && !has_other_files,
            "the next run has left files over: {:?}",
            files.keys()
        );
    }
    Ok(())
}

/// A recode in place either fails or stores the current content. It never brings an older one back.
pub(crate) fn recode_keeps_content(world: &World, subject: &Subject) -> Verdict {
    let world = world.fork();
    let Ok(set) = subject.open(&world) else { return Ok(()) };
    let is_current = subject.readable.as_ref().is_some_and(|content| content.is_stored_in(&set));
    let recode = Operation::Recode { from: 0, set: 0, params: set.description().params() };
    let has_succeeded = recode.run(&world, std::slice::from_ref(subject)).is_ok();
    ensure!(is_current || !has_succeeded, "a recode has brought older content back");
    Ok(())
}

/// A repair beside an unmounted disk has changed no content, and one more repair heals the set.
pub(crate) fn after_remount(world: &World, subject: &Subject) -> Verdict {
    let content = subject.readable.as_ref().expect("the set was readable with all its disks");
    let set = subject.open(world).map_err(|error| format!("with the disk back, {error}"))?;
    ensure!(content.is_stored_in(&set), "with the disk back, the content has changed");

    // The disk may have stale files under the names of the shards that its mount point got.
    let forced = Repair { force: true, ..Repair::default() };
    forced.run(set, world).map_err(|error| format!("the next repair fails: {error}"))?;
    let set = subject.open(world).map_err(|error| format!("after the next repair, {error}"))?;
    ensure!(content.is_stored_in(&set), "the next repair changes the content");
    is_healthy(&set).map_err(|problem| format!("after the next repair, {problem}"))?;
    let files = subject.files(world);
    let is_clean = files.len() == set.files().len();
    ensure!(is_clean, "the next repair has left files over: {:?}", files.keys());
    Ok(())
}

/// One repair is enough, unless damage leaves it in doubt which set a file belongs to.
fn repair_as_the_manual_says(world: &World, subject: &Subject) -> Result<(), Error> {
    let damage = subject.damage;
    let force = damage.may_lack_markers || damage.has_bad_sectors;
    let repair = Repair { scrub: damage.is_within_files, force, ..Repair::default() };
    let run = || subject.open(world).and_then(|set| repair.run(set, world));
    let had_interrupted_encode = subject.originals.is_none();
    let is_empty = |place| world.files().keys().all(|file| file.place != place);
    let may_be_unmounted = |&place: &usize| is_empty(place) && world.kind(place) != StorageKind::S3;
    let had_mount_point = subject.places.iter().any(may_be_unmounted);

    run()?;
    // An empty folder may be an unmounted disk, so the commit marker stays. The manual says to
    // repair again, and to leave out a folder that is still empty.
    if had_mount_point && subject.files(world).keys().any(File::is_pending) {
        let mut without_empty = subject.clone();
        without_empty.places.retain(|&place| !is_empty(place));
        repair.run(without_empty.open(world)?, world)?;
    }
    // A repair may spare an unreadable file until the set has a shard beside it. Such a file also
    // keeps a commit unfinished until the user removes it.
    if damage.has_bad_sectors {
        for file in subject.files(world).keys() {
            if had_interrupted_encode && world.has_bad_sector(file) {
                world.put(file, None);
            }
        }
        run()?;
    }
    // A repair may also spare a headerless file until the replaced set is gone.
    if damage.is_within_files && had_interrupted_encode {
        run()?;
    }
    Ok(())
}
