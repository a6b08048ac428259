//! Settings for a code, none of which changes its shards.

use std::ffi::c_char;

use smalld::{Code, CodeBuilder, Kernel, Warmth};

use crate::{
    boundary::{
        arguments::{construct, handle, handle_mut, reclaim, string},
        buffers::{readable, smalld_input},
        status::{
            Failure, Result, SMALLD_ERROR_KERNEL, SMALLD_ERROR_PARAMETERS, guard, smalld_status,
        },
    },
    codes::code::smalld_code,
};

/// The library guesses whether buffers are in the CPU's cache. This is the default.
pub const SMALLD_WARMTH_UNKNOWN: u32 = 0;
/// The inputs have just been written, and the outputs will be read at once.
pub const SMALLD_WARMTH_WARM: u32 = 1;
/// The buffers are not in the CPU's cache: prefetch the inputs, and use non-temporal stores.
pub const SMALLD_WARMTH_COLD: u32 = 2;

/// Collects the settings for a code.
pub struct smalld_builder(CodeBuilder);

impl smalld_builder {
    /// `builder` must be null or valid.
    unsafe fn change(
        builder: *mut Self,
        change: impl FnOnce(CodeBuilder) -> Result<CodeBuilder>,
    ) -> smalld_status {
        guard(|| {
            // SAFETY: the caller's contract is that of `handle_mut`.
            let builder = unsafe { handle_mut("builder", builder) }?;
            builder.0 = change(builder.0.clone())?;
            Ok(())
        })
    }
}

/// Starts the code that `text` names, as for `smalld_code_parse`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_builder_parse(
    text: *const c_char,
    builder: *mut *mut smalld_builder,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        construct("builder", builder, || {
            Ok(smalld_builder(Code::builder(string("text", text)?.parse()?)))
        })
    }
}

/// Starts the code with your own matrix: a row for each parity shard, with a byte for each data shard.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_builder_with_matrix(
    rows: *const smalld_input,
    row_count: usize,
    builder: *mut *mut smalld_builder,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        construct("builder", builder, || {
            Ok(smalld_builder(Code::with_matrix(&readable((rows, row_count))?)?))
        })
    }
}

/// Frees a builder. The codes that it has built stay usable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_builder_free(builder: *mut smalld_builder) {
    // SAFETY: the header's rules.
    drop(unsafe { reclaim(builder) });
}

/// Limits the threads that share one call. With 1, work stays on the calling thread. 0 is no limit,
/// and the default.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_builder_threads(
    builder: *mut smalld_builder,
    threads: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe { smalld_builder::change(builder, |it| Ok(it.threads(threads))) }
}

/// Sets the hint for prefetching and non-temporal stores, as one of the `SMALLD_WARMTH_` numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_builder_warmth(
    builder: *mut smalld_builder,
    warmth: u32,
) -> smalld_status {
    let numbered = || match warmth {
        SMALLD_WARMTH_UNKNOWN => Ok(Warmth::Unknown),
        SMALLD_WARMTH_WARM => Ok(Warmth::Warm),
        SMALLD_WARMTH_COLD => Ok(Warmth::Cold),
        _ => Err(Failure(SMALLD_ERROR_PARAMETERS, format!("there is no warmth {warmth}"))),
    };
    // SAFETY: the header's rules.
    unsafe { smalld_builder::change(builder, |it| Ok(it.warmth(numbered()?))) }
}

/// Uses the kernel with this `name`, such as "avx2", whatever `SMALLD_KERNEL` says.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_builder_kernel(
    builder: *mut smalld_builder,
    name: *const c_char,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        smalld_builder::change(builder, |it| match string("name", name)?.parse::<Kernel>() {
            Ok(kernel) => Ok(it.kernel(kernel)),
            Err(error) => Err(Failure(SMALLD_ERROR_KERNEL, error.to_string())),
        })
    }
}

/// Bounds the memory of cached plans. The default is 64 MiB.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_builder_cache_bytes(
    builder: *mut smalld_builder,
    bytes: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe { smalld_builder::change(builder, |it| Ok(it.cache_bytes(bytes))) }
}

/// Makes the code. The builder must still be freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_builder_build(
    builder: *const smalld_builder,
    code: *mut *mut smalld_code,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        construct("code", code, || {
            Ok(smalld_code::new(handle("builder", builder)?.0.clone().build()?))
        })
    }
}
