//! The code and the sub-chunk length that suit a backend.

use smalld::Advice;

use crate::{
    boundary::{
        arguments::put,
        status::{guard, smalld_status},
    },
    codes::params::{numbered_medium, smalld_params},
};

/// The code and the sub-chunk length that suit a backend, and what they cost it.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct smalld_advice {
    /// The code. Give its `text` to `smalld_code_parse`.
    pub params: smalld_params,
    /// The sub-chunk length, which is a whole number of blocks.
    pub sub_chunk_len: usize,
    /// How many bytes of an object one stripe holds. A PUT buffers that much before it has parity.
    pub buffering: u64,
    /// An estimate of the shards' worth that a heal of the typical object reads.
    pub heal_traffic: f64,
    /// The blocks that a read of one lost data block fetches on average.
    pub degraded_read_blocks: f64,
}

/// Gives advice for `data` + `parity` shards on a `medium`, which is one of the `SMALLD_MEDIUM_`
/// numbers, with a checksum for each `block_len` bytes of a shard and objects of about `object_len`
/// bytes. A later version may advise otherwise, so store the layout with each object.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_advise(
    data: usize,
    parity: usize,
    block_len: usize,
    object_len: u64,
    medium: u32,
    advice: *mut smalld_advice,
) -> smalld_status {
    guard(|| {
        let given = Advice::new(data, parity, block_len, object_len, numbered_medium(medium)?)?;
        let figures = smalld_advice {
            params: given.params().into(),
            sub_chunk_len: given.sub_chunk_len(),
            buffering: given.buffering(),
            heal_traffic: given.heal_traffic(),
            degraded_read_blocks: given.degraded_read_blocks()?,
        };
        // SAFETY: the header's rules.
        unsafe { put("advice", advice, figures) }
    })
}
