//! `smalld verify`.

use clap::Args;
use smalld_store::{Health, Options, ShardSet, Traffic, Verified};

use super::{
    each::{self, Outcome},
    info::list_shards,
};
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

Examples:
  smalld verify shards || smalld repair shards --scrub
  smalld verify /mnt/a /mnt/b /mnt/c --all")]
pub struct Verify {
    /// Check every set, with a line for each, and exit with the worst code
    #[arg(long, conflicts_with = "set")]
    all: bool,
    #[command(flatten)]
    shards: Shards,
}

impl Verify {
    pub fn run(self, options: Options, console: &Console) -> Result<Exit> {
        let verify = |set: &ShardSet| {
            let total = Some(set.description().content_len());
            console.with_progress(total, options.clone(), |options| set.verify(options))
        };
        if self.all {
            return each::run(&self.shards, Exit::Repairable, console, |set| {
                Ok(outcome(set, &verify(set)?))
            });
        }
        let set = self.shards.open(console)?;
        let verified = verify(&set)?;
        let Outcome { exit, summary, json } = outcome(&set, &verified);

        warnings::of_outages(&verified.traffic.outages, console);
        if exit != Exit::Done {
            self.shards.missed_siblings(&set).into_iter().for_each(|hint| console.warn(hint));
        }
        console.say(&set)?;
        let entries = list_shards(&set, &verified.traffic).into_iter();
        entries
            .filter(|entry| !entry.troubles.is_empty())
            .try_for_each(|entry| console.say(entry))?;
        console.say(summary)?;
        verified.lost_bytes.iter().try_for_each(|bytes| console.say(format!("  {bytes:?}")))?;
        if !verified.suspect_bytes.is_empty() {
            console.say("these bytes may be wrong:")?;
        }
        verified.suspect_bytes.iter().try_for_each(|bytes| console.say(format!("  {bytes:?}")))?;
        console.json(&json).map(|()| exit)
    }
}

fn outcome(set: &ShardSet, verified: &Verified) -> Outcome {
    let Verified { health, traffic, lost_bytes, lost_stripes, digest_matches, .. } = verified;
    let (exit, word, detail) = match health {
        Health::Healthy => {
            (Exit::Done, "healthy", "every block, the parity and the digest check out".into())
        }
        Health::Repairable => (Exit::Repairable, "repairable", advice(set, traffic)),
        _ => (Exit::Unrecoverable, "unrecoverable", loss(verified)),
    };
    let mut json = text::read_json(set, traffic);
    json["health"] = word.into();
    json["lost_stripes"] = text::ranges_json(lost_stripes);
    json["lost_bytes"] = text::ranges_json(lost_bytes);
    json["suspect_bytes"] = text::ranges_json(&verified.suspect_bytes);
    json["digest_matches"] = (*digest_matches).into();
    Outcome { exit, summary: format!("{word}: {detail}"), json }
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

fn loss(Verified { lost_bytes, lost_stripes, suspect_bytes, .. }: &Verified) -> String {
    if lost_bytes.is_empty() {
        return "the content does not match its digest, and too few shards agree to tell which are corrupt".to_owned();
    }
    let (bytes, stripes) = (text::lost_in_all(lost_bytes), text::stripes(lost_stripes));
    let mut text = format!("`smalld decode --salvage` gets all but {bytes}, of {stripes}");
    if !suspect_bytes.is_empty() {
        text += &format!(
            "; the shards contradict each other about {} more",
            text::lost_in_all(suspect_bytes)
        );
    }
    text
}
