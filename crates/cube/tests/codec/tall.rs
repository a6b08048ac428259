//! Codes with more than 12 parity shards.

use fastrand::Rng;
use smalld::{Family, Params};

use crate::{
    reference::Reference,
    support::{Stripe, code},
};

#[test]
fn layouts_in_public_use_recover_and_repair() {
    let cases = [
        (Family::Clay, (7, 13, 16)),
        (Family::Clay, (10, 20, 24)),
        (Family::SmallD, (7, 13, 8)),
        (Family::SmallD, (2, 13, 3)),
        (Family::SmallD, (10, 20, 10)),
        (Family::SmallD, (32, 32, 32)),
        (Family::SmallD, (29, 51, 29)),
        (Family::SmallD, (1, 84, 1)),
    ];
    let mut rng = Rng::with_seed(1);
    for (family, numbers @ (data, parity, helpers)) in cases {
        let stripe = Stripe::new(code(family, numbers), 3);
        for count in [parity; 8].into_iter().chain([2, parity / 2]) {
            let lost = rng.choose_multiple(0..data + parity, count);
            stripe.recover(&lost, &stripe.all_but(&lost));
        }
        let params = stripe.code.params();
        for lost in 0..data + parity {
            let read =
                stripe.recover(&[lost], &stripe.all_but(&[lost])).bytes_read(params.sub_chunks());
            assert_eq!(read, Ok(helpers * params.repair_sub_chunks()), "{params}");
        }
    }
}

#[test]
fn their_parity_follows_the_definition() {
    for (family, numbers) in [(Family::Clay, (3, 13, 10)), (Family::SmallD, (29, 51, 29))] {
        let stripe = Stripe::new(code(family, numbers), 1);
        let mut shards = stripe.shards.clone();
        let parity = Vec::from_iter(numbers.0..shards.len());
        Reference::new(stripe.code.params()).solve(&mut shards, &parity);
        assert!(shards == stripe.shards);
    }
}

#[test]
fn up_to_12_only_the_sub_chunks_limit_a_code() {
    for (data, parity) in
        (1..=12).flat_map(|parity| (1..=85 - parity).map(move |data| (data, parity)))
    {
        let is_small = |height: &usize| {
            (*height as u64).pow(usize::div_ceil(data + parity, *height) as u32) <= 16_384
        };
        let count = |family| Params::supported(family, data, parity).unwrap().len();
        assert_eq!(count(Family::SmallD), (1..=parity.min(4)).filter(is_small).count());
        assert_eq!(count(Family::Clay), (2..=parity).filter(is_small).count());
    }
}
