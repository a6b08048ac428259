//! From one set to another with the same content.

use std::{
    ffi::OsStr,
    io::{self, Read},
    ops::Range,
};

use smalld::Params;

use super::{
    decode::jobs,
    encode::{Encoded, encode_within, fit, targets},
};
use crate::{
    error::{Error, Result},
    format::Description,
    read::{Job, Losses, Reader, Traffic},
    resources::{Budget, Options},
    set::{ShardFile, ShardSet},
    storage::Location,
};

/// What [`ShardSet::recode`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recoded {
    /// The new set.
    pub encoded: Encoded,
    /// What was read of the old one.
    pub traffic: Traffic,
    /// The files of the old set that are still there, since they have another name or are in a
    /// folder that got no new shard.
    pub left_behind: Vec<Location>,
}

impl ShardSet {
    /// [Encodes](crate::encode) this set's content anew, a stripe at a time. The new set is committed
    /// only if the content matches its digest, so with [`Options::force`] it can replace this one.
    ///
    /// Unless [`Options::stripe_size`] is set, the stripes keep their size if the memory allows it.
    pub fn recode(
        &self,
        name: &OsStr,
        folders: &[Location],
        params: Params,
        options: &Options,
    ) -> Result<Recoded> {
        self.check_no_newer_set_is_hidden()?;
        let reader = Reader::new(self, options)?;
        let layout = &self.description.layout;
        let data: Vec<_> = (0..layout.params.data_shards()).collect();
        reader.check_lengths(0..layout.stripe_count(), &data)?;
        let budget = Budget::new(options, folders).beside(&reader.budget, layout);

        let mut options = options.clone();
        options.expected_len = Some(layout.content_len);
        if options.permissions_from.is_none() {
            options.permissions_from = self.locations().find_map(|it| Some(it.as_path()?.into()));
        }
        if options.stripe_size.is_none() {
            let kept = Options { stripe_size: Some(layout.stripe_size()), ..options.clone() };
            if fit(budget, params, &targets(name, folders, params)?, &kept).is_ok() {
                options = kept;
            }
        }

        let mut content = Content {
            buffer: reader.budget.buffer(layout)?,
            reader: &reader,
            jobs: jobs(layout, 0..layout.content_len),
            ready: 0..0,
            failure: None,
        };
        let check = |new: &Description| match new.digest == self.description.digest {
            true => reader.check_not_replaced(),
            false => Err(Error::Digest),
        };
        let encoded = encode_within(budget, &mut content, name, folders, params, &options, check);
        let encoded = content.failure.map_or(encoded, Err)?;
        let left_behind = self.files_apart_from(&encoded, name);
        Ok(Recoded { encoded, traffic: reader.traffic(), left_behind })
    }

    /// An interrupted encode may have committed a newer set whose only published shard is out of
    /// sight. A recode of this set would then bring the old content back, for good.
    fn check_no_newer_set_is_hidden(&self) -> Result<()> {
        let Some(location) = &self.possible_successor else { return Ok(()) };
        let problem = format!(
            "{location} may belong to a newer set of this name, and not all locations can be read \
             to tell; try again when they can, or leave out what is gone for good"
        );
        Err(Error::Unreachable { problem, outages: self.outages.clone() })
    }

    /// The files of this set that the commit of a `new` set called `name` has not removed.
    fn files_apart_from(&self, new: &Encoded, name: &OsStr) -> Vec<Location> {
        let is_gone = |old: &ShardFile| {
            let had_name =
                old.location.stem() == Some(name) || old.is_pending() && self.name == name;
            had_name && new.files.iter().any(|it| it.is_in_same_folder(&old.location))
        };
        self.files.iter().filter(|it| !is_gone(it)).map(|it| it.location.clone()).collect()
    }
}

/// A set's content as a stream.
struct Content<'a, J> {
    reader: &'a Reader<'a>,
    jobs: J,
    buffer: Vec<u8>,
    /// What is still to be read of `buffer`.
    ready: Range<usize>,
    /// The real error behind the I/O error that `read` has returned.
    failure: Option<Error>,
}

impl<J: Iterator<Item = Job>> Read for Content<'_, J> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        if self.ready.is_empty()
            && let Some(job) = self.jobs.next()
        {
            self.failure = self.reader.recover(&job, Losses::Fail, &mut self.buffer).err();
            self.ready = job.content();
        }
        if self.failure.is_some() {
            return Err(io::ErrorKind::Other.into());
        }
        (&self.buffer[self.ready.clone()]).read(output).inspect(|len| self.ready.start += len)
    }
}
