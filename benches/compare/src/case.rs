//! A case: some contenders on some codes, and which of them to compare.

use std::ops::Range;

use crate::{
    codecs::{self, Codec, Recipe},
    contender::{Contender, Speeds},
    memory::Memory,
    shape::{Operation, Shape},
    workload::Workload,
};

pub struct Case {
    pub name: String,
    /// A figure is the geometric mean over them.
    pub shapes: Vec<Shape>,
    pub operations: Vec<Operation>,
    pub entries: Vec<Entry>,
    pub ratios: Vec<Versus>,
}

/// Makes a codec for a shape and a shard length.
type MakeCodec = Box<dyn Fn(Shape, usize) -> Box<dyn Codec>>;

enum Source {
    WorkingTree(Recipe),
    Release(Recipe),
    Peer(MakeCodec),
}

pub struct Entry {
    pub name: String,
    pub workload: Workload,
    source: Source,
}

/// The speed of one entry over that of another. Both are indices into a case's entries.
pub struct Versus {
    pub subject: usize,
    /// Of several, each code and operation takes the fastest.
    pub against: Range<usize>,
}

/// The timings of one shape: by operation, entry and round.
pub type Samples = Vec<Vec<Vec<Speeds>>>;

impl Entry {
    pub fn ours(name: &str, workload: Workload, recipe: impl Into<Recipe>) -> Self {
        Self { name: name.into(), workload, source: Source::WorkingTree(recipe.into()) }
    }

    pub fn peer<C: Codec + 'static>(
        name: &str,
        workload: Workload,
        codec: impl Fn(Shape, usize) -> C + 'static,
    ) -> Self {
        let codec: MakeCodec = Box::new(move |shape, len| Box::new(codec(shape, len)));
        Self { name: name.into(), workload, source: Source::Peer(codec) }
    }

    /// One contender for each caller of the workload.
    fn prepare(&self, shape: Shape) -> Vec<Contender> {
        let codec = || match &self.source {
            Source::WorkingTree(recipe) => codecs::working_tree::make(*recipe, shape),
            Source::Release(recipe) => codecs::release::make(*recipe, shape),
            Source::Peer(make) => make(shape, self.workload.shard_len(shape)),
        };
        let callers = 0..self.workload.threads.callers();
        callers.map(|_| Contender::new(codec(), shape, self.workload)).collect()
    }
}

impl Case {
    /// Times the encode, the decode and the repair, and so far compares nothing.
    pub fn new(name: &str, shapes: &[Shape], entries: Vec<Entry>) -> Self {
        Self {
            name: name.into(),
            shapes: shapes.into(),
            operations: vec![Operation::Encode, Operation::Decode, Operation::Repair],
            entries,
            ratios: Vec::new(),
        }
    }

    pub fn only(self, operations: &[Operation]) -> Self {
        Self { operations: operations.into(), ..self }
    }

    /// Compares each pair of entries, the first over the second.
    pub fn comparing(mut self, pairs: &[(usize, usize)]) -> Self {
        for &(subject, other) in pairs {
            self.ratios.push(Versus { subject, against: other..other + 1 });
        }
        self
    }

    /// Drops the peers, and compares each of smalld's own entries with the same in the release.
    pub fn beside_release(mut self) -> Self {
        let entries = std::mem::take(&mut self.entries);
        self.ratios.clear();
        for entry in entries {
            if let Source::WorkingTree(recipe) = entry.source {
                let source = Source::Release(recipe);
                let released = Entry { name: "release".into(), workload: entry.workload, source };
                let index = self.entries.len();
                self.entries.extend([entry, released]);
                self = self.comparing(&[(index, index + 1)]);
            }
        }
        self
    }

    /// Checks and times every entry on every shape. `memory` has an item for each caller.
    pub fn measure(&self, rounds: usize, memory: &mut [Memory]) -> Vec<Samples> {
        self.shapes.iter().map(|&shape| self.measure_shape(shape, rounds, memory)).collect()
    }

    fn measure_shape(&self, shape: Shape, rounds: usize, memory: &mut [Memory]) -> Samples {
        let mut contenders = Vec::from_iter(self.entries.iter().map(|entry| entry.prepare(shape)));
        let operations = &self.operations;
        for (entry, callers) in self.entries.iter().zip(&mut contenders) {
            let check = |it: &mut Contender, memory: &mut Memory| it.check(operations, memory);
            entry.workload.threads.run(callers, memory, check);
        }

        let mut samples = vec![vec![Vec::new(); self.entries.len()]; operations.len()];
        for (&operation, samples) in operations.iter().zip(&mut samples) {
            for round in 0..rounds {
                // Each round starts with another entry, so that none is always the first.
                for turn in 0..self.entries.len() {
                    let index = (round + turn) % self.entries.len();
                    let threads = self.entries[index].workload.threads;
                    let time = |it: &mut Contender, memory: &mut Memory| it.time(operation, memory);
                    let speeds = threads.run(&mut contenders[index], memory, time);
                    samples[index].push(Speeds {
                        call: speeds.iter().map(|it| it.call).sum(),
                        whole_loop: speeds.iter().map(|it| it.whole_loop).sum(),
                    });
                }
            }
        }
        samples
    }
}
