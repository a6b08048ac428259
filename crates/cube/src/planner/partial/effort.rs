//! The bounds on the time and memory that planning takes. `docs/integration.md` states them.
//!
//! Work is counted and not timed, so a problem gets the same answer on every machine. Its unit is
//! one multiplication of an elimination, which takes a nanosecond or two.

use super::problem::Problem;
use crate::{
    Params,
    error::{Error, Result},
    schedule::Schedule,
};

const MOST_BANDS: usize = 1 << 16;

/// Each band may take a pass over all sub-chunks of the stripe.
const MOST_BANDS_TIMES_SUB_CHUNKS: usize = 1 << 28;

/// For finding a first solution.
const REQUIRED_WORK: u64 = 1 << 33;

/// For looking for a cheaper one.
const OPTIONAL_WORK: u64 = 1 << 29;

/// For the schedules and the lost ranges of all solutions that are tried.
const MOST_MEMORY: usize = 256 << 20;

/// Compiling a task takes this much work for each sub-chunk of the stripe, and one more for each
/// check that the sub-chunk is in.
const WORK_PER_SUB_CHUNK: u64 = 64;

/// Refuses damage that falls into too many bands, before any of them is planned.
pub(super) fn check_band_count(problem: &Problem<'_>, count: usize) -> Result<()> {
    let params = problem.code.params();
    let limit = MOST_BANDS.min(MOST_BANDS_TIMES_SUB_CHUNKS / stripe_sub_chunks(params));
    if count <= limit {
        return Ok(());
    }
    let cause = format!(
        "the wanted and unreadable ranges start and end at more than {limit} different offsets \
         within their sub-chunks"
    );
    Err(Error::TooFragmented { params, cause })
}

/// The work and memory that are left.
pub(super) struct Effort {
    params: Params,
    work: u64,
    memory: usize,
}

impl Effort {
    pub fn required(problem: &Problem<'_>) -> Self {
        Self { params: problem.code.params(), work: REQUIRED_WORK, memory: MOST_MEMORY }
    }

    pub fn optional(problem: &Problem<'_>) -> Self {
        Self { work: OPTIONAL_WORK, ..Self::required(problem) }
    }

    /// Takes the work of choosing and compiling the tasks for this many sets of erased shards.
    pub fn spend_on_tasks(&mut self, count: usize) -> Result<()> {
        let per_sub_chunk = WORK_PER_SUB_CHUNK + 8 * self.params.parity_shards() as u64;
        self.spend(count as u64 * stripe_sub_chunks(self.params) as u64 * per_sub_chunk)
    }

    /// Takes nothing if there is too little left.
    pub fn spend(&mut self, work: u64) -> Result<()> {
        let Some(left) = self.work.checked_sub(work) else {
            return Err(self.exceeded(format!("planning would take over {REQUIRED_WORK} steps")));
        };
        self.work = left;
        Ok(())
    }

    pub fn keep_schedule(&mut self, schedule: &Schedule) -> Result<()> {
        self.keep(size_of::<Schedule>() + schedule.heap_bytes())
    }

    pub fn keep(&mut self, bytes: usize) -> Result<()> {
        let Some(left) = self.memory.checked_sub(bytes) else {
            return Err(
                self.exceeded(format!("the plan would take over {} MiB", MOST_MEMORY >> 20))
            );
        };
        self.memory = left;
        Ok(())
    }

    fn exceeded(&self, cause: String) -> Error {
        Error::TooFragmented { params: self.params, cause }
    }
}

pub(super) fn stripe_sub_chunks(params: Params) -> usize {
    params.total_shards() * params.sub_chunks()
}
