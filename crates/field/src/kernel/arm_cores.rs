//! Tells ARM cores apart. `tests/kernels.rs` includes this file, and so tests it on any CPU.

/// Whether the three-way XOR speeds up a core. `identity` is the register MIDR_EL1, as Linux prints it.
pub(super) fn eor3_pays_on(identity: &str) -> bool {
    const ARM: u64 = 0x41;
    const APPLE: u64 = 0x61;
    const MICROSOFT: u64 = 0x6d;
    const NEOVERSE_N2: u64 = 0xd49;

    let digits = identity.trim().trim_start_matches("0x");
    let Ok(register) = u64::from_str_radix(digits, 16) else { return false };
    let maker = register >> 24 & 0xff;
    let part = register >> 4 & 0xfff;
    matches!((maker, part), (APPLE, _) | (ARM | MICROSOFT, NEOVERSE_N2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eor3_is_for_the_cores_that_gain_by_it() {
        let cores = [
            ("0x00000000410fd490\n", true),  // Neoverse N2
            ("0x00000000611f0231\n", true),  // Apple M1
            ("0x00000000411fd401\n", false), // Neoverse V1
            ("0x00000000410fd4f1\n", false), // Neoverse V2
            ("", false),
        ];
        for (identity, pays) in cores {
            assert_eq!(eor3_pays_on(identity), pays, "{identity}");
        }
    }
}
