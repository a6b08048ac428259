//! Writes shard files, out of sight until they are published.

use std::{
    ffi::OsStr,
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::survey::Survey;
use crate::{
    error::{During, Error, Result},
    format::{
        BLOCK_LEN, CHECKSUM_LEN, Description, HEADER_LEN, Header, Seal, SetId, Stage, Stripe,
        hidden_prefix,
    },
    resources::{Budget, Crew, Options},
    storage::{Location, Sink, Staging, WRITE_LEN, distinct},
};

/// One shard on its way to its place.
pub(crate) struct ShardWriter {
    pub shard: usize,
    /// Its final name, which is also the one that errors use.
    pub target: Location,
    pub sink: Box<dyn Sink>,
}

impl ShardWriter {
    fn new(shard: usize, target: Location, staging: &Staging<'_>) -> Result<Self> {
        let mut sink = target.storage.stage(&target.path, staging).on("create", &target)?;
        // The header is known only at the end.
        sink.append(&[0; HEADER_LEN]).on("write", &target)?;
        Ok(Self { shard, target, sink })
    }

    /// Writes the description to both ends, and completes the file.
    pub fn finish(&mut self, set: Description) -> Result<()> {
        let header = Header { set, shard: self.shard }.to_bytes();
        self.sink.append(&header).and_then(|()| self.sink.finish(&header)).on("write", &self.target)
    }

    pub fn publish(self, replace: bool) -> Result<()> {
        published(self.sink.publish(replace), self.target)
    }

    fn write(&mut self, id: SetId, stripe: &Stripe, shard: &[u8]) -> Result<()> {
        let seal = Seal::new(id, self.shard);
        let mut buffer =
            Vec::with_capacity(WRITE_LEN.min(2 * shard.len()) + BLOCK_LEN + CHECKSUM_LEN);
        for block in stripe.blocks(0..shard.len()) {
            let payload = &shard[block.bytes.clone()];
            buffer.extend_from_slice(payload);
            buffer.extend_from_slice(&seal.checksum(&block, payload));
            if buffer.len() >= WRITE_LEN || block.bytes.end == shard.len() {
                self.sink.append(&buffer).on("write", &self.target)?;
                buffer.clear();
            }
        }
        Ok(())
    }
}

/// The outcome of [`Sink::publish`].
pub(crate) fn published(result: io::Result<()>, target: Location) -> Result<()> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            Err(Error::Exists { location: target })
        }
        other => other.on("create", &target),
    }
}

/// The shards that one operation writes.
pub(crate) struct Writers<'a> {
    pub each: Vec<ShardWriter>,
    pub crew: Crew,
    /// For the shards that are still to be begun.
    pub staging: Staging<'a>,
    stem: &'a OsStr,
    folders: Vec<Location>,
}

impl<'a> Writers<'a> {
    /// Prepares the folders of `targets` for a set called `stem`. No shard is begun yet.
    pub fn new(
        targets: &[Location],
        stem: &'a OsStr,
        stage: Stage,
        model: Option<&'a Path>,
        budget: &Budget,
        options: &Options,
    ) -> Result<Self> {
        let (crew, folders) = (budget.crew(), distinct(targets.iter().map(Location::folder)));
        crew.try_for_each(&folders, |folder| folder.prepare_for(stem))?;
        let staging = Staging {
            prefix: hidden_prefix(stem),
            stage,
            needs_hidden_name: false,
            model,
            parts: Arc::new(budget.parts()),
            cancel: options.cancel.clone(),
        };
        Ok(Self { each: Vec::new(), crew, staging, stem, folders })
    }

    /// Begins a file for each shard at its target.
    pub fn begin(&mut self, shards: impl IntoIterator<Item = (usize, Location)>) -> Result<()> {
        for (shard, target) in shards {
            self.each.push(ShardWriter::new(shard, target, &self.staging)?);
        }
        Ok(())
    }

    /// Appends to each file its own of the `shards` of `stripe`, with checksums.
    pub fn write(&mut self, id: SetId, stripe: &Stripe, shards: &[&mut [u8]]) -> Result<()> {
        self.crew.try_for_each(&mut self.each, |it| it.write(id, stripe, shards[it.shard]))
    }

    /// What others have in the same folders under the same name.
    pub fn survey(&self) -> Result<Survey> {
        let own: Vec<_> =
            self.each.iter().filter_map(|it| it.sink.hidden_name()).map(PathBuf::from).collect();
        Survey::take(&self.folders, self.stem, &own, self.crew)
    }
}

impl Drop for Writers<'_> {
    /// Undoing an upload takes a request, and servers that hang should not be waited for in turn.
    fn drop(&mut self) {
        self.crew.map(std::mem::take(&mut self.each), drop);
    }
}
