//! Layouts, stream encoders, recoveries and advice.

use std::{
    ffi::{CStr, CString},
    mem::MaybeUninit,
    ptr::{null, null_mut},
    slice,
};

use smalld::{Advice, Layout, Medium};
use smalld_capi::*;

use crate::support::{dirty, inputs, make, ok, outputs, parse, refused};

/// Two full stripes, a short one and a tail, in files that are the bare shards.
const TEXT: &str =
    "layout(folded 4+2 d=5 alpha=2; shard_len=40011; sub_chunk_len=8000; block_len=8000)";
const WHOLE: smalld_range = smalld_range { offset: 0, len: 40_011 };

fn layout_of(text: &str) -> *mut smalld_layout {
    let text = CString::new(text).unwrap();
    make(|out| unsafe { smalld_layout_parse(text.as_ptr(), null(), out) })
}

fn text_of(layout: *const smalld_layout) -> String {
    unsafe { CStr::from_ptr(smalld_layout_text(layout)) }.to_str().unwrap().to_owned()
}

/// Random shards, as the Rust API encodes them.
fn shards() -> Vec<Vec<u8>> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut shards = vec![vec![0; WHOLE.len as usize]; 6];
    let (data, parity) = shards.split_at_mut(4);
    data.iter_mut().for_each(|shard| rng.fill(shard));
    TEXT.parse::<Layout>().unwrap().encode(0, data, parity).unwrap();
    shards
}

#[track_caller]
fn get<T>(call: impl FnOnce(*mut T) -> smalld_status) -> T {
    let mut value = MaybeUninit::uninit();
    ok(call(value.as_mut_ptr()));
    unsafe { value.assume_init() }
}

#[track_caller]
fn list<T: Copy>(call: impl FnOnce(*mut *const T, *mut usize) -> smalld_status) -> Vec<T> {
    let mut count = 0;
    let first = get(|first| call(first, &raw mut count));
    unsafe { slice::from_raw_parts(first, count) }.to_vec()
}

/// Starts to heal shard 0, a stripe or less at a time. The layout is freed first.
fn heal(available: &[usize], recovery: *mut *mut smalld_recovery) -> smalld_status {
    let layout = layout_of(TEXT);
    let wanted = &smalld_shard_range { shard: 0, range: WHOLE };
    let (first, count) = (available.as_ptr(), available.len());
    unsafe {
        let status =
            smalld_layout_recover(layout, wanted, 1, first, count, 90_000, null(), recovery);
        smalld_layout_free(layout);
        status
    }
}

fn requests(recovery: *mut smalld_recovery) -> Vec<smalld_request> {
    list(|first, count| unsafe { smalld_recovery_requests(recovery, first, count) })
}

fn fetch(shards: &[Vec<u8>], request: &smalld_request) -> Vec<u8> {
    let ranges = unsafe { slice::from_raw_parts(request.ranges, request.range_count) };
    let bytes = |at: &smalld_range| &shards[request.shard][at.offset as usize..][..at.len as usize];
    let reply = ranges.iter().map(bytes).collect::<Vec<_>>().concat();
    assert_eq!(reply.len() as u64, request.reply_len);
    reply
}

fn supply(
    recovery: *mut smalld_recovery,
    shard: usize,
    mut reply: Vec<u8>,
    bad: &[smalld_range],
) -> smalld_status {
    let input = smalld_input { data: reply.as_ptr(), len: reply.len() };
    let status = unsafe { smalld_recovery_supply(recovery, shard, input, bad.as_ptr(), bad.len()) };
    // The buffer is the caller's again.
    std::hint::black_box(&mut reply).fill(0xa5);
    status
}

/// Runs the recovery to its end and frees it. Bytes that never come are zeros.
fn drive(recovery: *mut smalld_recovery, shards: &[Vec<u8>]) -> Vec<u8> {
    let mut healed = vec![0; shards[0].len()];
    while unsafe { smalld_recovery_is_done(recovery) } == 0 {
        for request in requests(recovery).iter().rev() {
            ok(supply(recovery, request.shard, fetch(shards, request), &[]));
        }
        for piece in list(|first, count| unsafe { smalld_recovery_take(recovery, first, count) }) {
            let bytes = unsafe { slice::from_raw_parts(piece.data, piece.len) };
            healed[piece.offset as usize..][..piece.len].copy_from_slice(bytes);
        }
    }
    unsafe { smalld_recovery_free(recovery) };
    healed
}

#[test]
fn a_layout_is_built_asked_and_parsed() {
    unsafe {
        let code = parse("folded 2+2 d=3 alpha=2");
        let layout = make(|out| smalld_layout_new(code, (1 << 40) + 1, 512, out));
        ok(smalld_layout_set_blocks(layout, 256, 3, 5));
        ok(smalld_layout_set_header(layout, 9));
        ok(smalld_layout_set_data_lens(layout, [1 << 40, 300].as_ptr(), 2));
        refused(smalld_layout_set_blocks(layout, 0, 0, 0), SMALLD_ERROR_LAYOUT, "block_len is 0");

        let copy = layout_of(&text_of(layout));
        let expected = smalld_lengths {
            shard_len: (1 << 40) + 1,
            sub_chunk_len: 512,
            block_len: 256,
            block_prefix: 3,
            block_suffix: 5,
            header_len: 9,
        };
        assert_eq!(get(|out| smalld_layout_lengths(copy, out)), expected);
        assert_eq!(get(|out| smalld_layout_stored_len(copy, 1, out)), 300);
        assert_eq!(get(|out| smalld_layout_file_len(copy, 1, out)), 9 + 300 + 2 * 8);
        let tail = get(|out| smalld_layout_stripe_at(copy, 1 << 40, out));
        assert_eq!(tail, smalld_range { offset: 1 << 40, len: 1 });
        let past = smalld_layout_stripe_at(copy, 1 << 41, &mut smalld_range::default());
        refused(past, SMALLD_ERROR_LENGTH, "no byte at offset");

        let full_code = make(|out| smalld_layout_code(copy, out));
        let tail_code = make(|out| smalld_layout_code_at(copy, 1 << 40, out));
        assert_eq!([full_code, tail_code].map(|code| smalld_code_sub_chunks(code)), [2, 1]);
        let other = smalld_layout_parse(smalld_layout_text(copy), tail_code, &mut null_mut());
        refused(other, SMALLD_ERROR_LAYOUT, "is not the code");

        [code, full_code, tail_code].into_iter().for_each(|code| smalld_code_free(code));
        [layout, copy].into_iter().for_each(|layout| smalld_layout_free(layout));
    }
}

#[test]
fn whole_stripes_are_encoded_checked_and_fingerprinted() {
    let mut shards = shards();
    let layout = layout_of(TEXT);
    let mut parity = dirty(&shards[4..]);
    let (data, into) = (inputs(&shards[..4]), outputs(&mut parity));
    let encode = |offset| unsafe {
        smalld_layout_encode(layout, offset, data.as_ptr(), 4, into.as_ptr(), 2)
    };
    refused(encode(1), SMALLD_ERROR_LENGTH, "not a range within");
    ok(encode(0));
    assert_eq!(parity, shards[4..]);

    shards[2][35_000] ^= 1;
    let survivors = inputs(&shards);
    let mut findings = Vec::<smalld_finding>::with_capacity(4);
    let mut count = 0;
    let mut check = |stripes, capacity| unsafe {
        let (indices, into) = ([0, 1, 2, 3, 4, 5], findings.as_mut_ptr());
        let (indices, shards) = (indices.as_ptr(), survivors.as_ptr());
        smalld_layout_check(layout, stripes, indices, shards, 6, into, capacity, &raw mut count)
    };
    refused(check(smalld_range { offset: 0, len: 8000 }, 4), SMALLD_ERROR_LENGTH, "inside stripe");
    refused(check(smalld_range { offset: 2, len: u64::MAX }, 4), SMALLD_ERROR_LENGTH, "64 bits");
    refused(check(WHOLE, 3), SMALLD_ERROR_LENGTH, "there are 4 findings");
    ok(check(WHOLE, 4));
    unsafe { findings.set_len(count) };
    let kinds: Vec<_> = findings.iter().map(|finding| finding.kind).collect();
    assert_eq!(kinds, [SMALLD_CONSISTENT, SMALLD_CONSISTENT, SMALLD_WRONG, SMALLD_CONSISTENT]);
    assert_eq!(findings[2].wrong_shards[..findings[2].wrong_count], [2]);

    let mut joined = [vec![0; 100]];
    let into = outputs(&mut joined)[0];
    let len =
        get(|len| unsafe { smalld_layout_fingerprints(layout, 1, WHOLE, survivors[1], into, len) });
    let expected = TEXT.parse::<Layout>().unwrap().fingerprints(1, 0..WHOLE.len, &shards[1]);
    assert_eq!(joined[0][..len], expected.unwrap().concat());
    unsafe { smalld_layout_free(layout) };
}

#[test]
fn a_stream_gives_the_same_parity_and_survives_refusals() {
    let shards = shards();
    let code = parse("folded 4+2 d=5 alpha=2");
    let mut written = vec![Vec::<u8>::new(); 2];
    let mut append = |parity: &[smalld_input]| {
        for (shard, piece) in written.iter_mut().zip(parity) {
            shard.extend(unsafe { slice::from_raw_parts(piece.data, piece.len) });
        }
    };
    unsafe {
        let encoder = make(|out| smalld_stream_encoder_new(code, 8000, out));
        smalld_code_free(code);
        let mut parity = [smalld_input { data: null(), len: 0 }; 2];
        for start in (0..shards[0].len()).step_by(7000) {
            let piece = |shard: &Vec<u8>| shard[start..].iter().copied().take(7000).collect();
            let pieces: Vec<_> = shards[..4].iter().map(piece).collect();
            let data = inputs(&pieces);
            let push =
                |list, count| smalld_stream_encoder_push(encoder, data.as_ptr(), 4, list, count);
            refused(push(parity.as_mut_ptr(), 1), SMALLD_ERROR_LENGTH, "2 parity shards");
            refused(push(null_mut(), 2), SMALLD_ERROR_POINTER, "parity is null");
            ok(push(parity.as_mut_ptr(), 2));
            append(&parity);
        }
        let list = parity.as_mut_ptr();
        let finish = |layout| smalld_stream_encoder_finish(encoder, list, 2, layout);
        refused(finish(null_mut()), SMALLD_ERROR_POINTER, "layout is null");
        let layout = make(finish);
        refused(finish(&mut null_mut()), SMALLD_ERROR_LAYOUT, "finished");
        append(&parity);
        ok(smalld_layout_set_blocks(layout, 8000, 0, 0));
        assert_eq!(text_of(layout), TEXT);
        smalld_layout_free(layout);
        smalld_stream_encoder_free(encoder);
    }
    assert_eq!(written, shards[4..]);
}

#[test]
fn a_heal_goes_on_after_wrong_replies_and_a_failure() {
    let shards = shards();
    let recovery = make(|out| heal(&[1, 2, 3, 4, 5], out));
    let request = requests(recovery)[0];
    let reply = fetch(&shards, &request);
    let outside = [smalld_range { offset: 40_000, len: 1 }];
    let answer = |shard, len, bad| supply(recovery, shard, reply[..len].to_vec(), bad);
    refused(answer(0, reply.len(), &[]), SMALLD_ERROR_NOT_REQUESTED, "no open request");
    refused(answer(request.shard, 5, &[]), SMALLD_ERROR_LENGTH, "5 bytes");
    refused(answer(request.shard, reply.len(), &outside), SMALLD_ERROR_NOT_REQUESTED, "40000");

    ok(unsafe { smalld_recovery_fail(recovery, request.shard) });
    ok(supply(recovery, request.shard, vec![0; reply.len()], &[]));
    assert_eq!(drive(recovery, &shards), shards[0]);
}

#[test]
fn a_loss_is_listed_and_the_rest_comes() {
    let lost = || list(|first, count| unsafe { smalld_last_lost(first, count) });
    refused(heal(&[1, 2, 3], &mut null_mut()), SMALLD_ERROR_TOO_FEW_SHARDS, "0..40011 of shard 0");
    assert_eq!(lost(), [smalld_shard_range { shard: 0, range: WHOLE }]);

    let shards = shards();
    let recovery = make(|out| heal(&[1, 2, 3, 4], out));
    let request = requests(recovery)[0];
    let stripe = smalld_range { offset: 0, len: 16_000 };
    let status = supply(recovery, request.shard, fetch(&shards, &request), &[stripe]);
    assert_eq!(status, SMALLD_ERROR_TOO_FEW_SHARDS);
    assert_eq!(lost(), [smalld_shard_range { shard: 0, range: stripe }]);
    assert_eq!(drive(recovery, &shards)[16_000..], shards[0][16_000..]);
}

#[test]
fn advice_is_that_of_the_rust_api() {
    let advice = get(|out| unsafe { smalld_advise(6, 3, 4096, 1 << 30, SMALLD_MEDIUM_DISK, out) });
    let expected = Advice::new(6, 3, 4096, 1 << 30, Medium::Disk).unwrap();
    assert_eq!(advice.params.sub_chunks, expected.params().sub_chunks());
    assert_eq!(advice.sub_chunk_len, expected.sub_chunk_len());
    assert_eq!(advice.buffering, expected.buffering());
    assert_eq!(advice.heal_traffic, expected.heal_traffic());
    assert_eq!(Ok(advice.degraded_read_blocks), expected.degraded_read_blocks());
}
