//! The codes as the paper states them: one dense check matrix, and Gaussian elimination.
//!
//! It takes nothing from the crate but the parameters.

use smalld::{Family, Params};

const PSI: u8 = 2;
const GAMMA: u8 = 2;

fn mul(a: u8, b: u8) -> u8 {
    (0..8).rev().fold(0, |sum, bit| (sum << 1) ^ (0x1d * (sum >> 7)) ^ (a * (b >> bit & 1)))
}

fn pow(base: u8, exponent: usize) -> u8 {
    (0..exponent).fold(1, |power, _| mul(power, base))
}

pub struct Reference {
    alpha: usize,
    /// `r·α` rows of `n·α` entries. Column `shard·α + position` is that sub-chunk.
    h: Vec<Vec<u8>>,
}

impl Reference {
    pub fn new(params: Params) -> Self {
        let (k, r) = (params.data_shards(), params.parity_shards());
        let s = params.helpers() - k + 1;
        let t = (k + r).div_ceil(s);
        let alpha = s.pow(t as u32);
        let plane = |i: usize| -> Vec<usize> {
            let digit = |y: u32| match (i / s.pow(y) % s, i / s.pow(y + 1) % 2) {
                (a, 0) => a,
                (a, _) => s - 1 - a,
            };
            (0..t as u32).map(digit).collect()
        };
        let planes: Vec<_> = (0..alpha).map(plane).collect();

        let lambda = |x: usize, y: usize, u: usize| match x ^ u {
            0 => pow(PSI, 3 * y + 2),
            i => mul(
                pow(PSI, 3 * (if s == 2 { y } else { 3 * y } + i - 1)),
                if x > u { GAMMA } else { 1 },
            ),
        };
        let entry = |l: usize, z: &[usize], (x, y): (usize, usize), u: &[usize]| {
            let coupled = x != u[y] && (0..t).all(|i| z[i] == if i == y { x } else { u[i] });
            match params.family() {
                Family::Clay if z == u => pow(pow(PSI, y * s + x), l),
                Family::Clay if coupled => mul(GAMMA, pow(pow(PSI, y * s + u[y]), l)),
                _ if z == u => pow(lambda(x, y, u[y]), l),
                _ if coupled => mul(if u[y] < x { GAMMA } else { 1 }, pow(lambda(x, y, u[y]), l)),
                _ => 0,
            }
        };
        let nodes = nodes(k, r, s, t);
        let row = |l, z: &[usize]| {
            let columns = nodes.iter().flat_map(|&node| planes.iter().map(move |u| (node, u)));
            columns.map(|(node, u)| entry(l, z, node, u)).collect()
        };
        let rows = (0..r).flat_map(|l| planes.iter().map(move |z| (l, z)));
        Self { alpha, h: rows.map(|(l, z)| row(l, z)).collect() }
    }

    /// Overwrites the `lost` shards with the only values that satisfy every check.
    pub fn solve(&self, shards: &mut [Vec<u8>], lost: &[usize]) {
        let (alpha, len) = (self.alpha, shards[0].len() / self.alpha);
        let unknowns: Vec<_> =
            lost.iter().flat_map(|shard| shard * alpha..(shard + 1) * alpha).collect();
        lost.iter().for_each(|&shard| shards[shard].fill(0));

        let symbols = shards.concat();
        let equation = |row: &Vec<u8>| {
            let nonzero = || row.iter().enumerate().filter(|&(_, &h)| h != 0);
            let known =
                |byte| nonzero().fold(0, |sum, (at, &h)| sum ^ mul(h, symbols[at * len + byte]));
            unknowns.iter().map(|&at| row[at]).chain((0..len).map(known)).collect()
        };
        let mut system: Vec<Vec<u8>> = self.h.iter().map(equation).collect();
        for i in 0..unknowns.len() {
            let found =
                (i..system.len()).find(|&row| system[row][i] != 0).expect("the code is MDS");
            system.swap(i, found);
            let inverse = pow(system[i][i], 254);
            let pivot: Vec<_> = system[i].iter().map(|&entry| mul(entry, inverse)).collect();
            for row in system.iter_mut().filter(|row| row[i] != 0) {
                let factor = row[i];
                row.iter_mut().zip(&pivot).for_each(|(entry, &p)| *entry ^= mul(factor, p));
            }
            system[i] = pivot;
        }
        for (row, at) in system.iter().zip(&unknowns) {
            shards[at / alpha][at % alpha * len..][..len].copy_from_slice(&row[unknowns.len()..]);
        }
    }
}

/// The `(x, y)` of each shard.
fn nodes(k: usize, r: usize, s: usize, t: usize) -> Vec<(usize, usize)> {
    let mut taken: Vec<_> = (1..=s * t - k - r).map(|x| (x, 0)).collect();
    let shortened = taken.len();
    for y in (0..t).cycle() {
        if taken.len() == shortened + r {
            break;
        }
        taken.extend((0..s).rev().map(|x| (x, y)).find(|node| !taken.contains(node)));
    }
    let all = (0..t).rev().flat_map(|y| (0..s).map(move |x| (x, y)));
    all.filter(|node| !taken.contains(node)).chain(taken[shortened..].iter().copied()).collect()
}
