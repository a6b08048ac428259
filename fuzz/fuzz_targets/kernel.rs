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
    counts: [u8; 5],
    closed: bool,
    add: bool,
    cold: Option<(u8, usize, u8, u8)>,
    len: u16,
    offsets: [u8; 4],
    coefficients: Vec<u8>,
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    let Input { counts, closed, add, .. } = input;
    let [scaled, pairs, plain] = [0, 1, 2].map(|at| usize::from(counts[at] % 6));
    let outputs = 1 + usize::from(counts[3]) % if closed { PASS_OUTPUTS } else { 15 };
    let weighted = if closed { usize::from(counts[4] % 6) } else { 0 };
    let terms = scaled + pairs + plain + weighted;
    let (inputs, len) = (terms + pairs, usize::from(input.len % 2200));
    let count = if closed { terms * (outputs - 1) + weighted + outputs } else { terms * outputs };
    let coefficients: Vec<_> =
        input.coefficients.iter().chain(&[1]).cycle().take(count).map(|&it| Gf(it)).collect();
    let indices: Vec<Row> = (0..(inputs + outputs) as Row).collect();
    let cold = |(skip, upcoming_offset, streamed, echoed): (u8, _, _, _)| Cold {
        upcoming: &indices[usize::from(skip) % indices.len()..],
        upcoming_offset,
        streamed,
        echoed: if outputs <= PASS_OUTPUTS { echoed } else { 0 },
        echo_distance: outputs,
    };
    let cold = input.cold.map(cold);
    let product = Product {
        inputs: &indices[..inputs],
        outputs: &indices[inputs..],
        coefficients: &coefficients,
        form: Form {
            scaled: scaled as u16,
            pairs: pairs as u16,
            weighted: weighted as u16,
            closed,
            add,
        },
    };
    assert!(product.is_well_formed());

    // Each row ends with its allocation, so that the sanitizer sees any overrun.
    let offset = |row: usize| usize::from(input.offsets[row % 4] % 64);
    let before: Vec<_> =
        (0..inputs + 2 * outputs).map(|row| random_bytes(row as u64, offset(row) + len)).collect();
    let mut results = Kernel::available().map(|kernel| {
        let mut rows = before.clone();
        let table: Vec<_> =
            rows.iter_mut().enumerate().map(|(row, it)| it[offset(row)..].as_mut_ptr()).collect();
        // SAFETY: the product is well formed, and its rows are separate vectors of `len` bytes.
        unsafe { kernel.run(&product, cold.as_ref(), &table, len) };
        drop(raw::Fence);
        (kernel, rows)
    });
    let (_, scalar) = results.next().unwrap();
    results.for_each(|(kernel, rows)| assert!(rows == scalar, "{kernel} differs"));
});
