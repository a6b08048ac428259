//! The limits on what a code's plans cost to compile and to keep.

use crate::Params;

/// Sub-chunks times shards times parity shards, which is about the coefficients of a decode. This
/// many take up to about a second and 200 MiB.
const MAX_COEFFICIENTS: usize = Params::MAX_SUB_CHUNKS * Params::MAX_SHARDS * 12;

/// The unknowns of one joint solve, whose inverse takes cubic time. Twelve losses, three in each of
/// four columns, make this many.
const MAX_JOINT_UNKNOWNS: usize = 648;

/// Says which limit is broken by a code that has no more than the most sub-chunks.
pub(super) fn check(params: Params) -> Result<(), String> {
    let coefficients = params.sub_chunks() * params.total_shards() * params.parity_shards();
    if coefficients > MAX_COEFFICIENTS {
        return Err(format!(
            "a plan would have about {coefficients} coefficients, and the limit is {MAX_COEFFICIENTS}"
        ));
    }
    match (1..=params.columns).map(|columns| joint_unknowns(params, columns)).max() {
        Some(unknowns) if unknowns > MAX_JOINT_UNKNOWNS => Err(format!(
            "some losses would tie {unknowns} unknowns together, and the limit is {MAX_JOINT_UNKNOWNS}"
        )),
        _ => Ok(()),
    }
}

/// In the largest class of planes, when the losses are spread evenly over so many `columns`. It has
/// a plane for each choice of a hole in every column, and in each plane the other holes are tied.
fn joint_unknowns(params: Params, columns: usize) -> usize {
    let losses = params.parity_shards().min(columns * params.height());
    let holes = (0..columns).map(|column| (losses + column) / columns);
    holes.product::<usize>() * losses.saturating_sub(columns)
}
