//! Fills in the gaps that are wanted or that a main schedule reads, and salvages what that leaves.
//!
//! A gap that cannot be filled in spoils only those results of the main schedule that depend on
//! it. The schedule still runs, and just those results are sought another way, or are lost.

use std::{ops::Range, sync::Arc};

use super::{
    bands::Band,
    dependence,
    effort::{Effort, stripe_sub_chunks},
    problem::{Problem, Solution, reads_of},
};
use crate::{
    compile::{Goal, Positions, SymbolId, Task, compile_scattered},
    error::Result,
    range_set::RangeSet,
    shards::{Shard, ShardMask},
    sort,
    stripe::{ShardSets, Window},
};

/// Even a search that ends at once takes this much work for each sub-chunk of the stripe.
const SEARCH_WORK_PER_SUB_CHUNK: u64 = 8;

/// Completes a `solution` that has its main schedules.
pub(super) fn add(
    problem: &Problem<'_>,
    bands: &[Band],
    erased: &[ShardMask],
    solution: &mut Solution,
    effort: &mut Effort,
) -> Result<()> {
    let Solution { mains, copied, .. } = &*solution;
    let mut patcher = Patcher {
        problem,
        copied,
        effort,
        patches: Vec::new(),
        salvages: Vec::new(),
        lost: vec![Vec::new(); problem.code.params().total_shards()],
    };
    let mut spoiled = Vec::new();
    for (band, &erased) in bands.iter().zip(erased) {
        let main = Window::at(mains, band.columns.start);
        spoiled.extend(patcher.patch(&Site { band, erased, main })?);
    }
    for same_main in spoiled.chunk_by(|a, b| a.main.has_schedule_of(b.main)) {
        patcher.salvage_spoiled(same_main)?;
    }

    let Patcher { patches, mut salvages, lost, .. } = patcher;
    sort::by_key(&mut salvages, |window| window.columns().start);
    solution.add_reads(&reads_of(problem.code, &patches));
    solution.add_reads(&reads_of(problem.code, &salvages));
    solution.patches = patches;
    solution.salvages = salvages;
    for (shard, pieces) in problem.code.geometry().all_shards().iter().zip(lost) {
        solution.lost[shard] = RangeSet::from_iter(pieces);
    }
    Ok(())
}

/// A band, with the shards that it does without and its main schedule.
#[derive(Clone, Copy)]
struct Site<'a> {
    band: &'a Band,
    erased: ShardMask,
    main: Option<&'a Window>,
}

/// A band whose `main` schedule reads gaps that could not be filled in.
struct Spoiled<'a> {
    site: Site<'a>,
    main: &'a Window,
    unfilled: Vec<SymbolId>,
}

struct Patcher<'a> {
    problem: &'a Problem<'a>,
    copied: &'a ShardSets,
    effort: &'a mut Effort,
    patches: Vec<Window>,
    salvages: Vec<Window>,
    /// By shard, in any order.
    lost: Vec<Vec<Range<usize>>>,
}

impl Patcher<'_> {
    fn patch<'s>(&mut self, site: &Site<'s>) -> Result<Option<Spoiled<'s>>> {
        let Site { band, erased, main } = *site;
        let code = self.problem.code;
        let patched_shards = band.damaged - erased;
        if code.sub_chunks() == 1 {
            // Each symbol is a whole shard, so the main schedule gets all that can be had.
            let is_rebuilt = |shard| main.is_some_and(|main| main.output(shard).is_some());
            let beyond_reach = (band.wanted & erased).iter().filter(|&shard| !is_rebuilt(shard));
            self.lose(band, &self.wanted(band, beyond_reach.collect()))?;
            return Ok(None);
        }
        if erased.len() > code.params().parity_shards() {
            self.salvage(site, &self.wanted(band, erased | patched_shards))?;
            return Ok(None);
        }

        let wanted = self.wanted(band, patched_shards);
        let is_read = |symbol: &SymbolId| {
            let (shard, position) = symbol.place(code.geometry());
            main.is_some_and(|main| main.reads(shard, position.index()))
        };
        let is_wanted = |symbol: &SymbolId| wanted.binary_search(symbol).is_ok();
        let mut needed = self.gaps(band, patched_shards);
        needed.retain(|symbol| is_wanted(symbol) || is_read(symbol));
        let (patch, unsolved) = self.search(site, &needed)?;

        let damaged = erased | band.damaged;
        if !unsolved.is_empty() && damaged.len() <= code.params().parity_shards() {
            // The search has given up, which a decode from the intact shards never does.
            self.decode_without(band, damaged)?;
            return Ok(None);
        }
        self.patches.extend(patch);
        self.lose(band, &Vec::from_iter(unsolved.iter().copied().filter(is_wanted)))?;
        let unfilled: Vec<_> = unsolved.into_iter().filter(is_read).collect();
        let spoiled_main = main.filter(|_| !unfilled.is_empty());
        Ok(spoiled_main.map(|main| Spoiled { site: *site, main, unfilled }))
    }

    /// For bands that all have the same main schedule.
    fn salvage_spoiled(&mut self, bands: &[Spoiled<'_>]) -> Result<()> {
        let unfilled: Vec<_> = bands.iter().map(|spoiled| &spoiled.unfilled[..]).collect();
        let results =
            dependence::results_of(self.problem.code, bands[0].main, &unfilled, self.effort)?;
        for (Spoiled { site, .. }, mut results) in bands.iter().zip(results) {
            let wanted = self.wanted(site.band, site.erased);
            results.retain(|symbol| wanted.binary_search(symbol).is_ok());
            self.salvage(site, &results)?;
        }
        Ok(())
    }

    /// Gets as many of the `wanted` symbols as can be had, and calls the others lost.
    fn salvage(&mut self, site: &Site<'_>, wanted: &[SymbolId]) -> Result<()> {
        let (window, unsolved) = self.search(site, wanted)?;
        self.salvages.extend(window);
        self.lose(site.band, &unsolved)
    }

    fn decode_without(&mut self, band: &Band, damaged: ShardMask) -> Result<()> {
        let Problem { code, sub_chunk_len, .. } = *self.problem;
        let geometry = code.geometry();
        let wanted = band.wanted & damaged;
        let runs = |shard| band.to_compute(self.problem, shard, &self.copied[shard]);
        let positions = wanted.iter().fold(RangeSet::default(), |all, it| all.union(&runs(it)));
        let task = Task::decode(geometry, wanted, geometry.all_shards() - damaged, Goal::Write);

        self.effort.spend_on_tasks(1)?;
        let compiled = code.compiled(&Task { positions: Positions::from(&positions), ..task });
        self.effort.keep_schedule(&compiled.schedule)?;
        self.salvages.push(Window::new(code, compiled, band.columns.clone(), sub_chunk_len));
        Ok(())
    }

    /// A window for as many of the `needed` symbols as can be had, and the others.
    fn search(
        &mut self,
        site: &Site<'_>,
        needed: &[SymbolId],
    ) -> Result<(Option<Window>, Vec<SymbolId>)> {
        let Problem { code, sub_chunk_len, .. } = *self.problem;
        if needed.is_empty() || !self.has_spare_shard(site) {
            return Ok((None, needed.to_vec()));
        }
        let mut unknown = self.gaps(site.band, site.band.damaged - site.erased);
        unknown.extend(self.symbols(site.erased, |shard| self.stored(site.band, shard)));
        self.effort.spend(SEARCH_WORK_PER_SUB_CHUNK * stripe_sub_chunks(code.params()) as u64)?;
        let search = compile_scattered(code.construction(), &unknown, needed);
        self.effort.spend(search.work as u64)?;
        if search.unsolved.len() == needed.len() {
            return Ok((None, search.unsolved));
        }
        self.effort.keep_schedule(&search.schedule)?;
        let compiled = Arc::new(code.with_reads(search.schedule));
        let window = Window::new(code, compiled, site.band.columns.clone(), sub_chunk_len);
        Ok((Some(window), search.unsolved))
    }

    /// Whether a search can find anything that the main schedule does not. In an MDS code, `k`
    /// shards are independent of each other and give the rest in one way only, and fewer give none.
    fn has_spare_shard(&self, site: &Site<'_>) -> bool {
        let code = self.problem.code;
        let has_no_zeros =
            |&shard: &Shard| self.stored(site.band, shard).len() == code.sub_chunks();
        let wholly_unknown = site.erased.iter().filter(has_no_zeros).count();
        let parity = code.params().parity_shards();
        wholly_unknown < parity || (wholly_unknown == parity && site.erased.len() > parity)
    }

    fn lose(&mut self, band: &Band, symbols: &[SymbolId]) -> Result<()> {
        for &symbol in symbols {
            let (shard, bytes) = band.bytes_of(self.problem, symbol);
            let lost = &mut self.lost[shard.index()];
            match lost.last_mut() {
                Some(last) if last.end == bytes.start => last.end = bytes.end,
                _ => {
                    self.effort.keep(2 * size_of_val(&bytes))?;
                    lost.push(bytes);
                }
            }
        }
        Ok(())
    }

    /// The symbols of `shards` that are wanted and cannot be copied, ascending.
    fn wanted(&self, band: &Band, shards: ShardMask) -> Vec<SymbolId> {
        let to_compute = |shard| band.to_compute(self.problem, shard, &self.copied[shard]);
        self.symbols(shards & band.wanted, to_compute)
    }

    fn gaps(&self, band: &Band, shards: ShardMask) -> Vec<SymbolId> {
        self.symbols(shards, |shard| band.positions(self.problem, &self.problem.gaps[shard]))
    }

    /// The sub-chunks that `shard` has in `band`. Any later ones are zeros there.
    fn stored(&self, band: &Band, shard: Shard) -> RangeSet<usize> {
        band.positions(self.problem, &RangeSet::of(0..self.problem.stored_len(shard)))
    }

    fn symbols(
        &self,
        shards: ShardMask,
        positions: impl Fn(Shard) -> RangeSet<usize>,
    ) -> Vec<SymbolId> {
        let geometry = self.problem.code.geometry();
        let mut symbols = Vec::new();
        for shard in shards.iter() {
            symbols.extend(
                positions(shard).iter().flatten().map(|at| SymbolId::new(geometry, shard, at)),
            );
        }
        symbols
    }
}
