//! A layout's stripes as a sequence. A shard of a terabyte has too many for a list.

use pyo3::{
    exceptions::{PyIndexError, PyOverflowError},
    prelude::*,
    types::{PyList, PySlice, PyTuple},
};

/// How many stripes `repr` shows.
const SHOWN: u64 = 4;

/// The start and stop of each stripe of a layout. It equals a list or a tuple of the same pairs.
#[pyclass(frozen, sequence, module = "smalld")]
pub struct Stripes {
    full_count: u64,
    full_len: u64,
    /// The up to two stripes after the full ones.
    short: Vec<(u64, u64)>,
}

impl Stripes {
    pub(super) fn of(layout: &smalld::Layout) -> Self {
        let full_len = (layout.code().sub_chunks() * layout.sub_chunk_len()) as u64;
        let full_count = layout.shard_len() / full_len;
        let first_short = layout.stripe_at(full_count * full_len);
        let short = std::iter::successors(first_short, |stripe| layout.stripe_at(stripe.end));
        Self { full_count, full_len, short: short.map(|it| (it.start, it.end)).collect() }
    }

    fn count(&self) -> u64 {
        self.full_count + self.short.len() as u64
    }

    /// `index` must be below the count.
    fn at(&self, index: u64) -> (u64, u64) {
        match index.checked_sub(self.full_count) {
            Some(short_index) => self.short[short_index as usize],
            None => (index * self.full_len, (index + 1) * self.full_len),
        }
    }

    fn equals(&self, other: &Self) -> bool {
        // All but the last two of each are equally long, so the first and those two decide.
        let count = self.count();
        let mut deciding = (0..count.min(1)).chain(count.saturating_sub(2)..count);
        count == other.count() && deciding.all(|index| self.at(index) == other.at(index))
    }
}

#[pymethods]
impl Stripes {
    fn __len__(&self) -> PyResult<usize> {
        let too_many = |_| PyOverflowError::new_err(format!("there are {} stripes", self.count()));
        isize::try_from(self.count()).map(isize::unsigned_abs).map_err(too_many)
    }

    fn __getitem__<'py>(&self, index: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let py = index.py();
        if let Some(index) = index.extract::<u64>().ok().filter(|&index| index < self.count()) {
            return Ok(self.at(index).into_pyobject(py)?.into_any());
        }
        // A `range` has Python's own rules for negative indices and for slices.
        let indices = py.import("builtins")?.getattr("range")?.call1((self.count(),))?;
        let picked = indices.get_item(index).map_err(|error| {
            if !error.is_instance_of::<PyIndexError>(py) {
                return error;
            }
            PyIndexError::new_err(format!("there is no stripe {index} among {}", self.count()))
        })?;
        if !index.is_instance_of::<PySlice>() {
            return Ok(self.at(picked.extract()?).into_pyobject(py)?.into_any());
        }
        let list = PyList::empty(py);
        for index in picked.try_iter()? {
            list.append(self.at(index?.extract()?))?;
        }
        Ok(list.into_any())
    }

    fn __iter__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        let builtins = this.py().import("builtins")?;
        let indices = builtins.getattr("range")?.call1((this.get().count(),))?;
        builtins.getattr("map")?.call1((this.getattr("__getitem__")?, indices))
    }

    fn __eq__(&self, other: &Bound<'_, PyAny>) -> PyResult<bool> {
        if let Ok(other) = other.cast::<Self>() {
            return Ok(self.equals(other.get()));
        }
        let is_list = other.is_instance_of::<PyList>() || other.is_instance_of::<PyTuple>();
        if !is_list || other.len()? as u64 != self.count() {
            return Ok(false);
        }
        for (index, item) in (0..self.count()).zip(other.try_iter()?) {
            if item?.ne(self.at(index))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn __repr__(&self) -> String {
        let shown: Vec<_> = (0..self.count().min(SHOWN)).map(|index| self.at(index)).collect();
        match self.count().saturating_sub(SHOWN) {
            0 => format!("<smalld.Stripes {shown:?}>"),
            more => format!("<smalld.Stripes {shown:?} and {more} more>"),
        }
    }
}
