//! The computation before pruning: values, and nodes that multiply them by matrices.

use std::ops::Range;

use smalld_field::Gf;

use super::task::{Goal, Task};
use crate::{
    construction::{Geometry, Position},
    shards::Shard,
};

/// A sub-chunk's worth of bytes: an input, or something computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Value(u32);

impl Value {
    /// Known to be all zeros, and therefore never read, computed or stored.
    pub const ZERO: Self = Self(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What one column of a node's matrix multiplies: `value + γ * partner`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Operand {
    pub value: Value,
    pub partner: Value,
    /// Its weight in the check of exponent 0. The weight of a pair is 1.
    pub weight: Gf,
}

impl From<Value> for Operand {
    fn from(value: Value) -> Self {
        Self { value, partner: Value::ZERO, weight: Gf::ONE }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operation {
    Write,
    Add,
    /// Has two operands and no results.
    Compare,
}

/// A matrix in [`Graph::coefficients`], stored column after column.
#[derive(Clone, Copy, Debug)]
pub(super) struct MatrixRef {
    pub offset: usize,
    /// Whether one more column follows, with the results' weights in the check of exponent 0:
    /// the weighted results then sum to the same as the weighted operands.
    pub checked: bool,
    /// Whether other nodes use it too.
    pub shared: bool,
}

pub(super) struct Node {
    pub operation: Operation,
    pub operands: Range<usize>,
    pub results: Range<usize>,
    pub matrix: MatrixRef,
}

/// Nodes that run in order. Groups of equal level are independent of each other.
pub(super) struct Group {
    pub nodes: Range<usize>,
    pub level: usize,
}

pub(super) struct Graph<'a> {
    pub geometry: &'a Geometry,
    pub task: &'a Task,
    pub nodes: Vec<Node>,
    pub groups: Vec<Group>,
    pub operands: Vec<Operand>,
    pub results: Vec<Value>,
    pub coefficients: Vec<Gf>,
    pub value_count: usize,
    /// By shard and position: the value that lives in the caller's output buffer.
    outputs: Vec<Value>,
    /// By shard and position: the latest value of each symbol.
    symbols: Vec<Value>,
}

impl<'a> Graph<'a> {
    pub fn new(geometry: &'a Geometry, task: &'a Task) -> Self {
        let planes = geometry.plane_count();
        let symbols = geometry.params.total_shards() * planes;
        Self {
            geometry,
            task,
            nodes: Vec::new(),
            groups: Vec::new(),
            operands: Vec::new(),
            results: Vec::new(),
            coefficients: Vec::new(),
            // Zero, and the shards' inputs.
            value_count: 1 + symbols,
            outputs: vec![Value::ZERO; symbols],
            symbols: vec![Value::ZERO; symbols],
        }
    }

    /// The value of a sub-chunk that the caller supplies.
    pub fn input(&self, shard: Shard, position: Position) -> Value {
        Value(1 + self.slot(shard, position) as u32)
    }

    pub fn output(&self, shard: Shard, position: Position) -> Value {
        self.outputs[self.slot(shard, position)]
    }

    pub fn get(&self, shard: Shard, position: Position) -> Value {
        self.symbols[self.slot(shard, position)]
    }

    pub fn set(&mut self, shard: Shard, position: Position, value: Value) {
        let slot = self.slot(shard, position);
        self.symbols[slot] = value;
    }

    /// Stores a matrix for [`Self::multiply`].
    pub fn matrix(&mut self, entries: &[Gf]) -> MatrixRef {
        let offset = self.coefficients.len();
        self.coefficients.extend_from_slice(entries);
        MatrixRef { offset, checked: false, shared: false }
    }

    /// Applies `operation` with `matrix * operands` to `results`. A result that is zero so far
    /// gets a new value, unless nothing contributes to it.
    pub fn multiply(
        &mut self,
        operation: Operation,
        matrix: MatrixRef,
        operands: &[Operand],
        results: &mut [Value],
    ) {
        let rows = results.len();
        let first_result = self.results.len();
        for (row, result) in results.iter_mut().enumerate() {
            let entries = self.coefficients[matrix.offset..].iter().skip(row).step_by(rows);
            let mut terms = operands.iter().zip(entries);
            let affected =
                terms.any(|(operand, &entry)| operand.value != Value::ZERO && entry != Gf::ZERO);
            if affected && *result == Value::ZERO {
                *result = self.new_value();
            }
            self.results.push(if affected { *result } else { Value::ZERO });
        }
        let first_operand = self.operands.len();
        self.operands.extend_from_slice(operands);
        let operands = first_operand..self.operands.len();
        let results = first_result..self.results.len();
        self.nodes.push(Node { operation, operands, results, matrix });
    }

    /// A new value that is the sum of one or two others.
    pub fn sum(&mut self, values: &[Value]) -> Value {
        self.sum_with(Operation::Write, values)
    }

    /// Writes, adds or compares a symbol that has its final value, as the goal asks. Does nothing
    /// unless its position is wanted.
    pub fn deliver(&mut self, shard: Shard, position: Position) {
        let value = self.get(shard, position);
        if value == Value::ZERO || !self.task.positions.contains(position.index()) {
            return;
        }
        let slot = self.slot(shard, position);
        let supplied = self.input(shard, position);
        self.outputs[slot] = match self.task.goal {
            Goal::Write if value == supplied => self.sum(&[value]),
            Goal::Write | Goal::Delta(..) => value,
            Goal::Add(_) => self.sum_with(Operation::Add, &[value]),
            Goal::Compare => {
                let unused = self.matrix(&[]);
                return self.multiply(
                    Operation::Compare,
                    unused,
                    &[value.into(), supplied.into()],
                    &mut [],
                );
            }
        };
    }

    /// Makes a group of the nodes added since the last one.
    pub fn end_group(&mut self, level: usize) {
        let nodes = self.groups.last().map_or(0, |group| group.nodes.end)..self.nodes.len();
        if !nodes.is_empty() {
            self.groups.push(Group { nodes, level });
        }
    }

    /// A level above those of all groups so far.
    pub fn next_level(&self) -> usize {
        self.groups.iter().map(|group| group.level + 1).max().unwrap_or(0)
    }

    fn sum_with(&mut self, operation: Operation, values: &[Value]) -> Value {
        let matrix = MatrixRef { checked: true, ..self.matrix(&[Gf::ONE; 3][..=values.len()]) };
        let operands: Vec<_> = values.iter().map(|&value| value.into()).collect();
        let mut result = [Value::ZERO];
        self.multiply(operation, matrix, &operands, &mut result);
        result[0]
    }

    fn new_value(&mut self) -> Value {
        self.value_count += 1;
        Value(self.value_count as u32 - 1)
    }

    fn slot(&self, shard: Shard, position: Position) -> usize {
        shard.index() * self.geometry.plane_count() + position.index()
    }
}
