//! Runs a slab's solution, from the replies straight into the caller's buffers where it can.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
    slice::ChunksExactMut,
};

use super::{held::Held, slab::Slab, targets::Targets};
use crate::{
    execute::{Binding, Placement, Settings, Space},
    planner::partial::Solution,
    schedule::SubChunks,
    shards::Shard,
    sort,
    stripe::Window,
};

/// The most that is staged at once, unless that is less than one byte of each row.
const STAGING_LEN: usize = 2 << 20;
/// Rows that break off sooner than this are faster to stage than to run in such short stretches.
const SHORTEST_DIRECT_LEN: usize = 2048;
const WHOLE_BUFFER: [Placement; 1] = [Placement { offset: 0, count: 1 }];

/// One sub-chunk of a shard.
type Row = (Shard, usize);

pub(super) struct Computer<'c, 'h, 't> {
    pub held: &'c [Held<'h>],
    pub targets: Vec<Targets<'t>>,
    pub settings: Settings,
}

/// The rows of some columns that are not read or written where they lie: those that cross the edge
/// of a block or of a piece, padding, and rebuilt bytes that nobody wants.
struct Stage<'s> {
    spare: ChunksExactMut<'s, u8>,
    /// Gaps that have been filled in for later windows.
    patched: BTreeMap<Row, &'s [u8]>,
}

impl<'s> Stage<'s> {
    fn row(&mut self) -> &'s mut [u8] {
        self.spare.next().expect("there is a spare row for each that may be staged")
    }
}

impl Computer<'_, '_, '_> {
    pub fn run(&mut self, slab: &Slab, solution: &Solution, staging: &mut Vec<u8>) {
        let phases = [&solution.patches, &solution.mains, &solution.salvages];
        let windows: Vec<_> = phases.into_iter().flatten().collect();
        for (columns, active) in bands(&windows) {
            let with_role = |index: usize| (windows[index], index < solution.patches.len());
            let active: Vec<_> = active.into_iter().map(with_role).collect();
            self.run_band(slab, &active, columns, staging);
        }

        for (shard, packed) in solution.copied.iter() {
            for bytes in slab.unpack(packed) {
                for (offset, target) in self.targets[shard.index()].within(bytes) {
                    self.held[shard.index()].copy_to(offset, target);
                }
            }
        }
    }

    /// Runs `windows`, each with whether it is a patch, on `columns` that all of them cover.
    fn run_band(
        &mut self,
        slab: &Slab,
        windows: &[(&Window, bool)],
        mut columns: Range<usize>,
        staging: &mut Vec<u8>,
    ) {
        let schedules = windows.iter().map(|(window, _)| window.schedule());
        let row_count: usize = schedules
            .map(|schedule| rows(schedule.inputs()).count() + rows(schedule.outputs()).count())
            .sum();
        while !columns.is_empty() {
            let direct_len = self.direct_len(slab, windows, columns.start);
            let is_direct = direct_len >= SHORTEST_DIRECT_LEN.min(columns.len());
            let widest = if is_direct { direct_len } else { (STAGING_LEN / row_count).max(1) };
            let width = widest.min(columns.len());
            if !is_direct && staging.len() < row_count * width {
                *staging = vec![0; row_count * width];
            }

            let mut stage =
                Stage { spare: staging.chunks_exact_mut(width), patched: BTreeMap::new() };
            for &(window, is_patch) in windows {
                self.run_window(
                    slab,
                    window,
                    is_patch,
                    columns.start..columns.start + width,
                    &mut stage,
                );
            }
            columns.start += width;
        }
    }

    /// How many columns from `column` on need no staging.
    fn direct_len(&self, slab: &Slab, windows: &[(&Window, bool)], column: usize) -> usize {
        let of_window = |&(window, is_patch): &(&Window, bool)| {
            if is_patch {
                return 0;
            }
            let read = |(shard, row): Row| {
                self.held[shard.index()].unbroken_from(slab.offset(row, column)).len()
            };
            let written = |(shard, row): Row| {
                self.targets[shard.index()].unbroken_len(slab.offset(row, column))
            };
            let schedule = window.schedule();
            let lens =
                rows(schedule.inputs()).map(read).chain(rows(schedule.outputs()).map(written));
            lens.min().unwrap_or(usize::MAX)
        };
        windows.iter().map(of_window).min().unwrap_or(usize::MAX)
    }

    fn run_window(
        &mut self,
        slab: &Slab,
        window: &Window,
        is_patch: bool,
        columns: Range<usize>,
        stage: &mut Stage<'_>,
    ) {
        let schedule = window.schedule();
        let width = columns.len();
        let offset_of = |row| slab.offset(row, columns.start);
        let mut binding = Binding::new(width, width, false);

        for (shard, row) in rows(schedule.inputs()) {
            let held = &self.held[shard.index()];
            let patched = stage.patched.get(&(shard, row)).copied();
            let source = patched.or_else(|| held.unbroken_from(offset_of(row)).get(..width));
            let source = source.unwrap_or_else(|| {
                let staged = stage.row();
                staged.fill(0);
                held.copy_to(offset_of(row), staged);
                staged
            });
            binding.read(source, WHOLE_BUFFER);
        }

        let mut lenders: Vec<_> =
            self.targets.iter_mut().map(|targets| targets.rows_from(offset_of(0))).collect();
        let mut direct = Vec::new();
        let mut staged = Vec::new();
        for (shard, row) in rows(schedule.outputs()) {
            let target = lenders[shard.index()].take(offset_of(row), width).filter(|_| !is_patch);
            if target.is_none() {
                staged.push(((shard, row), stage.row()));
            }
            direct.push(target);
        }
        let mut spares = staged.iter_mut().map(|(_, row)| &mut **row);
        for target in direct.into_iter().filter_map(|target| target.or_else(|| spares.next())) {
            binding.write(Space::Bytes(target), WHOLE_BUFFER);
        }
        binding.run(schedule, self.settings);

        for ((shard, row), bytes) in staged {
            let start = offset_of(row);
            for (offset, target) in self.targets[shard.index()].within(start..start + width as u64)
            {
                target.copy_from_slice(&bytes[(offset - start) as usize..][..target.len()]);
            }
            if is_patch {
                stage.patched.insert((shard, row), bytes);
            }
        }
    }
}

/// The stretches of columns between the edges of `windows`, each with the indices of those that
/// cover it.
fn bands(windows: &[&Window]) -> Vec<(Range<usize>, BTreeSet<usize>)> {
    let edges_of = |(index, window): (usize, &&Window)| {
        [(window.columns().start, index), (window.columns().end, index)]
    };
    let mut edges: Vec<_> = windows.iter().enumerate().flat_map(edges_of).collect();
    sort::ascending(&mut edges);

    let mut bands = Vec::new();
    let mut active = BTreeSet::new();
    let mut start = 0;
    for (edge, index) in edges {
        if edge > start && !active.is_empty() {
            bands.push((start..edge, active.clone()));
        }
        if !active.remove(&index) {
            active.insert(index);
        }
        start = edge;
    }
    bands
}

fn rows(shards: &[SubChunks]) -> impl Iterator<Item = Row> + '_ {
    shards.iter().flat_map(|sub_chunks| {
        sub_chunks.runs.iter().cloned().flatten().map(|row| (sub_chunks.shard, row))
    })
}
