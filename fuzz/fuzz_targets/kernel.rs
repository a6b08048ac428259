//! Each kernel against the scalar one, in every form of product.

#![no_main]

use arbitrary::Arbitrary;
use smalld_field::{
    Gf, Kernel,
    raw::{self, Cold, Form, PASS_OUTPUTS, Product, Row},
};
use smalld_fuzz::{is_large, kernel, random_bytes};

#[derive(Arbitrary, Debug, Hash)]
struct Input {
    kernel: u8,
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
    let [scaled, pairs, plain] = [0, 1, 2].map(|at| usize::from(counts[at] % 4));
    let outputs = 1 + usize::from(counts[3]) % if closed { PASS_OUTPUTS } else { 15 };
    let weighted = if closed { usize::from(counts[4] % 4) } else { 0 };
    let terms = scaled + pairs + plain + weighted;
    // The scalar kernel takes nearly all the time, so long rows go with small products.
    let products = if is_large(&input) { 200_000 } else { 3000 };
    let longest = (products / (terms.max(1) * outputs)).min(2200);
    let (inputs, len) = (terms + pairs, usize::from(input.len) % longest);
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
    let run = |kernel: Kernel| {
        let mut rows = before.clone();
        let table: Vec<_> =
            rows.iter_mut().enumerate().map(|(row, it)| it[offset(row)..].as_mut_ptr()).collect();
        // SAFETY: the product is well formed, and its rows are separate vectors of `len` bytes.
        unsafe { kernel.run(&product, cold.as_ref(), &table, len) };
        drop(raw::Fence);
        rows
    };
    let chosen = kernel(input.kernel);
    assert!(run(chosen) == run(kernel(0)), "{chosen} differs");
});
