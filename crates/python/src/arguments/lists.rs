//! Lists, from any iterable whose items mean what the list's items do.

use pyo3::{
    exceptions::PyTypeError,
    prelude::*,
    types::{PyFrozenSet, PyMapping, PySet, PyString},
};

use super::numbers::{shard_index, unsigned};
use crate::errors::Error;

/// One more than any code has shards, which is enough for an error.
const MOST_ITEMS: usize = smalld::Params::MAX_FOREIGN_SHARDS + 1;

/// Items whose order matters, so not those of a set or a mapping.
pub struct List<T>(pub Vec<T>);

impl<'py, T: FromPyObjectOwned<'py>> FromPyObject<'_, 'py> for List<T> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        ordered_items(&object, |item| item.extract().map_err(Into::into)).map(Self)
    }
}

impl<T> From<List<T>> for Vec<T> {
    fn from(list: List<T>) -> Self {
        list.0
    }
}

/// Shard indices, from any iterable. Those of a mapping are its keys.
pub struct Indices(pub Vec<usize>);

impl FromPyObject<'_, '_> for Indices {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        items(&object, shard_index).map(Self)
    }
}

/// Shard indices, best first. A mapping is refused, since its values would be taken for ranks.
pub struct Ranking(pub Vec<usize>);

impl FromPyObject<'_, '_> for Ranking {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if object.cast::<PyMapping>().is_ok() {
            return Err(PyTypeError::new_err("expected shards, best first, but got a mapping"));
        }
        items(&object, shard_index).map(Self)
    }
}

/// A number for each shard.
pub enum ByShard<T> {
    /// From shard 0 up.
    List(Vec<T>),
    /// Each with the index of its shard.
    Mapping(Vec<(usize, T)>),
}

impl<'py, T: FromPyObjectOwned<'py>> FromPyObject<'_, 'py> for ByShard<T> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let Ok(mapping) = object.cast::<PyMapping>() else {
            return ordered_items(&object, unsigned).map(Self::List);
        };
        let entry =
            |key: &Bound<'py, PyAny>| Ok((shard_index(key)?, unsigned(&mapping.get_item(key)?)?));
        items(&object, entry).map(Self::Mapping)
    }
}

impl<T: Copy> ByShard<T> {
    /// The numbers in order. A mapping is for `count` shards, and those that it leaves out get the
    /// `default`, if there is one. The codec checks the length of a list.
    pub fn into_list(self, name: &str, count: usize, default: Option<T>) -> PyResult<Vec<T>> {
        let entries = match self {
            Self::List(numbers) => return Ok(numbers),
            Self::Mapping(entries) => entries,
        };
        let mut numbers = vec![default; count];
        for (shard, number) in entries {
            if shard >= count {
                let message =
                    format!("shard {shard} of {name} is out of range: it must be below {count}");
                return Err(Error::new_err(message));
            }
            numbers[shard] = Some(number);
        }
        let missing = |shard| Error::new_err(format!("{name} has no entry for shard {shard}"));
        numbers.iter().enumerate().map(|(shard, it)| it.ok_or_else(|| missing(shard))).collect()
    }
}

/// As [`items`], but refuses a set, whose order is arbitrary, and a mapping, which would give its
/// keys.
pub fn ordered_items<'py, T>(
    object: &Bound<'py, PyAny>,
    read: impl Fn(&Bound<'py, PyAny>) -> PyResult<T>,
) -> PyResult<Vec<T>> {
    let is_set = object.is_instance_of::<PySet>() || object.is_instance_of::<PyFrozenSet>();
    if is_set || object.cast::<PyMapping>().is_ok() {
        let kind = object.get_type().name()?;
        return Err(PyTypeError::new_err(format!("expected a list in order, but got a {kind}")));
    }
    items(object, read)
}

/// The items of any iterable but text. Extracting a `Vec` would reserve room for any length that
/// the object claims.
fn items<'py, T>(
    object: &Bound<'py, PyAny>,
    read: impl Fn(&Bound<'py, PyAny>) -> PyResult<T>,
) -> PyResult<Vec<T>> {
    if object.is_instance_of::<PyString>() {
        return Err(PyTypeError::new_err("expected a list, but got a str"));
    }
    object.try_iter()?.take(MOST_ITEMS).map(|item| read(&item?)).collect()
}
