//! The operations on whole stripes.

use smalld::Verdict;

use crate::{
    arguments::{
        List, NO_INPUTS, NO_OUTPUTS, array, buffers, handle, initialised, put, smalld_input,
        smalld_output,
    },
    code::smalld_code,
    status::{Failure, SMALLD_ERROR_LENGTH, guard, smalld_status},
};

/// From `smalld_verify`: the parity matches the data.
pub const SMALLD_CONSISTENT: i32 = -1;
/// From `smalld_verify`: the stripe is wrong, and no single shard explains it.
pub const SMALLD_INCONSISTENT: i32 = -2;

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
        Ok(handle("code", code)?.0.encode(&data, &mut parity)?)
    })
}

/// Overwrites the `missing` shards of a whole stripe, using all the others, which are inputs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_reconstruct(
    code: *const smalld_code,
    shards: *const smalld_output,
    shard_count: usize,
    missing: *const usize,
    missing_count: usize,
) -> smalld_status {
    // SAFETY: the header's rules, by which the shards that are not missing are inputs.
    guard(|| unsafe {
        let (_, shards) = buffers(NO_INPUTS, (shards, shard_count))?;
        let (code, missing) = (&handle("code", code)?.0, array("missing", missing, missing_count)?);
        let (expected, actual) = (code.params().total_shards(), shards.len());
        if actual != expected {
            return Err(Failure(
                SMALLD_ERROR_LENGTH,
                format!("expected {expected} shards, but got {actual}"),
            ));
        }
        let (mut survivors, mut outputs) = (List::new(), List::new());
        for (index, shard) in shards.into_iter().enumerate() {
            match missing.iter().position(|&it| it == index) {
                Some(place) => outputs.push((place, shard)),
                None => survivors.push((index, initialised(shard))),
            }
        }
        outputs.sort_unstable_by_key(|&(place, _)| place);
        let mut outputs: List<_> = outputs.into_iter().map(|(_, shard)| shard).collect();
        Ok(code.rebuild_into(survivors, missing, &mut outputs)?)
    })
}

/// Checks a whole stripe. `verdict` becomes `SMALLD_CONSISTENT`, the index of the one wrong
/// shard, or `SMALLD_INCONSISTENT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_verify(
    code: *const smalld_code,
    shards: *const smalld_input,
    shard_count: usize,
    verdict: *mut i32,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let (shards, _) = buffers((shards, shard_count), NO_OUTPUTS)?;
        let found = match handle("code", code)?.0.verify(&shards)? {
            Verdict::Consistent => SMALLD_CONSISTENT,
            Verdict::WrongShard(shard) => shard as i32,
            _ => SMALLD_INCONSISTENT,
        };
        put("verdict", verdict, found)
    })
}
