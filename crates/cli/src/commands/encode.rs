//! `smalld encode`.

use std::{
    ffi::{OsStr, OsString},
    fs::File,
    io,
    os::fd::AsFd,
    path::{Path, PathBuf},
};

use clap::Args;
use serde_json::{Value, json};
use smalld_store::{Encoded, Options, printable};

use crate::{
    arguments::{Servers, local_file, size},
    choice::CodeChoice,
    console::Console,
    failure::{Exit, Failure, Result},
    interrupt::{self, Interruptible},
    text::{self, Bytes},
    warnings,
};

/// Split a file into data and parity shards
#[derive(Args)]
#[command(after_help = "\
Examples:
  smalld encode photos.tar --data 10 --parity 4 --out shards
  smalld encode photos.tar -k 4 -r 2 --out /mnt/a --out s3://bucket/b --out https://nas/c
  smalld encode photos.tar --sub-chunks 16 --out s3://bucket/photos
  tar -c photos | smalld encode - --name photos.tar --out shards")]
pub struct Encode {
    /// The file to encode, or - for standard input
    file: PathBuf,
    /// A folder or URL for the shards; repeat it to deal them over several disks or servers
    #[arg(short, long, required = true, value_name = "LOCATION")]
    out: Vec<OsString>,
    #[command(flatten)]
    code: CodeChoice,
    /// Call the shards NAME.00.smalld and so on [default: the file's name, or "stdin"]
    #[arg(long)]
    name: Option<OsString>,
    /// Content per stripe; larger stripes make longer repair reads [default: 4MiB per data shard]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    stripe_size: Option<u64>,
    /// Replace an older set of the same name
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    servers: Servers,
}

impl Encode {
    pub fn run(self, mut options: Options, console: &Console) -> Result<()> {
        let params = self.code.params(console)?;
        (options.force, options.stripe_size) = (self.force, self.stripe_size);
        let folders = self.servers.locate_all(&self.out)?;
        let (input, len, name) = if self.file == Path::new("-") {
            let stdin = io::stdin().as_fd().try_clone_to_owned();
            (stdin.map_err(Failure::io("use standard input"))?.into(), None, OsStr::new("stdin"))
        } else {
            let (file, len) = open_input(&self.file)?;
            options.permissions_from = Some(self.file.clone());
            (file, len, self.file.file_name().unwrap_or_default())
        };
        (options.expected_len, options.cancel) = (len, Some(interrupt::catch()?));
        let (input, name) = (Interruptible(input), self.name.as_deref().unwrap_or(name));
        let encode =
            |options: &Options| smalld_store::encode(input, name, &folders, params, options);
        let Encoded { description, files, .. } = console.with_progress(len, options, encode)?;

        warnings::of_crowding(files.iter().enumerate(), params, console);
        warnings::of_inflation(&description, console);
        let (content, shard) = (Bytes(description.content_len()), Bytes(description.file_len()));
        console
            .say(format!("encoded {content} as {} shards of {shard} ({params})", files.len()))?;
        console.say(format!("  {} ... {}", files[0], files[files.len() - 1]))?;
        let written: Value = files.iter().map(ToString::to_string).collect();
        console.json(&json!({ "set": text::description_json(&description), "written": written }))
    }
}

/// The file, and its length if that is known ahead.
pub fn open_input(path: &Path) -> Result<(File, Option<u64>)> {
    if local_file(path, "pipe the content in, and give - for the file")?.is_dir() {
        let message =
            format!("{} is a folder; pack it first, for example with tar", printable(path));
        return Err(Failure::new(Exit::Usage, message));
    }
    let file = File::open(path).map_err(Failure::io(format!("open {}", printable(path))))?;
    let len = file.metadata().ok().filter(|it| it.is_file()).map(|it| it.len());
    Ok((file, len))
}
