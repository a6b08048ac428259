//! Locates corrupt blocks: those that are wrong although their checksums hold.
//!
//! Each [substripe](super::substripe) is judged alone, so a bad sector weakens the search only in
//! its own substripe.

use std::{collections::BTreeSet, ops::Range};

use super::{
    stripe_state::{FallbackLevel, StripeState},
    substripe::{BlockIndex, Substripe},
};
use crate::{
    error::Result,
    format::{BLOCK_LEN, Stripe},
};

/// What the search has found in one stripe. A substripe is known by its first offset in a sub-chunk.
#[derive(Default)]
pub(super) struct Located {
    /// Whether any blocks contradict each other.
    pub has_corruption: bool,
    /// The substripes in which the parity shows corruption, but not in which shard.
    pub disputed: BTreeSet<usize>,
    /// The substripes with too few whole shards to be sure that corruption would show.
    pub without_spare: BTreeSet<usize>,
    /// The shards that could be the corrupt one in a disputed substripe. Only the digest can tell.
    pub suspects: BTreeSet<usize>,
}

/// Some shards without which the rest of a substripe is consistent.
struct Explanation {
    /// The shard that was found by trial, beyond those that the codec has located.
    suspect: Option<usize>,
    /// The blocks of those shards that differ from what the rest gives.
    corrupt: Vec<BlockIndex>,
    /// Whether the rest determines the whole substripe.
    is_complete: bool,
    /// Whether the substripe is consistent without just the `corrupt` blocks.
    is_sufficient: bool,
}

/// Erases the corrupt blocks of `shards`, which are as they were read, from `state`.
///
/// In a disputed substripe, the shard `guess` is taken for the corrupt one.
pub(super) fn erase_corrupt_blocks(
    state: &mut StripeState<'_>,
    shards: &[&mut [u8]],
    guess: Option<usize>,
) -> Result<Located> {
    let stripe = &state.job.stripe;
    let gaps: Vec<_> =
        (0..shards.len()).map(|shard| state.gaps(shard, FallbackLevel::Reachable)).collect();
    let mut located = Located::default();
    for offset in (0..stripe.sub_chunk_len).step_by(BLOCK_LEN) {
        state.reader.options.check_cancelled()?;
        let places: Vec<_> = blocks_of_substripe(stripe, offset).collect();
        let blocks_of = |shard: usize| {
            let block =
                |it: &Range<usize>| (!gaps[shard].overlaps(it)).then(|| &shards[shard][it.clone()]);
            places.iter().map(block).collect()
        };
        let blocks = (0..shards.len()).map(blocks_of).collect();
        let substripe = Substripe { code: &state.reader.code, block_len: places[0].len(), blocks };
        if !substripe.has_spare_shard() {
            located.without_spare.insert(offset);
        }
        if !substripe.can_be_checked() {
            continue;
        }

        let explanations = explanations(&substripe)?;
        if !matches!(&explanations[..], [only] if only.is_sufficient) {
            located.has_corruption = true;
            located.disputed.insert(offset);
            let promising = explanations.iter().filter(|it| it.is_sufficient);
            located.suspects.extend(promising.filter_map(|it| it.suspect));
        }
        for block in most_likely(&explanations, guess).map_or(&[][..], |it| &it.corrupt) {
            located.has_corruption = true;
            state.erase(block.shard, places[block.sub_chunk].clone());
        }
    }
    Ok(located)
}

/// The bytes that each shard has in the substripe at `offset`, by sub-chunk.
pub(super) fn blocks_of_substripe(
    stripe: &Stripe,
    offset: usize,
) -> impl Iterator<Item = Range<usize>> + use<> {
    let block_len = BLOCK_LEN.min(stripe.sub_chunk_len - offset);
    let starts = (offset..stripe.shard_len()).step_by(stripe.sub_chunk_len);
    starts.map(move |start| start..start + block_len)
}

/// The explanation to go on with. Without one, the data shards are taken for right.
fn most_likely(explanations: &[Explanation], guess: Option<usize>) -> Option<&Explanation> {
    if let [only] = explanations {
        return Some(only);
    }
    if let Some(guessed) = explanations.iter().find(|it| it.suspect == guess) {
        return Some(guessed);
    }
    // An incomplete one often stands only because too little is left to refute it.
    match Vec::from_iter(explanations.iter().filter(|it| it.is_complete))[..] {
        [only] => Some(only),
        _ => None,
    }
}

/// All explanations that blame at most one shard beyond those that the codec locates.
fn explanations(substripe: &Substripe<'_>) -> Result<Vec<Explanation>> {
    let located = substripe.locate_in_whole_shards()?;
    if let Some(explanation) = explain(substripe, &located, None)? {
        return Ok(vec![explanation]);
    }
    let mut explanations = Vec::new();
    for suspect in substripe.without_shards(&located).present_shards() {
        explanations.extend(explain(substripe, &located, Some(suspect))?);
    }
    Ok(explanations)
}

/// Returns `None` if the substripe is inconsistent even without the `located` shards and `suspect`.
fn explain(
    substripe: &Substripe<'_>,
    located: &[usize],
    suspect: Option<usize>,
) -> Result<Option<Explanation>> {
    let all = substripe.all_shards();
    let blamed = [located, suspect.as_slice()].concat();
    let rest = substripe.without_shards(&blamed);
    let rebuilt = rest.rebuild(&all)?;
    if !rest.is_consistent(&rebuilt)? {
        return Ok(None);
    }
    let corrupt = substripe.differences(&blamed, &rebuilt);
    let is_complete = rebuilt.is_complete();
    drop(rebuilt);

    // The blamed shards keep their other blocks, which may be the only source of some bytes.
    let is_sufficient = is_complete || blamed.is_empty() || {
        let kept = substripe.without_blocks(&corrupt);
        kept.is_consistent(&kept.rebuild(&all)?)?
    };
    Ok(Some(Explanation { suspect, corrupt, is_complete, is_sufficient }))
}
