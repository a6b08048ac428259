//! The exceptions.

use pyo3::{create_exception, exceptions::PyValueError, prelude::*};

create_exception!(smalld, Error, PyValueError, "An argument was refused.");
create_exception!(smalld, TooFewShards, Error, "Too many shards are lost.");

pub fn raise(error: smalld::Error) -> PyErr {
    match error {
        smalld::Error::TooFewShards { .. } => TooFewShards::new_err(error.to_string()),
        _ => Error::new_err(error.to_string()),
    }
}
