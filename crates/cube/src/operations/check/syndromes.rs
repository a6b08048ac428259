//! Finds the corrupt bytes of a Reed-Solomon codeword by algebra, with no search.
//!
//! Check `ℓ` of the received bytes, the `ℓ`-th *syndrome*, is a sum over the corrupt ones alone of
//! some multiple of `locator^ℓ`. So the syndromes follow a linear recurrence whose characteristic
//! roots are the corrupt shards' locators. Berlekamp and Massey's algorithm finds the shortest.

use smalld_field::Gf;

use super::byte_column::ByteColumn;
use crate::{
    construction::{Checks, Geometry, Position, Term},
    shards::ShardMask,
};

/// Finds up to `most` of the `trusted` shards, without which the others agree in `column`.
pub(super) fn locate(
    geometry: &Geometry,
    checks: &Checks,
    column: &ByteColumn,
    trusted: ShardMask,
    most: usize,
) -> Option<ShardMask> {
    let terms = checks.of_plane(geometry, geometry.plane(Position(0)));
    let (present, absent): (Vec<&Term>, Vec<_>) = terms.partition(|it| trusted.contains(it.shard));

    // Each absent shard is eliminated at the price of one check, which changes the others' weights.
    let mut syndromes = vec![Gf::ZERO; geometry.params.parity_shards() - absent.len()];
    for term in &present {
        let differences = absent.iter().map(|other| term.locator + other.locator);
        let weight = term.weight * differences.product::<Gf>();
        let mut summand = weight * Gf(column.shard(term.shard)[0]);
        for syndrome in &mut syndromes {
            *syndrome = *syndrome + summand;
            summand = summand * term.locator;
        }
    }

    let polynomial = characteristic_polynomial(&syndromes);
    let degree = polynomial.len() - 1;
    let value_at = |x: Gf| polynomial.iter().fold(Gf::ZERO, |value, &entry| value * x + entry);
    let roots = present.iter().filter(|term| value_at(term.locator) == Gf::ZERO);
    let corrupt: ShardMask = roots.map(|term| term.shard).collect();
    (degree <= most && corrupt.len() == degree).then_some(corrupt)
}

/// That of the shortest recurrence that gives `sequence`, with the highest coefficient first.
fn characteristic_polynomial(sequence: &[Gf]) -> Vec<Gf> {
    let mut current = vec![Gf::ONE];
    // The polynomial from before the last growth, with the place and size of the error that it made.
    let mut earlier = vec![Gf::ONE];
    let mut earlier_error = Gf::ONE;
    let mut shift = 1;
    for at in 0..sequence.len() {
        let products = current.iter().zip(sequence[..=at].iter().rev());
        let error = products.fold(Gf::ZERO, |sum, (&entry, &item)| sum + entry * item);
        if error != Gf::ZERO {
            let degree = current.len() - 1;
            let grows = 2 * degree <= at;
            let mut next = current.clone();
            if grows {
                next.resize(at + 2 - degree, Gf::ZERO);
            }
            let factor = error * earlier_error.inverse().expect("an error is not 0");
            for (entry, &term) in next[shift..].iter_mut().zip(&earlier) {
                *entry = *entry + factor * term;
            }
            if grows {
                earlier = current;
                earlier_error = error;
                shift = 0;
            }
            current = next;
        }
        shift += 1;
    }
    current
}
