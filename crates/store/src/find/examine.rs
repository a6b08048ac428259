//! Looks at files, and recognises shards by their content.

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    ffi::OsStr,
    io::{self, ErrorKind},
    sync::Arc,
};

use super::{
    list::{Candidate, Folder},
    requests::{Requests, Wait},
};
use crate::{
    error::{During, Error, Result},
    format::{Description, HeaderError, Stage},
    set::{Outage, ShardFile, Skipped},
    storage::{Entry, Fault, Location, Stat},
};

const ATTEMPTS: usize = 5;

#[derive(Default)]
pub(super) struct Search {
    pub requests: Requests,
    /// Each once, however it is spelt.
    pub folders: Vec<Folder>,
    /// Whether one of them has no entry at all, like a mount point without its disk.
    pub has_empty_folder: bool,
    /// As they were named, with those that do not exist.
    pub named_folders: Arc<[Location]>,
    /// The starts of the hidden names that were listed, each with the folders that have such.
    pub hidden: HashMap<Vec<u8>, BTreeSet<usize>>,
    /// The files that have been listed, and not yet looked at.
    pub candidates: Vec<Candidate>,
    pub groups: HashMap<Description, Group>,
    /// The files that are named like shards but describe nothing.
    pub blanks: Vec<(Candidate, Stat)>,
    /// The shards of later releases, each with its format version.
    pub newer: Vec<(Location, u16)>,
    pub skipped: Vec<Skipped>,
    pub outages: Vec<Outage>,
    /// The folders and files that could not be looked at, for any reason.
    pub failed: HashSet<Location>,
    /// For the first location that is absent or broken.
    pub failure: Option<Error>,
    /// Of the files on disk, so that a second name adds nothing.
    inodes: HashSet<(u64, u64)>,
}

/// The files that have one description.
#[derive(Clone, Default)]
pub(super) struct Group {
    pub files: Vec<ShardFile>,
    /// Their places in [`Search::folders`].
    pub folders: BTreeSet<usize>,
}

impl Group {
    pub fn is_pending(&self) -> bool {
        self.files.iter().all(ShardFile::is_pending)
    }

    /// If shard 0 is not among the pending shards, it may have been published out of sight.
    pub fn may_be_decided(&self) -> bool {
        self.is_pending() && self.files.iter().all(|file| file.shard() > 0)
    }
}

enum Finding {
    Shard(ShardFile),
    /// With the error, if that is because its ends cannot be read.
    Blank(Stat, Option<io::Error>),
    Newer(u16),
    /// A shard, but none that can be read.
    Refused(String),
    Unrelated(&'static str),
}

impl Search {
    /// Lists `locations`, and lets `look` [examine](Self::examine) some of the files. It starts over if
    /// an encode renames its shards meanwhile, since their new names are in no listing.
    pub fn run(
        locations: &[Location],
        wait: Wait,
        look: impl Fn(&mut Self) -> Result<()>,
    ) -> Result<Self> {
        for _ in 0..ATTEMPTS {
            let mut search = Self { requests: Requests::new(locations, wait), ..Self::default() };
            search.list(locations)?;
            match look(&mut search) {
                Err(Error::Busy { .. }) => {}
                other => return other.map(|()| search),
            }
        }
        Err(Error::Busy { location: locations[0].clone() })
    }

    /// Looks at those of the candidates that are `chosen`.
    pub fn examine(&mut self, mut chosen: impl FnMut(&Candidate) -> bool) -> Result<()> {
        let candidates: Vec<_> = self.candidates.extract_if(.., |it| chosen(it)).collect();
        let entries = candidates.iter().map(|it| it.entry.clone()).collect();
        let file_len = |it: &Finding| if let Finding::Shard(file) = it { file.stat.len } else { 0 };
        let findings = self.requests.ask(entries, look_at, file_len);
        for (candidate, finding) in candidates.into_iter().zip(findings) {
            self.note(candidate, finding)?;
        }
        Ok(())
    }

    fn note(&mut self, candidate: Candidate, finding: io::Result<Finding>) -> Result<()> {
        let location = candidate.entry.location.clone();
        let is_expected =
            candidate.is_named || location.is_remote() || location.shard_name().is_some();
        let is_pending = Stage::of(&location.path).is_some() && !location.path.is_symlink();
        let mut is_new = |stat: Stat| location.is_remote() || self.inodes.insert(stat.version);
        match finding {
            Ok(Finding::Shard(file)) if is_new(file.stat) => {
                let group = self.groups.entry(file.header.set).or_default();
                group.files.push(file);
                group.folders.insert(candidate.folder);
            }
            Ok(Finding::Blank(stat, error)) if is_new(stat) => {
                self.blanks.push((candidate, stat));
                if let Some(error) = error {
                    self.failure.get_or_insert(Error::io("read", &location, error));
                    self.failed.insert(location);
                }
            }
            Ok(Finding::Newer(version)) => {
                let reason = format!("it has format version {version}; upgrade smalld to read it");
                self.skip(location.clone(), reason);
                self.newer.push((location, version));
            }
            Ok(Finding::Refused(reason)) => self.skip(location, reason),
            Ok(Finding::Unrelated(reason)) if is_expected => self.skip(location, reason),
            Err(error)
                if is_pending && error.kind() == ErrorKind::NotFound && !candidate.is_named =>
            {
                return Err(Error::Busy { location });
            }
            Err(error) if is_expected || is_pending || Fault::of(&error) == Fault::Local => {
                self.fail(location, error)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn skip(&mut self, location: Location, reason: impl Into<String>) {
        self.skipped.push(Skipped { location, reason: reason.into() });
    }

    /// Notes that `location` cannot be read. If this machine is to blame, the search ends.
    pub fn fail(&mut self, location: Location, error: io::Error) -> Result<()> {
        self.failed.insert(location.clone());
        match Fault::of(&error) {
            Fault::Local => return Err(error).on("read", &location),
            Fault::Outage => self.outages.push(Outage { location, cause: error.to_string() }),
            Fault::Damage => {
                self.skip(location.clone(), error.to_string());
                self.failure.get_or_insert(Error::io("read", &location, error));
            }
        }
        Ok(())
    }

    /// Whether every location could be read.
    pub fn sees_all(&self) -> bool {
        self.outages.is_empty() && self.failure.is_none()
    }

    /// Fails if a later release has written a shard called `name`, or any shard if there is no name.
    pub fn check_format(&self, name: Option<&OsStr>) -> Result<()> {
        match self.newer.iter().find(|(file, _)| name.is_none() || file.stem() == name).cloned() {
            Some((location, version)) => Err(Error::NewerFormat { location, version }),
            None => Ok(()),
        }
    }
}

fn look_at(entry: &Entry) -> io::Result<Finding> {
    let location = &entry.location;
    let Some(stat) = entry.stat()? else {
        return Ok(Finding::Unrelated("it is not a regular file"));
    };
    let has_shard_name = location.shard_name().is_some();
    Ok(match ShardFile::identify(location, stat) {
        Ok(Ok(file)) => Finding::Shard(file),
        Ok(Err(HeaderError::Newer(version))) => Finding::Newer(version),
        Ok(Err(HeaderError::Refused(reason))) => Finding::Refused(reason),
        Ok(Err(HeaderError::Absent)) if has_shard_name => Finding::Blank(stat, None),
        Ok(Err(HeaderError::Absent)) => Finding::Unrelated("it is not a shard"),
        Err(error) if has_shard_name && location.is_bad_sector(&error) => {
            Finding::Blank(stat, Some(error))
        }
        Err(error) => return Err(error),
    })
}
