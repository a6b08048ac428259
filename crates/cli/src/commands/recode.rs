//! `smalld recode`.

use clap::Args;
use smalld::{Family, Params};
use smalld_store::{Encoded, Location, Options, Recoded};

use super::encode::{NewSet, report};
use crate::{
    arguments::{Helpers, Shards},
    choice::CodeChoice,
    console::Console,
    failure::Result,
    placement::{EmptyFolders, Placement},
    text::{self, Bytes},
    warnings,
};

/// Encode a set's content anew, with another code or in other places
#[derive(Args)]
#[command(after_help = "\
The defaults above are those of encode. Here the name, the code and the stripe size stay as they are,
except for what the flags change. The new set is committed only when the whole content has matched
its digest, so with --force it can replace the old one. Old shards in other folders than the new ones
are listed, and not removed.

Examples:
  smalld recode shards 6+3 --out shards --force
  smalld recode /mnt/a /mnt/b --sub-chunks 16 --out s3://bucket/photos")]
pub struct Recode {
    #[command(flatten)]
    new: NewSet,
    #[command(flatten)]
    helpers: Helpers,
    #[command(flatten)]
    shards: Shards,
}

impl Recode {
    pub fn run(mut self, mut options: Options, console: &Console) -> Result<()> {
        self.shards.take_code(&mut self.new.code.size, &self.new.out)?;
        let folders = self.new.prepare(&mut options, &self.shards.servers, console)?;
        let set = self.shards.open(console)?;
        if self.new.force {
            self.shards.refuse_unused_locations(&set, &self.new.out)?;
        }
        let was_empty = EmptyFolders::among(&folders);
        let old = set.description();
        let params = new_code(&self.new.code, old.params(), console)?;
        let name = self.new.name(set.name())?;
        self.helpers.apply(&mut options, old.params());
        let keeps_stripes = options.stripe_size.is_none();

        let recode = |options: &Options| set.recode(name, &folders, params, options);
        let recoded = console.with_progress(Some(old.content_len()), options, recode);
        let Recoded { encoded, traffic, left_behind, .. } =
            recoded.map_err(|error| self.shards.explain(&set, error))?;

        warnings::of_outages(&traffic.outages, console);
        let missing = set.missing();
        if !missing.is_empty() {
            console.warn(format!("of the old set, {} missing", text::shards_are(&missing)));
        }
        if encoded.replaced && !missing.is_empty() {
            Placement::of_new_set(params, &encoded.files)
                .warn_of_empty_folders(&was_empty, console);
        }
        let stripe_size = encoded.description.stripe_size();
        if keeps_stripes && stripe_size < old.stripe_size() {
            console.note(format!(
                "stripes of {} do not fit with this code and --memory, so the new ones have {}",
                Bytes(old.stripe_size()),
                Bytes(stripe_size)
            ));
        }
        let mut result = report(&encoded, console)?;
        tell_of_old_files(&left_behind, &encoded, console)?;
        result["source"] = text::read_json(&set, &traffic);
        result["left_behind"] = left_behind.iter().map(ToString::to_string).collect();
        console.json(&result)
    }
}

/// The `old` code with what the flags change. A note says if more has had to change.
fn new_code(flags: &CodeChoice, old: Params, console: &Console) -> Result<Params> {
    let family = flags.family.map_or(old.family(), Family::from);
    if family != old.family() || flags.sub_chunks.is_some() || flags.size.full_code().is_some() {
        return flags.params(Some(old), console);
    }
    let (data, parity) = flags.size.counts(Some(old))?;
    let new = match most_alike(old, data, parity, flags.helpers) {
        Some(alike) => alike,
        None => flags.params(Some(old), console)?,
    };
    let has_other_sub_chunks = family == Family::Folded && new.sub_chunks() != old.sub_chunks();
    if new.family() != family || has_other_sub_chunks {
        console.note(format!("no code like {old} fits these flags, so the new one is {new}"));
    }
    Ok(new)
}

/// The code of this size, and with these `helpers` if they are given, that has the family of `old`
/// and comes closest to it. A folded one has no more sub-chunks, unless it must.
fn most_alike(old: Params, data: usize, parity: usize, helpers: Option<usize>) -> Option<Params> {
    let family = old.family();
    let is_same_size = (data, parity) == (old.data_shards(), old.parity_shards());
    if is_same_size && helpers.is_none_or(|it| it == old.helpers()) {
        return Some(old);
    }
    let mut codes = Params::supported(family, data, parity).ok()?;
    codes.retain(|code| helpers.is_none_or(|it| it == code.helpers()));
    if family == Family::Folded {
        let fewest = codes.iter().map(Params::sub_chunks).min()?;
        return Params::folded_within(data, parity, helpers, fewest.max(old.sub_chunks())).ok();
    }
    // The sub-chunks follow from the helpers beyond the data shards. If there were fewer of them
    // than there could be, that was a choice.
    let most = Params::with_most_helpers(family, old.data_shards(), old.parity_shards()).ok()?;
    let beyond = |code: &Params| code.helpers() - code.data_shards();
    let chosen = codes.iter().find(|code| old != most && beyond(code) == beyond(&old));
    chosen.or(codes.last()).copied()
}

/// Names the folders in which files of the old set are `left`.
fn tell_of_old_files(left: &[Location], new: &Encoded, console: &Console) -> Result<()> {
    let mut folders: Vec<String> = left.iter().map(|it| it.folder().to_string()).collect();
    folders.sort();
    folders.dedup();
    let folders = folders.join(" and ");
    if left.is_empty() {
        Ok(())
    } else if new.replaced {
        let files = Vec::from_iter(left.iter().map(ToString::to_string)).join("\n  ");
        console.warn(format!(
            "old shards are left in {folders}, which got no new ones; remove them, or they will be \
             taken for another set:\n  {files}"
        ));
        Ok(())
    } else {
        console.say(format!("the old set is still in {folders}"))
    }
}
