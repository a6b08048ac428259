//! Every kernel that this CPU has, against shift-and-add multiplication.

#![allow(unsafe_code, reason = "guard pages and the unchecked interface")]

#[path = "../src/kernel/arm_cores.rs"]
mod arm_cores;

use fastrand::Rng;
use smalld_field::{
    Gf, Kernel, KernelError, Matrix, ShapeError,
    raw::{self, Form, GAMMA, Locality, MemoryHints, PASS_OUTPUTS, Product, Row},
};

fn multiply(mut a: u8, b: u8) -> u8 {
    let mut product = 0;
    for bit in 0..8 {
        product ^= a * (b >> bit & 1);
        a = (a << 1) ^ (0x1d * (a >> 7));
    }
    product
}

fn naive_dot(matrix: &Matrix, inputs: &[impl AsRef<[u8]>], len: usize) -> Vec<Vec<u8>> {
    let byte = |row, at: usize| {
        let terms = inputs.iter().enumerate();
        terms.fold(0, |sum, (column, input)| {
            sum ^ multiply(matrix[(row, column)].0, input.as_ref()[at])
        })
    };
    (0..matrix.rows()).map(|row| (0..len).map(|at| byte(row, at)).collect()).collect()
}

fn random_rows(rng: &mut Rng, count: usize, len: usize) -> Vec<Vec<u8>> {
    (0..count).map(|_| (0..len).map(|_| rng.u8(..)).collect()).collect()
}

fn random_matrix(rng: &mut Rng, rows: usize, columns: usize) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| Gf(rng.u8(..)))
}

/// Says which kernels ran. On an emulated CPU, `SMALLD_EXPECT_KERNEL` names the one that must win.
#[test]
fn the_best_kernel_is_the_expected_one() {
    let available: Vec<_> = Kernel::available().collect();
    println!("kernels under test: {available:?}");
    assert_eq!(available.first().map(|kernel| kernel.name()), Some("scalar"));
    assert_eq!(available.last(), Some(&Kernel::best()));
    if let Ok(expected) = std::env::var("SMALLD_EXPECT_KERNEL") {
        assert_eq!(Kernel::best().name(), expected);
    }
}

#[test]
fn only_kernels_that_run_here_parse() {
    let x86 = ["ssse3", "avx2", "avx2-gfni", "avx512", "avx512-gfni"];
    for name in ["scalar", "neon", "neon-plain", "neon-eor3", "simd128"].into_iter().chain(x86) {
        match Kernel::available().find(|kernel| kernel.name() == name) {
            Some(kernel) => assert_eq!(name.parse(), Ok(kernel)),
            None => assert!(matches!(name.parse::<Kernel>(), Err(KernelError::Unsupported { .. }))),
        }
    }
    let message = "mmx".parse::<Kernel>().unwrap_err().to_string();
    assert!(message.contains("\"mmx\"") && message.contains("scalar"), "{message}");
}

#[test]
fn field_arithmetic_matches_shift_and_add() {
    for a in 0..=255 {
        for b in 0..=255 {
            assert_eq!(Gf(a) * Gf(b), Gf(multiply(a, b)));
        }
        assert_eq!(Gf(a).inverse().map(|inverse| inverse * Gf(a)), (a != 0).then_some(Gf::ONE));
        let factors = (0..300).map(|at| Gf(a | (at % 2 * at) as u8));
        assert_eq!(factors.clone().product::<Gf>(), factors.fold(Gf::ONE, |all, it| all * it));
        assert_eq!(Gf::exp(usize::from(a) + 1), Gf::exp(a.into()) * Gf(2));
    }
}

#[test]
fn inverses_invert_and_singular_matrices_have_none() {
    for size in [1, 2, 7, 70] {
        // Cauchy matrices are invertible.
        let entry = |row, column| Gf((row ^ (size + column)) as u8).inverse().unwrap();
        let matrix = Matrix::from_fn(size, size, entry);
        let inverse = matrix.inverse().unwrap();
        let product = Matrix::from_fn(size, size, |row, column| {
            (0..size).fold(Gf::ZERO, |sum, at| sum + matrix[(row, at)] * inverse[(at, column)])
        });
        assert_eq!(product, Matrix::from_fn(size, size, |row, column| Gf((row == column).into())));
    }
    let swap = Matrix::from_fn(2, 2, |row, column| Gf((row != column).into()));
    assert_eq!(swap.inverse().as_ref(), Some(&swap));
    assert_eq!(Matrix::from_fn(3, 3, |_, column| Gf::exp(column)).inverse(), None);
    assert_eq!(Matrix::from_fn(2, 3, |_, _| Gf::ONE).inverse(), None);
}

#[test]
fn every_coefficient_times_every_byte() {
    let input: Vec<u8> = (0..=255).collect();
    let matrix = Matrix::from_fn(256, 1, |row, _| Gf(row as u8));
    let expected = naive_dot(&matrix, &[&input], 256);
    for kernel in Kernel::available() {
        let mut outputs = vec![vec![0xa5; 256]; 256];
        kernel.dot(&matrix, &[&input], &mut outputs).unwrap();
        assert_eq!(outputs, expected, "{kernel}");
    }
}

#[test]
fn every_length_at_every_offset_stays_inside_its_buffer() {
    let mut rng = Rng::with_seed(1);
    let sources = random_rows(&mut rng, 3, 300 + 64);
    let background = [0xa5; 64 + 300 + 64];
    for offset in 0..64 {
        let matrix = random_matrix(&mut rng, 1 + offset % 7, 3);
        let inputs: Vec<_> = sources.iter().map(|source| &source[63 - offset..]).collect();
        let expected = naive_dot(&matrix, &inputs, 300);
        for (kernel, len) in Kernel::available().flat_map(|k| (0..=300).map(move |len| (k, len))) {
            let inputs: Vec<_> = inputs.iter().map(|input| &input[..len]).collect();
            let mut buffers = vec![background; matrix.rows()];
            let mut outputs: Vec<_> = buffers.iter_mut().map(|b| &mut b[offset..][..len]).collect();
            kernel.dot(&matrix, &inputs, &mut outputs).unwrap();
            for (buffer, expected) in buffers.iter().zip(&expected) {
                let mut whole = background;
                whole[offset..][..len].copy_from_slice(&expected[..len]);
                assert_eq!(*buffer, whole, "{kernel}, {len} bytes at offset {offset}");
            }
        }
    }
}

/// One accessible page between two that fault. It is never unmapped.
#[cfg(unix)]
fn guarded_page() -> &'static mut [u8] {
    // SAFETY: the mapping is new and private, and the slice covers its accessible page only.
    unsafe {
        let size = libc::sysconf(libc::_SC_PAGESIZE) as usize;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON;
        let start = libc::mmap(std::ptr::null_mut(), 3 * size, libc::PROT_NONE, flags, -1, 0);
        assert_ne!(start, libc::MAP_FAILED);
        let page = start.add(size);
        assert_eq!(libc::mprotect(page, size, libc::PROT_READ | libc::PROT_WRITE), 0);
        std::slice::from_raw_parts_mut(page.cast(), size)
    }
}

#[cfg(unix)]
#[test]
fn buffers_may_touch_a_guard_page() {
    let mut rng = Rng::with_seed(2);
    let mut pages: Vec<_> = (0..2 + PASS_OUTPUTS).map(|_| guarded_page()).collect();
    pages.iter_mut().for_each(|page| rng.fill(page));
    let size = pages[0].len();
    // From 1 KiB on, the kernels first align their outputs.
    let lens = || (0..=300).chain(1020..1100);
    for (kernel, len) in Kernel::available().flat_map(|k| lens().map(move |len| (k, len))) {
        for start in [0, size - len] {
            let matrix = random_matrix(&mut rng, 1 + len % PASS_OUTPUTS, 2);
            let mut rows: Vec<_> = pages.iter_mut().map(|page| &mut page[start..][..len]).collect();
            let (inputs, outputs) = rows[..2 + matrix.rows()].split_at_mut(2);
            kernel.dot(&matrix, inputs, outputs).unwrap();
            assert_eq!(outputs, naive_dot(&matrix, inputs, len), "{kernel}, {len} bytes");
        }
    }
}

#[test]
fn rows_too_long_for_the_cache() {
    let (mut rng, len) = (Rng::with_seed(4), 600_007);
    let (matrix, inputs) = (random_matrix(&mut rng, 2, 2), random_rows(&mut rng, 2, len));
    let expected = naive_dot(&matrix, &inputs, len);
    for kernel in Kernel::available() {
        let mut outputs = vec![vec![0xa5; len]; 2];
        kernel.dot(&matrix, &inputs, &mut outputs).unwrap();
        assert!(outputs == expected, "{kernel}");
    }
}

#[test]
fn mismatched_buffers_are_errors() {
    let matrix = Matrix::from_fn(1, 2, |_, _| Gf::ONE);
    let result = Kernel::best().dot(&matrix, &[[0; 4]], &mut [[0; 4]]);
    assert!(matches!(result, Err(ShapeError::Count { columns: 2, inputs: 1, .. })));
    let result = Kernel::best().dot(&matrix, &[[0; 4]; 2], &mut [[0; 5]]);
    assert!(matches!(result, Err(ShapeError::Length { first: 4, other: 5, .. })));
}

/// One byte column of a product's results, as its documentation defines them.
fn naive_column(product: &Product<'_>, inputs: &[u8]) -> Vec<u8> {
    let Form { scaled, pairs, weighted, closed, .. } = product.form;
    let (scaled, rest) = inputs.split_at(scaled.into());
    let (pairs, plain) = rest.split_at(2 * usize::from(pairs));
    let pairs = pairs.chunks(2).map(|pair| pair[0] ^ multiply(GAMMA.0, pair[1]));
    let terms = [scaled, &pairs.collect::<Vec<_>>(), plain].concat();
    let dense = product.outputs.len() - usize::from(closed);
    let (mut results, mut sum) = (vec![0; dense], 0);
    let mut coefficients = product.coefficients.iter().map(|it| it.0);
    for (at, &term) in terms.iter().enumerate() {
        results.iter_mut().for_each(|it| *it ^= multiply(coefficients.next().unwrap(), term));
        let weight = match at {
            _ if at < scaled.len() => GAMMA.0,
            _ if at < terms.len() - usize::from(weighted) => 1,
            _ => coefficients.next().unwrap(),
        };
        sum ^= multiply(weight, term);
    }
    if closed {
        results.push(sum);
        results[dense] =
            results.iter().zip(coefficients).fold(0, |sum, (&it, c)| sum ^ multiply(c, it));
    }
    results
}

#[test]
fn every_form_of_product_follows_its_definition() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..1000 {
        let (scaled, pairs, closed, add) = (rng.u16(..4), rng.u16(..4), rng.bool(), rng.bool());
        let weighted = if closed { rng.u16(..4) } else { 0 };
        // Now and then, more than a pass gathers.
        let plain = if rng.u8(..30) == 0 { rng.usize(115..135) } else { rng.usize(..4) };
        let terms = usize::from(scaled + pairs + weighted) + plain;
        let inputs = terms + usize::from(pairs);
        let outputs = rng.usize(1..=if closed { PASS_OUTPUTS } else { 14 });
        let count = match closed {
            true => terms * (outputs - 1) + usize::from(weighted) + outputs,
            false => terms * outputs,
        };
        let coefficient = |_| if rng.bool() { Gf::ONE } else { Gf(rng.u8(..)) };
        let coefficients: Vec<_> = (0..count).map(coefficient).collect();
        let indices: Vec<Row> = (0..(inputs + outputs) as Row).collect();
        let product = Product {
            inputs: &indices[..inputs],
            outputs: &indices[inputs..],
            coefficients: &coefficients,
            form: Form { scaled, pairs, weighted, closed, add },
        };
        assert!(product.is_well_formed());
        let hints = rng.bool().then(|| MemoryHints {
            upcoming: &indices[rng.usize(..indices.len())..],
            upcoming_offset: rng.usize(..),
            has_set_conflicts: rng.bool(),
            non_temporal: rng.u8(..),
            write_through: if outputs <= PASS_OUTPUTS { rng.u8(..) } else { 0 },
            copy_distance: outputs,
        });

        let locality = match &hints {
            Some(hints) => Locality::Memory(hints),
            None if rng.bool() => Locality::SharedCache,
            None => Locality::PrivateCache,
        };

        let longest = if rng.bool() { 70 } else { 1500 };
        let len = rng.usize(..longest);
        let before = random_rows(&mut rng, inputs + 2 * outputs, len);
        let mut expected = before.clone();
        for at in 0..len {
            let column: Vec<_> = before[..inputs].iter().map(|row| row[at]).collect();
            for (row, result) in expected[inputs..].iter_mut().zip(naive_column(&product, &column))
            {
                row[at] = if add { row[at] ^ result } else { result };
            }
        }
        for output in
            (0..outputs.min(8)).filter(|at| hints.is_some_and(|it| it.write_through >> at & 1 == 1))
        {
            expected[inputs + outputs + output] = expected[inputs + output].clone();
        }
        // Outputs get non-temporal stores only if they start alike within a cache line.
        let stride = if rng.bool() { len.next_multiple_of(64) + 64 } else { len + 1 };
        for kernel in Kernel::available() {
            let mut bytes = vec![0; stride * before.len()];
            bytes
                .chunks_mut(stride)
                .zip(&before)
                .for_each(|(to, row)| to[..len].copy_from_slice(row));
            let table: Vec<_> = bytes.chunks_mut(stride).map(|row| row.as_mut_ptr()).collect();
            // SAFETY: the product is well formed, and its rows and copies are apart and long enough.
            unsafe { kernel.run(&product, locality, &table, len) };
            drop(raw::Fence);
            for (row, expected) in bytes.chunks(stride).zip(&expected) {
                let (row, gap) = row.split_at(len);
                assert!(row == expected, "{kernel}, {len} bytes, {product:?}, {locality:?}");
                assert!(gap.iter().all(|&byte| byte == 0), "{kernel} writes past {len} bytes");
            }
        }
    }
}
