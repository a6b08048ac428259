//! Encodes, checks and fingerprints runs of whole stripes.

use crate::{
    boundary::{
        arguments::{array, handle, put, put_all, put_each},
        buffers::{buffers, readable, smalld_input, smalld_output},
        finding::smalld_finding,
        status::{guard, smalld_status},
    },
    files::{layout::smalld_layout, ranges::smalld_range},
};

/// Computes the parity of the whole stripes that start at `offset` and are as long as the `parity`
/// buffers. `data` has that stretch of each data shard, or what a short one stores of it.
///
/// A stretch that starts or ends inside a stripe gives `SMALLD_ERROR_LENGTH`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_encode(
    layout: *const smalld_layout,
    offset: u64,
    data: *const smalld_input,
    data_count: usize,
    parity: *const smalld_output,
    parity_count: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let (data, mut parity) = buffers((data, data_count), (parity, parity_count))?;
        Ok(handle("layout", layout)?.inner.encode(offset, &data, &mut parity)?)
    })
}

/// Does `smalld_check` on each of the whole stripes in `stripes`. `shards[i]` is that stretch of shard
/// `indices[i]`.
///
/// `findings` gets one entry for each stripe, in order, and `count` becomes their number. If that is
/// more than `capacity`, only `count` is set, and the status is `SMALLD_ERROR_LENGTH`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_check(
    layout: *const smalld_layout,
    stripes: smalld_range,
    indices: *const usize,
    shards: *const smalld_input,
    shard_count: usize,
    findings: *mut smalld_finding,
    capacity: usize,
    count: *mut usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let layout = &handle("layout", layout)?.inner;
        let shards = readable((shards, shard_count))?;
        let survivors = array("indices", indices, shard_count)?.iter().copied().zip(&shards);
        let found = layout.check(stripes.bytes()?, survivors)?;
        put("count", count, found.len())?;
        put_each("findings", findings, capacity, found.into_iter().map(|(_, it)| it.into()))
    })
}

/// Takes `smalld_fingerprint` of each of the whole stripes in `stripes`, where `piece` is that stretch
/// of `shard`.
///
/// `fingerprints` gets them end to end, and `len` becomes their length. Each has
/// `SMALLD_FINGERPRINT_LEN` bytes for each sub-chunk of its stripe's code. If `fingerprints` is too
/// short, only `len` is set, and the status is `SMALLD_ERROR_LENGTH`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_fingerprints(
    layout: *const smalld_layout,
    shard: usize,
    stripes: smalld_range,
    piece: smalld_input,
    fingerprints: smalld_output,
    len: *mut usize,
) -> smalld_status {
    // SAFETY: the header's rules. The piece is no longer borrowed when the output is written.
    guard(|| unsafe {
        let layout = &handle("layout", layout)?.inner;
        let piece = array("piece", piece.data, piece.len)?;
        let joined = layout.fingerprints(shard, stripes.bytes()?, piece)?.concat();
        put("len", len, joined.len())?;
        put_all("bytes of fingerprints", fingerprints.data, fingerprints.len, &joined)
    })
}
