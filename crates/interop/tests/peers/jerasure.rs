//! Jerasure's matrices over GF(2^8), as a caller's own.

use std::{
    ffi::{c_int, c_void},
    slice,
};

use smalld::Code;

use crate::exchange::{Peer, Shards, exchange, shapes};

const WORD_BITS: c_int = 8;

type Generate = unsafe extern "C" fn(data: c_int, parity: c_int, bits: c_int) -> *mut c_int;

#[link(name = "Jerasure")]
unsafe extern "C" {
    fn reed_sol_vandermonde_coding_matrix(data: c_int, parity: c_int, bits: c_int) -> *mut c_int;
    fn cauchy_original_coding_matrix(data: c_int, parity: c_int, bits: c_int) -> *mut c_int;
    fn cauchy_good_general_coding_matrix(data: c_int, parity: c_int, bits: c_int) -> *mut c_int;
    fn jerasure_matrix_encode(
        data: c_int,
        parity: c_int,
        bits: c_int,
        matrix: *const c_int,
        data_shards: *const *mut u8,
        parity_shards: *const *mut u8,
        len: c_int,
    );
    fn jerasure_matrix_decode(
        data: c_int,
        parity: c_int,
        bits: c_int,
        matrix: *const c_int,
        first_row_is_ones: c_int,
        lost: *const c_int,
        data_shards: *const *mut u8,
        parity_shards: *const *mut u8,
        len: c_int,
    ) -> c_int;
    fn free(memory: *mut c_void);
}

struct Jerasure {
    data: c_int,
    parity: c_int,
    /// A row for each parity shard.
    matrix: Vec<c_int>,
}

impl Jerasure {
    fn new(generate: Generate, data: usize, parity: usize) -> Self {
        // SAFETY: it returns null or an entry for each pair of shards, which the caller frees.
        let matrix = unsafe {
            let entries = generate(data as c_int, parity as c_int, WORD_BITS);
            assert!(!entries.is_null());
            let matrix = slice::from_raw_parts(entries, data * parity).to_vec();
            free(entries.cast());
            matrix
        };
        Self { data: data as c_int, parity: parity as c_int, matrix }
    }

    fn rows(&self) -> Shards {
        let bytes = |row: &[c_int]| row.iter().map(|&entry| entry as u8).collect();
        self.matrix.chunks(self.data as usize).map(bytes).collect()
    }

    /// Pointers to the data shards and to the parity shards, and their length.
    fn pointers(&self, stripe: &mut Shards) -> (Vec<*mut u8>, Vec<*mut u8>, c_int) {
        let len = stripe[0].len();
        assert_eq!(stripe.len(), (self.data + self.parity) as usize);
        assert!(stripe.iter().all(|shard| shard.len() == len));
        let mut data: Vec<_> = stripe.iter_mut().map(|shard| shard.as_mut_ptr()).collect();
        let parity = data.split_off(self.data as usize);
        (data, parity, len as c_int)
    }
}

impl Peer for Jerasure {
    fn encode(&self, stripe: &mut Shards) {
        let (data, parity, len) = self.pointers(stripe);
        // SAFETY: the matrix and the shards have the sizes that are given.
        unsafe {
            jerasure_matrix_encode(
                self.data,
                self.parity,
                WORD_BITS,
                self.matrix.as_ptr(),
                data.as_ptr(),
                parity.as_ptr(),
                len,
            );
        }
    }

    fn recover(&self, stripe: &mut Shards, lost: &[usize]) -> bool {
        let (data, parity, len) = self.pointers(stripe);
        let lost: Vec<_> = lost.iter().map(|&shard| shard as c_int).chain([-1]).collect();
        // SAFETY: as in `encode`, and the list of losses ends with -1.
        let status = unsafe {
            jerasure_matrix_decode(
                self.data,
                self.parity,
                WORD_BITS,
                self.matrix.as_ptr(),
                0,
                lost.as_ptr(),
                data.as_ptr(),
                parity.as_ptr(),
                len,
            )
        };
        status == 0
    }
}

/// One test for all, since Jerasure sets up its field without a lock.
#[test]
fn its_matrices_serve_as_a_callers_own() {
    let generators: [Generate; 3] = [
        reed_sol_vandermonde_coding_matrix,
        cauchy_original_coding_matrix,
        cauchy_good_general_coding_matrix,
    ];
    for generate in generators {
        for (data, parity) in shapes() {
            let peer = Jerasure::new(generate, data, parity);
            let code = Code::with_matrix(&peer.rows()).unwrap().build().unwrap();
            // It takes whole machine words.
            assert_eq!(exchange(&code, &peer, 8 * (1 + data % 19), 2), 0);
        }
    }
}
