//! The ways to make a code.

use pyo3::{
    prelude::*,
    types::{PyBytes, PyDict},
};
use smalld::{CodeBuilder, Family, Medium, Params};

use super::{Code, settings};
use crate::{
    arguments::{ByShard, Matrix, unsigned},
    errors::{Error, raise},
    memory::compute,
    recipe::Recipe,
};

type Keywords<'py> = Bound<'py, PyDict>;

#[pymethods]
impl Code {
    #[new]
    #[pyo3(signature = (data, parity, helpers=None, *, family=None, sub_chunks=None, **settings))]
    fn new(
        py: Python<'_>,
        #[pyo3(from_py_with = unsigned)] data: usize,
        #[pyo3(from_py_with = unsigned)] parity: usize,
        #[pyo3(from_py_with = unsigned)] helpers: Option<usize>,
        family: Option<&str>,
        #[pyo3(from_py_with = unsigned)] sub_chunks: Option<usize>,
        settings: Option<Keywords<'_>>,
    ) -> PyResult<Self> {
        let family = match (family, sub_chunks) {
            (Some(name), _) => name.parse().map_err(|error| raise(py, error))?,
            (None, Some(_)) => Family::Folded,
            (None, None) => Family::SmallD,
        };
        if (family == Family::Folded) != sub_chunks.is_some() {
            return Err(Error::new_err("a folded code needs sub_chunks, and no other takes them"));
        }
        let params = compute(py, || match (helpers, sub_chunks) {
            (Some(helpers), Some(count)) => Params::folded(data, parity, helpers, count),
            (None, Some(most)) => Params::folded_within(data, parity, None, most),
            (Some(helpers), None) => Params::new(family, data, parity, helpers),
            (None, None) => Params::with_most_helpers(family, data, parity),
        })?;
        Self::with_params(py, params, settings)
    }

    /// The code that `text` names, such as "10+4", "folded 10+4 d=13 α=16" or "backblaze 12+4".
    #[staticmethod]
    #[pyo3(signature = (text, **settings))]
    fn parse(py: Python<'_>, text: &str, settings: Option<Keywords<'_>>) -> PyResult<Self> {
        Self::with_params(py, compute(py, || text.parse())?, settings)
    }

    /// The code that is cheapest to repair, for shards of about `shard_len` bytes on a `medium`:
    /// "ssd", "object-store" or "disk". The advice may change, so store `str(code)` with the shards.
    #[staticmethod]
    #[pyo3(signature = (data, parity, shard_len, medium, **settings))]
    fn recommended(
        py: Python<'_>,
        #[pyo3(from_py_with = unsigned)] data: usize,
        #[pyo3(from_py_with = unsigned)] parity: usize,
        #[pyo3(from_py_with = unsigned)] shard_len: usize,
        medium: &str,
        settings: Option<Keywords<'_>>,
    ) -> PyResult<Self> {
        let medium = medium_named(medium)?;
        let params = compute(py, || Params::recommended(data, parity, shard_len, medium))?;
        Self::with_params(py, params, settings)
    }

    /// Every code of this `family` and size, by ascending helpers and then sub-chunks.
    #[staticmethod]
    #[pyo3(signature = (family, data, parity, **settings))]
    fn supported(
        py: Python<'_>,
        family: &str,
        #[pyo3(from_py_with = unsigned)] data: usize,
        #[pyo3(from_py_with = unsigned)] parity: usize,
        settings: Option<Keywords<'_>>,
    ) -> PyResult<Vec<Self>> {
        let supported = compute(py, || Params::supported(family.parse()?, data, parity))?;
        supported
            .into_iter()
            .map(|params| Self::with_params(py, params, settings.clone()))
            .collect()
    }

    /// The code with your own matrix: a row for each parity shard, with a number from 0 to 255
    /// for each data shard. The rows may be lists of ints, `bytes`, or those of any array of ints.
    #[staticmethod]
    #[pyo3(signature = (rows, **settings))]
    fn with_matrix(py: Python<'_>, rows: Matrix, settings: Option<Keywords<'_>>) -> PyResult<Self> {
        let Matrix(rows) = rows;
        let builder = compute(py, || smalld::Code::with_matrix(&rows))?;
        Self::wrap(py, build(py, builder, &settings)?, settings)
    }

    /// This code for a stripe whose parity shards have `shard_len` bytes, and whose data shards have
    /// only `data_lens` bytes and count as padded with zeros. It is cheap to make.
    fn with_lengths(
        this: &Bound<'_, Self>,
        data_lens: ByShard<usize>,
        #[pyo3(from_py_with = unsigned)] shard_len: usize,
    ) -> PyResult<Self> {
        let py = this.py();
        let base = Self::without_lengths(this);
        let code = &base.get().inner;
        let data_lens = data_lens.into_list("data_lens", code.params().data_shards(), None)?;
        let inner = code.with_lengths(&data_lens, shard_len).map_err(|error| raise(py, error))?;
        let recipe = Recipe::new(base, "with_lengths", (data_lens, shard_len), None)?;
        Ok(Self { inner, recipe, without_lengths: Some(base.clone().unbind()) })
    }
}

impl Code {
    pub fn with_params<'py>(
        py: Python<'py>,
        params: Params,
        settings: Option<Keywords<'py>>,
    ) -> PyResult<Self> {
        Self::wrap(py, build(py, smalld::Code::builder(params), &settings)?, settings)
    }

    /// For an `inner` code that was built with these `settings`, and has no fixed lengths.
    pub fn wrap<'py>(
        py: Python<'py>,
        inner: smalld::Code,
        settings: Option<Keywords<'py>>,
    ) -> PyResult<Self> {
        let class = py.get_type::<Self>();
        let recipe = match inner.matrix() {
            Some(rows) => {
                let rows: Vec<_> = rows.iter().map(|row| PyBytes::new(py, row)).collect();
                Recipe::new(&class, "with_matrix", (rows,), settings)?
            }
            None => Recipe::new(&class, "parse", (inner.params().to_string(),), settings)?,
        };
        Ok(Self { inner, recipe, without_lengths: None })
    }

    /// For the `inner` code of one stripe, in a layout whose full stripes have the code `full`.
    pub fn of_stripe(full: &Bound<'_, Self>, inner: smalld::Code) -> PyResult<Self> {
        let py = full.py();
        let settings = full.get().recipe.keywords(py);
        let params = inner.params();
        let lens = (0..params.total_shards()).map(|shard| inner.stored_len(shard));
        let Some(mut lens) = lens.collect::<Option<Vec<_>>>() else {
            return Self::wrap(py, inner, settings);
        };
        let shard_len = inner.shard_len(0).map_err(|error| raise(py, error))?;
        lens.truncate(params.data_shards());
        let base = if params == full.get().inner.params() {
            full.clone()
        } else {
            Bound::new(py, Self::with_params(py, params, settings)?)?
        };
        Self::with_lengths(&base, ByShard::List(lens), shard_len)
    }
}

fn build(
    py: Python<'_>,
    builder: CodeBuilder,
    settings: &Option<Keywords<'_>>,
) -> PyResult<smalld::Code> {
    let builder = settings::apply(builder, settings.as_ref())?;
    compute(py, || builder.build())
}

pub fn medium_named(name: &str) -> PyResult<Medium> {
    match name {
        "ssd" => Ok(Medium::Ssd),
        "object-store" => Ok(Medium::ObjectStore),
        "disk" => Ok(Medium::Disk),
        _ => Err(Error::new_err(format!(
            "there is no medium {name:?}: use ssd, object-store or disk"
        ))),
    }
}
