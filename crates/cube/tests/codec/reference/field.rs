//! GF(2^8) by shift and add, and Gaussian elimination.

pub fn mul(a: u8, b: u8) -> u8 {
    (0..8).rev().fold(0, |sum, bit| (sum << 1) ^ (0x1d * (sum >> 7)) ^ (a * (b >> bit & 1)))
}

pub fn pow(base: u8, exponent: usize) -> u8 {
    (0..exponent).fold(1, |power, _| mul(power, base))
}

/// Turns the first `unknowns` columns into those of the identity, or fails if they are dependent.
pub fn eliminate(system: &mut [Vec<u8>], unknowns: usize) -> Option<()> {
    (reduce(system, unknowns) == unknowns).then_some(())
}

/// Brings the first `unknowns` columns into reduced row echelon form, and returns their rank.
pub fn reduce(system: &mut [Vec<u8>], unknowns: usize) -> usize {
    let mut rank = 0;
    for i in 0..unknowns {
        let Some(found) = (rank..system.len()).find(|&row| system[row][i] != 0) else { continue };
        system.swap(rank, found);
        let inverse = pow(system[rank][i], 254);
        let pivot: Vec<_> = system[rank].iter().map(|&entry| mul(entry, inverse)).collect();
        for row in system.iter_mut().filter(|row| row[i] != 0) {
            let factor = row[i];
            row.iter_mut().zip(&pivot).for_each(|(entry, &p)| *entry ^= mul(factor, p));
        }
        system[rank] = pivot;
        rank += 1;
    }
    rank
}
