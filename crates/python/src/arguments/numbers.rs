//! Whole numbers, which are never negative here.

use pyo3::{
    exceptions::{PyOverflowError, PyTypeError},
    prelude::*,
    types::PyBool,
};

use crate::errors::out_of_range;

/// As `extract`, but a number that does not fit, such as a negative one, raises `OutOfRange`.
pub fn unsigned<'py, T: FromPyObjectOwned<'py>>(object: &Bound<'py, PyAny>) -> PyResult<T> {
    let py = object.py();
    object.extract().map_err(Into::into).map_err(|error: PyErr| {
        if !error.is_instance_of::<PyOverflowError>(py) {
            return error;
        }
        out_of_range(py, format!("{object} is out of range: it is negative or too large"))
    })
}

/// The index of a shard. A `bool` is refused, or a mask would be read as shards 0 and 1.
pub fn shard_index(object: &Bound<'_, PyAny>) -> PyResult<usize> {
    if object.is_instance_of::<PyBool>() {
        return Err(PyTypeError::new_err(format!("expected a shard's index, but got {object}")));
    }
    unsigned(object)
}
