//! Recognises a second name of a file on disk: a link, or a path through a bind mount.

use std::{collections::HashMap, os::unix::fs::MetadataExt};

use crate::{
    format::Header,
    storage::{Location, Stat},
};

/// The files on disk that a search has counted, by device and inode.
#[derive(Default)]
pub(super) struct SeenFiles(HashMap<(u64, u64), Vec<(Location, Identity)>>);

/// Which shard a file holds, as far as is known.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Identity {
    Header(Header),
    /// For a file without a header: the number in its name.
    Number(Option<usize>),
}

impl SeenFiles {
    /// Notes the file, and returns whether it is not just a second name of an earlier one.
    ///
    /// Equal inode numbers are no proof. They repeat in the subvolumes of btrfs when these are seen
    /// over NFS, and on some FUSE file systems.
    pub fn insert(&mut self, location: &Location, stat: Stat, identity: Identity) -> bool {
        if location.is_remote() {
            return true;
        }
        let same_inode = self.0.entry(stat.version).or_default();
        let is_same_file = |(other, other_identity): &(Location, Identity)| {
            other.is_same_place(location)
                || (*other_identity == identity && change_time(other) == change_time(location))
        };
        if same_inode.iter().any(is_same_file) {
            return false;
        }
        same_inode.push((location.clone(), identity));
        true
    }
}

fn change_time(file: &Location) -> Option<(i64, i64)> {
    let metadata = file.as_path()?.metadata().ok()?;
    Some((metadata.ctime(), metadata.ctime_nsec()))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_repeated_inode_number_does_not_make_two_shards_one_file() {
        let folder = tempfile::tempdir().unwrap();
        let [first, second, link] = ["first", "second", "link"].map(|it| folder.path().join(it));
        fs::write(&first, "1").unwrap();
        fs::write(&second, "2").unwrap();
        fs::hard_link(&first, &link).unwrap();

        let stat = Stat { len: 1, version: (1, 257) };
        let mut seen = SeenFiles::default();
        assert!(seen.insert(&first.as_path().into(), stat, Identity::Number(Some(0))));
        assert!(seen.insert(&second.as_path().into(), stat, Identity::Number(Some(1))));
        assert!(!seen.insert(&link.as_path().into(), stat, Identity::Number(Some(0))));
    }
}
