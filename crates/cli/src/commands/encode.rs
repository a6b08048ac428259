//! `smalld encode`.

use std::{
    collections::{BTreeMap, BTreeSet},
    ffi::{OsStr, OsString},
    fs::{self, File},
    io::{self, Read},
    path::{Path, PathBuf},
};

use clap::Args;
use serde_json::{Value, json};
use smalld::Params;
use smalld_store::{Encoded, Options, printable};

use crate::{
    arguments::{CodeChoice, size},
    console::Console,
    failure::{Exit, Failure, Result},
    text::{self, Bytes},
};

/// Split a file into data and parity shards
#[derive(Args)]
#[command(after_help = "\
Examples:
  smalld encode photos.tar --data 10 --parity 4 --out shards
  smalld encode photos.tar -k 4 -r 2 --out /mnt/a --out /mnt/b --out /mnt/c
  tar -c photos | smalld encode - --name photos.tar --out shards")]
pub struct Encode {
    /// The file to encode, or - for standard input
    file: PathBuf,
    /// A folder for the shards; repeat it to deal them over several disks
    #[arg(short, long, required = true, value_name = "DIR")]
    out: Vec<PathBuf>,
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
}

impl Encode {
    pub fn run(self, mut options: Options, console: &Console) -> Result<()> {
        let params = self.code.params()?;
        (options.force, options.stripe_size) = (self.force, self.stripe_size);
        let (input, len, name): (Box<dyn Read + Send>, _, _) = if self.file == Path::new("-") {
            (Box::new(io::stdin()), None, OsStr::new("stdin"))
        } else {
            let (file, len) = open_input(&self.file)?;
            options.permissions_from = Some(self.file.clone());
            (Box::new(file), len, self.file.file_name().unwrap_or_default())
        };
        let name = self.name.as_deref().unwrap_or(name);
        let encode =
            |options: &Options| smalld_store::encode(input, name, &self.out, params, options);
        let Encoded { description, paths, .. } = console.with_progress(len, options, encode)?;

        warn_of_crowding(paths.iter().map(PathBuf::as_path).enumerate(), params, console);
        let overhead = (description.file_len() * params.data_shards() as u64) as f64
            / description.content_len() as f64;
        if description.stripes() > 2 && overhead > 1.1 {
            console.warn(format!("stripes this small make the shards {overhead:.1} times as large; raise --stripe-size or --memory"));
        }
        let (content, shard) = (Bytes(description.content_len()), Bytes(description.file_len()));
        console
            .say(format!("encoded {content} as {} shards of {shard} ({params})", paths.len()))?;
        console.say(format!(
            "  {} ... {}",
            printable(&paths[0]),
            printable(&paths[paths.len() - 1])
        ))?;
        let paths: Value = paths.iter().map(|path| text::path_json(path)).collect();
        console.json(&json!({ "set": text::description_json(&description), "written": paths }))
    }
}

/// The file, and its length if that is known ahead.
pub fn open_input(path: &Path) -> Result<(File, Option<u64>)> {
    if path.is_dir() {
        let message =
            format!("{} is a folder; pack it first, for example with tar", printable(path));
        return Err(Failure::new(Exit::Usage, message));
    }
    let file = File::open(path).map_err(Failure::io(format!("open {}", printable(path))))?;
    let len = file.metadata().ok().filter(|it| it.is_file()).map(|it| it.len());
    Ok((file, len))
}

/// Warns of each folder whose loss would leave too few of these shards.
pub fn warn_of_crowding<'a>(
    files: impl Iterator<Item = (usize, &'a Path)>,
    params: Params,
    console: &Console,
) {
    let mut by_place = BTreeMap::new();
    for (shard, folder) in files.filter_map(|(shard, path)| Some((shard, path.parent()?))) {
        let folder = if folder == Path::new("") { Path::new(".") } else { folder };
        let place = fs::canonicalize(folder).unwrap_or_else(|_| folder.into());
        by_place.entry(place).or_insert((folder, BTreeSet::new())).1.insert(shard);
    }
    let parity = params.parity_shards();
    for (folder, shards) in by_place.into_values().filter(|(_, shards)| shards.len() > parity) {
        console.warn(format!(
            "{} holds {} shards, but the content survives the loss of only {parity}; it takes {} \
             folders on separate disks to survive the loss of one",
            printable(folder),
            shards.len(),
            params.total_shards().div_ceil(parity),
        ));
    }
}
