//! Where a block finds the rows and the multiplication tables of a product's terms.

use std::{marker::PhantomData, mem::MaybeUninit};

use super::{operands::Operands, product::Row, vector::Multiplier};
use crate::Gf;

/// The most inputs that are gathered. Their tables then take up to 24 KiB of the stack. Only the
/// largest joint solves have more inputs, and those run in narrow blocks.
const GATHERED_INPUTS: usize = 128;

/// A cursor over the inputs and coefficients of a well-formed product, for the outputs of one pass.
pub(super) trait Terms<M: Multiplier>: Copy {
    /// The start of the next input.
    ///
    /// # Safety
    ///
    /// The product has one more input.
    unsafe fn next_row(&mut self) -> *mut u8;

    /// The table for the coefficient that is `ahead` of the current term's first one.
    ///
    /// # Safety
    ///
    /// The pass has that coefficient.
    unsafe fn table(&self, ahead: usize) -> &M::Table;

    /// The coefficients from one multiplied term to the next, in a pass with so many `outputs`. A
    /// summed term has one less.
    fn stride(&self, outputs: usize) -> usize;

    /// Moves past so many `coefficients`.
    fn advance(&mut self, coefficients: usize);
}

/// Looks up each row in the table of rows, and each coefficient in the multiplier's tables.
#[derive(Clone, Copy)]
pub(super) struct LookedUp<'a> {
    rows: &'a [*mut u8],
    input: *const Row,
    coefficient: *const Gf,
    /// The product's outputs, including those of other passes.
    all_outputs: usize,
}

impl<'a> LookedUp<'a> {
    #[inline(always)]
    pub fn new(operands: &Operands<'a>) -> Self {
        let product = operands.product;
        Self {
            rows: operands.rows,
            input: product.inputs.as_ptr(),
            coefficient: product.coefficients.as_ptr().wrapping_add(operands.first_output),
            all_outputs: product.outputs.len(),
        }
    }
}

impl<M: Multiplier> Terms<M> for LookedUp<'_> {
    #[inline(always)]
    unsafe fn next_row(&mut self) -> *mut u8 {
        // SAFETY: there is one more input, and the product's rows are in the table.
        let row = unsafe { *self.rows.get_unchecked(*self.input as usize) };
        self.input = self.input.wrapping_add(1);
        row
    }

    #[inline(always)]
    unsafe fn table(&self, ahead: usize) -> &M::Table {
        // SAFETY: the caller's contract is this method's.
        M::table(unsafe { *self.coefficient.add(ahead) })
    }

    #[inline(always)]
    fn stride(&self, _: usize) -> usize {
        self.all_outputs
    }

    #[inline(always)]
    fn advance(&mut self, coefficients: usize) {
        self.coefficient = self.coefficient.wrapping_add(coefficients);
    }
}

/// Room for the rows and tables of a pass with `R` outputs, in the order of their use.
pub(super) struct GatherBuffer<M: Multiplier, const R: usize> {
    rows: [MaybeUninit<*mut u8>; GATHERED_INPUTS],
    tables: [[MaybeUninit<M::Table>; R]; GATHERED_INPUTS],
}

impl<M: Multiplier, const R: usize> GatherBuffer<M, R> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            rows: [const { MaybeUninit::uninit() }; _],
            tables: [const { [const { MaybeUninit::uninit() }; R] }; _],
        }
    }

    /// Does a pass's look-ups once for all of its blocks, unless the product has too many inputs.
    ///
    /// # Safety
    ///
    /// As for [`pass::run`](super::pass::run).
    #[inline(always)]
    pub unsafe fn gather(
        &mut self,
        operands: &Operands<'_>,
        gather: Gather<M>,
    ) -> Option<Gathered<'_, M>> {
        let rows = self.rows.get_mut(..operands.product.inputs.len())?;
        // SAFETY: the caller's contract is this method's, and each input has room for `R` tables.
        unsafe { gather(operands, R, rows, self.tables.as_flattened_mut()) };
        let (row, table) = (self.rows.as_ptr().cast(), self.tables.as_ptr().cast());
        Some(Gathered { row, table, buffer: PhantomData })
    }
}

/// [`look_up_all`], compiled once for all passes of a kernel. With the kernel's own vectors it
/// copies a table in one store, which matters to short rows.
pub(super) type Gather<M> = unsafe fn(
    &Operands<'_>,
    usize,
    &mut [MaybeUninit<*mut u8>],
    &mut [MaybeUninit<<M as Multiplier>::Table>],
);

/// Fills `rows` and `tables` for a pass with so many `outputs`.
///
/// # Safety
///
/// As for [`pass::run`](super::pass::run), and `tables` has room for `outputs` tables per term.
#[inline(always)]
pub(super) unsafe fn look_up_all<M: Multiplier>(
    operands: &Operands<'_>,
    outputs: usize,
    rows: &mut [MaybeUninit<*mut u8>],
    tables: &mut [MaybeUninit<M::Table>],
) {
    let product = operands.product;
    for (pointer, &row) in rows.iter_mut().zip(product.inputs) {
        // SAFETY: the product's rows are in the table.
        pointer.write(unsafe { *operands.rows.get_unchecked(row as usize) });
    }
    if product.outputs.len() == outputs {
        look_up::<M>(tables, product.coefficients);
    } else {
        // The product is open, and each term has coefficients for other passes too.
        let terms = product.coefficients.chunks_exact(product.outputs.len());
        for (tables, coefficients) in tables.chunks_exact_mut(outputs).zip(terms) {
            look_up::<M>(tables, &coefficients[operands.first_output..]);
        }
    }
}

#[inline(always)]
fn look_up<M: Multiplier>(tables: &mut [MaybeUninit<M::Table>], coefficients: &[Gf]) {
    for (table, &coefficient) in tables.iter_mut().zip(coefficients) {
        table.write(*M::table(coefficient));
    }
}

/// Reads rows and tables from a [`GatherBuffer`], which saves a load for each in every block.
#[derive(Clone, Copy)]
pub(super) struct Gathered<'a, M: Multiplier> {
    row: *const *mut u8,
    table: *const M::Table,
    buffer: PhantomData<&'a ()>,
}

impl<M: Multiplier> Terms<M> for Gathered<'_, M> {
    #[inline(always)]
    unsafe fn next_row(&mut self) -> *mut u8 {
        // SAFETY: the buffer has a row for each input.
        let row = unsafe { *self.row };
        self.row = self.row.wrapping_add(1);
        row
    }

    #[inline(always)]
    unsafe fn table(&self, ahead: usize) -> &M::Table {
        // SAFETY: the buffer has a table for each coefficient of the pass's terms.
        unsafe { &*self.table.add(ahead) }
    }

    #[inline(always)]
    fn stride(&self, outputs: usize) -> usize {
        outputs
    }

    #[inline(always)]
    fn advance(&mut self, coefficients: usize) {
        self.table = self.table.wrapping_add(coefficients);
    }
}
