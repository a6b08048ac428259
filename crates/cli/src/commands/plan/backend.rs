//! The advice of `smalld plan` for a backend that keeps shard files of its own.

use clap::{Args, ValueEnum};
use serde_json::{Map, Value, json};
use smalld::{Advice, Medium};

use crate::{
    failure::Result,
    text::{self, Bytes},
    values::{one_of, size},
};

/// RustFS and MinIO cut an object into pieces of this length, and each piece into K blocks.
const USUAL_PIECE_LEN: u64 = 1 << 20;
const USUAL_OBJECT_LEN: u64 = 64 << 20;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum MediumName {
    /// SSDs, or any place where only traffic counts
    #[value(alias = "ssds")]
    Ssd,
    /// Spinning disks, where each range costs a seek
    #[value(aliases = ["disks", "hdd"])]
    Disk,
    /// S3 and the like, where each range costs a request
    #[value(aliases = ["object_store", "s3"])]
    ObjectStore,
}

impl MediumName {
    fn medium(self) -> Medium {
        match self {
            Self::Ssd => Medium::Ssd,
            Self::Disk => Medium::Disk,
            Self::ObjectStore => Medium::ObjectStore,
        }
    }

    fn label(self) -> &'static str {
        match self {
            Self::Ssd => "SSDs",
            Self::Disk => "spinning disks",
            Self::ObjectStore => "object stores",
        }
    }

    fn json_key(self) -> &'static str {
        match self {
            Self::Ssd => "ssds",
            Self::Disk => "spinning_disks",
            Self::ObjectStore => "object_stores",
        }
    }
}

#[derive(Args)]
#[group(conflicts_with = "family")]
#[command(next_help_heading = "For a backend with its own shard files")]
pub struct Backend {
    /// The bytes of a shard under one checksum [default: 1MiB / K]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    block_size: Option<u64>,
    /// The size of a typical object [default: 64MiB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    object_size: Option<u64>,
    /// Where the shards are kept [default: advise for each]
    #[arg(long, value_parser = one_of::<MediumName>(), ignore_case = true)]
    medium: Option<MediumName>,
}

impl Backend {
    /// Whether any of its flags is given.
    pub fn is_described(&self) -> bool {
        self.block_size.is_some() || self.object_size.is_some() || self.medium.is_some()
    }

    /// `data` must not be 0.
    pub fn advise(&self, data: usize, parity: usize) -> Result<Report> {
        let block_len = self.block_size.unwrap_or(USUAL_PIECE_LEN.div_ceil(data as u64));
        let object_len = self.object_size.unwrap_or(USUAL_OBJECT_LEN);
        let mut rows = Vec::new();
        for &name in MediumName::value_variants() {
            if self.medium.is_some_and(|chosen| chosen != name) {
                continue;
            }
            let block_len = usize::try_from(block_len).unwrap_or(usize::MAX);
            let advice = Advice::new(data, parity, block_len, object_len, name.medium())?;
            rows.push(Row { name, advice, degraded_read_blocks: advice.degraded_read_blocks()? });
        }
        Ok(Report { data, block_len, object_len, rows })
    }
}

pub struct Report {
    data: usize,
    block_len: u64,
    object_len: u64,
    rows: Vec<Row>,
}

struct Row {
    name: MediumName,
    advice: Advice,
    degraded_read_blocks: f64,
}

impl Report {
    pub fn text(&self) -> String {
        let Self { data, block_len, object_len, .. } = *self;
        let header = ["for", "code", "sub-chunk", "heal reads", "PUT buffers", "degraded read"];
        let mut table = vec![header.map(String::from).to_vec()];
        for Row { name, advice, degraded_read_blocks } in &self.rows {
            table.push(vec![
                name.label().to_owned(),
                advice.params().to_string(),
                advice.sub_chunk_len().to_string(),
                format!("{:.2} shards", advice.heal_traffic()),
                Bytes(advice.buffering()).to_string(),
                format!("{degraded_read_blocks:.1} blocks"),
            ]);
        }
        table.push(vec![
            "comparison".to_owned(),
            "Reed-Solomon".to_owned(),
            block_len.to_string(),
            format!("{data}.00 shards"),
            Bytes(block_len * data as u64).to_string(),
            format!("{data}.0 blocks"),
        ]);
        format!(
            "For a backend with its own shard files, blocks of {} and objects of {}:\n\n{}\n\n\
             Sub-chunk: the length in bytes to give the library's Layout, along with the code.\n\
             Heal reads: what rebuilding one shard of such an object fetches, as an estimate.\n\
             PUT buffers: the data of one stripe, which a writer holds before it has parity.\n\
             Degraded read: what reading one lost data block fetches, on average.",
            text::count(block_len, "byte"),
            Bytes(object_len),
            text::table(&table),
        )
    }

    pub fn json(&self) -> Value {
        let mut suits = Map::new();
        for Row { name, advice, degraded_read_blocks } in &self.rows {
            let entry = json!({
                "code": text::params_json(advice.params()),
                "sub_chunk_bytes": advice.sub_chunk_len(),
                "heal_shards": advice.heal_traffic(),
                "buffer_bytes": advice.buffering(),
                "degraded_read_blocks": degraded_read_blocks,
            });
            suits.insert(name.json_key().to_owned(), entry);
        }
        json!({ "block_bytes": self.block_len, "object_bytes": self.object_len, "suits": suits })
    }
}
