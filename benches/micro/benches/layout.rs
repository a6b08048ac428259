//! What a layout and a recovery add to the bare calls on the same stripes, for 256 MiB in RustFS's
//! files, on one thread: `cargo bench -p smalld-benches --bench layout`.
//!
//! Each figure is the median, over interleaved rounds, of the speed over that of the bare call.

use std::{ops::Range, time::Instant};

use smalld::{Code, Layout, Plan, RecoveryOptions, StreamEncoder};

const K: usize = 12;
const SHARDS: usize = 16;
const BLOCK_LEN: usize = 87_382;
const CHECKSUM_LEN: usize = 32;
const SHARD_LEN: usize = 256 * BLOCK_LEN;
const LOST: usize = 5;
/// The default. A stripe that is larger gets a budget that holds it, as the bare call does.
const LEAST_BUDGET: usize = 64 << 20;
const ROUNDS: usize = 21;
const TARGET: f64 = 0.9;

fn main() {
    println!("Speed over the bare call's; the target is {TARGET}.");
    println!("{:28} {:>8} {:>8} {:>8} {:>8}", "", "heal", "encode", "parity", "stream");
    for name in [
        "backblaze 12+4",
        "folded 12+4 d=15 alpha=4",
        "folded 12+4 d=15 alpha=16",
        "small-d 12+4 d=15",
    ] {
        let code = Code::builder(name.parse().unwrap()).threads(1).build().unwrap();
        let object = Object::new(&code);
        let survivors: Vec<_> = (0..SHARDS).filter(|&shard| shard != LOST).collect();
        let plan = code.plan(&[LOST], &survivors).unwrap();
        let gathered = object.gather(&plan);
        let data: Vec<_> = (0..K).collect();
        let parity: Vec<_> = (K..SHARDS).collect();

        let heal = ratio(
            &object.shards[LOST..=LOST],
            |out| object.bare_heal(&plan, &gathered, &mut out[0]),
            |out| object.recover(&[LOST], &survivors, out),
        );
        let over_encode = |call: &dyn Fn(&mut [Vec<u8>])| {
            ratio(&object.shards[K..], |out| object.bare_encode(out), call)
        };
        let encode = over_encode(&|out| object.layout.encode(0, &object.shards[..K], out).unwrap());
        let parity = over_encode(&|out| object.recover(&parity, &data, out));
        let stream = over_encode(&|out| object.stream(out));
        println!("{:28} {heal:8.2} {encode:8.2} {parity:8.2} {stream:8.2}", code.to_string());
    }
}

/// Each call must write `expected`.
fn ratio(
    expected: &[Vec<u8>],
    bare: impl Fn(&mut [Vec<u8>]),
    through_layout: impl Fn(&mut [Vec<u8>]),
) -> f64 {
    let mut outputs = expected.to_vec();
    let mut time = |call: &dyn Fn(&mut [Vec<u8>])| {
        outputs.iter_mut().for_each(|output| output.fill(0));
        let start = Instant::now();
        call(&mut outputs);
        let seconds = start.elapsed().as_secs_f64();
        assert!(outputs == expected, "wrong bytes");
        seconds
    };
    let mut ratios: Vec<_> = (0..ROUNDS).map(|_| time(&bare) / time(&through_layout)).collect();
    ratios.sort_by(f64::total_cmp);
    ratios[ROUNDS / 2]
}

struct Object {
    layout: Layout,
    shards: Vec<Vec<u8>>,
    files: Vec<Vec<u8>>,
}

impl Object {
    fn new(code: &Code) -> Self {
        let layout = Layout::new(code, SHARD_LEN as u64, BLOCK_LEN).unwrap();
        let layout = layout.with_blocks(BLOCK_LEN, CHECKSUM_LEN, 0).unwrap();
        let mut shards = vec![vec![0; SHARD_LEN]; SHARDS];
        let (data, parity) = shards.split_at_mut(K);
        data.iter_mut().for_each(|shard| fastrand::fill(shard));
        layout.encode(0, data, parity).unwrap();
        let file = |shard: &Vec<u8>| {
            let blocks = shard.chunks(BLOCK_LEN).flat_map(|block| [&[0; CHECKSUM_LEN][..], block]);
            blocks.collect::<Vec<_>>().concat()
        };
        let files = shards.iter().map(file).collect();
        Self { layout, shards, files }
    }

    /// What `plan` reads of each helper, stripe after stripe. `Plan::run` takes no checksums between.
    fn gather(&self, plan: &Plan) -> Vec<Vec<u8>> {
        let reply = |read: &smalld::Read| {
            let mut reply = Vec::new();
            for stripe in self.layout.stripes().map(in_memory) {
                let shard = &self.shards[read.shard()][stripe];
                read.byte_ranges(shard.len())
                    .unwrap()
                    .for_each(|range| reply.extend(&shard[range]));
            }
            reply
        };
        plan.reads().iter().map(reply).collect()
    }

    fn bare_heal(&self, plan: &Plan, gathered: &[Vec<u8>], output: &mut [u8]) {
        let stripes = self.layout.stripes().count();
        let mut replies: Vec<_> = gathered.iter().map(|it| it.chunks(it.len() / stripes)).collect();
        for stripe in output.chunks_mut(SHARD_LEN / stripes) {
            let inputs: Vec<_> = replies.iter_mut().flat_map(Iterator::next).collect();
            plan.run(&inputs, &mut [stripe]).unwrap();
        }
    }

    fn bare_encode(&self, parity: &mut [Vec<u8>]) {
        for stripe in self.layout.stripes().map(in_memory) {
            let data: Vec<_> = self.shards[..K].iter().map(|it| &it[stripe.clone()]).collect();
            let mut parity: Vec<_> = parity.iter_mut().map(|it| &mut it[stripe.clone()]).collect();
            self.layout.code().encode(&data, &mut parity).unwrap();
        }
    }

    /// Reads the files where they lie, and writes straight into `outputs`.
    fn recover(&self, shards: &[usize], available: &[usize], outputs: &mut [Vec<u8>]) {
        let wanted = shards.iter().map(|&shard| (shard, 0..SHARD_LEN as u64));
        let stripe_len = self.layout.code().sub_chunks() * BLOCK_LEN;
        let options =
            RecoveryOptions::default().memory(LEAST_BUDGET.max((SHARDS + 1) * stripe_len));
        let mut recovery = self.layout.recover(wanted, available, &options).unwrap();
        while !recovery.is_done() {
            for request in recovery.requests().unwrap() {
                let file = &self.files[request.shard];
                let replies = request.ranges.into_iter().map(|range| &file[in_memory(range)]);
                recovery.supply_ranges(request.shard, replies, &[]).unwrap();
            }
            let ready = recovery.ready().unwrap().into_iter().map(|(_, range)| in_memory(range));
            let mut pieces: Vec<_> =
                outputs.iter_mut().zip(ready).map(|(it, at)| &mut it[at]).collect();
            recovery.take_into(&mut pieces).unwrap();
        }
    }

    /// Its time includes a copy of the data into the encoder, and of the parity out of it.
    fn stream(&self, parity: &mut [Vec<u8>]) {
        let mut encoder = StreamEncoder::new(self.layout.code(), BLOCK_LEN).unwrap();
        parity.iter_mut().for_each(Vec::clear);
        for start in (0..SHARD_LEN).step_by(BLOCK_LEN) {
            let blocks: Vec<_> =
                self.shards[..K].iter().map(|it| &it[start..][..BLOCK_LEN]).collect();
            for (shard, piece) in parity.iter_mut().zip(encoder.push(&blocks).unwrap()) {
                shard.extend_from_slice(&piece);
            }
        }
    }
}

fn in_memory(range: Range<u64>) -> Range<usize> {
    range.start as usize..range.end as usize
}
