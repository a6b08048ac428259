//! ISA-L through its C interface, with tables prepared ahead.

use std::ffi::c_int;

use erasure_isa_l_sys as sys;
use smalld::Kernel;

use super::{Codec, Job, List, Reads, Shape};

type Init = unsafe extern "C" fn(c_int, c_int, *mut u8, *mut u8);
type Encode = unsafe extern "C" fn(c_int, c_int, c_int, *mut u8, *mut *mut u8, *mut *mut u8);

/// Declares the versions of `ec_encode_data` that the library has but its header leaves out.
macro_rules! encoders {
    ($($name:ident),*) => {
        #[cfg(target_arch = "x86_64")]
        unsafe extern "C" {
            fn ec_init_tables_gfni(k: c_int, rows: c_int, matrix: *mut u8, tables: *mut u8);
            $(fn $name(len: c_int, k: c_int, rows: c_int, tables: *mut u8, data: *mut *mut u8, coding: *mut *mut u8);)*
        }
    };
}
encoders!(ec_encode_data_avx512, ec_encode_data_avx2_gfni, ec_encode_data_avx512_gfni);

/// The functions with the instruction set of `kernel`, whose existence proves that it runs here.
fn functions(kernel: Option<Kernel>) -> (Init, Encode) {
    match kernel.map(Kernel::name) {
        #[cfg(target_arch = "x86_64")]
        Some(name) => match name {
            "ssse3" => (sys::ec_init_tables_base, sys::ec_encode_data_sse),
            "avx2" => (sys::ec_init_tables_base, sys::ec_encode_data_avx2),
            "avx512" => (sys::ec_init_tables_base, ec_encode_data_avx512),
            "avx2-gfni" => (ec_init_tables_gfni, ec_encode_data_avx2_gfni),
            "avx512-gfni" => (ec_init_tables_gfni, ec_encode_data_avx512_gfni),
            _ => unreachable!("ISA-L has no {name} version"),
        },
        _ => (sys::ec_init_tables, sys::ec_encode_data),
    }
}

/// One coefficient's table.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Table([u8; 32]);

pub struct IsaL {
    shape: Shape,
    encode: Encode,
    /// By matrix: the number of outputs, and the tables.
    tables: Vec<(usize, Vec<Table>)>,
}

impl IsaL {
    /// Without a `kernel`, ISA-L makes its own choice.
    pub fn new(shape: Shape, kernel: Option<Kernel>) -> Self {
        let (init, encode) = functions(kernel);
        let tables = shape.cauchy_matrices().into_iter().map(|matrix| {
            let (rows, k) = (matrix.rows(), matrix.columns());
            let mut entries: Vec<_> = (0..rows * k).map(|at| matrix[(at / k, at % k)].0).collect();
            let mut tables = vec![Table([0; 32]); rows * k];
            // SAFETY: there are `rows * k` entries, with 32 bytes of table for each.
            unsafe {
                init(k as c_int, rows as c_int, entries.as_mut_ptr(), tables.as_mut_ptr().cast())
            };
            (rows, tables)
        });
        Self { shape, encode, tables: tables.collect() }
    }
}

impl Codec for IsaL {
    fn repair_reads(&self, shard_len: usize) -> Reads {
        self.shape.whole_shards(shard_len)
    }

    fn run(&mut self, job: &mut Job<'_>, sink: &mut dyn FnMut(&[u8])) {
        let (rows, tables) = &mut self.tables[job.matrix()];
        let (k, len) = (self.shape.data, job.inputs.lens[0]);
        let mut inputs: List<_> =
            job.inputs.each().into_iter().map(|row| row.as_mut_ptr()).collect();
        let mut outputs: List<_> =
            job.outputs.iter_mut().map(|row| row[..len].as_mut_ptr()).collect();
        assert_eq!((inputs.len(), outputs.len()), (k, *rows));
        let [len, k, rows] = [len, k, *rows].map(|number| c_int::try_from(number).unwrap());
        // SAFETY: the tables are for `k` inputs and `rows` outputs, and each holds `len` bytes.
        unsafe {
            (self.encode)(
                len,
                k,
                rows,
                tables.as_mut_ptr().cast(),
                inputs.as_mut_ptr(),
                outputs.as_mut_ptr(),
            )
        };
        job.report_outputs(sink);
    }
}
