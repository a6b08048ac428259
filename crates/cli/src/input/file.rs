//! A file or standard input, which someone may change while it is read.

use std::{
    fs::{File, Metadata},
    io::{self, IsTerminal, Read, Seek, SeekFrom},
    os::{fd::AsFd, unix::fs::MetadataExt},
    path::{Path, PathBuf},
    time::Duration,
};

use smalld_store::Description;

use super::{Input, open};
use crate::{
    console::Console,
    failure::{Failure, Result},
    interrupt::Interruptible,
    streams,
};

/// File times move in steps of up to this, so a second write within one leaves no trace.
const TICK: Duration = Duration::from_millis(10);

pub struct FileInput {
    file: File,
    path: PathBuf,
    /// Of a regular file, when it was opened.
    before: Option<Metadata>,
    /// Where reading started.
    start: u64,
}

impl FileInput {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        streams::check_input(path)?;
        let (mut file, path) = if path == Path::new("-") {
            let stdin = io::stdin().as_fd().try_clone_to_owned();
            (stdin.map_err(Failure::io("use standard input"))?.into(), "/dev/stdin".into())
        } else {
            (open(path)?.0, path.to_owned())
        };
        let before = file.metadata().ok().filter(Metadata::is_file);
        let age = before.as_ref().and_then(|it| it.modified().ok()?.elapsed().ok());
        std::thread::sleep(TICK.saturating_sub(age.unwrap_or(TICK)));
        Ok(Self { start: file.stream_position().unwrap_or(0), file, path, before })
    }

    /// Whether it starts with the content of `set` now.
    fn starts_with(&self, set: &Description) -> io::Result<bool> {
        (&self.file).seek(SeekFrom::Start(self.start))?;
        let mut hasher = blake3::Hasher::new();
        hasher.update_reader(self.reader().take(set.content_len()))?;
        Ok(hasher.finalize() == set.digest())
    }
}

/// Changes whenever the file does.
fn stamp(file: &Metadata) -> [i64; 5] {
    [file.len() as i64, file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec()]
}

impl Input for FileInput {
    fn reader(&self) -> Box<dyn Read + Send + '_> {
        Box::new(Interruptible(&self.file))
    }

    fn expected_len(&self) -> Option<u64> {
        self.before.as_ref().map(|it| it.len().saturating_sub(self.start))
    }

    fn protected_by(&self) -> Option<PathBuf> {
        (!self.file.is_terminal()).then(|| self.path.clone())
    }

    /// A file that has been touched is read again, since only its bytes tell growth from a rewrite.
    fn check(&self, set: &Description, console: &Console) -> io::Result<()> {
        let Some(before) = &self.before else { return Ok(()) };
        let now = self.file.metadata()?;
        if stamp(&now) == stamp(before) {
            return Ok(());
        }
        let (old, new) = (before.len(), now.len());
        let stored = set.content_len();
        let refuse = |what: String| {
            Err(io::Error::other(format!("the input {what} while it was read; nothing was stored")))
        };
        if new < old {
            return refuse(format!("shrank from {old} to {new} bytes"));
        }
        if self.start + stored < old {
            return refuse("was cut short and written again".to_owned());
        }
        let is_still = || Ok::<_, io::Error>(stamp(&self.file.metadata()?) == stamp(&now));
        if !self.starts_with(set)? || (new == old && !is_still()?) {
            return refuse("was overwritten".to_owned());
        }
        if new > old {
            console.warn(format!(
                "the input grew from {old} to {new} bytes while it was read; the first {stored} \
                 are stored"
            ));
        } else if now.modified()? != before.modified()? {
            console.warn("the input was written to while it was read; it is stored as it is now");
        }
        Ok(())
    }
}
