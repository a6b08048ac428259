//! `smalld info`.

use std::fmt;

use clap::Args;
use serde_json::{Value, json};
use smalld_store::{ShardSet, Traffic, printable};

use crate::{
    arguments::Shards,
    console::Console,
    failure::Result,
    text::{self, Bytes},
    warnings,
};

/// Describe shards and their sets, without reading their blocks
#[derive(Args)]
#[command(
    after_help = "Examples:\n  smalld info shards\n  smalld info shards/photos.tar.03.smalld --json"
)]
pub struct Info {
    #[command(flatten)]
    shards: Shards,
}

impl Info {
    pub fn run(self, console: &Console) -> Result<()> {
        let locations = self.shards.locations()?;
        let sets = match self.shards.set {
            Some(_) => vec![self.shards.open_waiting_for_all()?],
            None => ShardSet::find_all(&locations)?,
        };
        warnings::of_search(&sets[0], console);
        // Someone who names one file is not asking where the others are.
        let one_file = locations.len() == 1 && sets[0].files()[0].location() == &locations[0];
        for set in &sets {
            let (about, params) = (set.description(), set.description().params());
            console.say(format!(
                "{name}\n  set      {id}\n  content  {content} ({len} bytes)\n  blake3   {digest}\n  \
                 code     {params}, {sub_chunks}; a repair reads {traffic:.2} shards' worth\n  \
                 stripes  {stripes} of up to {stripe}\n  files    {file} each",
                name = printable(set.name()),
                id = about.id(),
                content = Bytes(about.content_len()),
                len = about.content_len(),
                digest = text::digest(about),
                sub_chunks = text::count(params.sub_chunks(), "sub-chunk"),
                traffic = params.repair_traffic(),
                stripes = about.stripes(),
                stripe = Bytes(about.stripe_size()),
                file = Bytes(about.file_len()),
            ))?;
            let entries = list_shards(set, &Traffic::default()).into_iter();
            entries
                .filter(|it| it.location.is_some() || !one_file)
                .try_for_each(|it| console.say(it))?;
        }
        console.json(&json!({
            "sets": sets.iter().map(text::set_json).collect::<Value>(),
            "outages": text::outages_json(sets[0].outages()),
        }))
    }
}

/// A file of a set, or a missing shard.
pub struct Entry {
    shard: usize,
    location: Option<String>,
    pub troubles: Vec<String>,
}

impl fmt::Display for Entry {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let troubles = (!self.troubles.is_empty()).then(|| self.troubles.join("; "));
        let parts: Vec<_> = self.location.iter().cloned().chain(troubles).collect();
        write!(formatter, "  shard {:2}  {}", self.shard, parts.join(": "))
    }
}

pub fn list_shards(set: &ShardSet, traffic: &Traffic) -> Vec<Entry> {
    let mut entries = Vec::new();
    for (shards, trouble) in [(set.missing(), "missing"), (set.unreachable(), "unreachable")] {
        let absent = |shard| Entry { shard, location: None, troubles: vec![trouble.to_owned()] };
        entries.extend(shards.into_iter().map(absent));
    }
    for file in set.files() {
        let (shard, location) = (file.shard(), file.location());
        let flaws = file.flaws().iter().map(ToString::to_string);
        let damage = traffic.damage.iter().filter(|it| it.location == *location).map(text::damage);
        let outages = traffic.outages.iter().filter(|it| it.location == *location);
        let troubles = flaws.chain(damage).chain(outages.map(|_| "unreachable".into())).collect();
        entries.push(Entry { shard, location: Some(location.to_string()), troubles });
    }
    entries.sort_by_key(|entry| entry.shard);
    entries
}
