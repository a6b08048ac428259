//! Prunes a graph to what the outputs depend on, and turns its nodes into kernel steps.

use std::{collections::HashMap, ops::Range};

use smalld_field::{
    Gf,
    raw::{Form, PASS_OUTPUTS, Row},
};

use super::graph::{Graph, Node, Operand, Operation, Value};
use crate::{
    construction::{GAMMA, Position},
    schedule::{Schedule, StepList, SubChunks},
    shards::Shard,
    sort,
};

pub(super) fn lower(graph: &Graph<'_>) -> Schedule {
    let Liveness { values: live, results: live_results } = liveness(graph);
    let mut rows = RowNumbers { by_value: vec![None; graph.value_count], count: 0 };

    let shards = graph.geometry.all_shards().iter();
    let if_live = |value: Value| if live[value.index()] { value } else { Value::ZERO };
    let inputs = rows.number(graph, shards, |shard, at| if_live(graph.input(shard, at)));
    let wanted = graph.task.wanted.iter().copied();
    let outputs = rows.number(graph, wanted, |shard, at| graph.output(shard, at));

    let mut list = StepList::new(inputs, outputs);
    let mut shape = Shape::default();
    let mut shared = HashMap::new();
    for group in &graph.groups {
        for node in &graph.nodes[group.nodes.clone()] {
            let view = NodeView::new(graph, node);
            let live = &live_results[node.results.clone()];
            for part in parts(live.iter().filter(|&&live| live).count()) {
                shape.select(&view, live, part);
                if shape.operands.is_empty() {
                    continue;
                }
                let form = shape.form(&view);
                let mut append = || shape.append_coefficients(&view, form, &mut list.coefficients);
                let coefficients = match node.matrix.shared {
                    true => shared
                        .entry((node.matrix.offset, shape.clone()))
                        .or_insert_with(append)
                        .clone(),
                    false => append(),
                };
                let operands = shape.operands.iter().map(|&index| view.operands[index]);
                let inputs = operands.flat_map(|operand| [operand.value, operand.partner]);
                let inputs = inputs.filter(|&value| value != Value::ZERO);
                let outputs = shape.results.iter().map(|&index| view.results[index]);
                let step_rows = inputs.chain(outputs).map(|value| rows.of(value));
                list.push(step_rows, shape.results.len(), coefficients, form);
            }
        }
        list.end_group(group.level);
    }
    Schedule::new(list, rows.count as usize)
}

/// How a node's `results` are dealt to steps.
///
/// A step's second pass ignores the memory hints, so two steps are a tenth faster on rows in
/// memory. Wider nodes are inverses, whose many inputs would be listed for every step.
fn parts(results: usize) -> impl Iterator<Item = Range<usize>> {
    let halves = (PASS_OUTPUTS + 1..=2 * PASS_OUTPUTS).contains(&results);
    let width = if halves { results.div_ceil(2) } else { results.max(1) };
    (0..results.max(1)).step_by(width).map(move |start| start..start + width)
}

/// What an output or a comparison depends on.
struct Liveness {
    values: Vec<bool>,
    /// By result of a node. A value may be needed before an addition to it, and not after.
    results: Vec<bool>,
}

fn liveness(graph: &Graph<'_>) -> Liveness {
    let mut live = vec![false; graph.value_count];
    let mut results = vec![false; graph.results.len()];
    for &shard in graph.task.wanted.iter() {
        for position in graph.task.positions.iter() {
            live[graph.output(shard, Position(position as u16)).index()] = true;
        }
    }
    live[Value::ZERO.index()] = false;
    for node in graph.nodes.iter().rev() {
        let view = NodeView::new(graph, node);
        let results = &mut results[node.results.clone()];
        results.iter_mut().zip(view.results).for_each(|(it, value)| *it = live[value.index()]);
        for (index, operand) in view.operands.iter().enumerate() {
            if view.needs(index, (0..results.len()).filter(|&at| results[at])) {
                live[operand.value.index()] = true;
                live[operand.partner.index()] |= operand.partner != Value::ZERO;
            }
        }
    }
    Liveness { values: live, results }
}

/// Gives values their rows: inputs first, then outputs, then scratch in order of appearance.
struct RowNumbers {
    by_value: Vec<Option<Row>>,
    count: Row,
}

impl RowNumbers {
    fn of(&mut self, value: Value) -> Row {
        *self.by_value[value.index()].get_or_insert_with(|| {
            self.count += 1;
            self.count - 1
        })
    }

    /// Numbers the nonzero values of `shards`, and lists where they are.
    fn number(
        &mut self,
        graph: &Graph<'_>,
        shards: impl Iterator<Item = Shard>,
        value_at: impl Fn(Shard, Position) -> Value,
    ) -> Vec<SubChunks> {
        let mut list: Vec<SubChunks> = Vec::new();
        let mut runs: Vec<Range<usize>> = Vec::new();
        for shard in shards {
            runs.clear();
            for position in 0..graph.geometry.plane_count() {
                let value = value_at(shard, Position(position as u16));
                if value != Value::ZERO {
                    self.of(value);
                    match runs.last_mut() {
                        Some(run) if run.end == position => run.end += 1,
                        _ => runs.push(position..position + 1),
                    }
                }
            }
            if runs.is_empty() {
                continue;
            }
            // Most shards have the same runs, and a wide code would spend its time allocating them.
            let runs = match list.last() {
                Some(previous) if *previous.runs == *runs => previous.runs.clone(),
                _ => runs.as_slice().into(),
            };
            list.push(SubChunks { shard, runs });
        }
        list
    }
}

/// A node with its parts looked up.
struct NodeView<'a> {
    node: &'a Node,
    operands: &'a [Operand],
    results: &'a [Value],
    entries: &'a [Gf],
}

impl<'a> NodeView<'a> {
    fn new(graph: &'a Graph<'_>, node: &'a Node) -> Self {
        Self {
            node,
            operands: &graph.operands[node.operands.clone()],
            results: &graph.results[node.results.clone()],
            entries: &graph.coefficients[node.matrix.offset..],
        }
    }

    fn column(&self, operand: usize) -> &'a [Gf] {
        &self.entries[operand * self.results.len()..][..self.results.len()]
    }

    fn needs(&self, operand: usize, mut results: impl Iterator<Item = usize>) -> bool {
        let column = self.column(operand);
        self.node.operation == Operation::Compare
            || self.operands[operand].value != Value::ZERO
                && results.any(|at| column[at] != Gf::ZERO)
    }
}

/// The kinds of term, in the order of a [`Form`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Scaled,
    Pair,
    Plain,
    Weighted,
}

impl Kind {
    fn of(operand: Operand) -> Self {
        match operand.weight {
            _ if operand.partner != Value::ZERO => Self::Pair,
            GAMMA => Self::Scaled,
            Gf::ONE => Self::Plain,
            _ => Self::Weighted,
        }
    }
}

/// The operands and results of a node that survive pruning, in the order that the kernels take.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Shape {
    operands: Vec<usize>,
    results: Vec<usize>,
}

impl Shape {
    /// Takes this `part` of the results that are `live`.
    fn select(&mut self, view: &NodeView<'_>, live: &[bool], part: Range<usize>) {
        self.results.clear();
        self.results
            .extend((0..view.results.len()).filter(|&at| live[at]).take(part.end).skip(part.start));
        self.operands.clear();
        self.operands.extend(
            (0..view.operands.len()).filter(|&at| view.needs(at, self.results.iter().copied())),
        );
        sort::by_key(&mut self.operands, |&at| Kind::of(view.operands[at]));
    }

    fn form(&self, view: &NodeView<'_>) -> Form {
        let count = |kind| {
            self.operands.iter().filter(|&&at| Kind::of(view.operands[at]) == kind).count() as u16
        };
        // The check of exponent 0 gives one result for free, but only from all the others.
        let nonzero = view.results.iter().filter(|&&result| result != Value::ZERO).count();
        let has_weight = |&last: &usize| view.column(view.operands.len())[last] != Gf::ZERO;
        let closed = view.node.matrix.checked
            && self.results.len() == nonzero
            && nonzero <= PASS_OUTPUTS
            && self.results.last().is_some_and(has_weight);
        Form {
            scaled: count(Kind::Scaled),
            pairs: count(Kind::Pair),
            weighted: if closed { count(Kind::Weighted) } else { 0 },
            closed,
            add: view.node.operation == Operation::Add,
        }
    }

    fn append_coefficients(
        &self,
        view: &NodeView<'_>,
        form: Form,
        all: &mut Vec<Gf>,
    ) -> Range<usize> {
        let start = all.len();
        let (dense, last) = self.results.split_at(self.results.len() - usize::from(form.closed));
        for &operand in &self.operands {
            let column = view.column(operand);
            all.extend(dense.iter().map(|&result| column[result]));
            let operand = view.operands[operand];
            all.extend(
                (form.closed && Kind::of(operand) == Kind::Weighted).then_some(operand.weight),
            );
        }
        if let [last] = *last {
            let weights = view.column(view.operands.len());
            let scale = weights[last].inverse().expect("a closed form's last weight is not 0");
            all.extend(dense.iter().map(|&result| weights[result] * scale).chain([scale]));
        }
        start..all.len()
    }
}
