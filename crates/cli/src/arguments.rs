//! The command line. Each command's own arguments are with the command.

use std::{ffi::OsString, path::PathBuf};

use clap::{Args, Parser, ValueEnum};
use smalld::{Family, Params};
use smalld_store::{Options, ShardSet, printable};

use crate::{commands::Command, console::Console, failure::Result};

/// Erasure-code files into shards that are cheap to repair
#[derive(Parser)]
#[command(
    name = "smalld",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  smalld encode photos.tar --data 10 --parity 4 --out shards
  smalld verify shards
  smalld repair shards
  smalld decode shards --out photos.tar

Exit codes:
  0 done or healthy, 1 damaged but repairable, 2 usage, 3 not recoverable, 4 I/O

Environment:
  SMALLD_KERNEL  forces scalar, ssse3, avx2, avx2-gfni, avx512, avx512-gfni or neon"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub global: Global,
}

impl Arguments {
    /// Parses the command line, or exits with a message. A shell's pattern can bring in any file
    /// name, so what the message quotes is escaped.
    pub fn parse_safely() -> Self {
        Self::try_parse().unwrap_or_else(|error| {
            let escaped = |argument: OsString| OsString::from(printable(argument));
            Self::try_parse_from(std::env::args_os().map(escaped)).err().unwrap_or(error).exit()
        })
    }
}

#[derive(Args)]
#[command(next_help_heading = "Global options")]
pub struct Global {
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    pub json: bool,
    /// Print only errors, and the JSON if it is asked for
    #[arg(short, long, global = true)]
    pub quiet: bool,
    /// Threads to use [default: one per core; 1 for bench]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// The most memory to use
    #[arg(long, global = true, value_name = "SIZE", value_parser = size, default_value = "512MiB")]
    pub memory: u64,
}

impl Global {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.memory = self.memory;
        options
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum FamilyName {
    /// Repairs from any d helpers
    SmallD,
    /// Takes less arithmetic and allows more helpers, but needs certain shards among them
    Clay,
}

impl From<FamilyName> for Family {
    fn from(name: FamilyName) -> Self {
        match name {
            FamilyName::SmallD => Self::SmallD,
            FamilyName::Clay => Self::Clay,
        }
    }
}

#[derive(Args)]
pub struct Size {
    /// Data shards: any this many shards hold the content
    #[arg(short = 'k', long, value_name = "K", default_value_t = 10)]
    pub data: usize,
    /// Parity shards: the content survives this many losses
    #[arg(short = 'r', long, value_name = "R", default_value_t = 4)]
    pub parity: usize,
}

#[derive(Args)]
pub struct CodeChoice {
    #[command(flatten)]
    pub size: Size,
    /// Shards that a repair reads from; see `smalld plan` [default: as many as the code allows]
    #[arg(short = 'd', long, value_name = "D")]
    pub helpers: Option<usize>,
    /// The construction
    #[arg(long, value_enum, default_value = "small-d")]
    pub family: FamilyName,
}

impl CodeChoice {
    pub fn params(&self) -> Result<Params> {
        let (family, Size { data, parity }) = (self.family.into(), &self.size);
        Ok(match self.helpers {
            Some(helpers) => Params::new(family, *data, *parity, helpers)?,
            None => Params::with_most_helpers(family, *data, *parity)?,
        })
    }
}

#[derive(Args)]
pub struct Shards {
    /// Shard files, or folders that hold them
    #[arg(required = true, value_name = "SHARD_OR_DIR")]
    pub paths: Vec<PathBuf>,
    /// The set to use if there are several: its name, or the start of its id
    #[arg(long, value_name = "NAME_OR_ID")]
    pub set: Option<OsString>,
}

impl Shards {
    /// Finds the set, and warns of what was skipped.
    pub fn open(&self, console: &Console) -> Result<ShardSet> {
        let set = ShardSet::open(&self.paths, self.set.as_deref())?;
        set.skipped().iter().for_each(|skipped| console.warn(skipped));
        Ok(set)
    }
}

#[derive(Args)]
pub struct Helpers {
    /// Read only these shards, such as 1,2,5
    #[arg(long = "use", value_name = "SHARDS", value_delimiter = ',')]
    only: Vec<usize>,
    /// Never read these shards
    #[arg(long, value_name = "SHARDS", value_delimiter = ',')]
    avoid: Vec<usize>,
}

impl Helpers {
    /// The shards not to read. Numbers out of range are passed on, for the store to refuse.
    pub fn avoided(&self, params: Params) -> Vec<usize> {
        let total = params.total_shards();
        let unchosen =
            (0..total).filter(|shard| !self.only.is_empty() && !self.only.contains(shard));
        let out_of_range = self.only.iter().filter(|&&shard| shard >= total);
        unchosen.chain(self.avoid.iter().chain(out_of_range).copied()).collect()
    }
}

pub fn size(text: &str) -> std::result::Result<u64, String> {
    parse_size::parse_size(text.trim())
        .map_err(|error| format!("{error}; write a size like 4096, 64MiB or 1GB"))
}
