//! Byte ranges, each as its start and stop.

use std::collections::BTreeMap;

use pyo3::{
    exceptions::PyTypeError,
    prelude::*,
    types::{PyMapping, PyRange},
};

use super::numbers::{shard_index, unsigned};

/// From any mapping of shard indices to iterables of ranges.
pub fn ranges_by_shard<'py, T: FromPyObjectOwned<'py>>(
    object: &Bound<'py, PyAny>,
) -> PyResult<BTreeMap<usize, Vec<(T, T)>>> {
    let mut by_shard = BTreeMap::new();
    for item in object.cast::<PyMapping>()?.items()? {
        let (shard, list): (Bound<'_, PyAny>, Bound<'_, PyAny>) = item.extract()?;
        by_shard.insert(shard_index(&shard)?, ranges(&list)?);
    }
    Ok(by_shard)
}

/// From any iterable of ranges.
pub fn ranges<'py, T: FromPyObjectOwned<'py>>(object: &Bound<'py, PyAny>) -> PyResult<Vec<(T, T)>> {
    object.try_iter()?.map(|item| start_and_stop(&item?)).collect()
}

/// From a pair, or from a `range`. As a sequence, `range(5, 7)` would be the pair of 5 and 6.
fn start_and_stop<'py, T: FromPyObjectOwned<'py>>(object: &Bound<'py, PyAny>) -> PyResult<(T, T)> {
    if !object.is_instance_of::<PyRange>() {
        let [start, stop]: [Bound<'py, PyAny>; 2] = object.extract()?;
        return Ok((unsigned(&start)?, unsigned(&stop)?));
    }
    if object.getattr("step")?.ne(1)? {
        return Err(PyTypeError::new_err(format!(
            "a range of bytes has no step, but got {object}"
        )));
    }
    Ok((unsigned(&object.getattr("start")?)?, unsigned(&object.getattr("stop")?)?))
}
