//! A parity matrix, from lists of ints, rows of bytes or arrays.

use pyo3::prelude::*;

use super::{lists::ordered_items, numbers::unsigned};
use crate::memory::Buffer;

/// The rows of a matrix. Each entry is read by its value, whatever its size in memory.
pub struct Matrix(pub Vec<Vec<u8>>);

impl FromPyObject<'_, '_> for Matrix {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        ordered_items(&as_lists(&object)?, row).map(Self)
    }
}

fn row(object: &Bound<'_, PyAny>) -> PyResult<Vec<u8>> {
    match object.extract::<Buffer>() {
        Ok(buffer) if buffer.is_row_of_bytes() => Ok(buffer.as_ref().to_vec()),
        _ => ordered_items(&as_lists(object)?, unsigned),
    }
}

/// An array as lists of Python's own numbers, and anything else as it is. Iterating would not do
/// for every array: the rows of a `numpy.matrix` are matrices again.
fn as_lists<'py>(object: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    if object.hasattr("tolist")? { object.call_method0("tolist") } else { Ok(object.clone()) }
}
