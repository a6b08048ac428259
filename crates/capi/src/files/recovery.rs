//! Gets any bytes of a layout's shards from the files that are left.

use std::{cell::RefCell, ptr};

use smalld::{Error, Recovery, RecoveryOptions};

use crate::{
    boundary::{
        arguments::{array, construct, handle, handle_mut, put, reclaim},
        buffers::smalld_input,
        status::{Failure, Result, SMALLD_ERROR_MEMORY, guard, smalld_status},
    },
    files::{
        layout::smalld_layout,
        ranges::{smalld_range, smalld_shard_range},
    },
    plans::options::smalld_options,
};

/// A heal, a degraded or ranged read, or an encode, as requests and replies. It does no I/O.
///
/// Until it is done: fetch its requests, supply each reply or fail its shard, and take the pieces.
///
/// The call that makes a loss certain gives `SMALLD_ERROR_TOO_FEW_SHARDS`, and `smalld_last_lost`
/// names the bytes. Those bytes are no longer wanted, and the recovery goes on with the others. If
/// the call was a reply or a failure, it has taken effect. Any other call can be repeated.
pub struct smalld_recovery {
    inner: Recovery<'static>,
    /// What `smalld_recovery_requests` last gave, and the ranges that it points to.
    requests: Vec<smalld_request>,
    ranges: Vec<Vec<smalld_range>>,
    /// What `smalld_recovery_take` last gave, and the bytes that it points to.
    pieces: Vec<smalld_piece>,
    bytes: Vec<u8>,
}

/// What to fetch from one shard's file.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct smalld_request {
    /// The shard's index.
    pub shard: usize,
    /// Ranges of the file, in order. Each is whole blocks with their prefixes and suffixes.
    pub ranges: *const smalld_range,
    /// The entries in `ranges`.
    pub range_count: usize,
    /// The length of the ranges together.
    pub reply_len: u64,
}

/// Wanted bytes of one shard, without the file's header, prefixes and suffixes.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct smalld_piece {
    /// The shard's index.
    pub shard: usize,
    /// Where the bytes start in the shard.
    pub offset: u64,
    /// The first byte.
    pub data: *const u8,
    /// The number of bytes.
    pub len: usize,
}

thread_local!(static LAST_LOST: RefCell<Vec<smalld_shard_range>> = RefCell::default());

/// Converts an error, and keeps the ranges of a loss for `smalld_last_lost`.
fn noting_loss(error: Error) -> Failure {
    if let Error::Lost { ranges, .. } = &error {
        let lost = ranges.iter().cloned();
        let lost = lost.map(|(shard, bytes)| smalld_shard_range { shard, range: bytes.into() });
        // On a thread that is ending, only the status is left.
        let _ = LAST_LOST.try_with(|last| last.replace(lost.collect()));
    }
    error.into()
}

/// Empties `buffer` if it cannot hold `len` bytes, and then makes room for them.
fn make_room(buffer: &mut Vec<u8>, len: usize) -> Result<()> {
    if buffer.capacity() >= len {
        return Ok(());
    }
    *buffer = Vec::new();
    let no_memory = |_| Failure(SMALLD_ERROR_MEMORY, format!("there is no memory for {len} bytes"));
    buffer.try_reserve_exact(len).map_err(no_memory)
}

/// Starts to recover the `wanted` ranges of shards, healthy or lost, from the files of the shards that
/// are `available`.
///
/// `memory` is the budget for one batch in bytes, or 0 for the default of 64 MiB. `options` says what
/// reads cost, and may be null.
///
/// If those files do not determine some wanted bytes, the status is `SMALLD_ERROR_TOO_FEW_SHARDS`, and
/// `smalld_last_lost` names them. A recovery without those ranges will start.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_layout_recover(
    layout: *const smalld_layout,
    wanted: *const smalld_shard_range,
    wanted_count: usize,
    available: *const usize,
    available_count: usize,
    memory: usize,
    options: *const smalld_options,
    recovery: *mut *mut smalld_recovery,
) -> smalld_status {
    // SAFETY: the header's rules.
    unsafe {
        construct("recovery", recovery, || {
            let layout = &handle("layout", layout)?.inner;
            let wanted = array("wanted", wanted, wanted_count)?.iter();
            let wanted = wanted.map(|it| Ok((it.shard, it.range.bytes()?)));
            let wanted = wanted.collect::<Result<Vec<_>>>()?;
            let available = array("available", available, available_count)?;
            let costs = smalld_options::or_default(options)?.into_owned();
            let mut options = RecoveryOptions::default().costs(costs);
            if memory > 0 {
                options = options.memory(memory);
            }
            Ok(smalld_recovery {
                inner: layout.recover(wanted, available, &options).map_err(noting_loss)?,
                requests: Vec::new(),
                ranges: Vec::new(),
                pieces: Vec::new(),
                bytes: Vec::new(),
            })
        })
    }
}

/// Frees a recovery, whether or not it is done.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_recovery_free(recovery: *mut smalld_recovery) {
    // SAFETY: the header's rules.
    drop(unsafe { reclaim(recovery) });
}

/// 1 if every wanted byte has been taken or reported as lost, or if `recovery` is null. Otherwise 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_recovery_is_done(recovery: *const smalld_recovery) -> i32 {
    // SAFETY: the header's rules.
    unsafe { handle("recovery", recovery) }.map_or(true, |it| it.inner.is_done()).into()
}

/// Lists the requests that have not been answered, at most one for each shard. When there are none,
/// pieces are ready or the recovery is done.
///
/// A request stays as it is until its shard replies or fails, so a caller with fetches under way starts
/// only those of the other shards. The list and its ranges are the recovery's, and are valid until the
/// next call of this function.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_recovery_requests(
    recovery: *mut smalld_recovery,
    requests: *mut *const smalld_request,
    count: *mut usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        put("requests", requests, ptr::null())?;
        put("count", count, 0)?;
        let recovery = handle_mut("recovery", recovery)?;
        let open = recovery.inner.requests().map_err(noting_loss)?;
        let ranges = open.iter().map(|it| it.ranges.iter().cloned().map(Into::into).collect());
        recovery.ranges = ranges.collect();
        let listed = open.iter().zip(&recovery.ranges).map(|(request, ranges)| smalld_request {
            shard: request.shard,
            ranges: ranges.as_ptr(),
            range_count: ranges.len(),
            reply_len: request.reply_len(),
        });
        recovery.requests = listed.collect();
        put("requests", requests, recovery.requests.as_ptr())?;
        put("count", count, recovery.requests.len())
    })
}

/// Answers the request of `shard` with `reply`: its file ranges, joined in order. The reply is copied.
///
/// The caller verifies the blocks. `bad` has the file ranges that failed or could not be read, and no
/// block that they touch is used. A reply that comes after `smalld_recovery_fail` is dropped. One that
/// was not asked for, or has the wrong length, is an error that changes nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_recovery_supply(
    recovery: *mut smalld_recovery,
    shard: usize,
    reply: smalld_input,
    bad: *const smalld_range,
    bad_count: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let bad = array("bad", bad, bad_count)?.iter().map(|range| range.bytes());
        let bad = bad.collect::<Result<Vec<_>>>()?;
        let reply = array("reply", reply.data, reply.len)?;
        let mut copy = Vec::new();
        make_room(&mut copy, reply.len())?;
        copy.extend_from_slice(reply);
        handle_mut("recovery", recovery)?.inner.supply(shard, copy, &bad).map_err(noting_loss)
    })
}

/// Gives up on `shard`, because it failed or is too slow. It is not asked again, and what it has
/// already supplied is still used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_recovery_fail(
    recovery: *mut smalld_recovery,
    shard: usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe { handle_mut("recovery", recovery)?.inner.fail(shard).map_err(noting_loss) })
}

/// Computes the pieces that are ready, lists them, and moves on to the next batch. There are none
/// while the batch waits for a reply. They need not come in the order of their offsets.
///
/// The list and its bytes are the recovery's, and are valid until the next call of this function.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_recovery_take(
    recovery: *mut smalld_recovery,
    pieces: *mut *const smalld_piece,
    count: *mut usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        put("pieces", pieces, ptr::null())?;
        put("count", count, 0)?;
        let taken = handle_mut("recovery", recovery)?.take()?;
        put("pieces", pieces, taken.as_ptr())?;
        put("count", count, taken.len())
    })
}

impl smalld_recovery {
    /// Computes the pieces end to end, in a buffer that one batch after another reuses.
    fn take(&mut self) -> Result<&[smalld_piece]> {
        let ready = self.inner.ready().map_err(noting_loss)?;
        let lens: Vec<_> = ready.iter().map(|(_, at)| (at.end - at.start) as usize).collect();
        let total_len = lens.iter().sum();
        make_room(&mut self.bytes, total_len)?;
        self.bytes.resize(total_len.max(self.bytes.len()), 0);

        let mut rest = &mut self.bytes[..];
        let split = |&len: &usize| rest.split_off_mut(..len).unwrap_or_default();
        let mut buffers: Vec<_> = lens.iter().map(split).collect();
        self.inner.take_into(&mut buffers).map_err(noting_loss)?;

        let listed = ready.into_iter().zip(buffers).map(|((shard, at), bytes)| smalld_piece {
            shard,
            offset: at.start,
            data: bytes.as_ptr(),
            len: bytes.len(),
        });
        self.pieces = listed.collect();
        Ok(&self.pieces)
    }
}

/// Lists the ranges of the last loss that a recovery reported on this thread, in order. The list is
/// valid until the thread's next loss or its end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_last_lost(
    lost: *mut *const smalld_shard_range,
    count: *mut usize,
) -> smalld_status {
    let list = |last: &RefCell<Vec<_>>| (last.borrow().as_ptr(), last.borrow().len());
    let (first, len) = LAST_LOST.try_with(list).unwrap_or((ptr::null(), 0));
    // SAFETY: the header's rules.
    guard(|| unsafe {
        put("lost", lost, first)?;
        put("count", count, len)
    })
}
