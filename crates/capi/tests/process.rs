//! Large calls in processes that fork, cannot start threads, or want none.

#![allow(
    unsafe_code,
    clippy::undocumented_unsafe_blocks,
    reason = "every pointer here is to a local"
)]

use std::{process::Command, ptr::null_mut};

use smalld_capi::*;

const CASES: [(&str, fn()); 4] = [
    ("a_forked_child_works", a_forked_child_works),
    ("one_thread_starts_none", one_thread_starts_none),
    ("refused_threads_are_done_without", refused_threads_are_done_without),
    ("refused_threads_are_reported", refused_threads_are_reported),
];

fn main() {
    if let Ok(case) = std::env::var("CASE") {
        // A hang becomes a failure.
        unsafe { libc::alarm(120) };
        return CASES.iter().find(|it| it.0 == case).unwrap().1();
    }
    if std::env::args().any(|argument| argument == "--list") {
        return;
    }
    for (name, _) in CASES {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.env("CASE", name).env("RAYON_NUM_THREADS", "3");
        // No system gives a thread so large a stack.
        command.envs(name.starts_with("refused").then_some(("RUST_MIN_STACK", "1000000000000000")));
        let output = command.output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{name}: {output:?}");
        println!("test {name} ... ok");
    }
}

/// Encodes a stripe that is worth several threads, and checks it.
fn encode() {
    let mut shards: Vec<_> = (0..14).map(|shard| vec![shard; 1 << 20]).collect();
    let parity: Vec<_> = shards[10..]
        .iter_mut()
        .map(|it| smalld_output { data: it.as_mut_ptr(), len: it.len() })
        .collect();
    let inputs = |shards: &[Vec<u8>]| {
        Vec::from_iter(shards.iter().map(|it| smalld_input { data: it.as_ptr(), len: it.len() }))
    };
    let (mut code, mut verdict) = (null_mut(), 0);
    unsafe {
        assert_eq!(smalld_code_new(SMALLD_FAMILY_SMALL_D, 10, 4, 13, &raw mut code), SMALLD_OK);
        assert_eq!(
            smalld_encode(code, inputs(&shards[..10]).as_ptr(), 10, parity.as_ptr(), 4),
            SMALLD_OK
        );
        assert_eq!(smalld_verify(code, inputs(&shards).as_ptr(), 14, &raw mut verdict), SMALLD_OK);
        smalld_code_free(code);
    }
    assert_eq!(verdict, SMALLD_CONSISTENT);
}

#[track_caller]
fn assert_threads(count: usize) {
    if cfg!(target_os = "linux") {
        assert_eq!(std::fs::read_dir("/proc/self/task").unwrap().count(), count);
    }
}

fn a_forked_child_works() {
    for _ in 0..20 {
        encode();
        assert_threads(4);
        let (child, mut status) = (unsafe { libc::fork() }, 0);
        if child == 0 {
            unsafe { libc::alarm(120) };
            encode();
            assert_eq!(
                (smalld::available_threads(), smalld_set_threads(2)),
                (1, SMALLD_ERROR_THREADS)
            );
            std::process::exit(0);
        }
        assert_eq!((unsafe { libc::waitpid(child, &raw mut status, 0) }, status), (child, 0));
    }
}

fn one_thread_starts_none() {
    assert_eq!(smalld_set_threads(1), SMALLD_OK);
    encode();
    assert_threads(1);
    assert_eq!(
        [2, 2].map(|threads| smalld_set_threads(threads)),
        [SMALLD_OK, SMALLD_ERROR_THREADS]
    );
    assert_eq!(smalld::available_threads(), 2);
    assert_threads(3);
}

fn refused_threads_are_done_without() {
    (0..2).for_each(|_| encode());
    assert_threads(1);
}

fn refused_threads_are_reported() {
    assert_eq!(smalld_set_threads(2), SMALLD_ERROR_THREADS);
    encode();
}
