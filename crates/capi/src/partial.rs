//! Range reads and parity updates.

use smalld::{RangePlan, UpdatePlan};

use crate::{
    arguments::{array, buffers, construct, handle, put, reclaim, smalld_input, smalld_output},
    code::smalld_code,
    extents::{Extents, smalld_cost, smalld_extent},
    options::smalld_options,
    status::{guard, smalld_status},
};

/// How to get one byte range of a shard from parts of others.
pub struct smalld_range_plan(RangePlan);

/// Which parity bytes a change of data affects, and by how much.
pub struct smalld_update_plan(UpdatePlan);

/// Makes the plan for `len` bytes at `offset` of `shard`. `options` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_range_plan_new(
    code: *const smalld_code,
    shard: usize,
    offset: usize,
    len: usize,
    shard_len: usize,
    available: *const usize,
    available_count: usize,
    options: *const smalld_options,
    plan: *mut *mut smalld_range_plan,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        construct("plan", plan, || {
            let (code, available) =
                (&handle("code", code)?.0, array("available", available, available_count)?);
            let (range, options) =
                (offset..offset.saturating_add(len), smalld_options::or_default(options)?);
            Ok(smalld_range_plan(code.plan_range(shard, range, shard_len, available, &options)?))
        })
    }
}

/// Frees a range plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_range_plan_free(plan: *mut smalld_range_plan) {
    // SAFETY: the header's rules.
    drop(unsafe { reclaim(plan) });
}

/// Counts the plan's reads and arithmetic.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_range_plan_cost(
    plan: *const smalld_range_plan,
    cost: *mut smalld_cost,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let plan = &handle("plan", plan)?.0;
        put(
            "cost",
            cost,
            Extents::of(plan.reads()).cost(plan.reads().len(), plan.multiplications()),
        )
    })
}

/// Lists what to fetch. `smalld_range_plan_cost` gives the number of extents.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_range_plan_reads(
    plan: *const smalld_range_plan,
    extents: *mut smalld_extent,
    capacity: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe { Extents::of(handle("plan", plan)?.0.reads()).copy_to(extents, capacity) })
}

/// From the buffers that the plan's extents fill, writes the wanted range.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_range_plan_run(
    plan: *const smalld_range_plan,
    inputs: *const smalld_input,
    input_count: usize,
    output: smalld_output,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let (inputs, mut outputs) = buffers((inputs, input_count), (&raw const output, 1))?;
        Ok(handle("plan", plan)?.0.run_into(&inputs, outputs.remove(0))?)
    })
}

/// Makes the plan that follows a change to `len` bytes at `offset` of data shard `shard`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_update_plan_new(
    code: *const smalld_code,
    shard: usize,
    offset: usize,
    len: usize,
    shard_len: usize,
    plan: *mut *mut smalld_update_plan,
) -> smalld_status {
    let range = offset..offset.saturating_add(len);
    // SAFETY: the header's rules.
    unsafe {
        construct("plan", plan, || {
            Ok(smalld_update_plan(handle("code", code)?.0.plan_update(shard, range, shard_len)?))
        })
    }
}

/// Frees an update plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_update_plan_free(plan: *mut smalld_update_plan) {
    // SAFETY: the header's rules.
    drop(unsafe { reclaim(plan) });
}

/// Counts the plan's writes and arithmetic.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_update_plan_cost(
    plan: *const smalld_update_plan,
    cost: *mut smalld_cost,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let plan = &handle("plan", plan)?.0;
        put(
            "cost",
            cost,
            Extents::of(plan.writes()).cost(plan.writes().len(), plan.multiplications()),
        )
    })
}

/// Lists the parity bytes that change. `smalld_update_plan_cost` gives the number of extents.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_update_plan_writes(
    plan: *const smalld_update_plan,
    extents: *mut smalld_extent,
    capacity: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe { Extents::of(handle("plan", plan)?.0.writes()).copy_to(extents, capacity) })
}

/// From the range's old and new bytes, writes the deltas to XOR into the plan's extents.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_update_plan_run(
    plan: *const smalld_update_plan,
    old_bytes: smalld_input,
    new_bytes: smalld_input,
    deltas: *const smalld_output,
    delta_count: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let (inputs, mut deltas) =
            buffers(([old_bytes, new_bytes].as_ptr(), 2), (deltas, delta_count))?;
        Ok(handle("plan", plan)?.0.run(inputs[0], inputs[1], &mut deltas)?)
    })
}
