//! 128-bit vectors on aarch64.

use std::{
    arch::{aarch64::*, asm},
    fs,
    sync::LazyLock,
};

use super::{
    arm_cores::eor3_pays_on,
    nibbles::Nibbles,
    routines::{Routines, routines},
    vector::{Level, Shuffles, Vectors},
};

cpufeatures::new!(has_sha3, "sha3");

/// Rust's aarch64 targets with a standard library all include NEON, so any CPU will do.
#[derive(Clone, Copy)]
struct Neon;

impl Vectors for Neon {
    type Vector = uint8x16_t;

    #[inline(always)]
    fn xor(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        // SAFETY: NEON is part of the target.
        unsafe { veorq_u8(a, b) }
    }

    #[inline(always)]
    fn second_half<const HALF: usize>(self, vector: uint8x16_t) -> uint8x16_t {
        // SAFETY: NEON is part of the target.
        unsafe {
            match HALF {
                1 => vextq_u8::<1>(vector, vector),
                2 => vextq_u8::<2>(vector, vector),
                4 => vextq_u8::<4>(vector, vector),
                _ => vextq_u8::<8>(vector, vector),
            }
        }
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8, level: Level) {
        // SAFETY: a prefetch never faults and has no effect that a program can see.
        unsafe {
            match level {
                Level::L1 => {
                    asm!("prfm pldl1keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags))
                }
                Level::L2 => {
                    asm!("prfm pldl2keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags))
                }
            }
        }
    }
}

impl Shuffles for Neon {
    #[inline(always)]
    fn broadcast(self, table: &[u8; 16]) -> uint8x16_t {
        bytemuck::cast(*table)
    }

    #[inline(always)]
    fn nibbles(self, bytes: uint8x16_t) -> [uint8x16_t; 2] {
        // SAFETY: NEON is part of the target.
        unsafe { [vandq_u8(bytes, vdupq_n_u8(0x0f)), vshrq_n_u8::<4>(bytes)] }
    }

    #[inline(always)]
    fn look_up(self, table: uint8x16_t, nibbles: uint8x16_t) -> uint8x16_t {
        // SAFETY: NEON is part of the target.
        unsafe { vqtbl1q_u8(table, nibbles) }
    }
}

// Of the unrolls that spill no register, `cargo xtask neon` finds these the fastest.
routines!(neon_kernel with "neon", Nibbles<Neon> = Nibbles(Neon), unroll: [6, 4, 4, 2, 1, 1]);
// The SHA-3 extension brings EOR3, into which the compiler folds both XORs of a multiplication.
routines!(neon_eor3_kernel with "neon,sha3", Nibbles<Neon> = Nibbles(Neon), unroll: [4, 4, 3, 2, 2, 1]);

/// `neon` stands for whichever of the other two suits this CPU.
pub(super) fn detect(name: &str) -> Option<&'static Routines> {
    static PREFERS_EOR3: LazyLock<bool> = LazyLock::new(|| has_sha3::get() && eor3_pays());
    match name {
        "neon" if *PREFERS_EOR3 => Some(&neon_eor3_kernel::ROUTINES),
        "neon" | "neon-plain" => Some(&neon_kernel::ROUTINES),
        "neon-eor3" if has_sha3::get() => Some(&neon_eor3_kernel::ROUTINES),
        _ => None,
    }
}

/// Apple's cores run EOR3 on every pipe, and Arm's on one. On Neoverse N2, with two pipes, it still
/// gains. On V1 and V2, with four, it holds up the look-ups and loses, even in a mix with plain XORs.
/// So a core that is not known does without. `docs/performance.md` has the figures.
fn eor3_pays() -> bool {
    const IDENTITY: &str = "/sys/devices/system/cpu/cpu0/regs/identification/midr_el1";
    cfg!(target_vendor = "apple") || fs::read_to_string(IDENTITY).is_ok_and(|it| eor3_pays_on(&it))
}
