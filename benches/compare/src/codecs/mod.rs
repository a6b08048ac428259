//! Each codec behind one interface, on the fastest path that its API offers.

#[allow(unsafe_code)]
mod isa_l;
mod ours;
mod peers;
mod xor;

use std::{fmt, ops::Range};

use arrayvec::ArrayVec;
use smalld_field::{Gf, Matrix};

pub use self::{
    isa_l::IsaL,
    ours::{Bare, Smalld},
    peers::{ClayCodes, Simd, Tape},
    xor::Xor,
};
use crate::contender::Operation;

/// One entry per shard, without allocating in the timed loop.
pub type List<T> = ArrayVec<T, 16>;

/// The shards that a repair reads, each with its byte ranges.
pub type Reads = Vec<(usize, Vec<Range<usize>>)>;

#[derive(Clone, Copy)]
pub struct Shape {
    pub data: usize,
    pub parity: usize,
    pub helpers: usize,
}

impl Shape {
    pub fn sub_chunks(self) -> usize {
        self.params(smalld::Family::SmallD).sub_chunks()
    }

    fn params(self, family: smalld::Family) -> smalld::Params {
        smalld::Params::new(family, self.data, self.parity, self.helpers).unwrap()
    }

    /// What a Reed-Solomon repair reads.
    fn whole_shards(self, shard_len: usize) -> Reads {
        (1..=self.data).map(|shard| (shard, std::iter::once(0..shard_len).collect())).collect()
    }

    /// By operation, the matrix of a Cauchy Reed-Solomon code.
    fn cauchy_matrices(self) -> [Matrix; 3] {
        let Self { data, parity, .. } = self;
        let generator = |shard: usize, column: usize| match shard < data {
            true => Gf((shard == column).into()),
            false => Gf((shard ^ column) as u8).inverse().unwrap(),
        };
        let recover = |lost| {
            let inverse = Matrix::from_fn(data, data, |row, column| generator(lost + row, column))
                .inverse()
                .unwrap();
            Matrix::from_fn(lost, data, |row, column| inverse[(row, column)])
        };
        [
            Matrix::from_fn(parity, data, |row, column| generator(data + row, column)),
            recover(parity),
            recover(1),
        ]
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}+{} d={}", self.data, self.parity, self.helpers)
    }
}

/// Buffers of one length at even distances.
pub struct Rows<'a> {
    pub bytes: &'a mut [u8],
    pub stride: usize,
    pub len: usize,
}

impl Rows<'_> {
    /// Mutable, since one peer asks for that even of what it only reads.
    fn each(&mut self) -> List<&mut [u8]> {
        self.bytes.chunks_mut(self.stride).map(|row| &mut row[..self.len]).collect()
    }

    fn joined(&self) -> &[u8] {
        assert_eq!(self.stride, self.len, "this codec needs a workload without gaps");
        self.bytes
    }
}

pub struct Job<'a> {
    pub operation: Operation,
    pub inputs: Rows<'a>,
    pub outputs: List<&'a mut [u8]>,
}

impl Job<'_> {
    fn report_outputs(&self, sink: &mut dyn FnMut(&[u8])) {
        self.outputs.iter().for_each(|output| sink(output));
    }
}

pub trait Codec: Send {
    fn repair_reads(&self, shard_len: usize) -> Reads;

    /// Gives each resulting shard to `sink`, from wherever the codec leaves it.
    fn run(&mut self, job: &mut Job<'_>, sink: &mut dyn FnMut(&[u8]));

    /// The buffers that an encode writes.
    fn output_buffers(&self, shape: Shape) -> usize {
        shape.parity
    }

    /// Whether the results mean anything.
    fn is_a_code(&self) -> bool {
        true
    }
}
