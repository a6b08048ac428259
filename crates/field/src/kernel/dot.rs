//! The checked way to call a kernel.

use std::fmt;

use super::{
    Kernel,
    raw::{BEYOND_CACHE, Fence, Form, Locality, MemoryHints, Product, Row},
};
use crate::{Gf, Matrix};

/// The buffers given to [`Kernel::dot`] do not fit the matrix or each other.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShapeError {
    /// There is not one input per column and one output per row.
    #[non_exhaustive]
    Count {
        /// The matrix's rows.
        rows: usize,
        /// The matrix's columns.
        columns: usize,
        /// The inputs given.
        inputs: usize,
        /// The outputs given.
        outputs: usize,
    },
    /// The buffers differ in length.
    #[non_exhaustive]
    Length {
        /// The length of the first buffer.
        first: usize,
        /// The first length that differs.
        other: usize,
    },
}

impl fmt::Display for ShapeError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count { rows, columns, inputs, outputs } => write!(
                formatter,
                "a {rows} x {columns} matrix cannot turn {inputs} inputs into {outputs} outputs"
            ),
            Self::Length { first, other } => write!(
                formatter,
                "all buffers must have one length, but there are {first} and {other} bytes"
            ),
        }
    }
}

impl std::error::Error for ShapeError {}

impl Kernel {
    /// Sets `outputs[row]` to the sum of `matrix[(row, column)] * inputs[column]`, byte by byte.
    ///
    /// The buffers are the caller's. They may have any alignment and any one length.
    ///
    /// ```
    /// use smalld_field::{Gf, Kernel, Matrix};
    ///
    /// let matrix = Matrix::from_fn(1, 2, |_, column| Gf([1, 2][column]));
    /// let mut output = [[0; 3]];
    /// Kernel::best().dot(&matrix, &[[1, 2, 3], [4, 4, 128]], &mut output)?;
    /// assert_eq!(output, [[1 ^ 8, 2 ^ 8, 3 ^ 0x1d]]);
    /// # Ok::<(), smalld_field::ShapeError>(())
    /// ```
    #[doc(hidden)]
    pub fn dot(
        self,
        matrix: &Matrix,
        inputs: &[impl AsRef<[u8]>],
        outputs: &mut [impl AsMut<[u8]>],
    ) -> Result<(), ShapeError> {
        let (rows, columns) = (matrix.rows(), matrix.columns());
        let count =
            ShapeError::Count { rows, columns, inputs: inputs.len(), outputs: outputs.len() };
        let total = Row::try_from(inputs.len().saturating_add(outputs.len()));
        let total = total.ok().filter(|_| (rows, columns) == (outputs.len(), inputs.len()));
        let indices: Vec<Row> = (0..total.ok_or(count)?).collect();

        // Each `as_ref` and `as_mut` is called once, so the slice that is checked is the one used.
        let inputs =
            inputs.iter().map(AsRef::as_ref).map(|row| (row.as_ptr().cast_mut(), row.len()));
        let outputs =
            outputs.iter_mut().map(AsMut::as_mut).map(|row| (row.as_mut_ptr(), row.len()));
        let mut table = Vec::with_capacity(indices.len());
        let mut len = None;
        for (pointer, other) in inputs.chain(outputs) {
            let first = *len.get_or_insert(other);
            if other != first {
                return Err(ShapeError::Length { first, other });
            }
            table.push(pointer);
        }

        let (inputs, outputs) = indices.split_at(columns);
        let len = len.unwrap_or(0);
        let hints = MemoryHints { non_temporal: u8::MAX, ..MemoryHints::default() };
        let is_large = len.saturating_mul(table.len()) > BEYOND_CACHE;
        let locality = if is_large { Locality::Memory(&hints) } else { Locality::PrivateCache };
        let product =
            Product { inputs, outputs, coefficients: matrix.entries(), form: Form::default() };
        let _fence = Fence;
        // SAFETY: the matrix has one entry per input and output. Every row is a slice of `len`
        // bytes that stays borrowed for this call, and the outputs are borrowed exclusively.
        unsafe { self.run(&product, locality, &table, len) };
        Ok(())
    }

    /// Adds `factor * source` to `target`, as far as the shorter one goes.
    pub(crate) fn add_multiple(self, factor: Gf, source: &[u8], target: &mut [u8]) {
        let len = source.len().min(target.len());
        let product = Product {
            inputs: &[0],
            outputs: &[1],
            coefficients: &[factor],
            form: Form { add: true, ..Form::default() },
        };
        let rows = [source.as_ptr().cast_mut(), target.as_mut_ptr()];
        // SAFETY: one input, output and coefficient; both slices hold `len` bytes, and only
        // `target`, which is borrowed exclusively, is written.
        unsafe { self.run(&product, Locality::PrivateCache, &rows, len) }
    }
}
