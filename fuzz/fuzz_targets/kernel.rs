//! Every kernel against the scalar one, in every form of product.

#![no_main]

use arbitrary::Arbitrary;
use smalld_field::{
    Gf, Kernel,
    raw::{self, Cold, Form, PASS_OUTPUTS, Product, Row},
};
use smalld_fuzz::random_bytes;

#[derive(Arbitrary, Debug)]
struct Input {
    counts: [u8; 4],
    closed: bool,
    add: bool,
    cold: Option<(u8, usize, u8)>,
    len: u16,
    offsets: [u8; 4],
    coefficients: Vec<u8>,
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    let Input { counts, closed, add, .. } = input;
    let [scaled, pairs, plain] = [0, 1, 2].map(|at| usize::from(counts[at] % 6));
    let outputs = 1 + usize::from(counts[3]) % if closed { PASS_OUTPUTS } else { 15 };
    let (terms, inputs, len) =
        (scaled + pairs + plain, scaled + 2 * pairs + plain, usize::from(input.len % 2200));
    let count = if closed { terms * (outputs - 1) + outputs } else { terms * outputs };
    let coefficients: Vec<_> =
        input.coefficients.iter().chain(&[1]).cycle().take(count).map(|&it| Gf(it)).collect();
    let indices: Vec<Row> = (0..(inputs + outputs) as Row).collect();
    let cold = |(skip, upcoming_offset, streamed): (u8, _, _)| Cold {
        upcoming: &indices[usize::from(skip) % indices.len()..],
        upcoming_offset,
        streamed,
    };
    let product = Product {
        inputs: &indices[..inputs],
        outputs: &indices[inputs..],
        coefficients: &coefficients,
        form: Form { scaled: scaled as u16, pairs: pairs as u16, closed, add },
        cold: input.cold.map(cold),
    };
    assert!(product.is_well_formed());

    // Each row ends with its allocation, so that the sanitizer sees any overrun.
    let offset = |row: usize| usize::from(input.offsets[row % 4] % 64);
    let before: Vec<_> =
        (0..indices.len()).map(|row| random_bytes(row as u64, offset(row) + len)).collect();
    let mut results = Kernel::available().map(|kernel| {
        let mut rows = before.clone();
        let table: Vec<_> =
            rows.iter_mut().enumerate().map(|(row, it)| it[offset(row)..].as_mut_ptr()).collect();
        // SAFETY: the product is well formed, and its rows are separate vectors of `len` bytes.
        unsafe { kernel.run(&product, &table, len) };
        raw::fence();
        (kernel, rows)
    });
    let (_, scalar) = results.next().unwrap();
    results.for_each(|(kernel, rows)| assert!(rows == scalar, "{kernel} differs"));
});
