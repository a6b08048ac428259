//! `smalld repair`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;
use smalld_store::{Options, Repaired, Traffic, printable};

use crate::{
    arguments::{Helpers, Shards},
    console::Console,
    failure::Result,
    text,
};

/// Rebuild missing shards in place, reading as little as possible
#[derive(Args)]
#[command(after_help = "\
Examples:
  smalld repair shards
  smalld repair /mnt/a /mnt/b --out /mnt/new --avoid 3
  smalld repair shards --scrub")]
pub struct Repair {
    #[command(flatten)]
    shards: Shards,
    /// Read everything first, and also mend damage inside shards that are present
    #[arg(long)]
    scrub: bool,
    #[command(flatten)]
    helpers: Helpers,
    /// Put missing shards here [default: the folder that holds the fewest]
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace a file that has a missing shard's name
    #[arg(short, long)]
    force: bool,
}

impl Repair {
    pub fn run(self, mut options: Options, console: &Console) -> Result<()> {
        let set = self.shards.open(console)?;
        let description = set.description();
        options.avoid = self.helpers.avoided(description.params());
        (options.scrub, options.force, options.destination) = (self.scrub, self.force, self.out);
        let total = description.content_len() * if self.scrub { 2 } else { 1 };
        let Repaired { written, traffic, .. } =
            console.with_progress(Some(total), options, |options| set.clone().repair(options))?;

        warn_of_damage(&traffic, console);
        let old = set.files().iter().map(|file| (file.shard(), file.path()));
        let all = old.chain(written.iter().map(|(shard, path)| (*shard, path.as_path())));
        // A set that lives in one folder is no worse off than it was.
        if !written.is_empty()
            && all.clone().any(|(_, path)| path.parent() != written[0].1.parent())
        {
            super::encode::warn_of_crowding(all, description.params(), console);
        }
        for (shard, path) in &written {
            console.say(format!("rebuilt shard {shard}: {}", printable(path)))?;
        }
        match (written.is_empty(), self.scrub) {
            (true, false) => console.say("no shard is missing; --scrub also looks inside them")?,
            (true, true) => console.say("all shards are intact")?,
            (false, _) => console.say(format!("read {}", text::traffic(&traffic, description)))?,
        }
        let mut result = text::read_json(&set, &traffic);
        let entry = |(shard, path): &(usize, PathBuf)| json!({ "shard": shard, "path": text::path_json(path) });
        result["written"] = written.iter().map(entry).collect();
        console.json(&result)
    }
}

pub fn warn_of_damage(traffic: &Traffic, console: &Console) {
    for damage in &traffic.damage {
        let (path, damage) = (printable(&damage.path), text::damage(damage));
        console.warn(format!("{path}: {damage}; `smalld repair --scrub` mends it"));
    }
}
