//! Checks of shards against each other.

use pyo3::{prelude::*, types::PyType};

use crate::{
    arguments::{Indices, List, Shards, unsigned},
    code::Code,
    memory::{Buffer, compute},
};

#[pymethods]
impl Code {
    /// Superseded by `check`, which takes any survivors and identifies more corrupt shards.
    ///
    /// This checks all `shards` of a stripe, in order, against their parity.
    fn verify(&self, py: Python<'_>, shards: List<Buffer>) -> PyResult<Verdict> {
        compute(py, || self.inner.verify(&shards.0)).map(Verdict)
    }

    /// Checks any `shards`, by index, against each other.
    ///
    /// With `e` more shards than `data_shards`, it detects up to `e` corrupt ones, and identifies up
    /// to `e // 2`.
    fn check(&self, py: Python<'_>, shards: Shards) -> PyResult<Finding> {
        compute(py, || self.inner.check(shards.iter())).map(Finding::from)
    }
}

/// What `Code.verify` found. It is true if the stripe is consistent.
#[pyclass(frozen, module = "smalld")]
pub struct Verdict(smalld::Verdict);

#[pymethods]
impl Verdict {
    /// For `pickle`.
    #[new]
    fn new(
        is_consistent: bool,
        #[pyo3(from_py_with = unsigned)] wrong_shard: Option<usize>,
    ) -> Self {
        Self(match wrong_shard {
            Some(shard) => smalld::Verdict::WrongShard(shard),
            None if is_consistent => smalld::Verdict::Consistent,
            None => smalld::Verdict::Inconsistent,
        })
    }

    /// The one shard that disagrees with all the others, if there is one.
    #[getter]
    fn wrong_shard(&self) -> Option<usize> {
        if let smalld::Verdict::WrongShard(shard) = self.0 { Some(shard) } else { None }
    }

    fn __bool__(&self) -> bool {
        self.0 == smalld::Verdict::Consistent
    }

    fn __eq__(&self, other: &Self) -> bool {
        self.0 == other.0
    }

    fn __hash__(&self) -> usize {
        self.wrong_shard().unwrap_or(0)
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn __repr__(&self) -> String {
        format!("<smalld.Verdict {:?}>", self.0)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (bool, Option<usize>)) {
        (py.get_type::<Self>(), (self.__bool__(), self.wrong_shard()))
    }
}

/// What `Code.check` found. It is true only if the shards are known to be consistent.
#[pyclass(frozen, eq, hash, module = "smalld")]
#[derive(PartialEq, Hash)]
pub struct Finding {
    /// "consistent"; "cannot-tell", with no spare shard; "wrong", if `wrong_shards` explains it; or
    /// "inconsistent", if too many are corrupt to identify.
    #[pyo3(get)]
    kind: String,
    /// Ascending.
    #[pyo3(get)]
    wrong_shards: Vec<usize>,
}

impl From<smalld::Finding> for Finding {
    fn from(finding: smalld::Finding) -> Self {
        let kind = match finding {
            smalld::Finding::Consistent => "consistent",
            smalld::Finding::CannotTell => "cannot-tell",
            smalld::Finding::Wrong(_) => "wrong",
            _ => "inconsistent",
        };
        Self { kind: kind.into(), wrong_shards: finding.wrong_shards().to_vec() }
    }
}

#[pymethods]
impl Finding {
    /// For `pickle`.
    #[new]
    fn new(kind: String, wrong_shards: Indices) -> Self {
        Self { kind, wrong_shards: wrong_shards.0 }
    }

    fn __bool__(&self) -> bool {
        self.kind == "consistent"
    }

    fn __str__(&self) -> String {
        let finding = match self.kind.as_str() {
            "consistent" => smalld::Finding::Consistent,
            "cannot-tell" => smalld::Finding::CannotTell,
            "wrong" => smalld::Finding::Wrong(self.wrong_shards.clone()),
            _ => smalld::Finding::Inconsistent,
        };
        finding.to_string()
    }

    fn __repr__(&self) -> String {
        match &self.wrong_shards[..] {
            [] => format!("<smalld.Finding {}>", self.kind),
            shards => format!("<smalld.Finding {} {shards:?}>", self.kind),
        }
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (&str, &[usize])) {
        (py.get_type::<Self>(), (&self.kind, &self.wrong_shards))
    }
}
