//! The keywords that tell the planner what reading costs.

use pyo3::{prelude::*, types::PyDict};
use smalld::PlanOptions;

use crate::arguments::{ByShard, Ranking, unknown_keyword, unsigned};

#[derive(Default, IntoPyObject)]
pub struct Options {
    weights: Option<Vec<u32>>,
    prefer: Option<Vec<usize>>,
    range_cost: usize,
    /// By shard, in place of `range_cost`.
    range_costs: Option<Vec<usize>>,
    in_memory: bool,
}

impl Options {
    /// For a code with `shards` in all.
    pub fn read(keywords: Option<Bound<'_, PyDict>>, shards: usize) -> PyResult<Self> {
        let mut options = Self::default();
        let mut weights: Option<ByShard<u32>> = None;
        let mut range_costs: Option<ByShard<usize>> = None;
        for (keyword, value) in keywords.into_iter().flatten() {
            match keyword.extract()? {
                "weights" => weights = value.extract()?,
                "prefer" => options.prefer = value.extract::<Option<Ranking>>()?.map(|it| it.0),
                "range_cost" => options.range_cost = unsigned(&value)?,
                "range_costs" => range_costs = value.extract()?,
                "in_memory" => options.in_memory = value.extract()?,
                other => {
                    let known = "weights, prefer, range_cost, range_costs or in_memory";
                    return Err(unknown_keyword(other, known));
                }
            }
        }
        if let Some(weights) = weights {
            options.weights = Some(weights.into_list("weights", shards, Some(1))?);
        }
        if let Some(costs) = range_costs {
            let default = Some(options.range_cost);
            options.range_costs = Some(costs.into_list("range_costs", shards, default)?);
        }
        Ok(options)
    }

    pub fn at(&self, shard_len: usize) -> PlanOptions {
        let mut options = PlanOptions::new().range_cost(self.range_cost, shard_len);
        if let Some(weights) = &self.weights {
            options = options.weights(weights);
        }
        if let Some(shards) = &self.prefer {
            options = options.prefer(shards);
        }
        if let Some(costs) = &self.range_costs {
            options = options.range_costs(costs, shard_len);
        }
        if self.in_memory { options.in_memory() } else { options }
    }

    /// The keywords that `read` makes this from.
    pub fn into_keywords(self, py: Python<'_>) -> PyResult<Option<Bound<'_, PyDict>>> {
        self.into_pyobject(py).map(Some)
    }
}
