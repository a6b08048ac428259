//! The kernels and the choice between them.
//!
//! Each algorithm is written once over the traits of [`vector`]. An instruction set adds a thin file
//! that implements them and names its kernels. Imports run one way, down this table:
//!
//! | Files | Job |
//! |---|---|
//! | [`raw`], [`dot`] | the ways to call a [`Kernel`] |
//! | `x86`, `neon` with `arm_cores`, `wasm`, [`scalar`] | the instruction sets |
//! | [`routines`] | compiles the algorithms for one of them |
//! | [`pass`], [`block`], [`terms`], [`prefetch`] | the product, from its outer loop to its inner one |
//! | [`remainder`], [`copy`] | the fingerprint, and a copy that bypasses the caches |
//! | [`operands`], [`locality`], [`vector`], [`partial`], [`product`], [`unroll`](mod@unroll) | what the algorithms are given |

#[cfg(target_arch = "aarch64")]
mod arm_cores;
mod block;
mod copy;
mod dot;
mod locality;
#[cfg(target_arch = "aarch64")]
mod neon;
#[cfg(any(
    target_arch = "x86_64",
    target_arch = "aarch64",
    all(target_arch = "wasm32", target_feature = "simd128")
))]
mod nibbles;
mod operands;
mod partial;
mod pass;
mod prefetch;
mod product;
pub mod raw;
mod remainder;
mod routines;
mod scalar;
mod terms;
mod unroll;
mod vector;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
mod wasm;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::{fmt, str::FromStr};

pub use self::dot::ShapeError;
use self::routines::Routines;
use crate::Fingerprint;

/// The variable that forces a kernel.
const VARIABLE: &str = "SMALLD_KERNEL";

/// Every kernel's name on any architecture, slowest first.
const NAMES: [&str; 10] = [
    "scalar",
    "ssse3",
    "avx2",
    "avx512",
    "avx2-gfni",
    "avx512-gfni",
    "neon-plain",
    "neon-eor3",
    "neon",
    "simd128",
];

/// One implementation of the matrix-times-rows product. All kernels give the same bytes.
///
/// A value exists only for a kernel that this CPU can run. Get one from [`Kernel::best`],
/// [`Kernel::available`], or by parsing its name.
#[derive(Clone, Copy)]
pub struct Kernel {
    name: &'static str,
    routines: &'static Routines,
}

/// A kernel was asked for by name and cannot be used.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KernelError {
    /// No kernel has this name.
    #[non_exhaustive]
    Unknown {
        /// The name given.
        name: String,
    },
    /// The kernel needs instructions that this CPU lacks.
    #[non_exhaustive]
    Unsupported {
        /// The name given.
        name: &'static str,
    },
}

impl fmt::Display for KernelError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let available = Kernel::available().map(Kernel::name).collect::<Vec<_>>().join(", ");
        match self {
            Self::Unknown { name } => {
                write!(formatter, "there is no kernel {name:?}; this CPU runs: {available}")
            }
            Self::Unsupported { name } => write!(
                formatter,
                "this CPU lacks the instructions of kernel {name}; it runs: {available}"
            ),
        }
    }
}

impl std::error::Error for KernelError {}

impl Kernel {
    const SCALAR: Self = Self { name: "scalar", routines: &scalar::portable::ROUTINES };

    /// The kernels that this CPU can run, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        NAMES.into_iter().filter_map(Self::detect)
    }

    /// The fastest kernel that this CPU can run.
    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::SCALAR)
    }

    /// The kernel named by `SMALLD_KERNEL`, or the best one if that is unset or empty.
    pub fn from_env() -> Result<Self, KernelError> {
        match std::env::var_os(VARIABLE) {
            Some(name) if !name.is_empty() => name.to_string_lossy().parse(),
            _ => Ok(Self::best()),
        }
    }

    /// The kernel's name, as `SMALLD_KERNEL` spells it.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// The fingerprint of `bytes`, when they follow bytes whose fingerprint is `before`.
    #[doc(hidden)]
    #[inline]
    pub fn fingerprint(self, before: Fingerprint, bytes: &[u8]) -> Fingerprint {
        // SAFETY: `self` exists, so the CPU supports it.
        unsafe { (self.routines.fingerprint)(before, bytes) }
    }

    fn detect(name: &'static str) -> Option<Self> {
        let routines = match name {
            "scalar" => return Some(Self::SCALAR),
            #[cfg(target_arch = "aarch64")]
            _ => neon::detect(name),
            #[cfg(target_arch = "x86_64")]
            _ => x86::detect(name),
            #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
            "simd128" => Some(&wasm::simd128_kernel::ROUTINES),
            #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
            _ => None,
        };
        Some(Self { name, routines: routines? })
    }
}

impl FromStr for Kernel {
    type Err = KernelError;

    fn from_str(name: &str) -> Result<Self, KernelError> {
        let known = NAMES.into_iter().find(|known| *known == name);
        let name = known.ok_or_else(|| KernelError::Unknown { name: name.to_owned() })?;
        Self::detect(name).ok_or(KernelError::Unsupported { name })
    }
}

impl PartialEq for Kernel {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Kernel {}

impl fmt::Display for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name)
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Kernel({self})")
    }
}
