//! Small operations on paths and folders.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use crate::error::{During, Result};

/// The folder that holds `path`.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."))
}

pub(crate) fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        other => other.on("remove", path),
    }
}

/// The entries of `folder`, sorted.
pub(crate) fn list_folder(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut paths = entries.collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// The folders of `paths`, each once however it is spelt.
pub(crate) fn distinct_folders<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Vec<PathBuf> {
    distinct(paths.into_iter().map(folder_of))
}

pub(crate) fn distinct<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Vec<PathBuf> {
    let mut found: Vec<PathBuf> = Vec::new();
    for path in paths {
        if !found.iter().any(|other| is_same_place(other, path)) {
            found.push(path.to_owned());
        }
    }
    found
}

pub(crate) fn is_same_place(a: &Path, b: &Path) -> bool {
    a == b || fs::canonicalize(a).is_ok_and(|a| fs::canonicalize(b).is_ok_and(|b| a == b))
}

/// Makes the names in the folders of `paths` durable.
pub(crate) fn sync_folders<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Result<()> {
    distinct_folders(paths).iter().try_for_each(|folder| {
        match File::open(folder).and_then(|folder| folder.sync_all()) {
            // Some file systems cannot sync a folder.
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported
                ) =>
            {
                Ok(())
            }
            other => other.on("sync", folder),
        }
    })
}

/// The file to replace in place of `path`, so that a symbolic link stays one.
pub(crate) fn resolve(path: &Path) -> PathBuf {
    path.is_symlink()
        .then(|| fs::canonicalize(path).ok())
        .flatten()
        .unwrap_or_else(|| path.to_owned())
}

/// Creates `folder` and its parents, durably.
pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    let is_new = |path: &&Path| !path.as_os_str().is_empty() && !path.exists();
    let new: Vec<_> = folder.ancestors().take_while(is_new).collect();
    fs::create_dir_all(folder).on("create the folder", folder)?;
    sync_folders(new)
}
