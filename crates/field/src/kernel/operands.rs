//! What one pass works on, prepared once for all of its blocks and for any instruction set.

use super::{
    locality::{Locality, MemoryHints},
    product::Product,
};
use crate::Gf;

/// How a term enters the sums of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TermKind {
    /// One row, which the last sum takes as it is. Each other sum has a coefficient for it.
    Summed,
    /// The same, but the last sum is multiplied by γ after these terms, which come first.
    Scaled,
    /// Two rows that stand for `a + γ * b`. That is then a summed term in a closed product, and a
    /// multiplied term in an open one.
    Pair,
    /// One row with a coefficient for every sum.
    Multiplied,
}

/// Consecutive terms of one kind.
#[derive(Clone, Copy, Debug)]
pub(super) struct TermGroup {
    pub kind: TermKind,
    pub count: usize,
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
    /// The first `group_count` of these are the product's terms, in order.
    groups: [TermGroup; 4],
    group_count: usize,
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
        let (scaled_kind, plain_kind) = match form.closed {
            true => (TermKind::Scaled, TermKind::Summed),
            false => (TermKind::Multiplied, TermKind::Multiplied),
        };

        let mut groups = [TermGroup { kind: TermKind::Multiplied, count: 0 }; 4];
        let mut group_count = 0;
        for (kind, count) in [
            (scaled_kind, scaled),
            (TermKind::Pair, pairs),
            (plain_kind, plain),
            (TermKind::Multiplied, weighted),
        ] {
            if count > 0 {
                groups[group_count] = TermGroup { kind, count };
                group_count += 1;
            }
        }
        let closing = Closing::of(product);
        Self { product, locality, rows, len, first_output: 0, closing, groups, group_count }
    }

    /// The product's terms in order. No group is empty.
    #[inline(always)]
    pub fn groups(&self) -> &[TermGroup] {
        // SAFETY: `new` has counted them.
        unsafe { self.groups.get_unchecked(..self.group_count) }
    }

    /// The hints for rows that are in memory, if they are.
    #[inline(always)]
    pub fn hints(&self) -> Option<&'a MemoryHints<'a>> {
        match self.locality {
            Locality::Memory(hints) => Some(hints),
            Locality::PrivateCache | Locality::SharedCache => None,
        }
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
