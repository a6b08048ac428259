//! Which code suits a medium.

use super::{
    folded,
    geometry::{Cell, Geometry, PlaneOrder, Position},
    grid,
};
use crate::{Family, Params, error::Result, sort};

/// Limits on the sub-chunks. Of the folded codes, the advice considers only the best within each
/// limit, and the usual one.
const FOLDED_BOUNDS: [usize; 2] = [4, 64];

/// Where shards are kept, which decides what a separate read costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Medium {
    /// SSDs, or any place where only traffic counts. A range costs as much as a page of 4 KiB.
    Ssd,
    /// S3 and the like, where a request costs as much as 128 KiB.
    ObjectStore,
    /// Spinning disks, where a seek of 8 ms costs as much as 1.6 MB.
    Disk,
}

impl Medium {
    /// The bytes that could be read in the time that one more range takes, as
    /// [`PlanOptions::range_cost`](crate::PlanOptions::range_cost) wants it.
    pub fn range_cost(self) -> usize {
        match self {
            Self::Ssd => 4 << 10,
            Self::ObjectStore => 128 << 10,
            Self::Disk => 1_600_000,
        }
    }

    /// The first of our own `codes` whose mean repair costs least here.
    #[doc(hidden)]
    pub fn cheapest(self, codes: &[Params], shard_len: usize) -> Option<Params> {
        let priced = |params: &Params| {
            let bytes = params.repair_traffic() * shard_len as f64;
            (bytes + params.repair_ranges() * self.range_cost() as f64, *params)
        };
        let cheapest = codes.iter().map(priced).min_by(|a, b| a.0.total_cmp(&b.0));
        cheapest.map(|(_, params)| params)
    }
}

impl Params {
    /// The code of this size that is cheapest to repair, for shards of about `shard_len` bytes on
    /// `medium`. It is what `smalld plan` advises.
    ///
    /// The advice may improve from release to release, so store the code and not these arguments.
    ///
    /// ```
    /// use smalld::{Medium, Params};
    ///
    /// let advice = |shard_len, medium| Params::recommended(10, 4, shard_len, medium);
    /// assert_eq!(advice(4 << 20, Medium::Ssd)?.to_string(), "small-d 10+4 d=13");
    /// assert_eq!(advice(4 << 20, Medium::Disk)?.to_string(), "folded 10+4 d=13 α=4");
    /// assert_eq!(advice(100, Medium::Ssd)?.sub_chunks(), 1); // too short to gain anything
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn recommended(
        data: usize,
        parity: usize,
        shard_len: usize,
        medium: Medium,
    ) -> Result<Self> {
        let best = medium.cheapest(&Self::shortlist(data, parity)?, shard_len);
        Ok(best.expect("every size has a Reed-Solomon code"))
    }

    /// All Small-d and Clay codes of this size, and the few folded ones that are worth comparing.
    #[doc(hidden)]
    pub fn shortlist(data: usize, parity: usize) -> Result<Vec<Self>> {
        let supported = |family| Self::supported(family, data, parity);
        let within = |most| Self::folded_within(data, parity, None, most).ok();
        let mut folded: Vec<_> = FOLDED_BOUNDS.into_iter().filter_map(within).collect();
        folded.extend(Self::usual_folded(data, parity, None).ok());
        sort::by_key(&mut folded, Self::sub_chunks);
        folded.dedup();
        Ok([supported(Family::SmallD)?, supported(Family::Clay)?, folded].concat())
    }

    /// The separate ranges that the repair of one shard reads: the mean over all shards, as for
    /// [`repair_traffic`](Self::repair_traffic). It is counted without compiling a plan.
    pub(crate) fn repair_ranges(&self) -> f64 {
        let cells = match self.family {
            Family::Folded => folded::deal_cells(*self),
            _ => grid::deal_cells(*self),
        };
        let geometry = Geometry::new(*self, cells, PlaneOrder::Gray);
        let ranges = |lost| {
            let cell = geometry.cell(lost);
            let twins = geometry.shards_in(cell).len() - 1;
            let is_a_decode =
                self.helpers + twins * (geometry.height - 1) > self.data * geometry.height;
            if is_a_decode {
                self.data
            } else {
                twins + (self.helpers - twins) * runs(&geometry, cell)
            }
        };
        let total: usize = geometry.all_shards().iter().map(ranges).sum();
        total as f64 / self.total_shards() as f64
    }
}

/// How many runs of sub-chunks a helper sends for the repair of `cell`.
fn runs(geometry: &Geometry, cell: Cell) -> usize {
    if geometry.is_free(cell) {
        return 1;
    }
    let is_sent =
        |at: usize| geometry.dot(geometry.plane(Position(at as u16)), cell.column) == cell;
    let starts_a_run = |&at: &usize| is_sent(at) && (at == 0 || !is_sent(at - 1));
    (0..geometry.plane_count()).filter(starts_a_run).count()
}

#[cfg(test)]
mod tests {
    use crate::{Code, Params};

    #[test]
    fn ranges_are_counted_as_plans_read_them() {
        for (data, parity) in [(10, 4), (1, 3), (2, 6), (4, 2), (6, 3), (5, 1)] {
            for params in Params::shortlist(data, parity).unwrap() {
                let code = Code::builder(params).build().unwrap();
                let shards = 0..params.total_shards();
                let ranges = |lost| {
                    let others = Vec::from_iter(shards.clone().filter(|&shard| shard != lost));
                    code.plan(&[lost], &others).unwrap().range_count()
                };
                let mean = shards.clone().map(ranges).sum::<usize>() as f64 / shards.len() as f64;
                assert_eq!(params.repair_ranges(), mean, "{params}");
            }
        }
    }
}
