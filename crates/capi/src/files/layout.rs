//! Layouts, and what they can be asked.

use std::ffi::{CString, c_char};

use smalld::Layout;

use crate::{
    boundary::{
        arguments::{array, construct, handle, handle_mut, put, reclaim, string},
        status::{Failure, Result, SMALLD_ERROR_LENGTH, guard, smalld_status},
    },
    codes::code::smalld_code,
    files::ranges::smalld_range,
};

/// The shard files of one object: their code, their length, their stripes and their blocks.
///
/// Offsets count a shard's own bytes, unless they are said to be in the file.
pub struct smalld_layout {
    pub(crate) inner: Layout,
    text: CString,
}

/// The lengths that define a layout, in bytes.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct smalld_lengths {
    /// Of every shard but a short data shard.
    pub shard_len: u64,
    /// Of a sub-chunk in a full stripe.
    pub sub_chunk_len: usize,
    /// Of a block, without its prefix and suffix. It is 1 in files without blocks.
    pub block_len: usize,
    /// Before each block.
    pub block_prefix: usize,
    /// After each block.
    pub block_suffix: usize,
    /// Before the first block of a file.
    pub header_len: u64,
}

impl smalld_layout {
    pub(crate) fn new(inner: Layout) -> Self {
        Self { text: CString::new(inner.to_string()).unwrap_or_default(), inner }
    }

    /// `layout` must be null or valid. It stays as it is if `change` fails.
    unsafe fn change(
        layout: *mut Self,
        change: impl FnOnce(Layout) -> Result<Layout>,
    ) -> smalld_status {
        guard(|| {
            // SAFETY: the caller's contract is that of `handle_mut`.
            let layout = unsafe { handle_mut("layout", layout) }?;
            *layout = Self::new(change(layout.inner.clone())?);
            Ok(())
        })
    }

    fn past_the_end(&self, offset: u64) -> Failure {
        let shard_len = self.inner.shard_len();
        let message = format!("a shard of {shard_len} bytes has no byte at offset {offset}");
        Failure(SMALLD_ERROR_LENGTH, message)
    }
}

/// Makes the layout of shards of `shard_len` bytes, whose full stripes have sub-chunks of
/// `sub_chunk_len` bytes. Its files have no header and no blocks until you set them.
///
/// It shares the cache of `code`. A view from `smalld_code_with_lengths` brings its lengths along.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_new(
    code: *const smalld_code,
    shard_len: u64,
    sub_chunk_len: usize,
    layout: *mut *mut smalld_layout,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        construct("layout", layout, || {
            let code = &handle("code", code)?.inner;
            Ok(smalld_layout::new(Layout::new(code, shard_len, sub_chunk_len)?))
        })
    }
}

/// Makes the layout that `smalld_layout_text` gave as `text`.
///
/// Given a `code` that equals the layout's own, it uses that code's settings and cached plans. With
/// null, it makes a code of its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_parse(
    text: *const c_char,
    code: *const smalld_code,
    layout: *mut *mut smalld_layout,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        construct("layout", layout, || {
            let mut parsed: Layout = string("text", text)?.parse()?;
            if !code.is_null() {
                parsed = parsed.with_code(&handle("code", code)?.inner)?;
            }
            Ok(smalld_layout::new(parsed))
        })
    }
}

/// Frees a layout. Its recoveries and codes stay usable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_free(layout: *mut smalld_layout) {
    // SAFETY: the header's rules.
    drop(unsafe { reclaim(layout) });
}

/// Says that files hold their shard in blocks of `block_len` bytes, of which the last may be shorter.
/// Each has `prefix` bytes before it and `suffix` bytes after it, and is fetched whole or not at all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_set_blocks(
    layout: *mut smalld_layout,
    block_len: usize,
    prefix: usize,
    suffix: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe { smalld_layout::change(layout, |it| Ok(it.with_blocks(block_len, prefix, suffix)?)) }
}

/// Says that files begin with `header_len` bytes that are not coded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_set_header(
    layout: *mut smalld_layout,
    header_len: u64,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe { smalld_layout::change(layout, |it| Ok(it.with_header(header_len)?)) }
}

/// Says that the data shards store only `data_lens` bytes each. They count as zeros from there on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_set_data_lens(
    layout: *mut smalld_layout,
    data_lens: *const u64,
    data_count: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        smalld_layout::change(layout, |it| {
            Ok(it.with_data_lens(array("data_lens", data_lens, data_count)?)?)
        })
    }
}

/// The one string to store with the object, in ASCII, or "" if `layout` is null. It is valid until
/// the layout is changed or freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_text(layout: *const smalld_layout) -> *const c_char {
    // SAFETY: the header's rules.
    unsafe { handle("layout", layout) }.map_or(c"".as_ptr(), |layout| layout.text.as_ptr())
}

/// Gives the layout's lengths.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_lengths(
    layout: *const smalld_layout,
    lengths: *mut smalld_lengths,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let layout = &handle("layout", layout)?.inner;
        let found = smalld_lengths {
            shard_len: layout.shard_len(),
            sub_chunk_len: layout.sub_chunk_len(),
            block_len: layout.block_len(),
            block_prefix: layout.block_prefix(),
            block_suffix: layout.block_suffix(),
            header_len: layout.header_len(),
        };
        put("lengths", lengths, found)
    })
}

/// Gives the number of bytes that `shard` has.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_stored_len(
    layout: *const smalld_layout,
    shard: usize,
    len: *mut u64,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe { put("len", len, handle("layout", layout)?.inner.stored_len(shard)?) })
}

/// Gives the length of the file of `shard`, with the header and every prefix and suffix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_file_len(
    layout: *const smalld_layout,
    shard: usize,
    len: *mut u64,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe { put("len", len, handle("layout", layout)?.inner.file_len(shard)?) })
}

/// Gives the stripe that holds the byte at `offset`. The next stripe starts where this one ends.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_stripe_at(
    layout: *const smalld_layout,
    offset: u64,
    stripe: *mut smalld_range,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let layout = handle("layout", layout)?;
        let found = layout.inner.stripe_at(offset).ok_or_else(|| layout.past_the_end(offset))?;
        put("stripe", stripe, found.into())
    })
}

/// Makes a handle to the code of the full stripes, without data lengths. Free it like any other code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_code(
    layout: *const smalld_layout,
    code: *mut *mut smalld_code,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        construct("code", code, || {
            Ok(smalld_code::new(handle("layout", layout)?.inner.code().clone()))
        })
    }
}

/// Makes a handle to the code of the stripe that holds the byte at `offset`, for what a code does to
/// one stripe, such as an update. Free it like any other code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_code_at(
    layout: *const smalld_layout,
    offset: u64,
    code: *mut *mut smalld_code,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        construct("code", code, || {
            let layout = handle("layout", layout)?;
            let found = layout.inner.code_at(offset).ok_or_else(|| layout.past_the_end(offset))?;
            Ok(smalld_code::new(found))
        })
    }
}
