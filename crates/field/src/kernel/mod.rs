//! The kernels and the choice between them.
//!
//! The algorithm is written once, in [`pass`] and [`block`], over the traits of [`vector`]. Each
//! instruction set adds a thin file that implements them and names its kernels.

mod block;
mod dot;
#[cfg(target_arch = "aarch64")]
mod neon;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod nibbles;
mod pass;
pub mod raw;
mod scalar;
mod terms;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::{fmt, str::FromStr};

pub use dot::ShapeError;

/// The variable that forces a kernel.
const VARIABLE: &str = "SMALLD_KERNEL";

/// Every kernel's name on any architecture, slowest first.
const NAMES: [&str; 7] = ["scalar", "ssse3", "avx2", "avx512", "avx2-gfni", "avx512-gfni", "neon"];

/// One implementation of the matrix-times-rows product. All kernels give the same bytes.
///
/// A value exists only for a kernel that this CPU can run. Get one from [`Kernel::best`],
/// [`Kernel::available`], or by parsing its name.
#[derive(Clone, Copy)]
pub struct Kernel {
    name: &'static str,
    passes: &'static pass::Passes,
}

/// A kernel was asked for by name and cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KernelError {
    /// No kernel has this name.
    #[error("there is no kernel {name:?}; this CPU runs: {}", available_names())]
    #[non_exhaustive]
    Unknown {
        /// The name given.
        name: String,
    },
    /// The kernel needs instructions that this CPU lacks.
    #[error("this CPU lacks the instructions of kernel {name}; it runs: {}", available_names())]
    #[non_exhaustive]
    Unsupported {
        /// The name given.
        name: &'static str,
    },
}

fn available_names() -> String {
    Kernel::available().map(Kernel::name).collect::<Vec<_>>().join(", ")
}

impl Kernel {
    const SCALAR: Self = Self { name: "scalar", passes: &scalar::PORTABLE };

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

    fn detect(name: &'static str) -> Option<Self> {
        let passes = match name {
            "scalar" => return Some(Self::SCALAR),
            #[cfg(target_arch = "aarch64")]
            "neon" => Some(neon::detect()),
            #[cfg(target_arch = "x86_64")]
            _ => x86::detect(name),
            #[cfg(not(target_arch = "x86_64"))]
            _ => None,
        };
        Some(Self { name, passes: passes? })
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
