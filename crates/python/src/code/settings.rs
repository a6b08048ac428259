//! The keywords that every way to make a code takes.

use pyo3::{prelude::*, types::PyDict};
use smalld::{CodeBuilder, Kernel, Warmth};

use crate::{
    arguments::{unknown_keyword, unsigned},
    errors::Error,
};

pub fn apply(
    mut builder: CodeBuilder,
    settings: Option<&Bound<'_, PyDict>>,
) -> PyResult<CodeBuilder> {
    for (keyword, value) in settings.into_iter().flatten() {
        builder = match keyword.extract()? {
            "threads" => builder.threads(unsigned(&value)?),
            "warmth" => builder.warmth(warmth(value.extract()?)?),
            "kernel" => builder.kernel(kernel(value.extract()?)?),
            "cache_bytes" => builder.cache_bytes(unsigned(&value)?),
            other => return Err(unknown_keyword(other, "threads, warmth, kernel or cache_bytes")),
        };
    }
    Ok(builder)
}

fn warmth(name: &str) -> PyResult<Warmth> {
    match name {
        "unknown" => Ok(Warmth::Unknown),
        "warm" => Ok(Warmth::Warm),
        "cold" => Ok(Warmth::Cold),
        _ => Err(Error::new_err(format!("there is no warmth {name:?}: use unknown, warm or cold"))),
    }
}

fn kernel(name: &str) -> PyResult<Kernel> {
    name.parse::<Kernel>().map_err(|error| Error::new_err(error.to_string()))
}
