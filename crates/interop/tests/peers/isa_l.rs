//! ISA-L: its Cauchy matrix is `cauchy`, and its Vandermonde matrix is a caller's own.

use std::ffi::c_int;

use smalld::Code;

use crate::exchange::{Peer, Shards, exchange, named, shapes};

type Generate = unsafe extern "C" fn(matrix: *mut u8, rows: c_int, columns: c_int);

#[link(name = "isal")]
unsafe extern "C" {
    fn gf_gen_cauchy1_matrix(matrix: *mut u8, rows: c_int, columns: c_int);
    fn gf_gen_rs_matrix(matrix: *mut u8, rows: c_int, columns: c_int);
    fn gf_invert_matrix(matrix: *mut u8, inverse: *mut u8, size: c_int) -> c_int;
    fn ec_init_tables(columns: c_int, rows: c_int, matrix: *const u8, tables: *mut u8);
    fn ec_encode_data(
        len: c_int,
        columns: c_int,
        rows: c_int,
        tables: *const u8,
        inputs: *const *const u8,
        outputs: *const *mut u8,
    );
}

struct IsaL {
    data: usize,
    /// A row for every shard. Those of the data shards are the identity.
    rows: Shards,
}

impl IsaL {
    fn new(generate: Generate, data: usize, parity: usize) -> Self {
        let mut matrix = vec![0; (data + parity) * data];
        // SAFETY: the matrix has these rows and columns.
        unsafe { generate(matrix.as_mut_ptr(), (data + parity) as c_int, data as c_int) };
        Self { data, rows: matrix.chunks(data).map(Vec::from).collect() }
    }
}

impl Peer for IsaL {
    fn encode(&self, stripe: &mut Shards) {
        let (data, parity) = stripe.split_at_mut(self.data);
        multiply(&self.rows[self.data..].concat(), data, parity);
    }

    fn recover(&self, stripe: &mut Shards, lost: &[usize]) -> bool {
        let kept = || (0..self.rows.len()).filter(|shard| !lost.contains(shard));
        let mut matrix: Vec<_> = kept().flat_map(|shard| self.rows[shard].clone()).collect();
        let mut inverse = vec![0; self.data * self.data];
        assert_eq!(matrix.len(), inverse.len());
        // SAFETY: both matrices are square, of this size.
        if unsafe {
            gf_invert_matrix(matrix.as_mut_ptr(), inverse.as_mut_ptr(), self.data as c_int)
        } != 0
        {
            return false;
        }
        let survivors: Shards = kept().map(|shard| stripe[shard].clone()).collect();
        multiply(&inverse, &survivors, &mut stripe[..self.data]);
        self.encode(stripe);
        true
    }
}

fn multiply(matrix: &[u8], inputs: &[Vec<u8>], outputs: &mut [Vec<u8>]) {
    let len = inputs[0].len();
    assert_eq!(matrix.len(), inputs.len() * outputs.len());
    assert!(inputs.iter().chain(&*outputs).all(|shard| shard.len() == len));
    let columns = inputs.len() as c_int;
    let rows = outputs.len() as c_int;
    let mut tables = vec![0; 32 * matrix.len()];
    let inputs: Vec<_> = inputs.iter().map(|shard| shard.as_ptr()).collect();
    let outputs: Vec<_> = outputs.iter_mut().map(|shard| shard.as_mut_ptr()).collect();
    // SAFETY: there are 32 bytes of table for each entry, and every shard has `len` bytes.
    unsafe {
        ec_init_tables(columns, rows, matrix.as_ptr(), tables.as_mut_ptr());
        ec_encode_data(
            len as c_int,
            columns,
            rows,
            tables.as_ptr(),
            inputs.as_ptr(),
            outputs.as_ptr(),
        );
    }
}

fn vandermonde(data: usize, parity: usize) -> (Code, IsaL) {
    let peer = IsaL::new(gf_gen_rs_matrix, data, parity);
    (Code::with_matrix(&peer.rows[data..]).unwrap().build().unwrap(), peer)
}

#[test]
fn cauchy_is_its_code() {
    for (data, parity) in shapes() {
        let code = named(&format!("cauchy {data}+{parity}"));
        let peer = IsaL::new(gf_gen_cauchy1_matrix, data, parity);
        for shard_len in [1, 64 + data] {
            assert_eq!(exchange(&code, &peer, shard_len, 4), 0);
        }
    }
}

#[test]
fn its_vandermonde_matrix_serves_as_a_callers_own() {
    for (data, parity) in shapes() {
        let (code, peer) = vandermonde(data, parity);
        exchange(&code, &peer, 64 + data, 4);
    }
}

#[test]
fn both_give_up_on_the_same_losses_where_that_matrix_is_not_mds() {
    let (code, peer) = vandermonde(10, 10);
    assert!(exchange(&code, &peer, 33, 3000) > 0);
}
