//! Lists the locations, to learn which files may be shards.

use std::collections::{HashMap, HashSet};

use super::search::{Candidate, Folder, Search};
use crate::{
    error::Result,
    format::{Stage, prefix_of},
    storage::{Entry, FailureKind, Location},
};

impl Search {
    /// Finds the folders and the candidates.
    pub fn list(&mut self, locations: &[Location]) -> Result<()> {
        let mut numbers = HashMap::new();
        let mut named_folders = Vec::new();
        for location in locations {
            // A shell pattern does not match the pending shards of a half-published set, which are
            // hidden. So the folder of a named file is listed too.
            let is_folder = location.is_folder();
            let to_list = if is_folder { location.clone() } else { location.folder() };
            let folder = *numbers.entry(to_list.canonical()).or_insert(self.folders.len());
            if folder == self.folders.len() {
                self.folders.push(Folder { location: to_list, is_searched: false });
            }
            if is_folder {
                self.folders[folder] = Folder { location: location.clone(), is_searched: true };
            } else {
                let entry = location.clone().into();
                self.candidates.push(Candidate { entry, folder, is_named: true });
            }
            let is_unmounted = location.shard_name().is_none()
                && location.as_path().is_some_and(|it| !it.exists());
            if is_folder || is_unmounted {
                named_folders.push(location.clone());
            }
        }
        self.named_folders = named_folders.into();

        let folders = self.folders.iter().map(|it| it.location.clone().into());
        let listings =
            self.requests.ask(folders.collect(), |it| it.location.list(), |it| shard_len(it));
        for (folder, listing) in listings.into_iter().enumerate() {
            let Folder { location, is_searched } = &mut self.folders[folder];
            match listing {
                Ok(mut entries) => {
                    if entries.is_empty() && *is_searched {
                        self.empty_folders.push(location.clone());
                    }
                    for prefix in entries.iter().filter_map(|it| prefix_of(&it.location.path)) {
                        self.hidden.entry(prefix.into()).or_default().insert(folder);
                    }
                    entries.retain(|it| *is_searched || Stage::of(&it.location.path).is_some());
                    let candidate = |entry| Candidate { entry, folder, is_named: false };
                    self.candidates.extend(entries.into_iter().map(candidate));
                }
                Err(error) if *is_searched || FailureKind::of(&error) == FailureKind::Local => {
                    *is_searched = false;
                    self.fail(self.folders[folder].location.clone(), error)?;
                }
                Err(_) => {}
            }
        }
        let mut seen = HashSet::new();
        self.candidates.retain(|Candidate { entry: Entry { location, .. }, .. }| {
            Stage::of(&location.path) != Some(Stage::Temporary) && seen.insert(location.clone())
        });
        Ok(())
    }
}

/// The length of the first of `entries` that is named like a shard, or 0.
fn shard_len(entries: &[Entry]) -> u64 {
    let shard = entries.iter().find(|it| it.location.shard_name().is_some());
    shard.and_then(|it| it.stat().ok()?).map_or(0, |stat| stat.len)
}
