//! Codes, and what they can be asked.

use std::{
    ffi::{CString, c_char},
    sync::Arc,
};

use smalld::{Code, Family, Params};

use crate::{
    boundary::{
        arguments::{array, construct, handle, put, reclaim, string},
        status::{Failure, Result, SMALLD_ERROR_PARAMETERS, guard, smalld_status},
    },
    codes::params::{family_number, numbered_family},
};

/// An erasure code with its cache of plans.
pub struct smalld_code {
    pub(crate) inner: Code,
    /// Shared with the codes from `smalld_code_with_lengths`, which must be cheap to make.
    names: Arc<Names>,
}

struct Names {
    code: CString,
    kernel: CString,
}

impl smalld_code {
    pub(crate) fn new(inner: Code) -> Self {
        let names = Names {
            code: CString::new(inner.params().to_string()).unwrap_or_default(),
            kernel: CString::new(inner.kernel().name()).unwrap_or_default(),
        };
        Self { inner, names: Arc::new(names) }
    }

    fn with_params(params: Params) -> Result<Self> {
        Ok(Self::new(Code::builder(params).build()?))
    }
}

/// Makes the code that `text` names, such as "10+4", "folded 10+4 d=13 alpha=16" or "cauchy 6+3".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_parse(
    text: *const c_char,
    code: *mut *mut smalld_code,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe { construct("code", code, || smalld_code::with_params(string("text", text)?.parse()?)) }
}

/// Makes a code that is neither folded nor custom. With `helpers` 0, it has as many as the family allows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_new(
    family: u32,
    data: usize,
    parity: usize,
    helpers: usize,
    code: *mut *mut smalld_code,
) -> smalld_status {
    let make = || {
        let family = numbered_family(family)?;
        if family == Family::Folded {
            let message = "a folded code needs its sub-chunks; call smalld_code_new_folded";
            return Err(Failure(SMALLD_ERROR_PARAMETERS, message.into()));
        }
        let params = match helpers {
            0 => Params::with_most_helpers(family, data, parity)?,
            _ => Params::new(family, data, parity, helpers)?,
        };
        smalld_code::with_params(params)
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
        smalld_code::with_params(params)
    };
    // SAFETY: the header's rules.
    unsafe { construct("code", code, make) }
}

/// Makes `view`: this code for a stripe whose parity shards have `shard_len` bytes, and whose data
/// shards have only `data_lens` bytes and count as padded with zeros.
///
/// Every call on it takes and gives the data shards at those lengths. Its payload is the data shards,
/// joined, and a longer one is refused. It is cheap to make, shares the cache of `code`, and is freed
/// like any other code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_with_lengths(
    code: *const smalld_code,
    data_lens: *const usize,
    data_count: usize,
    shard_len: usize,
    view: *mut *mut smalld_code,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        construct("view", view, || {
            let code = handle("code", code)?;
            let data_lens = array("data_lens", data_lens, data_count)?;
            let inner = code.inner.with_lengths(data_lens, shard_len)?;
            Ok(smalld_code { inner, names: code.names.clone() })
        })
    }
}

/// Frees a code. Its plans, encoders and views stay usable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_free(code: *mut smalld_code) {
    // SAFETY: the header's rules.
    drop(unsafe { reclaim(code) });
}

/// The text that `smalld_code_parse` takes, in UTF-8, or "" if `code` is null. It is valid until the
/// code is freed. A custom code's text lacks its matrix, and so does not parse.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_text(code: *const smalld_code) -> *const c_char {
    // SAFETY: the header's rules.
    unsafe { handle("code", code) }.map_or(c"".as_ptr(), |code| code.names.code.as_ptr())
}

/// One of the `SMALLD_FAMILY_` numbers, or 0 if `code` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_family(code: *const smalld_code) -> u32 {
    // SAFETY: the header's rules.
    unsafe { handle("code", code) }.map_or(0, |code| family_number(code.inner.params().family()))
}

/// The data shards, or 0 if `code` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_data_shards(code: *const smalld_code) -> usize {
    // SAFETY: the header's rules.
    unsafe { handle("code", code) }.map_or(0, |code| code.inner.params().data_shards())
}

/// The parity shards, or 0 if `code` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_parity_shards(code: *const smalld_code) -> usize {
    // SAFETY: the header's rules.
    unsafe { handle("code", code) }.map_or(0, |code| code.inner.params().parity_shards())
}

/// The name of the kernel that does the arithmetic, such as "avx2", or "" if `code` is null. The text
/// is valid until the code is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_kernel(code: *const smalld_code) -> *const c_char {
    // SAFETY: the header's rules.
    unsafe { handle("code", code) }.map_or(c"".as_ptr(), |code| code.names.kernel.as_ptr())
}

/// The shards that take part in a repair, or 0 if `code` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_helpers(code: *const smalld_code) -> usize {
    // SAFETY: the header's rules.
    unsafe { handle("code", code) }.map_or(0, |code| code.inner.params().helpers())
}

/// What shard lengths must be a multiple of, or 0 if `code` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_sub_chunks(code: *const smalld_code) -> usize {
    // SAFETY: the header's rules.
    unsafe { handle("code", code) }.map_or(0, |code| code.inner.sub_chunks())
}

/// Gives the shortest shard length at which the data shards hold `payload` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_code_shard_len(
    code: *const smalld_code,
    payload: usize,
    shard_len: *mut usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        put("shard_len", shard_len, handle("code", code)?.inner.shard_len(payload)?)
    })
}
