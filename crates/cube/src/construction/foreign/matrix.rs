//! A caller's own parity matrix. It need not be MDS, so only elimination tells what some shards
//! say of the others.

use once_cell::race::OnceBox;
use smalld_field::Gf;

use crate::{
    Params,
    error::{Error, Result, check_len},
    shards::{Shard, ShardMask},
};

/// Parity shard `j` is the sum over all data shards `i` of `rows[j][i]` times that shard.
#[derive(Clone, Debug)]
pub(crate) struct ParityMatrix {
    pub params: Params,
    pub rows: Vec<Vec<u8>>,
    /// `local_groups.rs` fills this in when a plan first needs them.
    pub(super) local_groups: OnceBox<Vec<ShardMask>>,
}

impl ParityMatrix {
    pub fn new(rows: &[impl AsRef<[u8]>]) -> Result<Self> {
        let data = rows.first().map_or(0, |row| row.as_ref().len());
        let params = Params::custom(data, rows.len())?;
        let copy = |(index, row): (usize, &[u8])| {
            check_len("matrix rows", index, data, row.len())?;
            Ok(row.to_vec())
        };
        let rows: Vec<_> =
            rows.iter().map(AsRef::as_ref).enumerate().map(copy).collect::<Result<_>>()?;

        if let Some(row) = rows.iter().position(|row| row.iter().all(|&entry| entry == 0)) {
            let cause = format!("row {row} is all zeros, so that parity shard would hold nothing");
            return Err(Error::Matrix { cause });
        }
        if let Some(column) = (0..data).find(|&column| rows.iter().all(|row| row[column] == 0)) {
            let cause =
                format!("column {column} is all zeros, so nothing protects that data shard");
            return Err(Error::Matrix { cause });
        }
        Ok(Self { params, rows, local_groups: OnceBox::new() })
    }

    /// Expresses every shard that it can by the best of the `survivors`, which come best first.
    ///
    /// Each check is solved for one shard: for an erased one where possible, and else for the worst
    /// survivor that it has. The survivors that remain are independent, and say all that any do.
    pub fn solve(&self, survivors: &[Shard]) -> Solution {
        let known: ShardMask = survivors.iter().copied().collect();
        let erased = ShardMask::range(0..self.params.total_shards()) - known;
        let mut unused: Vec<_> = (0..self.rows.len()).map(|row| self.check(row)).collect();
        let mut solved: Vec<(Shard, Vec<Gf>)> = Vec::new();
        for shard in erased.iter().chain(survivors.iter().rev().copied()) {
            let column = shard.index();
            let Some(at) = unused.iter().position(|check| check[column] != Gf::ZERO) else {
                continue;
            };
            let mut pivot = unused.remove(at);
            let scale = pivot[column].inverse().expect("a pivot is not 0");
            pivot.iter_mut().for_each(|entry| *entry = *entry * scale);
            for check in unused.iter_mut().chain(solved.iter_mut().map(|(_, check)| check)) {
                eliminate(check, &pivot, column);
            }
            solved.push((shard, pivot));
        }

        let pivots: ShardMask = solved.iter().map(|&(shard, _)| shard).collect();
        let open = erased - pivots;
        solved.retain(|(_, check)| open.iter().all(|shard| check[shard.index()] == Gf::ZERO));
        Solution { basis: known - pivots, solved }
    }

    /// The coefficient of each shard in the check of one parity shard.
    pub(super) fn check(&self, row: usize) -> Vec<Gf> {
        let data = self.rows[row].iter().map(|&entry| Gf(entry));
        let parity = (0..self.rows.len()).map(|other| Gf((other == row).into()));
        data.chain(parity).collect()
    }
}

/// The shards that take part in `check`.
pub(super) fn support(check: &[Gf]) -> ShardMask {
    let shards = ShardMask::range(0..check.len()).iter();
    shards.filter(|shard| check[shard.index()] != Gf::ZERO).collect()
}

/// Takes the shard of `column` out of `check`.
pub(super) fn eliminate(check: &mut [Gf], pivot: &[Gf], column: usize) {
    let factor = check[column];
    if factor != Gf::ZERO {
        for (entry, &term) in check.iter_mut().zip(pivot) {
            *entry = *entry + factor * term;
        }
    }
}

/// What some survivors say of the other shards.
pub(crate) struct Solution {
    /// The best independent survivors.
    pub basis: ShardMask,
    /// Each other shard that they determine, with a coefficient for every shard.
    solved: Vec<(Shard, Vec<Gf>)>,
}

impl Solution {
    /// The basis, and all shards that follow from it.
    pub fn determined(&self) -> ShardMask {
        self.basis | self.solved.iter().map(|&(shard, _)| shard).collect()
    }

    /// The shards of the basis that contribute to any of the `missing` ones.
    pub fn support(&self, missing: ShardMask) -> ShardMask {
        let checks = self.solved.iter().filter(|&&(shard, _)| missing.contains(shard));
        self.basis & checks.flat_map(|(_, check)| support(check).iter()).collect()
    }

    /// By shard of the basis, how much it contributes to `shard`, if that follows from it.
    pub fn coefficients(&self, shard: Shard) -> Option<&[Gf]> {
        let (_, check) = self.solved.iter().find(|&&(solved, _)| solved == shard)?;
        Some(check)
    }
}
