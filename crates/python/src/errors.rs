//! The exceptions.

use std::collections::BTreeMap;

use pyo3::{
    create_exception,
    exceptions::{PyMemoryError, PyOverflowError, PyValueError},
    prelude::*,
    sync::PyOnceLock,
    types::{IntoPyDict, PyDict, PyType},
};

create_exception!(smalld, Error, PyValueError, "An argument was refused.");
create_exception!(
    smalld,
    TooFewShards,
    Error,
    "Too many shards are lost. From a recovery, `ranges` has the lost ranges of each shard."
);
create_exception!(smalld, Inconsistent, Error, "The shards disagree, and none can be blamed.");
create_exception!(
    smalld,
    TooFragmented,
    Error,
    "Planning around this damage would take too much time or memory. Nothing is known to be lost."
);
create_exception!(
    smalld,
    WrongHelpers,
    Error,
    "What `shards` sent does not match its fingerprints."
);
create_exception!(
    smalld,
    WrongResult,
    Error,
    "The rebuilt `shard` does not match its fingerprint."
);

/// The class `OutOfRange`. It is an `Error` like any other refusal, and an `OverflowError` as it
/// would be elsewhere in Python. `create_exception!` takes only one base.
pub fn out_of_range_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let create = || {
        let bases = (py.get_type::<Error>(), py.get_type::<PyOverflowError>());
        let attributes =
            [("__module__", "smalld"), ("__doc__", "A number is negative, or far too large.")];
        let arguments = ("OutOfRange", bases, attributes.into_py_dict(py)?);
        PyResult::Ok(py.get_type::<PyType>().call1(arguments)?.cast_into::<PyType>()?.unbind())
    };
    Ok(CLASS.get_or_try_init(py, create)?.bind(py))
}

pub fn out_of_range(py: Python<'_>, message: String) -> PyErr {
    match out_of_range_class(py) {
        Ok(class) => PyErr::from_type(class.clone(), message),
        Err(error) => error,
    }
}

pub fn raise(py: Python<'_>, error: smalld::Error) -> PyErr {
    let message = error.to_string();
    match error {
        smalld::Error::TooFewShards { .. } | smalld::Error::Undetermined { .. } => {
            with_attribute(py, TooFewShards::new_err(message), "ranges", PyDict::new(py))
        }
        smalld::Error::Lost { ranges, .. } => {
            let mut by_shard = BTreeMap::<_, Vec<_>>::new();
            for (shard, bytes) in ranges {
                by_shard.entry(shard).or_default().push((bytes.start, bytes.end));
            }
            with_attribute(py, TooFewShards::new_err(message), "ranges", by_shard)
        }
        smalld::Error::Inconsistent { .. } => Inconsistent::new_err(message),
        smalld::Error::TooFragmented { .. } => TooFragmented::new_err(message),
        smalld::Error::WrongHelpers { shards, .. } => {
            with_attribute(py, WrongHelpers::new_err(message), "shards", shards)
        }
        smalld::Error::WrongResult { shard, .. } => {
            with_attribute(py, WrongResult::new_err(message), "shard", shard)
        }
        smalld::Error::OutOfMemory { .. } => PyMemoryError::new_err(message),
        _ => Error::new_err(message),
    }
}

fn with_attribute<'py>(
    py: Python<'py>,
    error: PyErr,
    name: &str,
    value: impl IntoPyObject<'py>,
) -> PyErr {
    error.value(py).setattr(name, value).err().unwrap_or(error)
}
