//! Each kernel against the scalar one, in every form of product.

use smalld_field::{
    Gf, Kernel, Matrix,
    raw::{self, Form, Locality, MemoryHints, PASS_OUTPUTS, Product, Row},
};

use crate::setup::{Choices, DIRT, random_bytes};

pub fn run(input: &[u8]) {
    let choices = &mut Choices::new(input);
    let kernel = choices.kernel();
    if choices.one_in(16) { matrix_product(kernel, choices) } else { raw_product(kernel, choices) }
}

fn raw_product(kernel: Kernel, choices: &mut Choices<'_>) {
    let closed = choices.any();
    let scaled = choices.below(4);
    let pairs = choices.below(4);
    let plain = choices.below(4);
    let weighted = if closed { choices.below(4) } else { 0 };
    let form = Form {
        scaled: scaled as u16,
        pairs: pairs as u16,
        weighted: weighted as u16,
        closed,
        add: choices.any(),
    };
    let terms = scaled + pairs + plain + weighted;
    let inputs = terms + pairs;
    let outputs = choices.within(1..=if closed { PASS_OUTPUTS } else { 15 });
    // The scalar kernel takes nearly all the time, so long rows go with small products.
    let products = if choices.one_in(16) { 40_000 } else { 3000 };
    let len = choices.below((products / (terms.max(1) * outputs)).min(2200));

    let count = if closed { terms * (outputs - 1) + weighted + outputs } else { terms * outputs };
    let pattern: [u8; 7] = choices.any();
    let coefficients: Vec<_> = pattern.into_iter().cycle().take(count).map(Gf).collect();
    let rows = Vec::from_iter(0..(inputs + outputs) as Row);
    let product = Product {
        inputs: &rows[..inputs],
        outputs: &rows[inputs..],
        coefficients: &coefficients,
        form,
    };
    assert!(product.is_well_formed());
    let hints = choices.any::<bool>().then(|| MemoryHints {
        upcoming: &rows[choices.below(rows.len())..],
        upcoming_offset: choices.any(),
        has_set_conflicts: len % 2 == 1,
        non_temporal: choices.any(),
        write_through: if outputs <= PASS_OUTPUTS { choices.any() } else { 0 },
        copy_distance: outputs,
    });

    // Each row ends with its allocation, so that the sanitizer sees any overrun.
    let offsets: [u8; 4] = choices.any();
    let offset = |row: usize| usize::from(offsets[row % 4] % 64);
    let locality = match &hints {
        Some(hints) => Locality::Memory(hints),
        None if len.is_multiple_of(2) => Locality::PrivateCache,
        None => Locality::SharedCache,
    };
    let before: Vec<_> =
        (0..inputs + 2 * outputs).map(|row| random_bytes(row, offset(row) + len)).collect();
    let run = |kernel: Kernel| {
        let mut rows = before.clone();
        let table: Vec<_> = rows
            .iter_mut()
            .enumerate()
            .map(|(row, bytes)| bytes[offset(row)..].as_mut_ptr())
            .collect();
        // SAFETY: the product is well formed, and its rows are separate vectors of `len` bytes.
        unsafe { kernel.run(&product, locality, &table, len) };
        drop(raw::Fence);
        rows
    };
    assert!(run(kernel) == run("scalar".parse().unwrap()), "{kernel} differs");
}

/// Also holds the scalar kernel to the field's own multiplication.
fn matrix_product(kernel: Kernel, choices: &mut Choices<'_>) {
    let matrix =
        Matrix::from_fn(choices.within(1..=8), choices.within(1..=4), |_, _| Gf(choices.any()));
    let len = choices.below(100);
    let inputs: Vec<_> = (0..matrix.columns()).map(|column| random_bytes(column, len)).collect();
    let mut outputs = vec![vec![DIRT; len]; matrix.rows()];
    kernel.dot(&matrix, &inputs, &mut outputs).unwrap();
    for (row, output) in outputs.iter().enumerate() {
        let mut expected = vec![Gf::ZERO; len];
        for (column, input) in inputs.iter().enumerate() {
            expected
                .iter_mut()
                .zip(input)
                .for_each(|(sum, &byte)| *sum = *sum + matrix[(row, column)] * Gf(byte));
        }
        assert!(output.iter().copied().map(Gf).eq(expected), "{kernel} differs");
    }
}
