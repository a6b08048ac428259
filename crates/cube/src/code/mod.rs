//! The codec object, which compiles tasks and caches their schedules. `operations/` adds
//! the operations.

mod builder;
mod cache;
mod fingerprint;
mod lengths;
mod read;

use std::{
    fmt,
    hash::{Hash, Hasher},
    sync::Arc,
};

use once_cell::race::OnceBox;

use self::cache::Cache;
pub(crate) use self::fingerprint::{FINGERPRINT_LEN, fingerprint_sub_chunk};
pub use self::{builder::CodeBuilder, fingerprint::Fingerprinter, read::Read};
pub(crate) use self::{cache::Compiled, lengths::Lengths};
use crate::{
    Kernel, Params,
    compile::{Goal, Task, compile},
    construction::{Construction, Geometry},
    error::Result,
    execute::Settings,
    schedule::Schedule,
    shards::Shard,
};

/// An erasure code with its cache of plans.
///
/// It is `Send + Sync`, and clones share the cache: make one per set of parameters and keep it. A
/// forked child may go on using it, whatever other threads were doing with it at the fork.
///
/// Two codes are equal if they have the same [`Params`], the same [matrix](Self::with_matrix) and
/// the same [lengths](Self::with_lengths). Settings such as the kernel do not count, since they do
/// not change the shards. A code prints as its `Params` do.
#[derive(Clone)]
pub struct Code {
    inner: Arc<Inner>,
    lengths: Lengths,
}

struct Inner {
    construction: Construction,
    settings: Settings,
    cache: Cache,
    /// Outside the cache, so that no run of repairs can evict it. The cell has no lock for a fork
    /// to leave taken.
    encode: OnceBox<Compiled>,
}

impl Code {
    /// The same code for one stripe, whose data shards store only `data_lens` bytes and count as
    /// padded with zeros to `shard_len`, the length of the parity. It shares this code's cache.
    ///
    /// Every call on it takes and gives each shard at exactly its own length, so a shard that has
    /// been cut by accident is still refused. Wherever a call asks for a shard length, give
    /// `shard_len`. Plans stop at each shard's end and prefer short shards, and an empty shard
    /// counts as available whether or not it is listed. A fingerprint is taken without an index,
    /// so it pads any short shard.
    ///
    /// The payload of such a code is its data shards, joined. The payload calls refuse a length
    /// that those shards cannot hold.
    ///
    /// ```
    /// let data: [&[u8]; 4] = [b"a full shard", b"a short", b"", b""];
    /// let code = smalld::Code::builder("folded 4+2 d=5 α=2".parse()?).build()?;
    /// let stripe = code.with_lengths(&[12, 7, 0, 0], 12)?;
    /// let mut parity = [[0; 12]; 2];
    /// stripe.encode(&data, &mut parity)?;
    /// assert_eq!(stripe.rebuild([(4, parity[0]), (5, parity[1])], &[1])?, [b"a short"]);
    ///
    /// let payload = stripe.decode_payload([(4, parity[0]), (5, parity[1])], 19)?;
    /// assert_eq!(payload, b"a full sharda short");
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn with_lengths(&self, data_lens: &[usize], shard_len: usize) -> Result<Self> {
        let lengths = Lengths::fixed(self.params(), data_lens, shard_len)?;
        Ok(Self { inner: self.inner.clone(), lengths })
    }

    /// The length of `shard`, if it exists and [`with_lengths`](Self::with_lengths) has fixed it.
    pub fn stored_len(&self, shard: usize) -> Option<usize> {
        self.lengths.stored(Shard::checked("any", shard, self.params().total_shards()).ok()?)
    }

    /// The family and the numbers of shards.
    pub fn params(&self) -> Params {
        self.lengths.params
    }

    /// The rows that were given to [`with_matrix`](Self::with_matrix), or `None` for any other code.
    ///
    /// ```
    /// let xor = smalld::Code::with_matrix(&[[1, 1, 1]])?.build()?;
    /// assert_eq!(xor.matrix(), Some(&[vec![1, 1, 1]][..]));
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn matrix(&self) -> Option<&[Vec<u8>]> {
        self.construction().matrix()
    }

    /// Shard lengths are multiples of this.
    pub fn sub_chunks(&self) -> usize {
        self.geometry().plane_count()
    }

    /// The shortest shard length at which the data shards hold `payload` bytes. For
    /// [`clay-codes`](crate::Family::ClayCodes) it is the length that that library takes.
    ///
    /// After [`with_lengths`](Self::with_lengths), it is the `shard_len` that was given there, or an
    /// error if the data shards cannot hold `payload` bytes.
    ///
    /// ```
    /// let code = smalld::Code::new(10, 4, 13)?;
    /// assert_eq!(code.shard_len(1_000_000)?, 100_096); // the next multiple of its 256 sub-chunks
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn shard_len(&self, payload: usize) -> Result<usize> {
        self.lengths.shard_len_for(payload)
    }

    /// The kernel that does the arithmetic.
    pub fn kernel(&self) -> Kernel {
        self.inner.settings.kernel
    }

    /// The memory that cached plans take now.
    pub fn cached_bytes(&self) -> usize {
        self.inner.cache.bytes()
    }

    pub(crate) fn settings(&self) -> Settings {
        self.inner.settings
    }

    pub(crate) fn geometry(&self) -> &Geometry {
        &self.inner.construction.geometry
    }

    pub(crate) fn construction(&self) -> &Construction {
        &self.inner.construction
    }

    /// The same code, without any lengths that have been fixed.
    pub(crate) fn with_equal_lengths(&self) -> Self {
        Self { inner: self.inner.clone(), lengths: Lengths::equal(self.params()) }
    }

    pub(crate) fn lengths(&self) -> &Lengths {
        &self.lengths
    }

    pub(crate) fn compiled(&self, task: &Task) -> Arc<Compiled> {
        self.inner.cache.get_or_insert(task, || self.compile(task))
    }

    pub(crate) fn compiled_encode(&self) -> &Compiled {
        let compile = || self.compile(&Task::encode(self.geometry(), Goal::Write));
        self.inner.encode.get_or_init(|| Box::new(compile()))
    }

    fn compile(&self, task: &Task) -> Compiled {
        self.with_reads(compile(self.construction(), task))
    }

    pub(crate) fn with_reads(&self, schedule: Schedule) -> Compiled {
        // They are cached, and so must suit every stripe.
        let lengths = Lengths::equal(self.params());
        let reads =
            schedule.inputs().iter().map(|input| Read::new(&lengths, input.clone())).collect();
        Compiled { schedule, reads }
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Code({}, {})", self.params(), self.kernel())
    }
}

impl fmt::Display for Code {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.params().fmt(formatter)
    }
}

impl PartialEq for Code {
    fn eq(&self, other: &Self) -> bool {
        self.lengths == other.lengths && self.matrix() == other.matrix()
    }
}

impl Eq for Code {}

impl Hash for Code {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.lengths.hash(state);
        self.matrix().hash(state);
    }
}
