//! `smalld demo`.

use std::{
    fs::{self, File},
    io::{self, BufRead, BufReader, Read, Write},
    path::{Path, PathBuf},
    time::Instant,
};

use clap::Args;
use serde_json::{Value, json};
use smalld::{Family, Kernel, Params};
use smalld_store::{Location, Options, OutputFile, ShardSet, printable};

use crate::{
    choice::{CodeChoice, Counts, k_plus_r},
    console::Console,
    failure::{Exit, Failure, Result},
    input::open,
    interrupt,
    text::{self, Bytes},
    values::size,
};

/// Encode, lose shards, repair and decode, in a temporary folder
#[derive(Args)]
#[command(after_help = "\
Without --helpers it runs with the most helpers, and again with one survivor to spare. If no flag
chooses a code, it ends with a folded one.

Examples:
  smalld demo
  smalld demo photos.tar --data 6 --parity 3 --helpers 7")]
pub struct Demo {
    /// The file to use; it is only read [default: generated data]
    file: Option<PathBuf>,
    /// The data and parity shards, as in 10+4
    #[arg(value_name = "K+R", value_parser = k_plus_r, conflicts_with = "data")]
    counts: Option<Counts>,
    /// How much data to generate [default: 128MiB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    size: Option<u64>,
    #[command(flatten)]
    code: CodeChoice,
}

impl Demo {
    pub fn run(mut self, mut options: Options, console: &Console) -> Result<()> {
        self.code.size.data = self.code.size.data.or(self.counts);
        self.file.take_if(|file| !file.exists() && self.code.size.take(file.as_os_str()));
        let codes = codes(&self.code, console)?;
        options.cancel = Some(interrupt::catch()?);
        let folder = tempfile::tempdir().map_err(Failure::io("create a temporary folder"))?;
        let input = match self.file {
            Some(_) if self.size.is_some() => {
                return Err(Failure::new(
                    Exit::Usage,
                    "--size is for generated data, not for a file",
                ));
            }
            Some(file) => file,
            None => generate(folder.path(), self.size.unwrap_or(128 << 20))
                .map_err(Failure::io("write the sample data"))?,
        };
        let Some(len) = open(&input)?.1 else {
            let message =
                format!("{} is not a regular file, so it cannot be compared", printable(&input));
            return Err(Failure::new(Exit::Usage, message));
        };
        let (kernel, threads) =
            (Kernel::from_env().map_err(smalld::Error::Kernel)?, rayon::current_num_threads());
        console.say(format!(
            "{} on kernel {kernel} and {}; speeds include files, checksums and syncs",
            Bytes(len),
            text::count(threads, "thread")
        ))?;
        let run = |params| {
            let work =
                tempfile::tempdir_in(&folder).map_err(Failure::io("create a temporary folder"))?;
            round(&input, work.path(), params, &options, console)
        };
        let runs = codes.into_iter().map(run).collect::<Result<Vec<_>>>()?;
        console.json(&json!({
            "kernel": kernel.name(),
            "threads": threads,
            "content_bytes": len,
            "runs": runs,
        }))
    }
}

fn codes(choice: &CodeChoice, console: &Console) -> Result<Vec<Params>> {
    let first = choice.params(None, console)?;
    let (data, parity, fewer) = (first.data_shards(), first.parity_shards(), first.helpers() - 1);
    let mut codes = vec![first];
    if choice.size.full_code().is_some() {
        return Ok(codes);
    }
    if choice.helpers.is_none() && !has_spare(first) && fewer > data {
        let with_spare = match first.family() {
            Family::Folded => Params::folded_within(data, parity, Some(fewer), first.sub_chunks()),
            family => Params::new(family, data, parity, fewer),
        };
        codes.extend(with_spare.ok());
    }
    if choice.helpers.is_none() && choice.family.is_none() && first.family() != Family::Folded {
        codes.extend(Params::usual_folded(data, parity, None).ok());
    }
    Ok(codes)
}

fn has_spare(params: Params) -> bool {
    params.helpers() < params.total_shards() - 1
}

fn round(
    input: &Path,
    folder: &Path,
    params: Params,
    options: &Options,
    console: &Console,
) -> Result<Value> {
    let (data, parity) = (params.data_shards(), params.parity_shards());
    let (shards, original, decoded) =
        ([folder.join("shards").into()], folder.join("lost"), folder.join("decoded"));
    let mb_per_s = |bytes: u64, start: Instant| bytes as f64 / start.elapsed().as_secs_f64() / 1e6;
    console.say(format!("\n{params}"))?;

    let start = Instant::now();
    let encoded = smalld_store::encode(open(input)?.0, "demo".as_ref(), &shards, params, options)?;
    let set = encoded.description;
    let paths: Vec<_> = encoded.files.iter().filter_map(Location::as_path).collect();
    let encode_speed = mb_per_s(set.content_len(), start);
    console.say(format!(
        "  encoded as {} shards of {} at {encode_speed:.0} MB/s",
        paths.len(),
        Bytes(set.file_len())
    ))?;

    fs::rename(paths[0], &original).map_err(Failure::io("take a shard away"))?;
    let mut partial = options.clone();
    partial.avoid.extend(has_spare(params).then_some(data));
    let unreachable =
        partial.avoid.first().map(|shard| format!(", and shard {shard} is unreachable"));
    console.say(format!("  deleted shard 0{}", unreachable.unwrap_or_default()))?;
    let start = Instant::now();
    let traffic = ShardSet::open(&shards, None)?.repair(&partial)?.traffic;
    let (repair_speed, reed_solomon) =
        (mb_per_s(set.file_len(), start), data as u64 * set.file_len());
    compare(&original, paths[0], "the repaired shard")?;
    console.say(format!("  repaired it byte for byte at {repair_speed:.0} MB/s"))?;
    console.say(format!("    read                     {}", text::traffic(&traffic, &set)))?;
    console.say(format!(
        "    Reed-Solomon would read  {} ({})",
        Bytes(reed_solomon),
        text::count(data, "shard")
    ))?;

    paths[..parity].iter().try_for_each(fs::remove_file).map_err(Failure::io("delete a shard"))?;
    let (start, mut output) = (Instant::now(), OutputFile::create(&decoded, false, None)?);
    ShardSet::open(&shards, None)?.decode(&mut output, options)?;
    output.commit()?;
    let decode_speed = mb_per_s(set.content_len(), start);
    compare(input, &decoded, "the decoded file")?;
    console.say(format!(
        "  deleted {} and decoded at {decode_speed:.0} MB/s: identical",
        text::count(parity, "shard")
    ))?;

    Ok(json!({
        "code": text::params_json(params),
        "mb_per_s": { "encode": encode_speed, "repair": repair_speed, "decode": decode_speed },
        "unreachable": partial.avoid,
        "repair_bytes_read": traffic.bytes,
        "reed_solomon_bytes_read": reed_solomon,
    }))
}

fn generate(folder: &Path, len: u64) -> io::Result<PathBuf> {
    let (path, mut rng) = (folder.join("sample"), fastrand::Rng::new());
    let (mut file, mut piece) = (File::create(&path)?, vec![0; 1 << 20]);
    for start in (0..len).step_by(piece.len()) {
        interrupt::check()?;
        rng.fill(&mut piece);
        file.write_all(&piece[..(len - start).min(piece.len() as u64) as usize])?;
    }
    Ok(path)
}

fn compare(original: &Path, copy: &Path, what: &str) -> Result<()> {
    let same = || -> io::Result<bool> {
        let (mut original, mut copy) =
            (BufReader::with_capacity(1 << 20, File::open(original)?), File::open(copy)?);
        let mut piece = Vec::new();
        loop {
            let expected = original.fill_buf()?;
            piece.clear();
            (&mut copy).take(expected.len().max(1) as u64).read_to_end(&mut piece)?;
            if piece != expected || piece.is_empty() {
                return Ok(piece == expected);
            }
            original.consume(piece.len());
        }
    };
    match same().map_err(Failure::io(format!("compare {what}")))? {
        true => Ok(()),
        false => {
            Err(Failure::new(Exit::Unrecoverable, format!("{what} differs from the original")))
        }
    }
}
