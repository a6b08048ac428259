//! `smalld info`.

use std::fmt;

use clap::Args;
use serde_json::{Value, json};
use smalld_store::{Damage, ShardSet, printable};

use crate::{
    arguments::Shards,
    console::Console,
    failure::Result,
    text::{self, Bytes},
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
        let Shards { paths, set } = &self.shards;
        let sets = match set {
            Some(choice) => vec![ShardSet::open(paths, Some(choice))?],
            None => ShardSet::find_all(paths)?,
        };
        sets[0].skipped().iter().for_each(|skipped| console.warn(skipped));
        // Someone who names one file is not asking where the others are.
        let one_file = matches!(&paths[..], [path] if !path.is_dir());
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
                traffic = text::repair_traffic(params),
                stripes = about.stripes(),
                stripe = Bytes(about.stripe_size()),
                file = Bytes(about.file_len()),
            ))?;
            let entries = list_shards(set, &[]).into_iter();
            entries
                .filter(|it| it.path.is_some() || !one_file)
                .try_for_each(|it| console.say(it))?;
        }
        console.json(&json!({ "sets": sets.iter().map(text::set_json).collect::<Value>() }))
    }
}

/// A file of a set, or a missing shard.
pub struct Entry {
    shard: usize,
    path: Option<String>,
    pub troubles: Vec<String>,
}

impl fmt::Display for Entry {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let troubles = (!self.troubles.is_empty()).then(|| self.troubles.join("; "));
        let parts: Vec<_> = self.path.iter().cloned().chain(troubles).collect();
        write!(formatter, "  shard {:2}  {}", self.shard, parts.join(": "))
    }
}

pub fn list_shards(set: &ShardSet, damage: &[Damage]) -> Vec<Entry> {
    let missing = |shard| Entry { shard, path: None, troubles: vec!["missing".to_owned()] };
    let mut entries: Vec<_> = set.missing().into_iter().map(missing).collect();
    for file in set.files() {
        let damage = damage.iter().filter(|it| it.path == file.path()).map(text::damage);
        let troubles = file.flaws().iter().map(ToString::to_string).chain(damage).collect();
        entries.push(Entry { shard: file.shard(), path: Some(printable(file.path())), troubles });
    }
    entries.sort_by_key(|entry| entry.shard);
    entries
}
