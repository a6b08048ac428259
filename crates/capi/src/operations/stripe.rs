//! Encoding and rebuilding shards that are in memory.

use crate::{
    boundary::{
        arguments::{array, handle, put, span},
        buffers::{List, buffers, list, smalld_input, smalld_output, writable},
        finding::smalld_finding,
        status::{Failure, SMALLD_ERROR_LENGTH, guard, smalld_status},
    },
    codes::code::smalld_code,
};

/// Overwrites the parity shards with those of the data shards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_encode(
    code: *const smalld_code,
    data: *const smalld_input,
    data_count: usize,
    parity: *const smalld_output,
    parity_count: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let (data, mut parity) = buffers((data, data_count), (parity, parity_count))?;
        Ok(handle("code", code)?.inner.encode(&data, &mut parity)?)
    })
}

/// Overwrites the `missing` shards of a whole stripe, using all the others.
///
/// The others are inputs, despite their type: they are only read, and concurrent calls may share them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_reconstruct(
    code: *const smalld_code,
    shards: *const smalld_output,
    shard_count: usize,
    missing: *const usize,
    missing_count: usize,
) -> smalld_status {
    // SAFETY: the header's rules. Only the missing shards are borrowed mutably.
    guard(|| unsafe {
        let shards = list("the list of shards", (shards, shard_count))?;
        let code = &handle("code", code)?.inner;
        let missing = array("missing", missing, missing_count)?;
        let expected = code.params().total_shards();
        if shard_count != expected {
            let message = format!("expected {expected} shards, but got {shard_count}");
            return Err(Failure(SMALLD_ERROR_LENGTH, message));
        }

        let mut indices = List::new();
        let mut survivors = List::new();
        let mut outputs = List::new();
        for (index, &shard) in shards.iter().enumerate() {
            if let Some(place) = missing.iter().position(|&it| it == index) {
                outputs.push((place, shard));
            } else {
                indices.push(index);
                survivors.push(array("a surviving shard", shard.data.cast_const(), shard.len)?);
            }
        }
        outputs.sort_unstable_by_key(|&(place, _)| place);
        let outputs: List<_> = outputs.into_iter().map(|(_, shard)| shard).collect();
        let mut outputs = writable((outputs.as_ptr(), outputs.len()), &[&survivors])?;
        Ok(code.rebuild_into(indices.into_iter().zip(survivors), missing, &mut outputs)?)
    })
}

/// Overwrites `outputs[i]` with shard `wanted[i]`, from whole survivors. `shards[i]` is shard
/// `indices[i]`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_rebuild(
    code: *const smalld_code,
    indices: *const usize,
    shards: *const smalld_input,
    shard_count: usize,
    wanted: *const usize,
    outputs: *const smalld_output,
    wanted_count: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let code = &handle("code", code)?.inner;
        let (shards, mut outputs) = buffers((shards, shard_count), (outputs, wanted_count))?;
        let survivors = array("indices", indices, shard_count)?.iter().copied().zip(&shards);
        let wanted = array("wanted", wanted, wanted_count)?;
        Ok(code.rebuild_into(survivors, wanted, &mut outputs)?)
    })
}

/// As `smalld_rebuild`, but checks the survivors first, and leaves out those that `finding` names.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_rebuild_checked(
    code: *const smalld_code,
    indices: *const usize,
    shards: *const smalld_input,
    shard_count: usize,
    wanted: *const usize,
    outputs: *const smalld_output,
    wanted_count: usize,
    finding: *mut smalld_finding,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let code = &handle("code", code)?.inner;
        let (shards, mut outputs) = buffers((shards, shard_count), (outputs, wanted_count))?;
        let survivors = array("indices", indices, shard_count)?.iter().copied().zip(&shards);
        let wanted = array("wanted", wanted, wanted_count)?;
        span("finding", finding, 1)?;
        put("finding", finding, code.rebuild_checked_into(survivors, wanted, &mut outputs)?.into())
    })
}
