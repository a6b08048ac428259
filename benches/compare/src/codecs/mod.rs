//! Each codec behind one interface, on the fastest path that its API offers.

#![allow(clippy::duplicate_mod, reason = "`ours` is compiled against two versions of smalld")]

mod checksums;
mod interface;
#[allow(unsafe_code)]
mod isa_l;
mod peers;
mod recipe;
mod xor;

/// The folder `ours`, on the library in this checkout.
#[path = "ours"]
pub mod working_tree {
    use {smalld, smalld_field};

    mod calls;
    mod fingerprints;
    mod make;
    mod payloads;

    pub use self::make::make;
}

/// The same folder, on the release that `cargo xtask compare --beside` has unpacked. A build without
/// a release takes the working tree again.
#[path = "ours"]
pub mod release {
    #[cfg(feature = "release")]
    use {released as smalld, released_field as smalld_field};
    #[cfg(not(feature = "release"))]
    use {smalld, smalld_field};

    mod calls;
    mod fingerprints;
    mod make;
    mod payloads;

    pub use self::make::make;
}

pub use self::{
    checksums::WithCrcs,
    interface::{Codec, Job},
    isa_l::{IsaL, crc32c},
    peers::{ClayCodes, Erasure, Simd, Tape},
    recipe::{Calls, Recipe},
    xor::Xor,
};
