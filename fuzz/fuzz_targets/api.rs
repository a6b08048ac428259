//! Arbitrary arguments to the Rust API and the C library: an error or a result, never a panic.

#![no_main]

use std::{
    collections::HashMap,
    ptr::{null, null_mut},
    sync::{LazyLock, Mutex, atomic::AtomicPtr},
};

use arbitrary::Arbitrary;
use smalld::{Code, Family, Gaps, Params, PlanOptions};
use smalld_capi::*;
use smalld_fuzz::{AnyCode, one_in};

/// Mostly small, so that it is often valid.
#[derive(Arbitrary, Clone, Copy, Debug, Hash)]
enum Number {
    Tiny(u8),
    Small(u16),
    NearMax(u8),
    Any(usize),
}

impl Number {
    fn get(self) -> usize {
        match self {
            Self::Tiny(number) => usize::from(number % 16),
            Self::Small(number) => number.into(),
            Self::NearMax(less) => usize::MAX - usize::from(less),
            Self::Any(number) => number,
        }
    }
}

/// Shard indices: those of a mask, which are distinct, and perhaps one more.
#[derive(Arbitrary, Debug, Hash)]
struct Indices(u16, Option<Number>);

impl Indices {
    fn get(&self) -> Vec<usize> {
        (0..16).filter(|shard| self.0 >> shard & 1 == 1).chain(self.1.map(Number::get)).collect()
    }
}

/// A number of buffers, their length, and perhaps another length for the last.
#[derive(Arbitrary, Debug, Hash)]
struct Buffers(u8, u8, Option<u8>);

impl Buffers {
    fn get(&self) -> Vec<Vec<u8>> {
        let mut buffers = vec![
            vec![1; self.1.into()];
            usize::from(if self.0 < 250 { self.0 % 10 } else { self.0 })
        ];
        buffers.extend(self.2.map(|len| vec![2; len.into()]));
        buffers
    }
}

#[derive(Arbitrary, Debug, Hash)]
struct Input {
    family: u8,
    params: [Number; 4],
    code: AnyCode,
    wanted: Indices,
    available: Indices,
    inputs: Buffers,
    outputs: Buffers,
    numbers: [Number; 5],
    weights: Option<Vec<u32>>,
}

/// The code with the input's own numbers, if there is one and it is not too large.
fn own_code(input: &Input) -> Option<Code> {
    let [data, parity, helpers, sub_chunks] = input.params.map(Number::get);
    let params = match smalld_fuzz::family(input.family) {
        Family::Folded => Params::folded(data, parity, helpers, sub_chunks)
            .or_else(|_| Params::folded_within(data, parity, Some(helpers), sub_chunks)),
        family => Params::new(family, data, parity, helpers),
    };
    let params = params.ok()?;
    assert_eq!(params.to_string().parse(), Ok(params));
    // Building it takes as long as hundreds of runs.
    let is_built = params.sub_chunks() * params.parity_shards() <= 512 && one_in(512, input);
    is_built.then(|| Code::builder(params).build().unwrap())
}

/// The C library's code with these `params`. It is built once, and keeps its plans.
fn handle(params: Params) -> *mut smalld_code {
    static HANDLES: LazyLock<Mutex<HashMap<Params, AtomicPtr<smalld_code>>>> =
        LazyLock::new(Mutex::default);
    let (data, parity, helpers) = (params.data_shards(), params.parity_shards(), params.helpers());
    let build = || {
        let mut code = null_mut();
        // SAFETY: the pointer is to a local variable.
        let status = unsafe {
            match params.family() {
                Family::SmallD => {
                    smalld_code_new(SMALLD_FAMILY_SMALL_D, data, parity, helpers, &mut code)
                }
                Family::Clay => {
                    smalld_code_new(SMALLD_FAMILY_CLAY, data, parity, helpers, &mut code)
                }
                _ => smalld_code_new_folded(data, parity, helpers, params.sub_chunks(), &mut code),
            }
        };
        assert_eq!(status, SMALLD_OK);
        AtomicPtr::new(code)
    };
    *HANDLES.lock().unwrap().entry(params).or_insert_with(build).get_mut()
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    let code = own_code(&input).unwrap_or_else(|| input.code.choose(false).clone());
    let params = code.params();
    let (wanted, available) = (input.wanted.get(), input.available.get());
    let (inputs, mut outputs) = (input.inputs.get(), input.outputs.get());
    let [shard, start, end, len, cost] = input.numbers.map(Number::get);
    let mut options = PlanOptions::new().range_cost(cost, len);
    if let Some(weights) = &input.weights {
        options = options.weights(weights).prefer(&wanted);
    }

    let _ = code.shard_len(len);
    let encoded = code.encode(&inputs, &mut outputs);
    let reconstructed = code.reconstruct(&mut outputs, &wanted);
    let verified = code.verify(&inputs);
    let _ = code.decode_payload(available.iter().copied().zip(&inputs), len);
    let _ = code.rebuild(available.iter().copied().zip(&inputs), &wanted);
    if let Ok(plan) =
        code.plan_around(&wanted, start..end, Gaps::new(len).add(shard, cost..end), &options)
    {
        let _ = (plan.bytes_read(), plan.run(&mut outputs));
    }
    if let Ok(mut encoder) = code.encoder(&mut outputs) {
        available.iter().zip(&inputs).for_each(|(&shard, data)| _ = encoder.add(shard, data));
        let _ = encoder.finish();
    }
    if let Ok(plan) = code.plan_with(&wanted, &available, &options) {
        let _ = (plan.bytes_read(len), plan.multiplications(len), plan.range_count());
        plan.reads().iter().for_each(|read| _ = read.byte_ranges(len).map(Iterator::last));
        let _ = (plan.run(&inputs, &mut outputs), plan.run_on_shards(&inputs, &mut outputs));
    }
    let mut one = outputs.first().cloned().unwrap_or_default();
    if let Ok(plan) = code.plan_range(shard, start..end, len, &available, &options) {
        let _ = (plan.bytes_read(), plan.multiplications(), plan.run(&inputs, &mut one));
    }
    if let Ok(plan) = code.plan_update(shard, start..end, len) {
        let _ = (plan.multiplications(), plan.run(&one, &one, &mut outputs));
    }

    // The C library must agree on what is an error, and never meet a panic.
    let inputs: Vec<_> =
        inputs.iter().map(|it| smalld_input { data: it.as_ptr(), len: it.len() }).collect();
    let mut outputs: Vec<_> = outputs
        .iter_mut()
        .map(|it| smalld_output { data: it.as_mut_ptr(), len: it.len() })
        .collect();
    let is_ok = |status| {
        if status == SMALLD_ERROR_INTERNAL { panic!("a panic in C") } else { status == SMALLD_OK }
    };
    // SAFETY: every pointer is null or to a live vector of the length given.
    unsafe {
        let (code, mut plan, mut range_plan, mut verdict) =
            (handle(params), null_mut(), null_mut(), 0);
        assert_eq!(
            is_ok(smalld_encode(
                code,
                inputs.as_ptr(),
                inputs.len(),
                outputs.as_ptr(),
                outputs.len()
            )),
            encoded.is_ok()
        );
        assert_eq!(
            is_ok(smalld_reconstruct(
                code,
                outputs.as_ptr(),
                outputs.len(),
                wanted.as_ptr(),
                wanted.len()
            )),
            reconstructed.is_ok()
        );
        assert_eq!(
            is_ok(smalld_verify(code, inputs.as_ptr(), inputs.len(), &mut verdict)),
            verified.is_ok()
        );

        // Some of these get null handles, and outputs that overlap.
        outputs.extend(outputs.first().copied().filter(|_| cost % 4 == 1));
        let mut extents = [smalld_extent::default(); 8];
        is_ok(smalld_plan_new(
            code,
            wanted.as_ptr(),
            wanted.len(),
            available.as_ptr(),
            available.len(),
            null(),
            &mut plan,
        ));
        is_ok(smalld_plan_reads(plan, len, extents.as_mut_ptr(), 8));
        is_ok(smalld_plan_run(
            plan,
            inputs.as_ptr(),
            inputs.len(),
            outputs.as_ptr(),
            outputs.len(),
        ));
        is_ok(smalld_range_plan_new(
            code,
            shard,
            start,
            end,
            len,
            available.as_ptr(),
            available.len(),
            null(),
            &mut range_plan,
        ));
        is_ok(smalld_range_plan_reads(range_plan, extents.as_mut_ptr(), 8));
        smalld_range_plan_free(range_plan);
        smalld_plan_free(plan);
    }
});
