//! From a stream to shard files.

use std::{
    ffi::OsStr,
    io::{self, Read},
    path::{Path, PathBuf},
};

use rayon::prelude::*;
use smalld::Params;

use crate::{
    Description, Options, SetId, budget,
    error::{During, Error, Result},
    format::{Layout, Seal, Stripe},
    names::check_stem,
    pipeline,
    publish::Batch,
    writer::write_stripe,
};

/// Content is hashed in pieces of this size, while they are still in the cache.
const PIECE_LEN: usize = 256 << 10;

/// A new set.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Encoded {
    /// What its shards say about it.
    pub description: Description,
    /// Its files, by shard.
    pub paths: Vec<PathBuf>,
}

/// Encodes all of `input` into files called `NAME.NN.smalld`, dealt to `folders` in turn.
///
/// Missing folders are created. If the run fails or is killed, either the set that was there
/// before or the new one is whole.
pub fn encode(
    input: impl Read + Send,
    name: &OsStr,
    folders: &[impl AsRef<Path>],
    params: Params,
    options: &Options,
) -> Result<Encoded> {
    check_stem(name)?;
    if folders.is_empty() {
        return Err(Error::Argument("the shards need at least one folder".to_owned()));
    }
    let layout =
        Layout::new(params, budget::sub_chunk_len(params, options), 0).map_err(Error::Argument)?;
    let code = budget::code(params)?;
    // The length is not known yet, so prepare for many stripes.
    let mut buffers =
        budget::buffers(&Layout { content_len: 2 * layout.stripe_size(), ..layout }, options)?;
    let mut id = SetId([0; 16]);
    getrandom::fill(&mut id.0).map_err(io::Error::from).during("get a random set id")?;
    let folders: Vec<_> = folders.iter().map(AsRef::as_ref).collect();
    let batch = Batch::begin(&folders, name, params.total_shards(), options)?;

    let mut source = Source { input, layout, hasher: blake3::Hasher::new(), ended: false };
    let store = |buffer: &mut [u8], stripe: &Stripe| {
        buffer[stripe.content_len()..params.data_shards() * stripe.shard_len()].fill(0);
        let mut shards = pipeline::shards(buffer, stripe, params.total_shards());
        let (data, parity) = shards.split_at_mut(params.data_shards());
        code.encode(data, parity)?;
        batch.shards.par_iter().zip(shards).enumerate().try_for_each(
            |(shard, (staged, bytes))| write_stripe(staged, Seal::new(id, shard), stripe, bytes),
        )?;
        options.advance(stripe.content_len() as u64);
        Ok(())
    };
    pipeline::run(&mut buffers, |buffer| source.next_stripe(buffer), store)?;
    // Freeing takes a while, and a kill between the commit and the exit looks like a failure.
    drop(buffers);

    let description =
        Description { id, layout: source.layout, digest: source.hasher.finalize().into() };
    Ok(Encoded { description, paths: batch.commit(description)? })
}

struct Source<R> {
    input: R,
    /// Of the content so far.
    layout: Layout,
    hasher: blake3::Hasher,
    ended: bool,
}

impl<R: Read> Source<R> {
    fn next_stripe(&mut self, buffer: &mut [u8]) -> Result<Option<Stripe>> {
        let Layout { params, sub_chunk_len, mut content_len } = self.layout;
        let index = self.layout.stripe_count();
        for piece in buffer[..self.layout.stripe_size() as usize].chunks_mut(PIECE_LEN) {
            let len = self.fill(piece).during("read the content")?;
            self.hasher.update(&piece[..len]);
            content_len += len as u64;
        }
        self.layout = Layout::new(params, sub_chunk_len, content_len).map_err(Error::Argument)?;
        Ok((index < self.layout.stripe_count()).then(|| self.layout.stripe(index)))
    }

    /// Reads until `piece` is full or the input ends. It is never read again after its end.
    fn fill(&mut self, piece: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < piece.len() && !self.ended {
            match self.input.read(&mut piece[filled..]) {
                Ok(0) => self.ended = true,
                Ok(len) => filled += len,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(filled)
    }
}
