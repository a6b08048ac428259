//! `smalld decode`.

use std::{
    fs::{self, File, Metadata},
    io::{self, Write},
    os::{fd::AsFd, unix::fs::MetadataExt},
    path::{Path, PathBuf},
};

use clap::Args;
use smalld_store::{Options, OutputFile, ShardSet, printable};

use crate::{
    arguments::{Helpers, Shards, check_output, size},
    console::Console,
    failure::{Exit, Failure, Result},
    input::local_file,
    text::{self, Bytes},
    warnings,
};

/// Get the content back from its shards
#[derive(Args)]
#[command(after_help = "\
Examples:
  smalld decode shards --out photos.tar
  smalld decode /mnt/a s3://bucket/b https://nas/c --out - | tar -x
  smalld decode shards --range 1GiB+4KiB --out piece")]
pub struct Decode {
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    out: PathBuf,
    /// Only these bytes: START..END (END is left out), START.., ..END or START+LENGTH
    #[arg(long, value_parser = byte_range)]
    range: Option<(u64, Option<u64>)>,
    /// Write zeros for bytes that are lost, list them, and exit with 3
    #[arg(long)]
    salvage: bool,
    #[command(flatten)]
    helpers: Helpers,
    /// Replace the file if it exists
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    shards: Shards,
}

impl Decode {
    pub fn is_to_stdout(&self) -> bool {
        let stdout = stdout().and_then(|file| file.metadata());
        self.out == Path::new("-") || stdout.is_ok_and(|stdout| is_same_file(&stdout, &self.out))
    }

    pub fn run(self, mut options: Options, console: &Console) -> Result<Exit> {
        check_output(&self.out, console)?;
        local_file(&self.out, "give - for the file, and pipe the content on")?;
        let set = self.shards.open_quickly()?;
        warnings::of_search(&set, console);
        self.helpers.apply(&mut options, set.description().params());
        let (start, end) = self.range.unwrap_or((0, None));
        let bytes = start..end.unwrap_or(set.description().content_len());
        let len = bytes.end.saturating_sub(bytes.start);
        let decode = |output: &mut (dyn Write + Send)| {
            let decoded = console.with_progress(Some(len), options, |options| match self.salvage {
                true => set.salvage(bytes, output, options).map(|it| (it.traffic, it.lost_bytes)),
                false => set.decode_range(bytes, output, options).map(|it| (it, Vec::new())),
            });
            decoded.map_err(|error| self.shards.explain(&set, error))
        };

        let (traffic, lost) = if self.is_to_stdout() {
            decode(&mut stdout().map_err(Failure::io("use standard output"))?)?
        } else {
            refuse_shard(&set, &self.out)?;
            let mut output = OutputFile::create(&self.out, self.force, paths(&set).next())?;
            let decoded = decode(&mut output)?;
            output.commit()?;
            decoded
        };

        if lost.is_empty() {
            warnings::of_set(&set, console);
            warnings::of_traffic(&traffic, "`smalld repair --scrub` mends it", console);
        } else {
            warnings::of_outages(&traffic.outages, console);
            self.shards.missed_siblings(&set).into_iter().for_each(|hint| console.warn(hint));
            console.error(format!("zeros stand for what is lost: {}", text::lost(&lost)));
        }
        console.say(format!(
            "decoded {}; read {}",
            Bytes(len),
            text::traffic(&traffic, set.description())
        ))?;
        let mut result = text::read_json(&set, &traffic);
        result["bytes_written"] = len.into();
        result["lost_bytes"] = text::ranges_json(&lost);
        console.json(&result)?;
        Ok(if lost.is_empty() { Exit::Done } else { Exit::Unrecoverable })
    }
}

/// As a plain file, since `Stdout` would search all content for line ends.
fn stdout() -> io::Result<File> {
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

fn is_same_file(file: &Metadata, path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|other| (other.dev(), other.ino()) == (file.dev(), file.ino()))
}

fn refuse_shard(set: &ShardSet, out: &Path) -> Result<()> {
    let is_out = |path| fs::metadata(out).is_ok_and(|out| is_same_file(&out, path));
    match paths(set).any(is_out) {
        true => Err(Failure::new(Exit::Usage, format!("{} is one of the shards", printable(out)))),
        false => Ok(()),
    }
}

/// Of the shards that are on disk.
fn paths(set: &ShardSet) -> impl Iterator<Item = &Path> {
    set.files().iter().filter_map(|file| file.location().as_path())
}

fn byte_range(text: &str) -> std::result::Result<(u64, Option<u64>), String> {
    let optional = |text: &str| (!text.trim().is_empty()).then(|| size(text)).transpose();
    if let Some((start, end)) = text.split_once("..") {
        Ok((optional(start)?.unwrap_or(0), optional(end)?))
    } else if let Some((start, len)) = text.split_once('+') {
        let start = size(start)?;
        Ok((start, Some(start.checked_add(size(len)?).ok_or("the range ends beyond 2^64")?)))
    } else {
        Err("write START..END, START.., ..END or START+LENGTH".to_owned())
    }
}
