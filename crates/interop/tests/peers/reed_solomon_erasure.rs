//! reed-solomon-erasure, whose code is `backblaze`.

use reed_solomon_erasure::galois_8::ReedSolomon;

use crate::exchange::{Peer, Shards, exchange, named, shapes};

impl Peer for ReedSolomon {
    fn encode(&self, stripe: &mut Shards) {
        ReedSolomon::encode(self, stripe).unwrap();
    }

    fn recover(&self, stripe: &mut Shards, lost: &[usize]) -> bool {
        let shards = stripe.iter_mut().enumerate();
        let mut marked: Vec<_> =
            shards.map(|(index, shard)| (shard, !lost.contains(&index))).collect();
        self.reconstruct(&mut marked).is_ok()
    }
}

#[test]
fn backblaze_is_its_code() {
    for (data, parity) in shapes() {
        let code = named(&format!("backblaze {data}+{parity}"));
        let peer = ReedSolomon::new(data, parity).unwrap();
        assert_eq!(exchange(&code, &peer, 1 + 7 * data % 131, 2), 0);
    }
}
