//! GF(2^8), small matrices over it, and SIMD kernels that multiply a matrix by rows of bytes.
//!
//! ```
//! use smalld_field::{Gf, Kernel, Matrix};
//!
//! let matrix = Matrix::from_fn(1, 2, |_, column| Gf([1, 2][column]));
//! let mut output = [[0; 3]];
//! Kernel::best().dot(&matrix, &[[1, 2, 3], [4, 4, 128]], &mut output)?;
//! assert_eq!(output, [[1 ^ 8, 2 ^ 8, 3 ^ 0x1d]]);
//! # Ok::<(), smalld_field::ShapeError>(())
//! ```

mod gf;
#[allow(unsafe_code)]
mod kernel;
mod matrix;

pub use gf::Gf;
#[doc(hidden)]
pub use kernel::raw;
pub use kernel::{Kernel, KernelError, ShapeError};
pub use matrix::Matrix;
