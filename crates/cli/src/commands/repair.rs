//! `smalld repair`.

use std::{ffi::OsString, path::Path};

use clap::Args;
use serde_json::json;
use smalld_store::{Error, Location, Options, Repaired, ShardSet};

use super::each::{self, Outcome};
use crate::{
    arguments::{Helpers, Shards},
    console::Console,
    failure::{Exit, Result},
    interrupt,
    placement::{EmptyFolders, Placement},
    text,
    values::number,
    warnings,
};

/// Rebuild missing shards in place, reading as little as possible
#[derive(Args)]
#[command(after_help = "\
A shard whose location cannot be reached is not taken for lost, unless --shard names it.

Examples:
  smalld repair shards
  smalld repair shards --scrub --all
  smalld repair /mnt/a s3://bucket/b https://nas/c --shard 2,5 --out /mnt/new")]
pub struct Repair {
    /// Read everything first, and also repair damage inside shards that are present
    #[arg(long)]
    scrub: bool,
    /// Repair every set, with a line for each, and exit with the worst code
    #[arg(long, conflicts_with = "set")]
    all: bool,
    /// Rebuild just these shards, even if they are only unreachable [default: all that need it]
    #[arg(long, value_name = "SHARDS", value_delimiter = ',', value_parser = number())]
    shard: Option<Vec<usize>>,
    /// Put missing shards in this folder or URL, and damaged ones whose own is read-only
    /// [default: the one that holds the fewest]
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
    pub fn run(self, mut options: Options, console: &Console) -> Result<Exit> {
        let locate = |text: &OsString| self.shards.servers.locate_output(text, console);
        options.destination = self.out.as_ref().map(locate).transpose()?;
        options.scrub = self.scrub;
        options.force = self.force;
        options.shards = self.shard.clone();
        let locations = self.shards.locations()?;
        let was_empty = EmptyFolders::among(&locations);
        let named = Named { has_several_folders: has_several_folders(&locations), was_empty };
        if self.all {
            options.cancel = Some(interrupt::catch()?);
            return each::run(&self.shards, Exit::Done, console, |set| {
                let repaired = self.repair(set, options.clone(), &named, console)?;
                // What the search has skipped has been told already.
                let news = repaired.found.skipped().iter().skip(set.skipped().len());
                news.for_each(|skipped| console.warn(skipped));
                Ok(self.outcome(&repaired))
            });
        }
        let set = if self.scrub {
            self.shards.open_waiting_for_all()
        } else {
            self.shards.open_quickly()
        }?;
        options.cancel = Some(interrupt::catch()?);
        let repaired = self.repair(&set, options, &named, console);
        warnings::of_search(repaired.as_ref().map_or(&set, |it| &it.found), console);
        let repaired = repaired?;
        for (shard, location) in &repaired.written {
            console.say(format!("rebuilt shard {shard}: {location}"))?;
        }
        let Outcome { exit, summary, json } = self.outcome(&repaired);
        console.say(summary)?;
        console.json(&json).map(|()| exit)
    }

    fn repair(
        &self,
        set: &ShardSet,
        mut options: Options,
        named: &Named,
        console: &Console,
    ) -> Result<Repaired> {
        self.helpers.apply(&mut options, set.description().params());
        let total = set.description().content_len() * if self.scrub { 2 } else { 1 };
        let repaired =
            console.with_progress(Some(total), options, |options| set.clone().repair(options));
        match &repaired {
            Ok(Repaired { found, written, .. }) => {
                self.warn_of_placement(found, written, named, console)
            }
            Err(Error::Partial { written, .. }) => {
                self.warn_of_placement(set, written, named, console)
            }
            Err(_) => {}
        }
        // An explanation looks at every location again, which is too much for each of many sets.
        let repaired = match self.all {
            true => repaired?,
            false => repaired.map_err(|error| self.shards.explain(set, error))?,
        };

        let advice =
            if self.scrub { "it is left as it is" } else { "`smalld repair --scrub` rebuilds it" };
        warnings::of_traffic(&repaired.traffic, advice, console);
        Ok(repaired)
    }

    fn warn_of_placement(
        &self,
        set: &ShardSet,
        written: &[(usize, Location)],
        named: &Named,
        console: &Console,
    ) {
        let mut left = set.unreachable();
        left.retain(|shard| written.iter().all(|it| it.0 != *shard));
        if !left.is_empty() {
            console.warn(format!(
                "{} unreachable, and not rebuilt; if that is for good, pass --shard {} --out LOCATION",
                text::shards_are(&left),
                text::list(&left)
            ));
        }
        let placement = Placement::after_repair(set, written);
        // With --all, each set may have a folder to itself, and one that is untouched needs no word.
        let was_given_several = named.has_several_folders && !(self.all && written.is_empty());
        if placement.spans_several_folders() || was_given_several {
            placement.warn_of_crowding(console);
        }
        if self.out.is_none() {
            placement.warn_of_unmounted_disks(set, &named.was_empty, console);
        }
    }

    fn outcome(&self, Repaired { written, traffic, found: set, .. }: &Repaired) -> Outcome {
        let summary = if !written.is_empty() {
            let read = format!("read {}", text::traffic(traffic, set.description()));
            let shards = Vec::from_iter(written.iter().map(|&(shard, _)| shard));
            if self.all { format!("{} rebuilt; {read}", text::shards_are(&shards)) } else { read }
        } else if self.shard.is_some() && self.scrub {
            "those shards are intact; to put them elsewhere too, say where with --out".into()
        } else if self.shard.is_some() {
            "those shards have files, which were not read; to repair damage inside them, add --scrub, \
             and to put them elsewhere too, say where with --out".into()
        } else if !set.unreachable().is_empty()
            || !traffic.outages.is_empty()
            || !traffic.damage.is_empty()
        {
            "nothing was rebuilt".into()
        } else if self.scrub {
            "all shards are intact".into()
        } else {
            "no shard is missing; --scrub also looks inside them".into()
        };
        let mut json = text::read_json(set, traffic);
        let entry = |(shard, it): &(_, Location)| json!({ "shard": shard, "path": it.to_string() });
        json["written"] = written.iter().map(entry).collect();
        Outcome { exit: Exit::Done, summary, json }
    }
}

/// What the locations on the command line were like before the repair.
struct Named {
    has_several_folders: bool,
    was_empty: EmptyFolders,
}

/// Shard files in one folder count as that folder.
fn has_several_folders(locations: &[Location]) -> bool {
    let folder_of = |location: &Location| {
        let is_file = location.as_path().is_some_and(Path::is_file) || location.has_shard_name();
        if is_file { location.folder() } else { location.clone() }
    };
    let first = folder_of(&locations[0]);
    locations.iter().any(|other| !folder_of(other).is_same_place(&first))
}
