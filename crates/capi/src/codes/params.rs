//! Which codes exist, and which to choose.

use std::ffi::c_char;

use smalld::{Family, Medium, Params};

use crate::boundary::{
    arguments::{put, put_all},
    status::{Failure, Result, SMALLD_ERROR_PARAMETERS, guard, smalld_status},
};

/// Repairs from any `helpers` shards.
pub const SMALLD_FAMILY_SMALL_D: u32 = 1;
/// Encodes with less work, but needs the lost shard's column among the helpers.
pub const SMALLD_FAMILY_CLAY: u32 = 2;
/// Has as few sub-chunks as you choose. `smalld_code_new_folded` makes one.
pub const SMALLD_FAMILY_FOLDED: u32 = 3;
/// The code of reed-solomon-erasure, and the default of Backblaze's and klauspost's libraries.
pub const SMALLD_FAMILY_BACKBLAZE: u32 = 4;
/// The code of ISA-L's `gf_gen_cauchy1_matrix`, of klauspost's `WithCauchyMatrix`, and of Hadoop's
/// `rs` codec. Hadoop's `xor` and `rs-legacy` codecs are other codes.
pub const SMALLD_FAMILY_CAUCHY: u32 = 5;
/// The code of zfec.
pub const SMALLD_FAMILY_ZFEC: u32 = 6;
/// The code of the clay-codes crate.
pub const SMALLD_FAMILY_CLAY_CODES: u32 = 7;
/// Has the caller's own matrix. `smalld_builder_with_matrix` makes one.
pub const SMALLD_FAMILY_CUSTOM: u32 = 8;

const FAMILIES: [(u32, Family); 8] = [
    (SMALLD_FAMILY_SMALL_D, Family::SmallD),
    (SMALLD_FAMILY_CLAY, Family::Clay),
    (SMALLD_FAMILY_FOLDED, Family::Folded),
    (SMALLD_FAMILY_BACKBLAZE, Family::Backblaze),
    (SMALLD_FAMILY_CAUCHY, Family::Cauchy),
    (SMALLD_FAMILY_ZFEC, Family::Zfec),
    (SMALLD_FAMILY_CLAY_CODES, Family::ClayCodes),
    (SMALLD_FAMILY_CUSTOM, Family::Custom),
];

/// Solid-state drives.
pub const SMALLD_MEDIUM_SSD: u32 = 1;
/// Servers such as S3, where each range is a request.
pub const SMALLD_MEDIUM_OBJECT_STORE: u32 = 2;
/// Spinning disks.
pub const SMALLD_MEDIUM_DISK: u32 = 3;

pub(crate) fn numbered_family(number: u32) -> Result<Family> {
    match FAMILIES.into_iter().find(|&(known, _)| known == number) {
        Some((_, family)) => Ok(family),
        None => Err(Failure(SMALLD_ERROR_PARAMETERS, format!("there is no family {number}"))),
    }
}

pub(crate) fn family_number(family: Family) -> u32 {
    FAMILIES.into_iter().find(|&(_, known)| known == family).map_or(0, |(number, _)| number)
}

pub(crate) fn numbered_medium(number: u32) -> Result<Medium> {
    match number {
        SMALLD_MEDIUM_SSD => Ok(Medium::Ssd),
        SMALLD_MEDIUM_OBJECT_STORE => Ok(Medium::ObjectStore),
        SMALLD_MEDIUM_DISK => Ok(Medium::Disk),
        _ => Err(Failure(SMALLD_ERROR_PARAMETERS, format!("there is no medium {number}"))),
    }
}

/// The numbers that define a code.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct smalld_params {
    /// One of the `SMALLD_FAMILY_` numbers.
    pub family: u32,
    /// Any this many shards hold the whole stripe.
    pub data_shards: usize,
    /// A stripe survives this many losses.
    pub parity_shards: usize,
    /// The shards that take part in a repair.
    pub helpers: usize,
    /// Shard lengths are multiples of this.
    pub sub_chunks: usize,
    /// What the repair of one shard reads on average, in shards' worth.
    pub repair_traffic: f64,
    /// All of it as a string for `smalld_code_parse`. Store this with the shards.
    pub text: [c_char; 64],
}

impl From<Params> for smalld_params {
    fn from(params: Params) -> Self {
        // The longest text has half as many bytes, so a zero always ends it.
        let mut text = [0; 64];
        for (place, byte) in text.iter_mut().zip(params.to_string().bytes()) {
            *place = byte as c_char;
        }
        Self {
            family: family_number(params.family()),
            data_shards: params.data_shards(),
            parity_shards: params.parity_shards(),
            helpers: params.helpers(),
            sub_chunks: params.sub_chunks(),
            repair_traffic: params.repair_traffic(),
            text,
        }
    }
}

/// Gives the code that is cheapest to repair, for shards of about `shard_len` bytes on a `medium`,
/// which is one of the `SMALLD_MEDIUM_` numbers. A later version may advise another.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_params_recommended(
    data: usize,
    parity: usize,
    shard_len: usize,
    medium: u32,
    params: *mut smalld_params,
) -> smalld_status {
    guard(|| {
        let recommended = Params::recommended(data, parity, shard_len, numbered_medium(medium)?)?;
        // SAFETY: the header's rules.
        unsafe { put("params", params, recommended.into()) }
    })
}

/// Lists the codes of this family and size, by ascending helpers and then sub-chunks.
///
/// `count` becomes their number, and `list` gets the first `capacity` of them. So a call with a
/// `capacity` of 0 only counts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn smalld_params_supported(
    family: u32,
    data: usize,
    parity: usize,
    list: *mut smalld_params,
    capacity: usize,
    count: *mut usize,
) -> smalld_status {
    guard(|| {
        let supported = Params::supported(numbered_family(family)?, data, parity)?;
        let first: Vec<_> = supported.iter().take(capacity).map(|&params| params.into()).collect();
        // SAFETY: the header's rules.
        unsafe {
            put("count", count, supported.len())?;
            put_all("list", list, capacity, &first)
        }
    })
}
