//! What a kernel computes: a matrix times some rows of bytes.

use crate::Gf;

/// An index into a table of row pointers.
pub type Row = u32;

/// The most outputs that one pass over the inputs keeps in registers.
pub const PASS_OUTPUTS: usize = 6;

/// The paper's γ: the factor that [`Form::scaled`] and [`Form::pairs`] apply.
pub const GAMMA: Gf = Gf(2);

/// A matrix times some rows of bytes.
///
/// The inputs make up *terms*: `form.scaled` single rows, then `form.pairs` pairs of rows, then
/// single rows again, of which the last are `form.weighted`. Output `j` is the sum over all terms `i` of
/// `coefficients[i * dense + j] * term(i)`, where `dense` counts the outputs computed this way.
#[derive(Clone, Copy, Debug, Default)]
pub struct Product<'a> {
    /// The rows to read.
    pub inputs: &'a [Row],
    /// The rows to write.
    pub outputs: &'a [Row],
    /// One per term and dense output; in a closed product, one more per output follows.
    pub coefficients: &'a [Gf],
    /// How to read the fields above.
    pub form: Form,
}

/// The structure of a [`Product`]. The default is a plain matrix product.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Form {
    /// How many leading terms count [`GAMMA`] times in the sum of a closed product.
    pub scaled: u16,
    /// How many terms are pairs of rows `a`, `b` that stand for `a + GAMMA * b`.
    pub pairs: u16,
    /// How many final terms have one more coefficient each, their weight in that sum.
    pub weighted: u16,
    /// Whether the last output is not dense, but comes from the other outputs and the plain sum of
    /// the terms, which costs no multiplication per term. The closing coefficients weigh each
    /// other output, and then that sum. Needs 1 to [`PASS_OUTPUTS`] outputs.
    pub closed: bool,
    /// Whether the results are added to the outputs instead of replacing them.
    pub add: bool,
}

impl Product<'_> {
    /// Whether the lengths of the fields agree with the form.
    pub fn is_well_formed(&self) -> bool {
        let Form { scaled, pairs, weighted, closed, .. } = self.form;
        let outputs = self.outputs.len();
        usize::from(scaled) + 2 * usize::from(pairs) + usize::from(weighted) <= self.inputs.len()
            && if closed { (1..=PASS_OUTPUTS).contains(&outputs) } else { weighted == 0 }
            && self.coefficients.len() == self.dense_len() + usize::from(closed) * outputs
    }

    /// The field multiplications that a well-formed product spends on each byte column.
    pub fn multiplications(&self) -> usize {
        let Form { scaled, pairs, closed, .. } = self.form;
        let closing = self.coefficients[self.dense_len()..].iter().filter(|&&c| c != Gf::ONE);
        self.dense_len()
            + usize::from(pairs) * self.outputs.len().div_ceil(PASS_OUTPUTS)
            + usize::from(closed && scaled > 0)
            + closing.count()
    }

    fn dense_len(&self) -> usize {
        let terms = self.inputs.len() - usize::from(self.form.pairs);
        terms * (self.outputs.len() - usize::from(self.form.closed))
            + usize::from(self.form.weighted)
    }
}
