//! The C functions give what the Rust API gives, and refuse bad pointers.

#![allow(
    unsafe_code,
    clippy::undocumented_unsafe_blocks,
    reason = "every pointer here is to a local"
)]

use std::{
    ffi::CStr,
    ptr::{null, null_mut},
};

use smalld::{Code, Family, Params};
use smalld_capi::*;

fn inputs(buffers: &[Vec<u8>]) -> Vec<smalld_input> {
    buffers.iter().map(|it| smalld_input { data: it.as_ptr(), len: it.len() }).collect()
}

fn outputs(buffers: &mut [Vec<u8>]) -> Vec<smalld_output> {
    buffers.iter_mut().map(|it| smalld_output { data: it.as_mut_ptr(), len: it.len() }).collect()
}

fn last_error() -> String {
    unsafe { CStr::from_ptr(smalld_last_error()) }.to_str().unwrap().to_owned()
}

#[track_caller]
fn ok(status: smalld_status) {
    assert_eq!(status, SMALLD_OK, "{}", last_error());
}

#[track_caller]
fn make<T>(constructor: impl FnOnce(*mut *mut T) -> smalld_status) -> *mut T {
    let mut handle = null_mut();
    ok(constructor(&raw mut handle));
    handle
}

/// Lists a plan's extents, and gathers them from `shards`.
fn gather(
    shards: &[Vec<u8>],
    count: impl FnOnce(*mut smalld_cost) -> smalld_status,
    list: impl FnOnce(*mut smalld_extent, usize) -> smalld_status,
) -> (Vec<smalld_extent>, Vec<Vec<u8>>) {
    let mut cost = smalld_cost::default();
    ok(count(&raw mut cost));
    let (mut extents, mut buffers) =
        (vec![smalld_extent::default(); cost.extents], vec![Vec::new(); cost.buffers]);
    ok(list(extents.as_mut_ptr(), cost.extents));
    for extent in &extents {
        assert_eq!(buffers[extent.buffer].len(), extent.buffer_offset);
        buffers[extent.buffer].extend(&shards[extent.shard][extent.offset..][..extent.len]);
    }
    assert_eq!(buffers.concat().len(), cost.bytes);
    (extents, buffers)
}

#[test]
fn random_stripes_agree_with_the_rust_api() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let (number, family) = [
            (SMALLD_FAMILY_SMALL_D, Family::SmallD),
            (SMALLD_FAMILY_CLAY, Family::Clay),
            (SMALLD_FAMILY_FOLDED, Family::Folded),
        ][rng.usize(..3)];
        let (k, r) = (rng.usize(1..7), rng.usize(2..5));
        let params = rng.choice(Params::supported(family, k, r).unwrap()).unwrap();
        let (n, len) = (k + r, params.sub_chunks() * rng.usize(1..80));
        let mut shards = vec![vec![0; len]; n];
        shards.iter_mut().for_each(|shard| rng.fill(shard));
        let (data, parity) = shards.split_at_mut(k);
        Code::builder(params).build().unwrap().encode(data, parity).unwrap();
        let (lost, start) = (rng.usize(..k), rng.usize(..len));
        let (others, part) =
            ((0..n).filter(|&shard| shard != lost).collect::<Vec<_>>(), rng.usize(1..=len - start));

        unsafe {
            let code = make(|out| match family {
                Family::Folded => {
                    smalld_code_new_folded(k, r, params.helpers(), params.sub_chunks(), out)
                }
                _ => smalld_code_new(number, k, r, params.helpers(), out),
            });
            assert_eq!(
                (smalld_code_helpers(code), smalld_code_sub_chunks(code)),
                (params.helpers(), params.sub_chunks())
            );
            let asked = (
                smalld_code_family(code),
                smalld_code_data_shards(code),
                smalld_code_parity_shards(code),
            );
            assert_eq!(asked, (number, k, r));
            let kernel = smalld::Kernel::from_env().unwrap();
            assert_eq!(CStr::from_ptr(smalld_code_kernel(code)).to_str(), Ok(kernel.name()));
            assert_eq!(CStr::from_ptr(smalld_version()).to_str(), Ok(env!("CARGO_PKG_VERSION")));
            let mut parity = vec![vec![7; len]; r];
            ok(smalld_encode(code, inputs(&shards).as_ptr(), k, outputs(&mut parity).as_ptr(), r));
            assert!(parity == shards[k..]);
            let encoder =
                make(|out| smalld_encoder_new(code, outputs(&mut parity).as_ptr(), r, out));
            (0..k)
                .rev()
                .for_each(|shard| ok(smalld_encoder_add(encoder, shard, inputs(&shards)[shard])));
            ok(smalld_encoder_finish(encoder));
            assert!(parity == shards[k..]);

            let options = make(|out| smalld_options_new(out));
            ok(match rng.u8(..4) {
                0 => smalld_options_weights(options, [5, 1, 9, 1, 1, 2, 0, 1, 1, 1].as_ptr(), n),
                1 => smalld_options_prefer(options, &(n - 1), 1),
                2 => smalld_options_range_cost(options, len / 9, len),
                _ => smalld_options_in_memory(options),
            });
            let plan =
                make(|out| smalld_plan_new(code, &lost, 1, others.as_ptr(), n - 1, options, out));
            let (mut extents, fetched) = gather(
                &shards,
                |out| smalld_plan_cost(plan, len, out),
                |out, room| smalld_plan_reads(plan, len, out, room),
            );
            extents.dedup_by_key(|extent| extent.buffer);
            let whole: Vec<_> =
                extents.iter().map(|extent| inputs(&shards)[extent.shard]).collect();
            let mut rebuilt = vec![vec![7; len]; 2];
            ok(smalld_plan_run(
                plan,
                inputs(&fetched).as_ptr(),
                fetched.len(),
                &outputs(&mut rebuilt)[0],
                1,
            ));
            ok(smalld_plan_run_on_shards(
                plan,
                whole.as_ptr(),
                whole.len(),
                &outputs(&mut rebuilt)[1],
                1,
            ));
            assert!(rebuilt.iter().all(|shard| *shard == shards[lost]));
            smalld_plan_free(plan);

            let plan = make(|out| {
                smalld_range_plan_new(
                    code,
                    lost,
                    start,
                    part,
                    len,
                    others.as_ptr(),
                    n - 1,
                    options,
                    out,
                )
            });
            let (_, fetched) = gather(
                &shards,
                |out| smalld_range_plan_cost(plan, out),
                |out, room| smalld_range_plan_reads(plan, out, room),
            );
            let mut versions = vec![vec![7; part]; 2];
            ok(smalld_range_plan_run(
                plan,
                inputs(&fetched).as_ptr(),
                fetched.len(),
                outputs(&mut versions)[0],
            ));
            assert!(versions[0] == shards[lost][start..][..part]);
            smalld_range_plan_free(plan);

            let plan = make(|out| smalld_update_plan_new(code, lost, start, part, len, out));
            let (extents, mut deltas) = gather(
                &shards,
                |out| smalld_update_plan_cost(plan, out),
                |out, room| smalld_update_plan_writes(plan, out, room),
            );
            let (old, new) = (inputs(&versions)[0], inputs(&versions)[1]);
            ok(smalld_update_plan_run(plan, old, new, outputs(&mut deltas).as_ptr(), deltas.len()));
            for (extent, at) in extents.iter().flat_map(|it| (0..it.len).map(move |at| (it, at))) {
                shards[extent.shard][extent.offset + at] ^=
                    deltas[extent.buffer][extent.buffer_offset + at];
            }
            smalld_update_plan_free(plan);

            // Only the parity has the update so far.
            let mut verdict = 0;
            ok(smalld_verify(code, inputs(&shards).as_ptr(), n, &raw mut verdict));
            assert_eq!(
                verdict,
                if versions[0] == versions[1] { SMALLD_CONSISTENT } else { lost as i32 }
            );
            ok(smalld_reconstruct(code, outputs(&mut shards).as_ptr(), n, &lost, 1));
            assert!(shards[lost][start..][..part] == versions[1]);
            smalld_options_free(options);
            smalld_code_free(code);
        }
    }
}

#[test]
fn bad_arguments_give_a_status_and_a_message() {
    let refused = |status, expected, words: &str| {
        assert_eq!(status, expected, "{words}");
        assert!(last_error().contains(words), "{}", last_error());
    };
    let mut shards = vec![vec![0; 8]; 6];
    let (data, parity) = shards.split_at_mut(4);
    let (data, parity) = (inputs(data), outputs(parity));
    unsafe {
        let mut code = std::ptr::dangling_mut();
        refused(smalld_code_new(1, 4, 2, 9, &raw mut code), SMALLD_ERROR_PARAMETERS, "[4, 5]");
        assert!(code.is_null());
        let folded = smalld_code_new(SMALLD_FAMILY_FOLDED, 10, 4, 13, &raw mut code);
        refused(folded, SMALLD_ERROR_PARAMETERS, "smalld_code_new_folded");
        let folded = smalld_code_new_folded(10, 4, 13, 20, &raw mut code);
        refused(folded, SMALLD_ERROR_PARAMETERS, "d=13 α=16");
        let chosen = make(|out| smalld_code_new_folded(10, 4, 0, 20, out));
        assert_eq!((smalld_code_helpers(chosen), smalld_code_sub_chunks(chosen)), (13, 16));
        smalld_code_free(chosen);
        refused(smalld_code_new(7, 4, 2, 5, &raw mut code), SMALLD_ERROR_PARAMETERS, "family 7");
        refused(smalld_code_new(1, 4, 2, 5, null_mut()), SMALLD_ERROR_POINTER, "code is null");
        let code = make(|out| smalld_code_new(1, 4, 2, 0, out));

        let encode =
            |parity: &[smalld_output]| smalld_encode(code, data.as_ptr(), 4, parity.as_ptr(), 2);
        refused(
            smalld_encode(null(), data.as_ptr(), 4, parity.as_ptr(), 2),
            SMALLD_ERROR_POINTER,
            "code is null",
        );
        refused(
            smalld_encode(code, null(), 4, parity.as_ptr(), 2),
            SMALLD_ERROR_POINTER,
            "inputs is null",
        );
        refused(
            smalld_encode(code, data.as_ptr(), 999, parity.as_ptr(), 2),
            SMALLD_ERROR_LENGTH,
            "999",
        );
        refused(encode(&[parity[0], parity[0]]), SMALLD_ERROR_POINTER, "output 1 overlaps");
        refused(
            encode(&[smalld_output { data: data[3].data.cast_mut(), len: 8 }, parity[1]]),
            SMALLD_ERROR_POINTER,
            "output 0 overlaps",
        );
        refused(
            encode(&[parity[0], smalld_output { data: null_mut(), len: 8 }]),
            SMALLD_ERROR_POINTER,
            "null",
        );
        refused(
            encode(&[parity[0], smalld_output { len: usize::MAX, ..parity[1] }]),
            SMALLD_ERROR_LENGTH,
            "cannot be",
        );

        let mut plan = null_mut();
        refused(
            smalld_plan_new(code, &0, 1, &1, 1, null(), &raw mut plan),
            SMALLD_ERROR_TOO_FEW_SHARDS,
            "at least 4",
        );
        ok(smalld_plan_new(code, &0, 1, [1, 2, 3, 4].as_ptr(), 4, null(), &raw mut plan));
        refused(smalld_plan_reads(plan, 8, null_mut(), 0), SMALLD_ERROR_LENGTH, "4 extents");
        refused(smalld_plan_reads(plan, 8, null_mut(), 4), SMALLD_ERROR_POINTER, "null");

        let encoder = make(|out| smalld_encoder_new(code, parity.as_ptr(), 2, out));
        refused(
            smalld_encoder_add(encoder, 0, smalld_input { data: parity[1].data, len: 8 }),
            SMALLD_ERROR_POINTER,
            "overlaps",
        );
        refused(smalld_encoder_finish(encoder), SMALLD_ERROR_INDEX, "[0, 1, 2, 3]");
        smalld_plan_free(plan);
        smalld_code_free(code);
        smalld_code_free(null_mut());
    }
}

#[test]
fn an_encoder_that_is_refused_clears_nothing() {
    let (mut shards, mut encoder) = (vec![vec![7; 8]; 6], null_mut());
    unsafe {
        let code = make(|out| smalld_code_new(SMALLD_FAMILY_SMALL_D, 4, 2, 5, out));
        let status = smalld_encoder_new(code, outputs(&mut shards).as_ptr(), 6, &raw mut encoder);
        assert_eq!((status, shards.concat()), (SMALLD_ERROR_LENGTH, vec![7; 48]));
        smalld_code_free(code);
    }
}
