//! Encodes shards whose length is not yet known.

use smalld::StreamEncoder;

use crate::{
    boundary::{
        arguments::{construct, handle, handle_mut, put_all, reclaim, span},
        buffers::{List, readable, smalld_input},
        status::{Failure, Result, SMALLD_ERROR_LAYOUT, SMALLD_ERROR_LENGTH, guard, smalld_status},
    },
    codes::code::smalld_code,
    files::layout::smalld_layout,
};

/// Computes the parity of a layout from data that comes a piece at a time. It holds less than one
/// stripe of the data shards between calls.
pub struct smalld_stream_encoder {
    /// `None` once it is finished.
    inner: Option<StreamEncoder>,
    /// What the last call gave of each parity shard.
    parity: Vec<Vec<u8>>,
}

impl smalld_stream_encoder {
    /// Refuses a list that could not take the parity, before any data is consumed.
    fn check_list(&self, list: *mut smalld_input, count: usize) -> Result<()> {
        if count != self.parity.len() {
            let message = format!("expected {} parity shards, but got {count}", self.parity.len());
            return Err(Failure(SMALLD_ERROR_LENGTH, message));
        }
        span("parity", list, count).map(drop)
    }

    /// Keeps `parity`, and points `list` at it. `list` must be valid for an entry for each shard.
    unsafe fn lend(&mut self, parity: Vec<Vec<u8>>, list: *mut smalld_input) -> Result<()> {
        self.parity = parity;
        let input = |piece: &Vec<u8>| smalld_input { data: piece.as_ptr(), len: piece.len() };
        let inputs: List<_> = self.parity.iter().map(input).collect();
        // SAFETY: the caller's contract is that of `put_all`.
        unsafe { put_all("parity", list, inputs.len(), &inputs) }
    }
}

fn finished() -> Failure {
    Failure(SMALLD_ERROR_LAYOUT, "the stream encoder is finished".into())
}

/// Makes an encoder for full stripes with sub-chunks of `sub_chunk_len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_stream_encoder_new(
    code: *const smalld_code,
    sub_chunk_len: usize,
    encoder: *mut *mut smalld_stream_encoder,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        construct("encoder", encoder, || {
            let code = &handle("code", code)?.inner;
            let inner = Some(StreamEncoder::new(code, sub_chunk_len)?);
            let parity = vec![Vec::new(); code.params().parity_shards()];
            Ok(smalld_stream_encoder { inner, parity })
        })
    }
}

/// Frees a stream encoder, whether or not it is finished.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_stream_encoder_free(encoder: *mut smalld_stream_encoder) {
    // SAFETY: the header's rules.
    drop(unsafe { reclaim(encoder) });
}

/// Takes the next bytes of each data shard. The pieces may have any length, and one that is shorter
/// than the others ends its shard. After an error, nothing has been taken.
///
/// Each entry of `parity` is set to the next bytes of its parity shard: those of the stripes that are
/// now full, so often none. They are the encoder's, and are valid until its next call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_stream_encoder_push(
    encoder: *mut smalld_stream_encoder,
    data: *const smalld_input,
    data_count: usize,
    parity: *mut smalld_input,
    parity_count: usize,
) -> smalld_status {
    // SAFETY: the header's rules. The data is no longer borrowed when the list is written.
    guard(|| unsafe {
        let encoder = handle_mut("encoder", encoder)?;
        encoder.check_list(parity, parity_count)?;
        let inner = encoder.inner.as_mut().ok_or_else(finished)?;
        let pieces = inner.push(&readable((data, data_count))?)?;
        encoder.lend(pieces, parity)
    })
}

/// Ends the stream, and makes the layout of its shards, without blocks or a header.
///
/// Each entry of `parity` is set to the last bytes of its parity shard. They are the encoder's, and
/// are valid until it is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_stream_encoder_finish(
    encoder: *mut smalld_stream_encoder,
    parity: *mut smalld_input,
    parity_count: usize,
    layout: *mut *mut smalld_layout,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        construct("layout", layout, || {
            let encoder = handle_mut("encoder", encoder)?;
            encoder.check_list(parity, parity_count)?;
            let (layout, pieces) = encoder.inner.take().ok_or_else(finished)?.finish()?;
            encoder.lend(pieces, parity)?;
            Ok(smalld_layout::new(layout))
        })
    }
}
