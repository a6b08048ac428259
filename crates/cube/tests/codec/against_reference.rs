//! Every operation against the dense reference, over parameters, lengths and patterns.

use fastrand::Rng;
use proptest::{prelude::*, strategy::Union, test_runner::RngSeed};
use smalld::{Code, Family, Params, PlanOptions, Verdict};

use crate::{
    reference::Reference,
    support::{DIRT, Stripe, random_bytes},
};

/// Every code that the reference solves quickly. The families are equally likely.
fn small_codes() -> impl Strategy<Value = Params> {
    Union::new([Family::SmallD, Family::Clay, Family::Folded].map(|family| {
        let sizes = (1..=9).flat_map(|data| (1..=8).map(move |parity| (data, parity)));
        let codes =
            sizes.flat_map(|(data, parity)| Params::supported(family, data, parity).unwrap());
        let is_small = |params: &Params| params.sub_chunks() * params.parity_shards() <= 330;
        prop::sample::select(codes.filter(is_small).collect::<Vec<_>>())
    }))
}

/// A stripe whose parity comes from the reference, and a source of further choices.
struct Case {
    stripe: Stripe,
    reference: Reference,
    params: Params,
    rng: Rng,
}

impl Case {
    fn new((params, sub_chunk_len, seed): (Params, usize, u64)) -> Self {
        let (code, mut rng) = (Code::builder(params).build().unwrap(), Rng::with_seed(seed));
        let shard_len = sub_chunk_len * params.sub_chunks();
        let shards =
            (0..params.total_shards()).map(|_| random_bytes(&mut rng, shard_len)).collect();
        let stripe = Stripe { code, shards, shard_len };
        let mut case = Self { stripe, reference: Reference::new(params), params, rng };
        case.encode();
        case
    }

    fn encode(&mut self) {
        let parity: Vec<_> = (self.params.data_shards()..self.params.total_shards()).collect();
        self.reference.solve(&mut self.stripe.shards, &parity);
    }

    /// `count` distinct shards in random order.
    fn shards(&mut self, count: std::ops::RangeInclusive<usize>) -> Vec<usize> {
        let mut shards = self.stripe.all_but(&[]);
        self.rng.shuffle(&mut shards);
        shards.truncate(self.rng.usize(count));
        shards
    }

    fn survivors(&mut self) -> Vec<usize> {
        self.shards(self.params.data_shards()..=self.params.total_shards())
    }

    fn range(&mut self) -> std::ops::Range<usize> {
        let start = self.rng.usize(..=self.stripe.shard_len);
        let longest = (self.stripe.shard_len - start) >> self.rng.u32(..7);
        start..start + self.rng.usize(..=longest)
    }

    fn options(&mut self) -> PlanOptions {
        let weights: Vec<_> = self.stripe.shards.iter().map(|_| self.rng.u32(..4)).collect();
        let shard_len = self.stripe.shard_len;
        match self.rng.u8(..5) {
            0 => PlanOptions::new().weights(&weights),
            1 => PlanOptions::new().prefer(&self.survivors()),
            2 => PlanOptions::new().range_cost(self.rng.usize(..=shard_len / 8), shard_len),
            3 => PlanOptions::new().in_memory(),
            _ => PlanOptions::new(),
        }
    }
}

fn cases() -> impl Strategy<Value = (Params, usize, u64)> {
    (small_codes(), prop_oneof![0..5usize, 0..140usize], any::<u64>())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 225,
        rng_seed: RngSeed::Fixed(0x5eed),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn encoding_at_once_and_shard_by_shard(case in cases()) {
        let Case { stripe, params, mut rng, .. } = Case::new(case);
        let (data, expected) = stripe.shards.split_at(params.data_shards());
        let mut parity = vec![vec![DIRT; stripe.shard_len]; expected.len()];
        stripe.code.encode(data, &mut parity)?;
        prop_assert!(parity == expected);

        let mut order: Vec<_> = (0..data.len()).collect();
        rng.shuffle(&mut order);
        let mut encoder = stripe.code.encoder(&mut parity)?;
        for shard in order {
            encoder.add(shard, &data[shard])?;
        }
        encoder.finish()?;
        prop_assert!(parity == expected);
    }

    #[test]
    fn any_shards_from_any_survivors_at_any_costs(case in cases()) {
        let mut case = Case::new(case);
        for _ in 0..12 {
            let (available, options) = (case.survivors(), case.options());
            let wanted = match case.rng.bool() {
                true => case.stripe.all_but(&available),
                false => case.shards(0..=case.params.total_shards()),
            };
            let Stripe { code, shards, shard_len } = &case.stripe;
            let plan = code.plan_with(&wanted, &available, &options)?;
            case.stripe.check(&plan, &wanted, &available);

            // Whole shards that are right only where the plan says it reads.
            let sparse = |read: &smalld::Read| {
                let mut shard = vec![DIRT; *shard_len];
                for range in read.byte_ranges(*shard_len).unwrap() {
                    shard[range.clone()].copy_from_slice(&shards[read.shard()][range]);
                }
                shard
            };
            let mut outputs = vec![vec![DIRT; *shard_len]; wanted.len()];
            plan.run_on_shards(&plan.reads().iter().map(sparse).collect::<Vec<_>>(), &mut outputs)?;
            prop_assert!(outputs.iter().eq(wanted.iter().map(|&shard| &shards[shard])));
        }
    }

    #[test]
    fn reconstruction_in_place(case in cases()) {
        let mut case = Case::new(case);
        let lost = case.shards(0..=case.params.parity_shards());
        let mut ours = case.stripe.shards.clone();
        lost.iter().for_each(|&shard| ours[shard].fill(DIRT));
        let mut theirs = ours.clone();
        case.stripe.code.reconstruct(&mut ours, &lost)?;
        case.reference.solve(&mut theirs, &lost);
        prop_assert!(ours == theirs && ours == case.stripe.shards);
    }

    #[test]
    fn range_reads(case in cases()) {
        let mut case = Case::new(case);
        for _ in 0..12 {
            let (available, range, options) = (case.survivors(), case.range(), case.options());
            let shard = case.stripe.all_but(&available).pop().unwrap_or(0);
            let Stripe { code, shard_len, .. } = &case.stripe;
            let plan = code.plan_range(shard, range.clone(), *shard_len, &available, &options)?;
            case.stripe.check_range(&plan, shard, range, &available);
        }
    }

    #[test]
    fn parity_updates(case in cases()) {
        let mut case = Case::new(case);
        let (shard, range) = (case.rng.usize(..case.params.data_shards()), case.range());
        let new = random_bytes(&mut case.rng, range.len());
        let plan = case.stripe.code.plan_update(shard, range.clone(), case.stripe.shard_len)?;
        let mut deltas: Vec<_> = plan.writes().iter().map(|write| vec![DIRT; write.bytes()]).collect();
        plan.run(&case.stripe.shards[shard][range.clone()], &new, &mut deltas)?;

        case.stripe.shards[shard][range].copy_from_slice(&new);
        let mut updated = case.stripe.shards.clone();
        for (write, delta) in plan.writes().iter().zip(deltas) {
            for (at, byte) in write.byte_ranges().iter().cloned().flatten().zip(delta) {
                updated[write.shard()][at] ^= byte;
            }
        }
        case.encode();
        prop_assert!(updated == case.stripe.shards);
    }

    #[test]
    fn verification(case in cases()) {
        let mut case = Case::new(case);
        let parity = case.params.parity_shards();
        prop_assert_eq!(case.stripe.code.verify(&case.stripe.shards)?, Verdict::Consistent);
        prop_assume!(case.stripe.shard_len > 0);

        for (count, shard) in (1..).zip(case.shards(parity..=parity)) {
            let at = case.rng.usize(..case.stripe.shard_len);
            case.stripe.shards[shard][at] ^= case.rng.u8(1..);
            let verdict = case.stripe.code.verify(&case.stripe.shards)?;
            match count {
                1 if parity > 1 => prop_assert_eq!(verdict, Verdict::WrongShard(shard)),
                _ if count < parity || parity == 1 => prop_assert_eq!(verdict, Verdict::Inconsistent),
                _ => prop_assert_ne!(verdict, Verdict::Consistent),
            }
        }
    }
}
