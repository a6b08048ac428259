//! Fingerprints that commute with the code.

use smalld::Fingerprinter;

use crate::{
    boundary::{
        arguments::{array, construct, handle, handle_mut, put_all, reclaim},
        buffers::{smalld_input, smalld_output},
        status::{Failure, Result, SMALLD_ERROR_LENGTH, guard, smalld_status},
    },
    codes::code::smalld_code,
};

/// A shard's fingerprint has this many bytes for each sub-chunk.
pub const SMALLD_FINGERPRINT_LEN: usize = 8;

/// Takes a shard in pieces of any length, in order.
pub struct smalld_fingerprinter(Fingerprinter);

/// Overwrites `fingerprint` with that of `shard`. A stripe's fingerprints are a stripe of this code.
///
/// Fingerprints detect accidents, not attacks. They do not replace a block's checksum, because the
/// fingerprint of zeros is zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_fingerprint(
    code: *const smalld_code,
    shard: smalld_input,
    fingerprint: smalld_output,
) -> smalld_status {
    // SAFETY: the header's rules. The shard is no longer borrowed when the output is written.
    guard(|| unsafe {
        let bytes =
            handle("code", code)?.inner.fingerprint(array("shard", shard.data, shard.len)?)?;
        store(&bytes, fingerprint)
    })
}

/// Starts the fingerprint of a shard of `shard_len` bytes that arrives in pieces.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_fingerprinter_new(
    code: *const smalld_code,
    shard_len: usize,
    fingerprinter: *mut *mut smalld_fingerprinter,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        construct("fingerprinter", fingerprinter, || {
            Ok(smalld_fingerprinter(handle("code", code)?.inner.fingerprinter(shard_len)?))
        })
    }
}

/// Adds the next `piece`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_fingerprinter_update(
    fingerprinter: *mut smalld_fingerprinter,
    piece: smalld_input,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let piece = array("piece", piece.data, piece.len)?;
        Ok(handle_mut("fingerprinter", fingerprinter)?.0.update(piece)?)
    })
}

/// Overwrites `fingerprint` with that of the pieces, padded with zeros to the shard's length. It frees
/// the fingerprinter, whatever the result.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_fingerprinter_finish(
    fingerprinter: *mut smalld_fingerprinter,
    fingerprint: smalld_output,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        handle("fingerprinter", fingerprinter)?;
        reclaim(fingerprinter).map_or(Ok(()), |whole| store(&whole.0.finish(), fingerprint))
    })
}

/// `output` must be valid.
unsafe fn store(fingerprint: &[u8], output: smalld_output) -> Result<()> {
    if output.len != fingerprint.len() {
        let message =
            format!("a fingerprint has {} bytes, but its buffer {}", fingerprint.len(), output.len);
        return Err(Failure(SMALLD_ERROR_LENGTH, message));
    }
    // SAFETY: the caller's contract is that of `put_all`.
    unsafe { put_all("fingerprint", output.data, output.len, fingerprint) }
}
