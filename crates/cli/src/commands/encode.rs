//! `smalld encode`.

use std::{
    ffi::{OsStr, OsString},
    path::{Path, PathBuf},
};

use clap::Args;
use serde_json::{Value, json};
use smalld_store::{Description, Encoded, Location, Options};

use crate::{
    arguments::{Servers, warn_of_padding},
    choice::{CodeChoice, Counts, k_plus_r},
    console::Console,
    failure::{Exit, Failure, Result},
    input::{FileInput, Input, Program},
    interrupt,
    placement::{EmptyFolders, Placement},
    text::{self, Bytes},
    values::size,
    warnings,
};

/// Split a file into data and parity shards
#[derive(Args)]
#[command(after_help = "\
Examples:
  smalld encode photos.tar 10+4 --out shards
  smalld encode photos.tar -k 4 -r 2 --out /mnt/a --out s3://bucket/b --out https://nas/c
  smalld encode photos.tar --sub-chunks 16 --out s3://bucket/photos
  smalld encode --name photos.tar --out shards --force --exec tar -c photos")]
pub struct Encode {
    /// The file to encode, or - for standard input
    #[arg(required_unless_present = "exec")]
    file: Option<PathBuf>,
    /// The data and parity shards, as in 10+4
    #[arg(value_name = "K+R", value_parser = k_plus_r, conflicts_with = "data")]
    counts: Option<Counts>,
    /// Encode the output of a program, and store it only if that succeeds; give this flag last
    #[arg(long, value_name = "PROGRAM", num_args = 1.., allow_hyphen_values = true)]
    exec: Vec<OsString>,
    #[command(flatten)]
    new: NewSet,
    #[command(flatten)]
    servers: Servers,
}

/// The flags for a set to be written.
#[derive(Args)]
pub struct NewSet {
    /// A folder or URL for the shards; repeat it to spread them over several disks or servers
    #[arg(short, long, required = true, value_name = "LOCATION")]
    pub out: Vec<OsString>,
    #[command(flatten)]
    pub code: CodeChoice,
    /// Call the shards NAME.00.smalld and so on [default: the name of the input, or "stdin"]
    #[arg(long)]
    name: Option<OsString>,
    /// Content per stripe; larger stripes make longer repair reads [default: 4MiB per data shard,
    /// or for recode the old size]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    stripe_size: Option<u64>,
    /// Replace an older set of the same name
    #[arg(short, long)]
    pub force: bool,
}

impl Encode {
    pub fn run(mut self, mut options: Options, console: &Console) -> Result<()> {
        let size = &mut self.new.code.size;
        size.data = size.data.or(self.counts);
        self.file.take_if(|word| !self.exec.is_empty() && size.take(word.as_os_str()));
        let params = self.new.code.params(None, console)?;
        let folders = self.new.prepare(&mut options, &self.servers, console)?;
        let was_empty = EmptyFolders::among(&folders);
        let (input, source): (Box<dyn Input>, &Path) =
            match (&self.file, Program::command(&self.exec)?) {
                (Some(file), []) => (Box::new(FileInput::open(file)?), file),
                (None, [program, rest @ ..]) => {
                    (Box::new(Program::start(program, rest)?), program.as_ref())
                }
                _ => {
                    return Err(Failure::new(
                        Exit::Usage,
                        "give either a file or --exec, not both",
                    ));
                }
            };
        let name =
            if source == "-" { "stdin".as_ref() } else { source.file_name().unwrap_or_default() };
        let name = self.new.name(name)?;
        let len = input.expected_len();
        options.expected_len = len;
        options.permissions_from = input.protected_by();
        let encoded = console.with_progress(len, options, |options| {
            let check = |set: &Description| input.check(set, console);
            smalld_store::encode_if(input.reader(), name, &folders, params, options, check)
        })?;

        if encoded.replaced {
            Placement::of_new_set(params, &encoded.files)
                .warn_of_empty_folders(&was_empty, console);
        }
        if encoded.replaced
            && encoded.description.content_len() == 0
            && len.is_none()
            && self.exec.is_empty()
        {
            console.warn(
                "the pipe was empty, and the older set has been replaced by an empty one; with \
                 --exec, a program that fails replaces nothing",
            );
        }
        console.json(&report(&encoded, console)?)
    }
}

impl NewSet {
    /// Sets the `options`, and returns the folders.
    pub fn prepare(
        &self,
        options: &mut Options,
        servers: &Servers,
        console: &Console,
    ) -> Result<Vec<Location>> {
        if let Some(name) = &self.name {
            warn_of_padding(name, console);
        }
        options.force = self.force;
        options.stripe_size = self.stripe_size;
        options.cancel = Some(interrupt::catch()?);
        self.out.iter().map(|text| servers.locate_output(text, console)).collect()
    }

    pub fn name<'a>(&'a self, default: &'a OsStr) -> Result<&'a OsStr> {
        let name = self.name.as_deref().unwrap_or(default);
        let refuse = |problem| {
            Failure::new(Exit::Usage, problem).with_hint("give the shards another name with --name")
        };
        smalld_store::check_stem(name).map(|()| name).map_err(refuse)
    }
}

/// Says what was written, and returns the same for programs.
pub fn report(Encoded { description, files, .. }: &Encoded, console: &Console) -> Result<Value> {
    let params = description.params();
    Placement::of_new_set(params, files).warn_of_crowding(console);
    warnings::of_inflation(description, console);
    let (content, shard) = (Bytes(description.content_len()), Bytes(description.file_len()));
    console.say(format!("encoded {content} as {} shards of {shard} ({params})", files.len()))?;
    console.say(format!("  {} ... {}", files[0], files[files.len() - 1]))?;
    let written: Value = files.iter().map(ToString::to_string).collect();
    Ok(json!({ "set": text::description_json(description), "written": written }))
}
