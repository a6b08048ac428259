//! `smalld decode`.

use std::{
    fs::{self, File, Metadata},
    io::{self, Write},
    ops::Range,
    os::{fd::AsFd, unix::fs::MetadataExt},
    path::{Path, PathBuf},
};

use clap::Args;
use smalld_store::{Error, Options, OutputFile, Salvaged, ShardSet, Traffic, printable};

use crate::{
    arguments::{Helpers, Shards, check_output},
    console::Console,
    failure::{Exit, Failure, Result},
    input::local_file,
    interrupt, streams,
    text::{self, Bytes},
    values::byte_range,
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
    /// Write the file even if bytes are lost or wrong, with zeros for the lost ones, and exit with 3
    #[arg(long)]
    salvage: bool,
    /// Check the parity first, and avoid corrupt shards, which are wrong under valid checksums
    /// [default: only if a file turns out not to match its digest]
    #[arg(long)]
    scrub: bool,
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
        streams::check_output(&self.out)?;
        let set = self.shards.open_quickly()?;
        warnings::of_search(&set, console);
        self.helpers.apply(&mut options, set.description().params());
        options.verify_first = self.scrub;
        let Range { start, end } = self.bytes(&set);
        let len = end.saturating_sub(start);
        let Decoded { traffic, lost, suspect, was_scrubbed } = if self.is_to_stdout() {
            let mut output = stdout().map_err(Failure::io("use standard output"))?;
            let decoded = self.decode(&set, &mut output, options, console);
            decoded.map_err(|error| self.explain(&set, error))?
        } else {
            refuse_shard(&set, &self.out)?;
            self.decode_to_file(&set, options, console)?
        };

        if lost.is_empty() {
            let may_be_corrupt = was_scrubbed || !traffic.damage.is_empty();
            warnings::of_set(&set, may_be_corrupt, console);
            warnings::of_traffic(&traffic, "`smalld repair --scrub` rebuilds it", console);
        } else {
            warnings::of_outages(&traffic.outages, console);
            self.shards.missed_siblings(&set).into_iter().for_each(|hint| console.warn(hint));
            console.error(format!("zeros stand for what is lost: {}", text::lost(&lost)));
        }
        if !suspect.is_empty() {
            console.error(format!(
                "the shards contradict each other about other bytes, which may be wrong: {}",
                text::lost(&suspect)
            ));
        }
        console.say(format!(
            "decoded {}; read {}",
            Bytes(len),
            text::traffic(&traffic, set.description())
        ))?;
        let mut result = text::read_json(&set, &traffic);
        result["bytes_written"] = len.into();
        result["lost_bytes"] = text::ranges_json(&lost);
        result["suspect_bytes"] = text::ranges_json(&suspect);
        console.json(&result)?;
        Ok(if lost.is_empty() { Exit::Done } else { Exit::Unrecoverable })
    }

    fn bytes(&self, set: &ShardSet) -> Range<u64> {
        let (start, end) = self.range.unwrap_or((0, None));
        start..end.unwrap_or(set.description().content_len())
    }

    /// A file can be written again. So if the digest does not match, it is decoded with a scrub.
    fn decode_to_file(
        &self,
        set: &ShardSet,
        mut options: Options,
        console: &Console,
    ) -> Result<Decoded> {
        // A write to a pipe may block for ever, and leaves nothing to undo.
        let is_device_or_pipe = fs::metadata(&self.out).is_ok_and(|it| !it.is_file());
        if !is_device_or_pipe {
            options.cancel = Some(interrupt::catch()?);
        }
        let mut output = OutputFile::create(&self.out, self.force, paths(set).next())?;
        let mut decoded = self.decode(set, &mut output, options.clone(), console);
        if matches!(decoded, Err(Error::Digest))
            && !self.scrubs(set, &options)
            && !is_device_or_pipe
        {
            drop(output);
            options.verify_first = true;
            output = OutputFile::create(&self.out, self.force, paths(set).next())?;
            decoded = self.decode(set, &mut output, options.clone(), console);
        }
        match decoded {
            Ok(decoded) => Ok(output.commit().map(|()| decoded)?),
            Err(error @ (Error::Digest | Error::Inconsistent { .. })) if self.salvage => {
                output.commit()?;
                let hint = format!(
                    "{} is written all the same; some of its bytes may be wrong",
                    printable(&self.out)
                );
                Err(Failure::from(error).with_hint(hint))
            }
            Err(Error::Digest) if options.verify_first => Err(unexplained_digest()),
            Err(error) => Err(self.explain(set, error)),
        }
    }

    /// Whether the store checks the whole set before it decodes.
    fn scrubs(&self, set: &ShardSet, options: &Options) -> bool {
        let is_whole = self.bytes(set) == (0..set.description().content_len());
        options.verify_first || (self.salvage && is_whole)
    }

    fn decode(
        &self,
        set: &ShardSet,
        output: impl Write + Send,
        options: Options,
        console: &Console,
    ) -> std::result::Result<Decoded, Error> {
        let bytes = self.bytes(set);
        let was_scrubbed = self.scrubs(set, &options);
        let scrubbed = if was_scrubbed { set.description().content_len() } else { 0 };
        let total = bytes.end.saturating_sub(bytes.start).saturating_add(scrubbed);
        console.with_progress(Some(total), options, |options| {
            if self.salvage {
                let Salvaged { traffic, lost_bytes, suspect_bytes, .. } =
                    set.salvage(bytes, output, options)?;
                Ok(Decoded { traffic, lost: lost_bytes, suspect: suspect_bytes, was_scrubbed })
            } else {
                let traffic = set.decode_range(bytes, output, options)?;
                Ok(Decoded { traffic, lost: Vec::new(), suspect: Vec::new(), was_scrubbed })
            }
        })
    }

    fn explain(&self, set: &ShardSet, error: Error) -> Failure {
        match error {
            Error::Digest | Error::Inconsistent { .. } if self.salvage => Failure::from(error)
                .with_hint("the content is written all the same; some of its bytes may be wrong"),
            Error::Digest if self.scrub => unexplained_digest(),
            Error::Digest => Failure::from(error).with_hint(
                "a shard is corrupt although its checksums hold; decode again with --scrub to do without it",
            ),
            _ => self.shards.explain(set, error),
        }
    }
}

struct Decoded {
    traffic: Traffic,
    /// The bytes of the content that were written as zeros.
    lost: Vec<Range<u64>>,
    /// The bytes that were written although the shards contradict each other about them.
    suspect: Vec<Range<u64>>,
    was_scrubbed: bool,
}

fn unexplained_digest() -> Failure {
    Failure::from(Error::Digest).with_hint(
        "too few shards agree to tell which are corrupt; --salvage writes the content as it is",
    )
}

/// As a plain file, since `Stdout` would search all content for line ends.
fn stdout() -> io::Result<File> {
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

/// Inode numbers repeat on some file systems, so regular files must also agree in their times.
fn is_same_file(file: &Metadata, path: &Path) -> bool {
    let identity = |file: &Metadata| {
        let changed = file.is_file().then(|| (file.len(), file.ctime(), file.ctime_nsec()));
        (file.dev(), file.ino(), changed)
    };
    fs::metadata(path).is_ok_and(|other| identity(&other) == identity(file))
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
