//! The Python module. `smalld.pyi` has its types.

#![allow(
    unexpected_cfgs,
    reason = "`#[pymethods]` tests for a system that this Rust does not know"
)]

mod arguments;
mod code;
mod errors;
mod files;
#[allow(unsafe_code, reason = "this module is the boundary to Python's memory")]
mod memory;
mod operations;
mod plans;
mod recipe;

use pyo3::prelude::*;

/// Erasure codes that repair a shard from a fraction of each helper.
///
/// Every call takes any contiguous buffer of plain data, and releases the GIL while it computes.
/// No other thread may change an input, or use an output, meanwhile.
#[pymodule(name = "smalld")]
mod module {
    use pyo3::prelude::*;

    use crate::{arguments::unsigned, errors::out_of_range_class};
    #[pymodule_export]
    use crate::{
        code::Code,
        errors::{Error, Inconsistent, TooFewShards, TooFragmented, WrongHelpers, WrongResult},
        files::{Advice, Layout, Recovery, StreamEncoder, Stripes},
        operations::{Encoder, Finding, Fingerprinter, Verdict},
        plans::{PatchPlan, Plan, RangePlan, UpdatePlan},
    };

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python's name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("OutOfRange", out_of_range_class(module.py())?)
    }

    /// Sets how many threads large calls share. 0 means one per core, and 1 starts none.
    #[pyfunction]
    fn set_threads(#[pyo3(from_py_with = unsigned)] threads: usize) -> PyResult<()> {
        Ok(smalld::set_threads(threads)?)
    }
}
