//! `smalld recode`.

use clap::Args;
use smalld_store::{Options, Recoded};

use super::encode::{NewSet, report};
use crate::{
    arguments::{Helpers, Shards},
    console::Console,
    failure::Result,
    text, warnings,
};

/// Encode a set's content anew, with another code or in other places
#[derive(Args)]
#[command(after_help = "\
The code and the name stay as they are, except for what the flags change. The new set is committed
only when the whole content has matched its digest, so with --force it can replace the old one.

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
        self.shards.take_size(&mut self.new.code.size);
        let folders = self.new.prepare(&mut options, &self.shards.servers, console)?;
        let set = self.shards.open(console)?;
        let old = set.description();
        let (params, name) =
            (self.new.code.params(Some(old.params()), console)?, self.new.name(set.name())?);
        self.helpers.apply(&mut options, old.params());
        let recode = |options: &Options| set.recode(name, &folders, params, options);
        let recoded = console.with_progress(Some(old.content_len()), options, recode);
        let Recoded { encoded, traffic, .. } =
            recoded.map_err(|error| self.shards.explain(&set, error))?;

        warnings::of_outages(&traffic.outages, console);
        let mut result = report(&encoded, console)?;
        result["source"] = text::read_json(&set, &traffic);
        console.json(&result)
    }
}
