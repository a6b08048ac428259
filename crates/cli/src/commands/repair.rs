//! `smalld repair`.

use std::ffi::OsString;

use clap::Args;
use serde_json::json;
use smalld_store::{Location, Options, Repaired, ShardSet};

use crate::{
    arguments::{Helpers, Shards},
    console::Console,
    failure::Result,
    interrupt, text, warnings,
};

/// Rebuild missing shards in place, reading as little as possible
#[derive(Args)]
#[command(after_help = "\
A shard whose location cannot be reached is not taken for lost, unless --shard names it.

Examples:
  smalld repair shards
  smalld repair shards --scrub
  smalld repair /mnt/a s3://bucket/b https://nas/c --shard 2,5 --out /mnt/new")]
pub struct Repair {
    /// Read everything first, and also mend damage inside shards that are present
    #[arg(long)]
    scrub: bool,
    /// Rebuild just these shards, even if they are only unreachable [default: all that need it]
    #[arg(long, value_name = "SHARDS", value_delimiter = ',')]
    shard: Option<Vec<usize>>,
    /// Put rebuilt shards in this folder or URL [default: the one that holds the fewest]
    #[arg(short, long, value_name = "LOCATION")]
    out: Option<OsString>,
    #[command(flatten)]
    helpers: Helpers,
    /// Replace a file that has a missing shard's name
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    shards: Shards,
}

impl Repair {
    pub fn run(self, mut options: Options, console: &Console) -> Result<()> {
        options.destination =
            self.out.as_ref().map(|it| self.shards.servers.locate(it)).transpose()?;
        let set = self.shards.open(console)?;
        let description = set.description();
        self.helpers.apply(&mut options, description.params());
        (options.scrub, options.force, options.shards) =
            (self.scrub, self.force, self.shard.clone());
        options.cancel = Some(interrupt::catch()?);
        let total = description.content_len() * if self.scrub { 2 } else { 1 };
        let Repaired { written, traffic, .. } =
            console.with_progress(Some(total), options, |options| set.clone().repair(options))?;

        warnings::of_traffic(&traffic, console);
        warn_of_placement(&set, &written, console);
        for (shard, location) in &written {
            console.say(format!("rebuilt shard {shard}: {location}"))?;
        }
        if !written.is_empty() {
            console.say(format!("read {}", text::traffic(&traffic, description)))?;
        } else if self.shard.is_some() {
            console
                .say("those shards have files; to put them elsewhere too, say where with --out")?;
        } else if !set.unreachable().is_empty() || !traffic.outages.is_empty() {
            console.say("nothing was rebuilt")?;
        } else if self.scrub {
            console.say("all shards are intact")?;
        } else {
            console.say("no shard is missing; --scrub also looks inside them")?;
        }
        let mut result = text::read_json(&set, &traffic);
        let entry = |(shard, it): &(_, Location)| json!({ "shard": shard, "path": it.to_string() });
        result["written"] = written.iter().map(entry).collect();
        console.json(&result)
    }
}

fn warn_of_placement(set: &ShardSet, written: &[(usize, Location)], console: &Console) {
    let mut left = set.unreachable();
    left.retain(|shard| written.iter().all(|it| it.0 != *shard));
    if !left.is_empty() {
        console.warn(format!(
            "{} unreachable, and not rebuilt; if that is for good, pass --shard {} --out LOCATION",
            text::shards_are(&left),
            text::list(&left)
        ));
    }
    let old = set.files().iter().map(|file| (file.shard(), file.location()));
    let all = old.chain(written.iter().map(|(shard, location)| (*shard, location)));
    // A set that lives in one folder is no worse off than it was.
    if written.first().is_some_and(|new| all.clone().any(|it| it.1.folder() != new.1.folder())) {
        warnings::of_crowding(all, set.description().params(), console);
    }
}
