//! What one pass works on, prepared once for all of its blocks and for any instruction set.

use super::{
    locality::{Locality, MemoryHints},
    product::Product,
};
use crate::Gf;

/// Consecutive terms, counted by how they enter the sums of a block. They come in this order.
#[derive(Clone, Copy, Default)]
pub(super) struct TermCounts {
    /// As `summed`, but the last sum is multiplied by γ after these terms.
    pub scaled: usize,
    /// Two rows each, which stand for `a + γ * b`. That is then a summed term in a closed product,
    /// and a multiplied term in an open one.
    pub pairs: usize,
    /// One row each, which the last sum takes as it is. Each other sum has a coefficient for it.
    pub summed: usize,
    /// One row each, with a coefficient for every sum.
    pub multiplied: usize,
}

/// How the last sum of a block becomes the last output.
#[derive(Clone, Copy)]
pub(super) enum Closing<'a> {
    /// The product is open, so the last sum is the last output.
    None,
    /// The last output is the XOR of all sums. Most closed products end this way.
    Sum,
    /// The last output is a linear combination of all sums, with one of these weights for each.
    Weighted(&'a [Gf]),
}

/// The arguments of [`Kernel::run`](super::Kernel::run), and which of the outputs to compute.
pub(super) struct Operands<'a> {
    pub product: &'a Product<'a>,
    pub locality: Locality<'a>,
    pub rows: &'a [*mut u8],
    pub len: usize,
    /// The index of the pass's first output among the product's outputs.
    pub first_output: usize,
    pub closing: Closing<'a>,
    /// The product's first terms.
    pub terms: TermCounts,
    /// The rest, if an open product has multiplied terms both before and after its pairs.
    pub more_terms: Option<TermCounts>,
}

impl<'a> Operands<'a> {
    /// For the first pass of a well-formed product.
    #[inline]
    pub fn new(
        product: &'a Product<'a>,
        locality: Locality<'a>,
        rows: &'a [*mut u8],
        len: usize,
    ) -> Self {
        let form = product.form;
        let [scaled, pairs, weighted] = [form.scaled, form.pairs, form.weighted].map(usize::from);
        let plain = product.inputs.len() - scaled - 2 * pairs - weighted;
        let none = TermCounts::default();
        let (terms, more_terms) = if form.closed {
            (TermCounts { scaled, pairs, summed: plain, multiplied: weighted }, None)
        } else if scaled == 0 || pairs == 0 {
            (TermCounts { pairs, multiplied: scaled + plain, ..none }, None)
        } else {
            let rest = TermCounts { pairs, multiplied: plain, ..none };
            (TermCounts { multiplied: scaled, ..none }, Some(rest))
        };
        let closing = Closing::of(product);
        Self { product, locality, rows, len, first_output: 0, closing, terms, more_terms }
    }

    /// The hints for rows that are in memory, if they are.
    #[inline(always)]
    pub fn hints(&self) -> Option<&'a MemoryHints<'a>> {
        match self.locality {
            Locality::Memory(hints) => Some(hints),
            Locality::PrivateCache | Locality::SharedCache => None,
        }
    }

    /// Whether any output, or any write-through copy, should bypass the caches.
    #[inline(always)]
    pub fn wants_non_temporal_stores(&self) -> bool {
        self.hints().is_some_and(|hints| hints.non_temporal | hints.write_through != 0)
    }

    /// The start of the pass's output number `index`, or of the row that is `distance` after it in
    /// the table.
    ///
    /// # Safety
    ///
    /// The product has that output, and the row is in the table.
    #[inline(always)]
    pub unsafe fn output(&self, index: usize, distance: usize) -> *mut u8 {
        // SAFETY: the caller's contract is this method's.
        unsafe {
            let row = *self.product.outputs.get_unchecked(self.first_output + index);
            *self.rows.get_unchecked(row as usize + distance)
        }
    }
}

impl<'a> Closing<'a> {
    #[inline]
    fn of(product: &Product<'a>) -> Self {
        if !product.form.closed {
            return Self::None;
        }
        let weights = &product.coefficients[product.coefficients.len() - product.outputs.len()..];
        if weights.iter().all(|&weight| weight == Gf::ONE) {
            Self::Sum
        } else {
            Self::Weighted(weights)
        }
    }
}
