//! Checks of shards against each other.

use smalld::Verdict;

use crate::{
    boundary::{
        arguments::{array, handle, put},
        buffers::{readable, smalld_input},
        finding::{SMALLD_CONSISTENT, SMALLD_INCONSISTENT, smalld_finding},
        status::{guard, smalld_status},
    },
    codes::code::smalld_code,
};

/// Superseded by `smalld_check`, which takes any survivors and identifies more corrupt shards.
///
/// This checks a whole stripe. `verdict` becomes `SMALLD_CONSISTENT`, the index of the one corrupt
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
        let shards = readable((shards, shard_count))?;
        let found = match handle("code", code)?.inner.verify(&shards)? {
            Verdict::Consistent => SMALLD_CONSISTENT,
            Verdict::WrongShard(shard) => shard as i32,
            _ => SMALLD_INCONSISTENT,
        };
        put("verdict", verdict, found)
    })
}

/// Checks any survivors against each other. `shards[i]` is shard `indices[i]`.
///
/// With `e` more survivors than the code has data shards, it detects up to `e` corrupt shards, and
/// identifies up to `e / 2`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_check(
    code: *const smalld_code,
    indices: *const usize,
    shards: *const smalld_input,
    shard_count: usize,
    finding: *mut smalld_finding,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let code = &handle("code", code)?.inner;
        let shards = readable((shards, shard_count))?;
        let survivors = array("indices", indices, shard_count)?.iter().copied().zip(&shards);
        put("finding", finding, code.check(survivors)?.into())
    })
}
