//! Small-d and Clay, as the paper states them.

use smalld::{Family, Params};

use super::field::{mul, pow};

const PSI: u8 = 2;
const GAMMA: u8 = 2;

/// The coefficient, in check `l` of plane `z`, of a shard's symbol in plane `u`.
pub fn entry(params: Params) -> impl Fn(usize, &[usize], usize, &[usize]) -> u8 {
    let (k, r) = (params.data_shards(), params.parity_shards());
    let s = params.helpers() - k + 1;
    let t = (k + r).div_ceil(s);
    let nodes = nodes(k, r, s, t);
    let lambda = move |x: usize, y: usize, u: usize| match x ^ u {
        0 => pow(PSI, 3 * y + 2),
        i => mul(
            pow(PSI, 3 * (if s == 2 { y } else { 3 * y } + i - 1)),
            if x > u { GAMMA } else { 1 },
        ),
    };
    move |l, z, shard, u| {
        let (x, y) = nodes[shard];
        let coupled = x != u[y] && (0..t).all(|i| z[i] == if i == y { x } else { u[i] });
        match params.family() {
            Family::Clay if z == u => pow(pow(PSI, y * s + x), l),
            Family::Clay if coupled => mul(GAMMA, pow(pow(PSI, y * s + u[y]), l)),
            _ if z == u => pow(lambda(x, y, u[y]), l),
            _ if coupled => mul(if u[y] < x { GAMMA } else { 1 }, pow(lambda(x, y, u[y]), l)),
            _ => 0,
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
