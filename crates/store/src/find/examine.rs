//! Looks at files, and recognises shards by their content.

use std::{
    collections::{BTreeMap, BTreeSet},
    io::{self, ErrorKind},
};

use super::{
    duplicates::Identity,
    requests::{RequestRunner, Wait},
    search::{Candidate, Group, Search},
};
use crate::{
    error::{Error, Result},
    format::{HeaderError, Stage},
    set::ShardFile,
    storage::{Entry, FailureKind, Location, Stat},
};

const ATTEMPTS: usize = 5;

enum Finding {
    Shard(ShardFile),
    /// A headerless file, with the I/O error if its header or trailer cannot be read.
    Headerless(Stat, Option<io::Error>),
    Newer(u16),
    /// A shard whose header describes something that this release cannot read.
    Refused(String),
    Unrelated(&'static str),
}

impl Search {
    /// Lists `locations`, and calls `look` to [examine](Self::examine) some of the files. It starts
    /// over if an encode renames its shards meanwhile, because the listing lacks their new names.
    pub fn run(
        locations: &[Location],
        wait: Wait,
        look: impl Fn(&mut Self) -> Result<()>,
    ) -> Result<Self> {
        for _ in 0..ATTEMPTS {
            let mut search =
                Self { requests: RequestRunner::new(locations, wait), ..Self::default() };
            search.list(locations)?;
            match look(&mut search).and_then(|()| search.check_no_concurrent_commit()) {
                Err(Error::Busy { .. }) => {}
                other => return other.map(|()| search),
            }
        }
        Err(Error::Busy { location: locations[0].clone() })
    }

    /// Reads the headers of the candidates that are `chosen`.
    pub fn examine(&mut self, mut chosen: impl FnMut(&Candidate) -> bool) -> Result<()> {
        let candidates: Vec<_> = self.candidates.extract_if(.., |it| chosen(it)).collect();
        let entries = candidates.iter().map(|it| it.entry.clone()).collect();
        let file_len = |it: &Finding| if let Finding::Shard(file) = it { file.stat.len } else { 0 };
        let findings = self.requests.ask(entries, read_header, file_len);
        for (candidate, finding) in candidates.into_iter().zip(findings) {
            self.note(candidate, finding)?;
        }
        Ok(())
    }

    /// If an encode commits during a long search, the search sees part of the old set and part of
    /// the new one, and both may look lost. So if a name has several sets and one has too few
    /// shards, this checks that their files are unchanged.
    fn check_no_concurrent_commit(&self) -> Result<()> {
        let mut by_name = BTreeMap::<_, Vec<&Group>>::new();
        for group in self.groups.values() {
            if let Some(stem) = group.files.iter().find_map(|file| file.location.stem()) {
                by_name.entry(stem).or_default().push(group);
            }
        }
        let has_too_few_shards = |group: &&Group| {
            let shards = BTreeSet::from_iter(group.files.iter().map(ShardFile::shard));
            shards.len() < group.files[0].header.set.params().data_shards()
        };
        for groups in by_name.values() {
            if groups.len() > 1
                && groups.iter().any(has_too_few_shards)
                && let Some(file) =
                    groups.iter().flat_map(|it| &it.files).find(|it| it.has_left_set())
            {
                return Err(Error::Busy { location: file.location.clone() });
            }
        }
        Ok(())
    }

    fn note(&mut self, candidate: Candidate, finding: io::Result<Finding>) -> Result<()> {
        let location = candidate.entry.location.clone();
        let is_expected =
            candidate.is_named || location.is_remote() || location.shard_name().is_some();
        let is_pending = Stage::of(&location.path).is_some() && !location.path.is_symlink();
        let mut is_new = |stat, identity| self.seen_files.insert(&location, stat, identity);
        let number = location.shard_name().map(|(_, number)| number);
        match finding {
            Ok(Finding::Shard(file)) if is_new(file.stat, Identity::Header(file.header)) => {
                let group = self.groups.entry(file.header.set).or_default();
                group.files.push(file);
                group.folders.insert(candidate.folder);
            }
            Ok(Finding::Headerless(stat, error)) if is_new(stat, Identity::Number(number)) => {
                self.headerless_files.push((candidate, stat));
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
            Err(error)
                if is_expected || is_pending || FailureKind::of(&error) == FailureKind::Local =>
            {
                self.fail(location, error)?;
            }
            _ => {}
        }
        Ok(())
    }
}

fn read_header(entry: &Entry) -> io::Result<Finding> {
    let location = &entry.location;
    let Some(stat) = entry.stat()? else {
        return Ok(Finding::Unrelated("it is not a regular file"));
    };
    let has_shard_name = location.shard_name().is_some();
    Ok(match ShardFile::identify(location, stat) {
        Ok(Ok(file)) => Finding::Shard(file),
        Ok(Err(HeaderError::Newer(version))) => Finding::Newer(version),
        Ok(Err(HeaderError::Refused(reason))) => Finding::Refused(reason),
        Ok(Err(HeaderError::Absent)) if has_shard_name => Finding::Headerless(stat, None),
        Ok(Err(HeaderError::Absent)) => Finding::Unrelated("it is not a shard"),
        Err(error) if has_shard_name && location.is_bad_sector(&error) => {
            Finding::Headerless(stat, Some(error))
        }
        Err(error) => return Err(error),
    })
}
