//! Which folded codes exist.

use super::cells::cell_sizes;
use crate::Params;

pub(crate) const MAX_HEIGHT: usize = 8;
pub(crate) const MAX_PARITY: usize = 12;

/// Of the field's 255 nonzero elements, this leaves the last shard some to choose from.
const MAX_LOCATORS: usize = 240;

/// The most sets with which one shard must be [sound](super::locators). A set is unsound about
/// once in 256, so about one attempt in ten, or better, succeeds.
const MAX_SETS: u64 = 600;

/// Says which limit a code breaks, if its shard counts, height and columns are in range.
pub(crate) fn check_limits(params: Params) -> Result<(), String> {
    let locators = params.height() * params.total_shards();
    if locators > MAX_LOCATORS {
        return Err(format!("it needs {locators} coefficients, and the limit is {MAX_LOCATORS}"));
    }
    let fullest = cell_sizes(params).filter(|(cell, _)| cell.column == params.columns - 1);
    let shards: usize = fullest.map(|(_, size)| size).sum();
    let (mut sets, mut binomial) = (0, 1);
    for size in 0..params.parity_shards().min(shards) {
        sets += binomial;
        binomial = binomial * (shards - 1 - size) as u64 / (size + 1) as u64;
    }
    if sets > MAX_SETS {
        return Err(format!(
            "so few sub-chunks put {shards} shards in one column, where each must be checked with \
             {sets} sets of the others, and the limit is {MAX_SETS}"
        ));
    }
    Ok(())
}
