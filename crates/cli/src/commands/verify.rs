//! `smalld verify`.

use clap::Args;
use smalld_store::{Health, Options, Verified};

use super::info::list_shards;
use crate::{
    arguments::Shards,
    console::Console,
    failure::{Exit, Result},
    text,
};

/// Check every block, the parity and the digest
#[derive(Args)]
#[command(after_help = "\
Exits with 0 if the set is healthy, 1 if it is repairable, and 3 if it is not.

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

        let (exit, word) = match health {
            Health::Healthy => (Exit::Done, "healthy"),
            Health::Repairable => (Exit::Repairable, "repairable"),
            Health::Unrecoverable => (Exit::Unrecoverable, "unrecoverable"),
        };
        let parity = set.description().params().parity_shards();
        let detail = match health {
            Health::Healthy => "every block, the parity and the digest check out".to_owned(),
            Health::Repairable => {
                let scrub = if traffic.damage.is_empty() { "" } else { " --scrub" };
                let force = if set.skipped().is_empty() {
                    ""
                } else {
                    ", with --force if a skipped file is in the way"
                };
                format!("run `smalld repair{scrub}`{force}")
            }
            _ if lost_stripes.is_empty() => "the content does not match its digest".to_owned(),
            _ => format!(
                "more than {} lost in {}",
                text::count(parity, "shard"),
                text::stripes(&lost_stripes)
            ),
        };
        console.say(&set)?;
        let entries = list_shards(&set, &traffic.damage).into_iter();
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
