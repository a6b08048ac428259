//! A kernel's machine code: the generic algorithms, compiled for one instruction set.

use super::{operands::Operands, product::PASS_OUTPUTS};
use crate::Fingerprint;

/// Calling any of the functions needs a CPU that supports the kernel.
pub(super) struct Routines {
    /// [`pass::run`](super::pass::run) for one output, for two, and so on.
    pub passes: [unsafe fn(&Operands<'_>); PASS_OUTPUTS],
    /// [`copy::non_temporal`](super::copy::non_temporal).
    pub copy_non_temporal: unsafe fn(*const u8, *mut u8, usize),
    pub fingerprint: unsafe fn(Fingerprint, &[u8]) -> Fingerprint,
    /// As [`Multiplier::FASTEST_PASS`](super::vector::Multiplier::FASTEST_PASS).
    pub fastest_pass: usize,
    /// As [`Vectors::HAS_NON_TEMPORAL_STORES`](super::vector::Vectors::HAS_NON_TEMPORAL_STORES).
    pub has_non_temporal_stores: bool,
    /// As [`Multiplier::OUTRUNS_MEMORY`](super::vector::Multiplier::OUTRUNS_MEMORY).
    pub outruns_memory: bool,
    /// As [`Multiplier::AVOIDS_SET_CONFLICTS`](super::vector::Multiplier::AVOIDS_SET_CONFLICTS).
    pub avoids_set_conflicts: bool,
}

/// Defines a module with a kernel's `ROUTINES`, from the type of its multiplier and a way to make
/// one. The compiler can work on modules in parallel.
///
/// `unroll` gives the vectors in a wide block, for 1 to 6 outputs: as many as fit in the registers.
macro_rules! routines {
    ($module:ident $(with $features:literal)?, $type:ty = $multiplier:expr, unroll: $unroll:expr) => {
        pub(super) mod $module {
            use std::mem::MaybeUninit;

            use super::*;
            use $crate::{
                Fingerprint,
                kernel::{
                    copy, operands::Operands, pass, remainder, routines::Routines, terms, vector,
                },
            };

            $(#[target_feature(enable = $features)])?
            unsafe fn pass<const R: usize, const U: usize>(operands: &Operands<'_>) {
                // SAFETY: the caller's contract is this function's.
                unsafe { pass::run::<$type, R, U>($multiplier, operands, gather) }
            }

            #[inline(never)]
            $(#[target_feature(enable = $features)])?
            unsafe fn gather(
                operands: &Operands<'_>,
                outputs: usize,
                rows: &mut [MaybeUninit<*mut u8>],
                tables: &mut [MaybeUninit<<$type as vector::Multiplier>::Table>],
            ) {
                // SAFETY: the caller's contract is this function's.
                unsafe { terms::look_up_all::<$type>(operands, outputs, rows, tables) }
            }

            $(#[target_feature(enable = $features)])?
            unsafe fn copy_non_temporal(source: *const u8, target: *mut u8, len: usize) {
                let vectors = vector::Multiplier::vectors($multiplier);
                // SAFETY: the caller's contract is this function's.
                unsafe { copy::non_temporal(vectors, source, target, len) }
            }

            $(#[target_feature(enable = $features)])?
            fn fingerprint(before: Fingerprint, bytes: &[u8]) -> Fingerprint {
                remainder::fingerprint::<$type>($multiplier, before, bytes)
            }

            const UNROLL: [usize; 6] = $unroll;

            pub(in $crate::kernel) static ROUTINES: Routines = Routines {
                passes: [
                    pass::<1, { UNROLL[0] }>,
                    pass::<2, { UNROLL[1] }>,
                    pass::<3, { UNROLL[2] }>,
                    pass::<4, { UNROLL[3] }>,
                    pass::<5, { UNROLL[4] }>,
                    pass::<6, { UNROLL[5] }>,
                ],
                copy_non_temporal,
                fingerprint,
                fastest_pass: <$type as vector::Multiplier>::FASTEST_PASS,
                has_non_temporal_stores: <
                    <$type as vector::Multiplier>::Vectors as vector::Vectors
                >::HAS_NON_TEMPORAL_STORES,
                outruns_memory: <$type as vector::Multiplier>::OUTRUNS_MEMORY,
                avoids_set_conflicts: <$type as vector::Multiplier>::AVOIDS_SET_CONFLICTS,
            };
        }
    };
}
pub(super) use routines;
