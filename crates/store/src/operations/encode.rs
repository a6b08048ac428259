//! From a stream to shard files.

use std::{
    ffi::OsStr,
    io::{self, Read},
};

use smalld::Params;

use crate::{
    error::{During, Error, Result},
    format::{Description, FileLayout, SetId, Stripe, check_stem},
    resources::{Budget, Options, budget, pipeline},
    storage::Location,
    write::NewSet,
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
    pub files: Vec<Location>,
    /// Whether shards of the same name were there before.
    pub replaced: bool,
}

/// Encodes all of `input` into files called `NAME.NN.smalld`, which go to `folders` round-robin.
///
/// Missing folders are created, and all must be reachable. If the run fails or is killed, either
/// the set that was there before or the new one is whole.
pub fn encode(
    input: impl Read + Send,
    name: &OsStr,
    folders: &[Location],
    params: Params,
    options: &Options,
) -> Result<Encoded> {
    encode_if(input, name, folders, params, options, |_| Ok(()))
}

/// As [`encode`], but calls `check` when all input has been read. If `check` fails, no set is
/// created or replaced. It might test whether the program that produced the input has succeeded.
pub fn encode_if(
    input: impl Read + Send,
    name: &OsStr,
    folders: &[Location],
    params: Params,
    options: &Options,
    check: impl FnOnce(&Description) -> io::Result<()>,
) -> Result<Encoded> {
    let check = |set: &Description| check(set).during("store the content");
    encode_within(Budget::new(options, folders), input, name, folders, params, options, check)
}

pub(super) fn encode_within(
    budget: Budget,
    input: impl Read + Send,
    name: &OsStr,
    folders: &[Location],
    params: Params,
    options: &Options,
    check: impl FnOnce(&Description) -> Result<()>,
) -> Result<Encoded> {
    let targets = targets(name, folders, params)?;
    let (budget, layout) = fit(budget, params, &targets, options)?;
    let code = budget::code(params)?;
    let mut buffers = budget.buffers(&of_many_stripes(layout))?;
    let mut id = SetId([0; 16]);
    getrandom::fill(&mut id.0).map_err(io::Error::from).during("get a random set id")?;
    let mut new = NewSet::begin(&targets, name, &budget, options)?;

    let mut input = StripeInput { input, layout, hasher: blake3::Hasher::new(), ended: false };
    let store = |buffer: &mut [u8], stripe: Stripe| {
        buffer[stripe.padding()].fill(0);
        let mut shards = stripe.shards(buffer);
        let (data, parity) = shards.split_at_mut(params.data_shards());
        code.encode(data, parity)?;
        new.batch.write(id, &stripe, &shards)?;
        options.report_progress(stripe.content_len() as u64)
    };
    pipeline::run(&mut buffers, |buffer| input.next_stripe(buffer), store)?;
    // Freeing takes a while, and a kill between the commit and the exit looks like a failure.
    drop(buffers);

    let description =
        Description { id, layout: input.layout, digest: input.hasher.finalize().into() };
    check(&description)?;
    let replaced = new.replaces();
    new.commit(description)?;
    Ok(Encoded { description, files: targets, replaced })
}

/// The place of each shard.
pub(super) fn targets(name: &OsStr, folders: &[Location], params: Params) -> Result<Vec<Location>> {
    check_stem(name).map_err(Error::argument)?;
    if folders.is_empty() {
        return Err(Error::argument("the shards need at least one folder"));
    }
    let target = |shard: usize| folders[shard % folders.len()].shard(name, shard);
    Ok((0..params.total_shards()).map(target).collect())
}

/// The stripes that fit the memory, and the parts of uploads. The layout has no content.
pub(super) fn fit(
    budget: Budget,
    params: Params,
    targets: &[Location],
    options: &Options,
) -> Result<(Budget, FileLayout)> {
    let sub_chunk_len = budget.sub_chunk_len(params, options.stripe_size);
    let layout =
        |content_len| FileLayout::new(params, sub_chunk_len, content_len).map_err(Error::argument);
    let expected = options.expected_len.map(layout).transpose()?;
    let budget = budget.writing(targets, expected.map(|layout| layout.file_len()))?;
    budget.check(&of_many_stripes(layout(0)?))?;
    Ok((budget, layout(0)?))
}

/// A layout for sizing buffers. The content's length is not known until the input has ended.
fn of_many_stripes(layout: FileLayout) -> FileLayout {
    FileLayout { content_len: 2 * layout.stripe_size(), ..layout }
}

struct StripeInput<R> {
    input: R,
    /// The layout of the content that has been read so far.
    layout: FileLayout,
    hasher: blake3::Hasher,
    ended: bool,
}

impl<R: Read> StripeInput<R> {
    fn next_stripe(&mut self, buffer: &mut [u8]) -> Result<Option<Stripe>> {
        let FileLayout { params, sub_chunk_len, mut content_len } = self.layout;
        let index = self.layout.stripe_count();
        for piece in buffer[..self.layout.stripe_size() as usize].chunks_mut(PIECE_LEN) {
            let len = self.fill(piece).during("read the content")?;
            self.hasher.update(&piece[..len]);
            content_len += len as u64;
        }
        self.layout =
            FileLayout::new(params, sub_chunk_len, content_len).map_err(Error::argument)?;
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
