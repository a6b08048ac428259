//! Plans around unreadable parts of shards.

use smalld::{Gaps, PatchPlan};

use crate::{
    boundary::{
        arguments::{array, construct, handle, put, reclaim},
        buffers::{List, initialised, smalld_output, writable},
        extents::{Extents, smalld_extent},
        status::{guard, smalld_status},
    },
    codes::code::smalld_code,
    plans::options::smalld_options,
};

/// Bytes of a shard that cannot be read: a bad sector, a failed checksum, or all of it.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct smalld_gap {
    /// The shard's index.
    pub shard: usize,
    /// The first byte.
    pub offset: usize,
    /// The number of bytes.
    pub len: usize,
}

/// How to get parts of a stripe around its gaps.
pub struct smalld_patch_plan(PatchPlan);

/// Makes the plan for `len` bytes at `offset` of each `wanted` shard, in a stripe with these `gaps`.
/// `options` may be null.
///
/// Bytes that cannot be recovered are not an error: the plan lists them as lost, and recovers the
/// rest. Damage past the planner's limits gives `SMALLD_ERROR_TOO_FRAGMENTED`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_patch_plan_new(
    code: *const smalld_code,
    wanted: *const usize,
    wanted_count: usize,
    offset: usize,
    len: usize,
    shard_len: usize,
    gaps: *const smalld_gap,
    gap_count: usize,
    options: *const smalld_options,
    plan: *mut *mut smalld_patch_plan,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        construct("plan", plan, || {
            let code = &handle("code", code)?.inner;
            let wanted = array("wanted", wanted, wanted_count)?;
            let range = offset..offset.saturating_add(len);
            let options = smalld_options::or_default(options)?;
            let mut unreadable = Gaps::new(shard_len);
            for gap in array("gaps", gaps, gap_count)? {
                unreadable.add(gap.shard, gap.offset..gap.offset.saturating_add(gap.len));
            }
            Ok(smalld_patch_plan(code.plan_around(wanted, range, &unreadable, &options)?))
        })
    }
}

/// Frees a patch plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_patch_plan_free(plan: *mut smalld_patch_plan) {
    // SAFETY: the header's rules.
    drop(unsafe { reclaim(plan) });
}

/// Counts the extents to fetch, and those that are lost.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_patch_plan_counts(
    plan: *const smalld_patch_plan,
    reads: *mut usize,
    lost: *mut usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let plan = &handle("plan", plan)?.0;
        put("reads", reads, Extents::in_place(plan.reads()).len())?;
        put("lost", lost, Extents::in_place(plan.lost()).len())
    })
}

/// Lists what to fetch. The plan runs in place, so each extent's buffer is its whole shard, in which
/// it keeps its offset.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_patch_plan_reads(
    plan: *const smalld_patch_plan,
    extents: *mut smalld_extent,
    capacity: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        Extents::in_place(handle("plan", plan)?.0.reads()).copy_to(extents, capacity)
    })
}

/// Lists the wanted bytes that cannot be recovered, in the same way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_patch_plan_lost(
    plan: *const smalld_patch_plan,
    extents: *mut smalld_extent,
    capacity: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        Extents::in_place(handle("plan", plan)?.0.lost()).copy_to(extents, capacity)
    })
}

/// Completes the wanted bytes in place, with zeros for those that are lost.
///
/// `shards` has a whole buffer for every shard, with the reads at their own offsets. Its other bytes
/// may hold anything, but must be initialised, as by `calloc`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_patch_plan_run(
    plan: *const smalld_patch_plan,
    shards: *const smalld_output,
    shard_count: usize,
) -> smalld_status {
    // SAFETY: the header's rules, and this function's, by which the shards are initialised.
    guard(|| unsafe {
        let shards = writable((shards, shard_count), &[])?;
        let mut shards: List<_> = shards.into_iter().map(|shard| initialised(shard)).collect();
        Ok(handle("plan", plan)?.0.run(&mut shards)?)
    })
}
