//! Finds shards by their content, groups them into sets, and picks the one that is meant.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    ffi::{OsStr, OsString},
    fs, io,
    path::{Path, PathBuf},
};

use crate::{
    Description, Flaw, ShardFile, ShardSet, Skipped,
    error::{Error, Result},
    format::{Header, HeaderError},
    names::{parse_shard_name, printable},
    paths::{distinct, folder_of, is_same_place, list_folder},
    shard_file::identity,
    staging::Stage,
};

impl ShardSet {
    /// Finds one set among shard files and folders of them, in any order and under any names.
    ///
    /// `choice` is a set's name or the start of its id. It is needed if there are several, unless
    /// all other files merely sit where one recoverable set's shards belong. They are then
    /// [skipped](Self::skipped).
    pub fn open(paths: &[impl AsRef<Path>], choice: Option<&OsStr>) -> Result<Self> {
        let mut sets = Self::find_all(paths)?;
        if let Some(choice) = choice {
            let by_name = sets.iter().any(|set| set.name == choice);
            let has_id = |set: &Self| {
                choice.to_str().is_some_and(|id| set.description.id().to_string().starts_with(id))
            };
            let matches = |set: &Self| if by_name { set.name == choice } else { has_id(set) };
            if !sets.iter().any(matches) {
                let problem = format!("no set is called \"{}\"; the sets are", printable(choice));
                return Err(Error::WhichSet { problem, sets });
            }
            sets.retain(matches);
        }
        let Some(index) = obvious(&sets) else {
            return Err(Error::WhichSet { problem: format!("found {} sets", sets.len()), sets });
        };
        let mut set = sets.swap_remove(index);
        for file in sets.into_iter().flat_map(|other| other.files) {
            let reason = format!("it belongs to another set, {:.12}", file.header.set.id());
            set.skipped.push(Skipped { path: file.path, reason });
        }
        Ok(set)
    }

    /// Finds all sets, by name. It is an error if there is none.
    pub fn find_all(paths: &[impl AsRef<Path>]) -> Result<Vec<Self>> {
        let mut search = Search::default();
        paths.iter().for_each(|path| search.visit(path.as_ref()));
        search.finish()
    }

    /// Whether a file of another set has the name of a shard that this set lacks, or is one that
    /// an interrupted encode of this set was replacing.
    fn displaces(&self, stray: &ShardFile) -> bool {
        let is_beside =
            |file: &ShardFile| is_same_place(folder_of(&file.path), folder_of(&stray.path));
        let is_replacing =
            self.files.iter().any(ShardFile::is_unpublished) && self.files.iter().any(is_beside);
        parse_shard_name(&stray.path).is_some_and(|(stem, shard)| {
            stem == self.name && (is_replacing || self.missing().contains(&shard))
        })
    }
}

/// The set that is meant, if that needs no asking.
fn obvious(sets: &[ShardSet]) -> Option<usize> {
    let accounts_for_the_rest = |&at: &usize| {
        let mut others = sets.iter().filter(|other| other.description != sets[at].description);
        others.all(|other| {
            sets[at].has_enough_shards() && other.files.iter().all(|file| sets[at].displaces(file))
        })
    };
    let mut candidates = (0..sets.len()).filter(accounts_for_the_rest);
    candidates.next().filter(|_| candidates.next().is_none())
}

#[derive(Default)]
struct Search {
    shards: HashMap<Description, Vec<ShardFile>>,
    /// Files that are named like shards but describe nothing.
    blank: Vec<PathBuf>,
    named_folders: Vec<PathBuf>,
    /// The folders of named files, once searched for pending shards.
    searched: Vec<PathBuf>,
    skipped: Vec<Skipped>,
    /// The first path that could not be read at all.
    failure: Option<(PathBuf, io::Error)>,
    /// Devices and inodes.
    seen: HashSet<(u64, u64)>,
}

impl Search {
    fn visit(&mut self, path: &Path) {
        if !path.is_dir() {
            self.examine(path, true);
            let folder = folder_of(path).to_owned();
            if !self.searched.contains(&folder) {
                // A shell's pattern does not match the hidden rest of a half-published set.
                let siblings = list_folder(&folder).unwrap_or_default();
                siblings
                    .iter()
                    .filter(|it| Stage::of(it).is_some())
                    .for_each(|it| self.examine(it, false));
                self.searched.push(folder);
            }
            return;
        }
        match list_folder(path) {
            Ok(entries) => {
                entries.iter().for_each(|entry| self.examine(entry, false));
                self.named_folders.push(path.to_owned());
            }
            Err(error) => self.fail(path, error),
        }
    }

    /// `named` files, and those named like shards, are not passed over in silence.
    fn examine(&mut self, path: &Path, named: bool) {
        let expected = named || parse_shard_name(path).is_some();
        match self.classify(path) {
            Ok(Some(reason)) if expected => self.skip(path, reason),
            Err(error) if expected => self.fail(path, error),
            _ => {}
        }
    }

    /// Takes the file in, or returns why not.
    fn classify(&mut self, path: &Path) -> io::Result<Option<&'static str>> {
        let (metadata, stage) = (fs::metadata(path)?, Stage::of(path));
        if !metadata.is_file() {
            return Ok(Some("it is not a regular file"));
        }
        if stage == Some(Stage::Temporary) || !self.seen.insert(identity(&metadata)) {
            return Ok(None);
        }
        match ShardFile::identify(path)? {
            Ok(mut file) => {
                file.flaws.extend(stage.map(|_| Flaw::Unpublished));
                self.shards.entry(file.header.set).or_default().push(file);
            }
            Err(HeaderError::Refused(reason)) => self.skip(path, &reason),
            Err(HeaderError::Absent) if parse_shard_name(path).is_some() => {
                self.blank.push(path.to_owned());
            }
            Err(HeaderError::Absent) => return Ok(Some("it is not a shard")),
        }
        Ok(None)
    }

    fn skip(&mut self, path: &Path, reason: &str) {
        self.skipped.push(Skipped { path: path.to_owned(), reason: reason.to_owned() });
    }

    fn fail(&mut self, path: &Path, error: io::Error) {
        self.skip(path, &error.to_string());
        self.failure.get_or_insert((path.to_owned(), error));
    }

    fn finish(mut self) -> Result<Vec<ShardSet>> {
        // Until its first shard is published, a set does not exist.
        self.shards.retain(|_, files| !files.iter().all(ShardFile::is_unpublished));
        let mut sets: Vec<_> =
            self.shards.iter().map(|(&set, files)| self.assemble(set, files.clone())).collect();
        sets.sort_by_key(|set| (set.name.clone(), set.description.id().0));
        match self.failure {
            _ if !sets.is_empty() => Ok(sets),
            Some((path, error)) => Err(Error::File { action: "read", path, error }),
            None => {
                for path in std::mem::take(&mut self.blank) {
                    self.skip(&path, "it has no description at either end");
                }
                Err(Error::NoShards { skipped: self.skipped })
            }
        }
    }

    /// Whether another set has a file of the same stem in the same folder as `blank`.
    fn has_rival(&self, description: &Description, blank: &Path) -> bool {
        let mut others =
            self.shards.iter().filter(|(set, _)| *set != description).flat_map(|(_, files)| files);
        let stem = |path| parse_shard_name(path).map(|(stem, _)| stem);
        others.any(|file| {
            stem(&file.path) == stem(blank)
                && is_same_place(folder_of(&file.path), folder_of(blank))
        })
    }

    fn assemble(&self, description: Description, mut files: Vec<ShardFile>) -> ShardSet {
        let name = commonest_stem(&files).unwrap_or_else(|| description.id().to_string().into());
        for path in &self.blank {
            if let Some((stem, shard)) = parse_shard_name(path)
                && stem == name
                && shard < description.params().total_shards()
            {
                let doubt = path.is_symlink() || self.has_rival(&description, path);
                files.extend(ShardFile::adopt(path, Header { set: description, shard }, doubt));
            }
        }
        files.sort_by_key(|file| (file.shard(), file.flaws.len(), file.path.clone()));

        let named = self.named_folders.iter().map(PathBuf::as_path);
        let folders = distinct(named.chain(files.iter().map(|file| folder_of(&file.path))));
        ShardSet { description, name, files, folders, skipped: self.skipped.clone() }
    }
}

fn commonest_stem(files: &[ShardFile]) -> Option<OsString> {
    let mut counts = BTreeMap::new();
    for (stem, _) in files.iter().filter_map(|file| parse_shard_name(&file.path)) {
        *counts.entry(stem).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(stem, _)| stem.to_owned())
}
