//! Pickling. A code or a plan travels as the call that made it.

use pyo3::{
    prelude::*,
    types::{PyDict, PyTuple},
};

/// The call `owner.method(*arguments, **keywords)`.
pub struct Recipe {
    owner: Py<PyAny>,
    method: &'static str,
    arguments: Py<PyTuple>,
    keywords: Option<Py<PyDict>>,
}

impl Recipe {
    /// Give it the arguments as they were read, since the caller's own objects may change.
    pub fn new<'py>(
        owner: &Bound<'py, PyAny>,
        method: &'static str,
        arguments: impl IntoPyObject<'py, Output = Bound<'py, PyTuple>, Error = PyErr>,
        keywords: Option<Bound<'py, PyDict>>,
    ) -> PyResult<Self> {
        Ok(Self {
            owner: owner.clone().unbind(),
            method,
            arguments: arguments.into_pyobject(owner.py())?.unbind(),
            keywords: keywords.map(Bound::unbind),
        })
    }

    pub fn keywords<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyDict>> {
        self.keywords.as_ref().map(|keywords| keywords.bind(py).clone())
    }

    /// The first two results of `__reduce__`: a function, and what to call it with.
    pub fn reduce(&self, py: Python<'_>) -> PyResult<(Py<PyAny>, (Py<PyAny>,))> {
        let arguments = (self.method,).into_pyobject(py)?.add(&self.arguments)?;
        let keywords = self.keywords.as_ref().map(|keywords| keywords.bind(py));
        let method_caller = py.import("operator")?.getattr("methodcaller")?;
        let function = method_caller.call(arguments.cast_into::<PyTuple>()?, keywords)?;
        Ok((function.unbind(), (self.owner.clone_ref(py),)))
    }
}
