//! Finds the results of a schedule that depend on some of its inputs.
//!
//! Following the steps would overstate that, since terms can cancel. So the schedule is run instead,
//! on a stripe of zeros in which each input in question has a 1 in a byte column of its own.

use super::effort::{Effort, stripe_sub_chunks};
use crate::{Code, compile::SymbolId, error::Result, sort, stripe::Window};

/// The stripe takes about this much memory, or if that is more, one vector for each sub-chunk.
const STRIPE_BYTES: usize = 4 << 20;
const VECTOR_BYTES: usize = 64;

/// For each of the `sets` of inputs, the results of `window` that depend on any of them, ascending.
pub(super) fn results_of(
    code: &Code,
    window: &Window,
    sets: &[&[SymbolId]],
    effort: &mut Effort,
) -> Result<Vec<Vec<SymbolId>>> {
    let with_set = |(set, inputs): (usize, &&[SymbolId])| {
        Vec::from_iter(inputs.iter().map(|&input| (set, input)))
    };
    let inputs: Vec<_> = sets.iter().enumerate().flat_map(with_set).collect();
    let vectors = inputs.len().div_ceil(VECTOR_BYTES);
    effort.spend(vectors as u64 * window.schedule().work() as u64)?;

    let widest = VECTOR_BYTES.max(STRIPE_BYTES / stripe_sub_chunks(code.params()));
    let mut results = vec![Vec::new(); sets.len()];
    for inputs in inputs.chunks(widest) {
        let found = run(code, window, inputs);
        effort.keep(found.len() * size_of::<SymbolId>())?;
        for (set, result) in found {
            results[set].push(result);
        }
    }
    for results in &mut results {
        sort::ascending(results);
        results.dedup();
    }
    Ok(results)
}

/// Takes inputs, each with the number of its set, and gives the results that depend on each set.
fn run(code: &Code, window: &Window, inputs: &[(usize, SymbolId)]) -> Vec<(usize, SymbolId)> {
    let geometry = code.geometry();
    let width = inputs.len();
    let mut stripe = vec![0; stripe_sub_chunks(code.params()) * width];
    for (column, (_, input)) in inputs.iter().enumerate() {
        stripe[input.index() * width + column] = 1;
    }
    let mut shards: Vec<_> = stripe.chunks_mut(code.sub_chunks() * width).collect();
    window.on_packed_rows(width).run_in_place(&mut shards, code.settings());

    let mut found = Vec::new();
    for output in window.schedule().outputs() {
        for position in output.runs.iter().cloned().flatten() {
            let result = SymbolId::new(geometry, output.shard, position);
            let row = &stripe[result.index() * width..][..width];
            for (&(set, _), _) in inputs.iter().zip(row).filter(|&(_, &byte)| byte != 0) {
                if found.last() != Some(&(set, result)) {
                    found.push((set, result));
                }
            }
        }
    }
    found
}
