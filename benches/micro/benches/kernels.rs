//! Encodes with each kernel in turn: `cargo bench -p smalld-benches --bench kernels`.
//!
//! It needs only a clock, and so also runs as WebAssembly.

use std::time::{Duration, Instant};

use smalld::{Code, Family, Kernel, Params};

const SHARD_LEN: usize = 256 << 10;

/// The fastest counts. In the first few an engine may still be compiling.
const ROUNDS: usize = 40;

fn main() -> Result<(), smalld::Error> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut data = vec![vec![0; SHARD_LEN]; 10];
    data.iter_mut().for_each(|shard| rng.fill(shard));
    let mut parity = vec![vec![0; SHARD_LEN]; 4];
    smalld::set_threads(1).expect("one thread needs no pool");

    let small_d = |helpers| Params::new(Family::SmallD, 10, 4, helpers);
    for params in [small_d(10)?, Params::folded(10, 4, 13, 4)?, small_d(13)?] {
        let mut contenders = Vec::new();
        for kernel in Kernel::available() {
            let code = Code::builder(params).kernel(kernel).build()?;
            contenders.push((kernel, code, Duration::MAX));
        }
        for _ in 0..ROUNDS {
            for (_, code, fastest) in &mut contenders {
                let start = Instant::now();
                code.encode(&data, &mut parity)?;
                *fastest = start.elapsed().min(*fastest);
            }
        }
        let (_, _, scalar) = contenders[0];
        for (kernel, _, time) in contenders {
            let speed = (data.len() * SHARD_LEN) as f64 / time.as_secs_f64() / 1e9;
            let ratio = scalar.div_duration_f64(time);
            println!("{params}, {kernel}: {speed:.2} GB/s of data, {ratio:.1} times scalar");
        }
    }
    Ok(())
}
