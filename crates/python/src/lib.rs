//! The Python module. `smalld.pyi` has its types.

#[allow(unsafe_code, reason = "this module is the boundary to Python's buffers")]
mod buffer;
mod code;
mod errors;
mod plans;

use pyo3::prelude::*;

/// Erasure codes that repair a shard from a fraction of each helper.
///
/// Every call takes any contiguous buffer without a copy, and releases the GIL while it computes.
/// No other thread may change the buffer meanwhile.
#[pymodule(name = "smalld")]
mod module {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        code::{Code, Verdict},
        errors::{Error, TooFewShards},
        plans::{Plan, RangePlan},
    };

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python's name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");

    /// Sets how many threads large calls share. 0 means one per core, and 1 starts none.
    #[pyfunction]
    fn set_threads(threads: usize) -> PyResult<()> {
        Ok(smalld::set_threads(threads)?)
    }
}
