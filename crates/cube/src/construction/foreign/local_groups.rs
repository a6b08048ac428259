//! Finds the local groups of a caller's matrix, such as those of a locally repairable code.
//!
//! A *local group* is a set of shards that depend on each other although they span fewer than `k`
//! dimensions, so that one of them can be rebuilt from fewer than `k` others. Its check need not be
//! a row of the matrix: where a group includes a global parity, it is a sum of rows.
//!
//! Finding the sparsest check is NP-hard, so this searches. Once each check has been solved for one
//! shard, its *pivot*, every check is minimal. A group shows up as soon as it has only as many
//! pivots as it has checks, and exchanging pivots at random soon brings that about.

use foldhash::HashSet;
use smalld_field::Gf;

use super::matrix::{ParityMatrix, eliminate, support};
use crate::{shards::ShardMask, sort};

/// The search ends after this many exchanges, or sooner at this many multiplications, which take
/// about 20 ms.
const MOST_EXCHANGES: usize = 4096;
const MOST_MULTIPLICATIONS: usize = 1 << 24;

/// Only the smallest groups are kept. A dense matrix has many by chance, which save little.
const MOST_GROUPS: usize = 256;

impl ParityMatrix {
    /// The groups that the search finds, smallest first. It runs once, and always takes the same
    /// course.
    pub fn local_groups(&self) -> &[ShardMask] {
        self.local_groups.get_or_init(|| Box::new(find(self)))
    }
}

fn find(matrix: &ParityMatrix) -> Vec<ShardMask> {
    let data = matrix.params.data_shards();
    let mut checks: Vec<_> = (0..matrix.rows.len()).map(|row| matrix.check(row)).collect();
    let exchange_cost = checks.len() * matrix.params.total_shards();
    let exchanges = MOST_EXCHANGES.min(MOST_MULTIPLICATIONS / exchange_cost.max(1));

    let mut seen = HashSet::default();
    let mut sparse = Vec::new();
    let mut random = Random::default();
    for _ in 0..exchanges {
        for shards in checks.iter().map(|check| support(check)) {
            if shards.len() <= data && seen.insert(shards) {
                sparse.push(shards);
            }
        }
        exchange_a_pivot(&mut checks, &mut random);
    }

    sort::by_key(&mut sparse, |shards| shards.len());
    let mut groups: Vec<ShardMask> = Vec::new();
    for shards in sparse {
        let is_part_of = |&group: &ShardMask| (shards - group).is_empty();
        if groups.len() < MOST_GROUPS && !groups.iter().any(is_part_of) {
            // A group with several local parities is larger than any one of its checks.
            groups.push(matrix.solve(&Vec::from_iter(shards.iter())).determined());
        }
    }
    groups
}

/// Makes a random shard of a random check its pivot, by taking that shard out of all other checks.
fn exchange_a_pivot(checks: &mut Vec<Vec<Gf>>, random: &mut Random) {
    let mut pivot = checks.swap_remove(random.below(checks.len()));
    let shards = support(&pivot);
    let shard = shards.iter().nth(random.below(shards.len())).expect("it is below the count");
    let scale = pivot[shard.index()].inverse().expect("the shard takes part in the check");
    pivot.iter_mut().for_each(|entry| *entry = *entry * scale);
    for check in checks.iter_mut() {
        eliminate(check, &pivot, shard.index());
    }
    checks.push(pivot);
}

/// A linear congruential generator, with the constants of Knuth's MMIX.
#[derive(Default)]
struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % limit
    }
}
