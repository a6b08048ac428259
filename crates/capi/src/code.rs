//! Codes, and the operations on whole stripes.

use smalld::{Code, Family, Params, Verdict};

use crate::{
    arguments::{
        NO_INPUTS, NO_OUTPUTS, array, buffers, construct, handle, put, reclaim, smalld_input,
        smalld_output,
    },
    status::{Failure, SMALLD_ERROR_PARAMETERS, SMALLD_ERROR_THREADS, guard, smalld_status},
};

/// Repairs from any `helpers` shards.
pub const SMALLD_FAMILY_SMALL_D: u32 = 1;
/// Encodes with less work, but needs the lost shard's column among the helpers.
pub const SMALLD_FAMILY_CLAY: u32 = 2;

/// Has as few sub-chunks as you choose. Only `smalld_code_new_folded` makes one.
pub const SMALLD_FAMILY_FOLDED: u32 = 3;

/// From `smalld_verify`: the parity matches the data.
pub const SMALLD_CONSISTENT: i32 = -1;
/// From `smalld_verify`: the stripe is wrong, and no single shard explains it.
pub const SMALLD_INCONSISTENT: i32 = -2;

/// An erasure code with its cache of plans.
pub struct smalld_code(pub(crate) Code);

/// Sets the number of threads that large operations share; 0 means one per core, the default.
/// Call it once, before any coding. With 1, work stays on the calling thread.
#[unsafe(no_mangle)]
pub extern "C" fn smalld_set_threads(threads: usize) -> smalld_status {
    let start = || rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
    guard(|| start().map_err(|error| Failure(SMALLD_ERROR_THREADS, error.to_string())))
}

/// Makes a Small-d or Clay code. With `helpers` 0, it has as many as the family allows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_new(
    family: u32,
    data: usize,
    parity: usize,
    helpers: usize,
    code: *mut *mut smalld_code,
) -> smalld_status {
    let make = || {
        let family = match family {
            SMALLD_FAMILY_SMALL_D => Family::SmallD,
            SMALLD_FAMILY_CLAY => Family::Clay,
            SMALLD_FAMILY_FOLDED => {
                let advice = "a folded code needs its sub-chunks; call smalld_code_new_folded";
                return Err(Failure(SMALLD_ERROR_PARAMETERS, advice.to_owned()));
            }
            _ => {
                return Err(Failure(
                    SMALLD_ERROR_PARAMETERS,
                    format!("there is no family {family}"),
                ));
            }
        };
        let params = match helpers {
            0 => Params::with_most_helpers(family, data, parity)?,
            _ => Params::new(family, data, parity, helpers)?,
        };
        Ok(smalld_code(Code::builder(params).build()?))
    };
    // SAFETY: the header's rules.
    unsafe { construct("code", code, make) }
}

/// Makes the folded code with exactly `sub_chunks` sub-chunks, a power of `helpers - data + 1`.
///
/// With `helpers` 0, it makes the one with the least repair traffic among those with at most
/// `sub_chunks`. Store `smalld_code_helpers` and `smalld_code_sub_chunks` with the shards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_new_folded(
    data: usize,
    parity: usize,
    helpers: usize,
    sub_chunks: usize,
    code: *mut *mut smalld_code,
) -> smalld_status {
    let make = || {
        let params = match helpers {
            0 => Params::folded_within(data, parity, None, sub_chunks)?,
            _ => Params::folded(data, parity, helpers, sub_chunks)?,
        };
        Ok(smalld_code(Code::builder(params).build()?))
    };
    // SAFETY: the header's rules.
    unsafe { construct("code", code, make) }
}

/// Frees a code. Its plans and encoders stay usable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_free(code: *mut smalld_code) {
    // SAFETY: the header's rules.
    drop(unsafe { reclaim(code) });
}

/// The shards that take part in a repair, or 0 if `code` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_helpers(code: *const smalld_code) -> usize {
    // SAFETY: the header's rules.
    unsafe { handle("code", code) }.map_or(0, |code| code.0.params().helpers())
}

/// What shard lengths must be a multiple of, or 0 if `code` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_sub_chunks(code: *const smalld_code) -> usize {
    // SAFETY: the header's rules.
    unsafe { handle("code", code) }.map_or(0, |code| code.0.sub_chunks())
}

/// Gives the shortest shard length at which the data shards hold `payload` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_shard_len(
    code: *const smalld_code,
    payload: usize,
    shard_len: *mut usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe { put("shard_len", shard_len, handle("code", code)?.0.shard_len(payload)?) })
}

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

/// Overwrites the `missing` shards of a whole stripe, using all the others.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_reconstruct(
    code: *const smalld_code,
    shards: *const smalld_output,
    shard_count: usize,
    missing: *const usize,
    missing_count: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let (_, mut shards) = buffers(NO_INPUTS, (shards, shard_count))?;
        Ok(handle("code", code)?
            .0
            .reconstruct(&mut shards, array("missing", missing, missing_count)?)?)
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
