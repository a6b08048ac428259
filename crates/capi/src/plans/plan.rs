//! Plans for whole shards.

use smalld::{Error, Finding, Plan};

use crate::{
    boundary::{
        arguments::{array, construct, handle, put, reclaim, span},
        buffers::{buffers, readable, smalld_input, smalld_output, writable},
        extents::{Extents, smalld_cost, smalld_extent},
        finding::smalld_finding,
        status::{Result, guard, smalld_status},
    },
    codes::code::smalld_code,
    plans::options::smalld_options,
};

/// How to get some shards from others. It is valid for every shard length.
pub struct smalld_plan(Plan);

impl smalld_plan {
    fn extents(&self, shard_len: usize) -> Result<Extents> {
        let reads =
            self.0.reads().iter().map(|read| Ok((read.shard(), read.byte_ranges(shard_len)?)));
        Ok(Extents::new(reads.collect::<Result<Vec<_>>>()?))
    }
}

/// Makes the cheapest plan for the `wanted` shards: a repair if it can, or else a decode.
/// `options` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_plan_new(
    code: *const smalld_code,
    wanted: *const usize,
    wanted_count: usize,
    available: *const usize,
    available_count: usize,
    options: *const smalld_options,
    plan: *mut *mut smalld_plan,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        construct("plan", plan, || {
            let wanted = array("wanted", wanted, wanted_count)?;
            let available = array("available", available, available_count)?;
            let options = smalld_options::or_default(options)?;
            Ok(smalld_plan(handle("code", code)?.inner.plan_with(wanted, available, &options)?))
        })
    }
}

/// Frees a plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_plan_free(plan: *mut smalld_plan) {
    // SAFETY: the header's rules.
    drop(unsafe { reclaim(plan) });
}

/// Counts the plan's reads and arithmetic, for shards of `shard_len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_plan_cost(
    plan: *const smalld_plan,
    shard_len: usize,
    cost: *mut smalld_cost,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let plan = handle("plan", plan)?;
        let reads = plan.extents(shard_len)?;
        put("cost", cost, reads.cost(plan.0.reads().len(), plan.0.multiplications(shard_len)?))
    })
}

/// Lists what to fetch. `smalld_plan_cost` gives the number of extents.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_plan_reads(
    plan: *const smalld_plan,
    shard_len: usize,
    extents: *mut smalld_extent,
    capacity: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe { handle("plan", plan)?.extents(shard_len)?.copy_to(extents, capacity) })
}

/// From the buffers that the plan's extents fill, writes the wanted shards in the order given.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_plan_run(
    plan: *const smalld_plan,
    inputs: *const smalld_input,
    input_count: usize,
    outputs: *const smalld_output,
    output_count: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let (inputs, mut outputs) = buffers((inputs, input_count), (outputs, output_count))?;
        Ok(handle("plan", plan)?.0.run(&inputs, &mut outputs)?)
    })
}

/// As `smalld_plan_run`, but each input is its whole shard.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_plan_run_on_shards(
    plan: *const smalld_plan,
    shards: *const smalld_input,
    shard_count: usize,
    outputs: *const smalld_output,
    output_count: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let (shards, mut outputs) = buffers((shards, shard_count), (outputs, output_count))?;
        Ok(handle("plan", plan)?.0.run_on_shards(&shards, &mut outputs)?)
    })
}

/// As `smalld_plan_run`, but checks what it reads and what it rebuilds against `fingerprints`, which
/// has an entry for each shard of the stripe. An entry is empty if you do not have that fingerprint.
///
/// If a shard that is read or wanted has none, it is derived from the others, after they have been
/// checked against each other. So pass all that you have. No more of them than there are data shards
/// give `SMALLD_ERROR_LENGTH`, and a disagreement that cannot be resolved `SMALLD_ERROR_INCONSISTENT`.
///
/// After `SMALLD_ERROR_WRONG_HELPERS`, `finding` names the helpers; plan again without them. After
/// success it is consistent, and after any other error it is not written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_plan_run_checked(
    plan: *const smalld_plan,
    inputs: *const smalld_input,
    input_count: usize,
    fingerprints: *const smalld_input,
    fingerprint_count: usize,
    outputs: *const smalld_output,
    output_count: usize,
    finding: *mut smalld_finding,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let plan = &handle("plan", plan)?.0;
        span("finding", finding, 1)?;
        let inputs = readable((inputs, input_count))?;
        let fingerprints = readable((fingerprints, fingerprint_count))?;
        let mut outputs = writable((outputs, output_count), &[&inputs, &fingerprints])?;
        let result = plan.run_checked(&inputs, &fingerprints, &mut outputs);
        match &result {
            Ok(()) => put("finding", finding, Finding::Consistent.into())?,
            Err(Error::WrongHelpers { shards, .. }) => {
                put("finding", finding, Finding::Wrong(shards.clone()).into())?;
            }
            Err(_) => {}
        }
        Ok(result?)
    })
}
