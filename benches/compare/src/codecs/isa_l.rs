//! ISA-L through its C interface, with tables prepared ahead.

use std::ffi::{c_int, c_uint};

use erasure_isa_l_sys as sys;
use smalld::Kernel;

use super::interface::{Codec, Job, Sink};
use crate::shape::Shape;

/// Those of the widest code that is compared.
const MOST_SHARDS: usize = 110;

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

unsafe extern "C" {
    fn crc32_iscsi(buffer: *const u8, len: c_int, initial: c_uint) -> c_uint;
    fn crc32_iscsi_base(buffer: *const u8, len: c_int, initial: c_uint) -> c_uint;
}

/// By the fastest of its versions that runs here.
pub fn crc32c(bytes: &[u8]) -> u32 {
    // SAFETY: it reads that many bytes, and writes none.
    !unsafe { crc32_iscsi(bytes.as_ptr(), bytes.len().try_into().unwrap(), !0) }
}

pub fn portable_crc32c(bytes: &[u8]) -> u32 {
    // SAFETY: it reads that many bytes, and writes none.
    !unsafe { crc32_iscsi_base(bytes.as_ptr(), bytes.len().try_into().unwrap(), !0) }
}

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
            _ => (sys::ec_init_tables_base, sys::ec_encode_data_base),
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
    /// By task: the number of outputs, and the tables.
    tables: Vec<(usize, Vec<Table>)>,
}

impl IsaL {
    /// Without a `kernel`, ISA-L makes its own choice, unless `SMALLD_KERNEL` holds smalld back.
    pub fn new(shape: Shape, kernel: Option<Kernel>) -> Self {
        let forced = Kernel::from_env().ok().filter(|&kernel| kernel != Kernel::best());
        let (init, encode) = functions(kernel.or(forced));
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
    fn shape(&self) -> Shape {
        self.shape
    }

    fn run(&mut self, job: &mut Job<'_>, sink: Sink<'_>) {
        let (rows, tables) = job.task.prepared(&self.tables);
        let k = self.shape.data();
        let len = job.inputs[0].len();
        assert_eq!((job.inputs.len(), job.outputs.len()), (k, *rows));
        let mut pointers = [std::ptr::null_mut(); MOST_SHARDS];
        let (inputs, outputs) = pointers[..k + rows].split_at_mut(k);
        for (pointer, buffer) in inputs.iter_mut().zip(&mut job.inputs) {
            *pointer = buffer[..len].as_mut_ptr();
        }
        for (pointer, buffer) in outputs.iter_mut().zip(&mut job.outputs) {
            *pointer = buffer[..len].as_mut_ptr();
        }
        let [len, k, rows] = [len, k, *rows].map(|number| c_int::try_from(number).unwrap());
        let tables = tables.as_ptr().cast_mut().cast();
        // SAFETY: the tables, which it only reads, are for `k` inputs and `rows` outputs, and each
        // of those holds `len` bytes.
        unsafe { (self.encode)(len, k, rows, tables, inputs.as_mut_ptr(), outputs.as_mut_ptr()) };
        job.report_outputs(sink);
    }
}
