//! The one test that every Reed-Solomon library is put to.

use fastrand::Rng;
use smalld::{Code, Error};

pub type Shards = Vec<Vec<u8>>;

/// Another library's code.
pub trait Peer {
    /// Overwrites the parity of a `stripe`.
    fn encode(&self, stripe: &mut Shards);

    /// Overwrites the `lost` shards, of which there are as many as parity shards. False if it cannot.
    fn recover(&self, stripe: &mut Shards, lost: &[usize]) -> bool;
}

/// Data and parity shards: every small shape, those of known backends, and the limits.
pub fn shapes() -> Vec<(usize, usize)> {
    let small = (1..=12).flat_map(|data| (1..=6).map(move |parity| (data, parity)));
    let backends = [(15, 12), (17, 3), (24, 8), (29, 81), (32, 32)];
    let limits = [(1, 255), (255, 1), (128, 128), (250, 6), (6, 250), (80, 6), (100, 29)];
    small.chain(backends).chain(limits).collect()
}

pub fn named(text: &str) -> Code {
    Code::builder(text.parse().unwrap()).build().unwrap()
}

pub fn random_bytes(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rng.fill(&mut bytes);
    bytes
}

/// Has each side recover what the other wrote, from random losses. Returns how many of those were
/// beyond the code, on which both sides must agree.
pub fn exchange(code: &Code, peer: &impl Peer, shard_len: usize, rounds: usize) -> usize {
    let params = code.params();
    let mut rng = Rng::with_seed((params.total_shards() * shard_len) as u64);
    let mut theirs: Shards =
        (0..params.total_shards()).map(|_| random_bytes(&mut rng, shard_len)).collect();
    let mut ours = theirs.clone();

    peer.encode(&mut theirs);
    let (data, parity) = ours.split_at_mut(params.data_shards());
    code.encode(data, parity).unwrap();
    assert!(ours == theirs, "{params}: the parity differs");

    let mut unrecoverable = 0;
    for _ in 0..rounds {
        let lost = rng.choose_multiple(0..params.total_shards(), params.parity_shards());

        let mut by_them = without(&ours, &lost);
        let is_recoverable = peer.recover(&mut by_them, &lost);

        let mut by_us = without(&theirs, &lost);
        match code.reconstruct(&mut by_us, &lost) {
            Ok(()) if is_recoverable => {
                assert!(by_them == ours, "{params}: they recover {lost:?} wrongly");
                assert!(by_us == theirs, "{params}: we recover {lost:?} wrongly");
            }
            Err(Error::Undetermined { .. }) if !is_recoverable => unrecoverable += 1,
            result => {
                panic!("{params} without {lost:?}: {result:?}, but they say {is_recoverable}")
            }
        }
    }
    unrecoverable
}

fn without(stripe: &Shards, lost: &[usize]) -> Shards {
    let mut damaged = stripe.clone();
    lost.iter().for_each(|&shard| damaged[shard].fill(0xa5));
    damaged
}
