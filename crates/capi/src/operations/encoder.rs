//! Encoding one data shard at a time.

use std::{ops::Range, ptr::NonNull};

use smalld::{Encoder, Space};

use crate::{
    boundary::{
        arguments::{array, construct, handle, handle_mut, put, put_all, reclaim},
        buffers::{List, check_apart, smalld_input, smalld_output, writable},
        status::{guard, smalld_status},
    },
    codes::code::smalld_code,
};

/// Builds parity from data shards that arrive one by one, in any order.
pub struct smalld_encoder {
    /// Borrows from `_parity`, and is declared first so that it is dropped first.
    encoder: Encoder<'static>,
    _parity: Parity,
    addresses: List<Range<usize>>,
}

/// A boxed list that may be moved while its contents are borrowed, which a `Box` may not.
struct Parity(NonNull<List<Space<'static>>>);

impl Drop for Parity {
    fn drop(&mut self) {
        // SAFETY: the pointer came from a box, and what borrowed from it is gone.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

/// Starts to encode into `parity`. Those buffers are cleared, and must be left alone until
/// `smalld_encoder_finish`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_encoder_new(
    code: *const smalld_code,
    parity: *const smalld_output,
    parity_count: usize,
    encoder: *mut *mut smalld_encoder,
) -> smalld_status {
    // SAFETY: the header's rules, and the caller lends the buffers for the encoder's life. The
    // list is borrowed once, by the encoder, which it outlives.
    unsafe {
        construct("encoder", encoder, || {
            let code = &handle("code", code)?.inner;
            let list = writable((parity, parity_count), &[])?;
            let outputs = array("the list of outputs", parity, parity_count)?;
            let addresses =
                outputs.iter().map(|it| it.data.addr()..it.data.addr() + it.len).collect();
            let mut parity = Parity(Box::leak(Box::new(list)).into());
            let encoder = code.encoder(parity.0.as_mut())?;
            Ok(smalld_encoder { encoder, _parity: parity, addresses })
        })
    }
}

/// Adds data shard number `shard`. After an error the encoder is unchanged, and can still be used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_encoder_add(
    encoder: *mut smalld_encoder,
    shard: usize,
    data: smalld_input,
) -> smalld_status {
    // SAFETY: the header's rules, and `data` is found apart from the parity before it is borrowed.
    guard(|| unsafe {
        let encoder = handle_mut("encoder", encoder)?;
        let read = data.data.addr()..data.data.addr().saturating_add(data.len);
        for (index, parity) in encoder.addresses.iter().enumerate() {
            check_apart(index, parity, [read.clone()])?;
        }
        Ok(encoder.encoder.add(shard, array("data", data.data, data.len)?)?)
    })
}

/// Lists the data shards that must still be added, ascending.
///
/// `count` becomes their number, and `shards` gets the first `capacity` of them. So a call with a
/// `capacity` of 0 only counts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_encoder_missing(
    encoder: *const smalld_encoder,
    shards: *mut usize,
    capacity: usize,
    count: *mut usize,
) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let missing = handle("encoder", encoder)?.encoder.missing();
        put("count", count, missing.len())?;
        put_all("shards", shards, capacity, &missing[..missing.len().min(capacity)])
    })
}

/// Frees the encoder, whatever the result. It is an error if a data shard was not added, so ask
/// `smalld_encoder_missing` first if you would go on adding.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_encoder_finish(encoder: *mut smalld_encoder) -> smalld_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        handle("encoder", encoder)?;
        reclaim(encoder).map_or(Ok(()), |whole| Ok(whole.encoder.finish()?))
    })
}
