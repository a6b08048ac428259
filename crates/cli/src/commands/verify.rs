//! `smalld verify`.

use std::ops::Range;

use clap::Args;
use smalld_store::{Health, Options, ShardSet, Traffic, Verified};

use super::info::list_shards;
use crate::{
    arguments::Shards,
    console::Console,
    failure::{Exit, Result},
    text, warnings,
};

/// Check every block, the parity and the digest
#[derive(Args)]
#[command(after_help = "\
Exits with 0 if the set is healthy, 1 if shards are damaged, missing or unreachable but the content
is whole, 3 if it is not, and 4 if too few shards can be reached to tell.

Example:
  smalld verify shards || smalld repair shards --scrub")]
pub struct Verify {
    #[command(flatten)]
    shards: Shards,
}

impl Verify {
    pub fn run(self, options: Options, console: &Console) -> Result<Exit> {
        let set = self.shards.open(console)?;
        let total = Some(set.description().content_len());
        let Verified { health, traffic, lost_stripes, digest_matches, .. } =
            console.with_progress(total, options, |options| set.verify(options))?;

        warnings::of_outages(&traffic.outages, console);
        let (exit, word, detail) = match health {
            Health::Healthy => {
                (Exit::Done, "healthy", "every block, the parity and the digest check out".into())
            }
            Health::Repairable => (Exit::Repairable, "repairable", advice(&set, &traffic)),
            _ => (Exit::Unrecoverable, "unrecoverable", loss(&set, &lost_stripes)),
        };
        console.say(&set)?;
        let entries = list_shards(&set, &traffic).into_iter();
        entries
            .filter(|entry| !entry.troubles.is_empty())
            .try_for_each(|entry| console.say(entry))?;
        console.say(format!("{word}: {detail}"))?;

        let mut result = text::read_json(&set, &traffic);
        result["health"] = word.into();
        result["lost_stripes"] = text::ranges_json(&lost_stripes);
        result["digest_matches"] = digest_matches.into();
        console.json(&result).map(|()| exit)
    }
}

fn advice(set: &ShardSet, traffic: &Traffic) -> String {
    let has_flaws = set.files().iter().any(|file| !file.flaws().is_empty());
    if set.missing().is_empty() && !has_flaws && traffic.damage.is_empty() {
        return "the content is whole, but not every shard could be reached".to_owned();
    }
    let scrub = if traffic.damage.is_empty() { "" } else { " --scrub" };
    let force = match set.skipped().is_empty() {
        true => "",
        false => ", with --force if a skipped file is in the way",
    };
    format!("run `smalld repair{scrub}`{force}")
}

fn loss(set: &ShardSet, stripes: &[Range<u64>]) -> String {
    let parity = text::count(set.description().params().parity_shards(), "shard");
    match stripes.is_empty() {
        true => "the content does not match its digest".to_owned(),
        false => format!("more than {parity} lost in {}", text::stripes(stripes)),
    }
}
