//! Reads shards of a set, and keeps account of the traffic and of the damage that it meets.

use std::{
    fs::File,
    io,
    ops::Range,
    path::PathBuf,
    sync::{Mutex, PoisonError},
};

use smalld::Code;

use crate::{
    Options, ShardFile, ShardSet, budget,
    error::{Error, Result},
    format::Stripe,
    shard_file::read_verified,
};

/// What an operation read, and what it found wrong on the way.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Traffic {
    /// The bytes of blocks read, with their checksums.
    pub bytes: u64,
    /// The contiguous ranges that they came in.
    pub ranges: u64,
    /// The files in which blocks were found bad, by ascending shard.
    pub damage: Vec<Damage>,
}

/// Bad blocks in one file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Damage {
    /// The file's shard.
    pub shard: usize,
    /// The file.
    pub path: PathBuf,
    /// The stripes affected, ascending.
    pub stripes: Vec<Range<u64>>,
    /// What was wrong with the first.
    pub cause: String,
}

impl Damage {
    pub(crate) fn covers(&self, file: &ShardFile, stripe: u64) -> bool {
        self.path == file.path && self.stripes.iter().any(|stripes| stripes.contains(&stripe))
    }
}

/// Adds `stripes` to an ascending list, none of whose entries starts later.
pub(crate) fn append(list: &mut Vec<Range<u64>>, stripes: Range<u64>) {
    match list.last_mut() {
        _ if stripes.is_empty() => {}
        Some(last) if stripes.start <= last.end => last.end = last.end.max(stripes.end),
        _ => list.push(stripes),
    }
}

#[derive(Default)]
struct Account {
    bytes: u64,
    ranges: u64,
    /// Where the last read ended, as a stripe and a byte of its shard.
    last_end: Option<(u64, usize)>,
    damaged: Vec<Range<u64>>,
    cause: Option<String>,
}

pub(crate) struct Reader<'a> {
    pub set: &'a ShardSet,
    pub code: Code,
    avoid: &'a [usize],
    /// By file of the set.
    files: Vec<(io::Result<File>, Mutex<Account>)>,
    /// Stripes not to be read, although their checksums may hold.
    distrusted: &'a [Damage],
}

impl<'a> Reader<'a> {
    pub fn new(set: &'a ShardSet, options: &'a Options) -> Result<Self> {
        let params = set.description.params();
        if let Some(shard) = options.avoid.iter().find(|&&shard| shard >= params.total_shards()) {
            return Err(Error::Argument(format!("{params} has no shard {shard}")));
        }
        let files =
            set.files.iter().map(|file| (File::open(&file.path), Mutex::default())).collect();
        let reader = Self {
            set,
            code: budget::code(params)?,
            avoid: &options.avoid,
            files,
            distrusted: &[],
        };
        let (usable, needed) = (reader.usable().len(), params.data_shards());
        if usable < needed && set.has_enough_shards() {
            let problem =
                format!("only {usable} shards are left to read from, but {needed} are needed");
            return Err(Error::Argument(problem));
        }
        Ok(reader)
    }

    pub fn distrusting(self, distrusted: &'a [Damage]) -> Self {
        Self { distrusted, ..self }
    }

    /// The shards that have a file and may be read.
    pub fn usable(&self) -> Vec<usize> {
        let mut shards: Vec<_> = self.set.files.iter().map(|file| file.shard()).collect();
        shards.dedup();
        shards.retain(|shard| !self.avoid.contains(shard));
        shards
    }

    /// Fails if the lengths of the files alone show that one of the first `stripes` is lost.
    pub fn check_lengths(&self, stripes: u64) -> Result<()> {
        let held = |shard| self.set.copies(shard).map(|at| self.set.files[at].stripes()).max();
        let mut shards = self.usable();
        shards.sort_by_key(|&shard| std::cmp::Reverse(held(shard)));
        let kth_longest = shards.get(self.code.params().data_shards() - 1);
        let first_lost = kth_longest.and_then(|&shard| held(shard)).unwrap_or(0);
        if first_lost >= stripes {
            return Ok(());
        }
        shards.retain(|&shard| held(shard) > Some(first_lost));
        Err(self.lost(&self.set.description.layout.stripe(first_lost), &shards))
    }

    /// The error for a stripe of which only the `good` shards are left.
    pub fn lost(&self, stripe: &Stripe, good: &[usize]) -> Error {
        let (params, usable) = (self.code.params(), self.usable());
        let bad = (0..params.total_shards()).filter(|shard| !good.contains(shard));
        let (damaged, missing) = bad.partition(|shard| usable.contains(shard));
        let (bytes, parity) = (stripe.content.clone(), params.parity_shards());
        Error::Lost { stripe: stripe.index, bytes, parity, missing, damaged }
    }

    /// Fills `output` with `bytes` of `shard`, from the first of its files that has them intact.
    pub fn read_shard(
        &self,
        shard: usize,
        stripe: &Stripe,
        bytes: Range<usize>,
        output: &mut [u8],
    ) -> bool {
        let trusted = |&at: &usize| {
            !self.distrusted.iter().any(|it| it.covers(&self.set.files[at], stripe.index))
        };
        let mut copies = self.set.copies(shard).filter(trusted);
        copies.any(|at| self.read_file(at, stripe, bytes.clone(), output))
    }

    /// Fills `output` with `bytes` of file number `at`, or notes why it cannot.
    pub fn read_file(
        &self,
        at: usize,
        stripe: &Stripe,
        bytes: Range<usize>,
        output: &mut [u8],
    ) -> bool {
        let (seal, mut read) = (self.set.files[at].header.seal(), 0);
        let result = match &self.files[at].0 {
            Ok(file) => read_verified(file, seal, stripe, bytes.clone(), output, &mut read),
            Err(error) => Err(io::Error::other(error.to_string())),
        };
        self.with_account(at, |account| {
            let end = if bytes.end == stripe.shard_len() {
                (stripe.index + 1, 0)
            } else {
                (stripe.index, bytes.end)
            };
            let continues = account.last_end.replace(end) == Some((stripe.index, bytes.start));
            account.bytes += read;
            account.ranges += u64::from(read > 0 && !continues);
        });
        let blame = |cause: &str| self.blame(at, stripe.index..stripe.index + 1, cause);
        match &result {
            Ok(()) => {}
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => blame(ENDS_EARLY),
            Err(error) => blame(&error.to_string()),
        }
        result.is_ok()
    }

    /// Notes that `stripes` of file number `at` are damaged. Stripes must come in order.
    pub fn blame(&self, at: usize, stripes: Range<u64>, cause: &str) {
        self.with_account(at, |account| {
            append(&mut account.damaged, stripes);
            account.cause.get_or_insert_with(|| cause.to_owned());
        });
    }

    pub fn into_traffic(self) -> Traffic {
        let mut traffic = Traffic::default();
        for (file, (_, account)) in self.set.files.iter().zip(self.files) {
            let account = account.into_inner().unwrap_or_else(PoisonError::into_inner);
            traffic.bytes += account.bytes;
            traffic.ranges += account.ranges;
            if let Some(cause) = account.cause.filter(|_| !account.damaged.is_empty()) {
                let (shard, path) = (file.shard(), file.path.clone());
                traffic.damage.push(Damage { shard, path, stripes: account.damaged, cause });
            }
        }
        traffic
    }

    fn with_account(&self, at: usize, change: impl FnOnce(&mut Account)) {
        change(&mut self.files[at].1.lock().unwrap_or_else(PoisonError::into_inner));
    }
}

pub(crate) const ENDS_EARLY: &str = "the file ends early";
