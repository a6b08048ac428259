//! The operations that write.

use smalld::{Family, Params};
use smalld_store::{Error, Inventory, Location, Options, Repaired, ShardSet};

use crate::{
    subject::{Content, Subject},
    world::World,
};

/// A command, with the numbers of the sets that it is for.
#[derive(Clone, Debug)]
pub enum Operation {
    /// `smalld encode`.
    Encode {
        /// The set to write.
        set: usize,
        /// Its content.
        content: Content,
        /// Its code.
        params: Params,
        /// About how many stripes it gets.
        stripes: usize,
        /// Whether it may replace a set.
        force: bool,
    },
    /// `smalld recode --force`.
    Recode {
        /// The set to read.
        from: usize,
        /// The set to write, which may be the same.
        set: usize,
        /// Its code.
        params: Params,
    },
    /// `smalld repair` for one set.
    Repair(usize, Repair),
    /// `smalld repair --all` in all places.
    RepairAll(Repair),
}

/// The flags of a repair.
#[derive(Clone, Copy, Debug, Default)]
pub struct Repair {
    /// `--scrub`.
    pub scrub: bool,
    /// `--force`.
    pub force: bool,
    /// `--shard`.
    pub shard: Option<usize>,
    /// The place for `--out`.
    pub out: Option<usize>,
}

/// What an operation that has succeeded says of the sets that it has written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Claim {
    /// Every shard is whole.
    Healthy,
    /// Every shard has a file of the right length and with sound ends.
    Complete,
    /// It was limited to some shards, or has warned of what it could not reach.
    Partial,
}

impl Operation {
    /// One that gives `subject`, as set 0, a shard in each of its places.
    pub(crate) fn any_encode(subject: &Subject) -> Self {
        let parity = subject.places.len().max(2) - 1;
        let params = Params::new(Family::SmallD, 1, parity, 1).expect("copies are a legal code");
        Self::Encode { set: 0, content: Content::new(0, 1), params, stripes: 1, force: true }
    }

    /// The numbers of the sets that it may change.
    pub(crate) fn sets(&self, subjects: &[Subject]) -> Vec<usize> {
        match *self {
            Self::Encode { set, .. } | Self::Recode { set, .. } | Self::Repair(set, _) => vec![set],
            Self::RepairAll(_) => (0..subjects.len()).collect(),
        }
    }

    /// The content that it stores, unless it is a repair or has nothing to read.
    pub(crate) fn content(&self, subjects: &[Subject]) -> Option<Content> {
        match self {
            Self::Encode { content, .. } => Some(content.clone()),
            Self::Recode { from, .. } => subjects[*from].readable.clone(),
            Self::Repair(..) | Self::RepairAll(_) => None,
        }
    }

    pub(crate) fn run(&self, world: &World, subjects: &[Subject]) -> Result<Claim, Error> {
        let mut options = Options::default();
        match *self {
            Self::Encode { set, ref content, params, stripes, force } => {
                let new = &subjects[set];
                options.force = force;
                options.stripe_size = Some(1 + (content.bytes.len() / stripes) as u64);
                options.expected_len = Some(content.bytes.len() as u64);
                let folders = new.folders(world);
                let input = &content.bytes[..];
                smalld_store::encode(input, new.name.as_ref(), &folders, params, &options)?;
                Ok(Claim::Healthy)
            }
            Self::Recode { from, set, params } => {
                let new = &subjects[set];
                options.force = true;
                let old = subjects[from].open(world)?;
                old.recode(new.name.as_ref(), &new.folders(world), params, &options)?;
                Ok(Claim::Healthy)
            }
            Self::Repair(set, repair) => repair.run(subjects[set].open(world)?, world),
            Self::RepairAll(repair) => {
                let folders: Vec<Location> = world.places().map(|it| world.folder(it)).collect();
                let inventory = Inventory::take(&folders)?;
                let is_doubtful = !inventory.skipped.is_empty() || !inventory.outages.is_empty();
                // As the command does, it goes on after a failure.
                let results: Vec<_> =
                    inventory.sets.into_iter().map(|it| repair.run(it, world)).collect();
                let claims: Vec<_> = results.into_iter().collect::<Result<_, _>>()?;
                let is_partial = is_doubtful || claims.contains(&Claim::Partial);
                Ok(if is_partial { Claim::Partial } else { claims[0] })
            }
        }
    }
}

impl Repair {
    pub(crate) fn run(self, set: ShardSet, world: &World) -> Result<Claim, Error> {
        let mut options = Options::default();
        options.scrub = self.scrub;
        options.force = self.force;
        options.shards = self.shard.map(|shard| vec![shard]);
        options.destination = self.out.map(|place| world.folder(place));

        let Repaired { found, traffic, .. } = set.repair(&options)?;
        let has_warned = !found.outages().is_empty()
            || !found.skipped().is_empty()
            || !traffic.outages.is_empty()
            || !traffic.damage.is_empty();
        Ok(if has_warned || self.shard.is_some() {
            Claim::Partial
        } else if self.scrub {
            Claim::Healthy
        } else {
            Claim::Complete
        })
    }
}
