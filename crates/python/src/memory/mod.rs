//! Python's memory as slices, and what happens when there is no more of it.

mod format;
mod kept;
mod output;
mod reserve;
mod view;

use pyo3::prelude::*;

pub use self::{
    kept::Kept,
    output::{NewBytes, copy_to_bytes, new_bytes, overwrite, write_to},
    view::{Buffer, Writable},
};
use crate::errors::raise;

/// Calls the codec, while other Python threads run.
pub fn compute<T: Send>(
    py: Python<'_>,
    call: impl FnOnce() -> Result<T, smalld::Error> + Send,
) -> PyResult<T> {
    reserve::ensure()?;
    py.detach(call).map_err(|error| raise(py, error))
}
