//! Codes, and what they can be asked.

use std::ffi::{CString, c_char};

use smalld::{Code, Family, Params};

use crate::{
    arguments::{construct, handle, put, reclaim},
    status::{Failure, Result, SMALLD_ERROR_PARAMETERS, guard, smalld_status},
};

/// Repairs from any `helpers` shards.
pub const SMALLD_FAMILY_SMALL_D: u32 = 1;
/// Encodes with less work, but needs the lost shard's column among the helpers.
pub const SMALLD_FAMILY_CLAY: u32 = 2;

/// Has as few sub-chunks as you choose. Only `smalld_code_new_folded` makes one.
pub const SMALLD_FAMILY_FOLDED: u32 = 3;

const FAMILIES: [(u32, Family); 3] = [
    (SMALLD_FAMILY_SMALL_D, Family::SmallD),
    (SMALLD_FAMILY_CLAY, Family::Clay),
    (SMALLD_FAMILY_FOLDED, Family::Folded),
];

/// An erasure code with its cache of plans.
pub struct smalld_code(pub(crate) Code, CString);

impl smalld_code {
    fn new(params: Params) -> Result<Self> {
        let code = Code::builder(params).build()?;
        let kernel = CString::new(code.kernel().name()).unwrap_or_default();
        Ok(Self(code, kernel))
    }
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
        let refuse = |message| Err(Failure(SMALLD_ERROR_PARAMETERS, message));
        let family = match FAMILIES.into_iter().find(|it| it.0 == family) {
            None => return refuse(format!("there is no family {family}")),
            Some((_, Family::Folded)) => {
                return refuse(
                    "a folded code needs its sub-chunks; call smalld_code_new_folded".into(),
                );
            }
            Some((_, family)) => family,
        };
        let params = match helpers {
            0 => Params::with_most_helpers(family, data, parity)?,
            _ => Params::new(family, data, parity, helpers)?,
        };
        smalld_code::new(params)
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
        smalld_code::new(params)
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

/// One of the `SMALLD_FAMILY_` numbers, or 0 if `code` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_family(code: *const smalld_code) -> u32 {
    // SAFETY: the header's rules.
    unsafe { handle("code", code) }.map_or(0, |code| {
        FAMILIES.into_iter().find(|it| it.1 == code.0.params().family()).map_or(0, |it| it.0)
    })
}

/// The data shards, or 0 if `code` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_data_shards(code: *const smalld_code) -> usize {
    // SAFETY: the header's rules.
    unsafe { handle("code", code) }.map_or(0, |code| code.0.params().data_shards())
}

/// The parity shards, or 0 if `code` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_parity_shards(code: *const smalld_code) -> usize {
    // SAFETY: the header's rules.
    unsafe { handle("code", code) }.map_or(0, |code| code.0.params().parity_shards())
}

/// The name of the kernel that does the arithmetic, such as "avx2", or "" if `code` is null. The text
/// is valid until the code is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_kernel(code: *const smalld_code) -> *const c_char {
    // SAFETY: the header's rules.
    unsafe { handle("code", code) }.map_or(c"".as_ptr(), |code| code.1.as_ptr())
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
