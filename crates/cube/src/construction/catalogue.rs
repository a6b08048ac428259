//! Which codes exist, and the choice among them.

use std::{cmp::Reverse, ops::RangeInclusive};

use super::{cost, folded};
use crate::{
    Family, Params,
    error::{Error, Result},
    sort,
};

impl Params {
    /// Checks a choice of `data` shards, `parity` shards, and `helpers` per repair.
    ///
    /// These numbers do not define a folded code, so for that family use [`folded`](Self::folded).
    /// A Reed-Solomon code has as many helpers as data shards. Those of other libraries may have no
    /// parity shards.
    pub fn new(family: Family, data: usize, parity: usize, helpers: usize) -> Result<Self> {
        if family == Family::Folded {
            let cause = "the number of sub-chunks must be given too".to_owned();
            return Err(no_folded_code(data, parity, Some(helpers), 1, cause));
        }
        if family == Family::Custom {
            return Err(Error::matrix_missing());
        }
        let supported = Self::supported(family, data, parity)?;
        if let Some(&params) = supported.iter().find(|params| params.helpers == helpers) {
            return Ok(params);
        }
        let allowed = supported.iter().map(Self::helpers).collect();
        Err(match candidates(family, data, parity).find(|params| params.helpers == helpers) {
            Some(params) => {
                if is_small_enough(&params)
                    && let Err(cause) = cost::check(params)
                {
                    Error::Cost { helpers, cause, allowed }
                } else {
                    Error::SubChunks { helpers, sub_chunks: params.planes(), allowed }
                }
            }
            None => Error::Helpers { family, data, parity, helpers, allowed },
        })
    }

    /// The [folded](Family::Folded) code with exactly this many `sub_chunks`, which must be a power
    /// of `helpers - data + 1`. If there is none, the error names the nearest that exist.
    ///
    /// ```
    /// let params = smalld::Params::folded(10, 4, 13, 16)?;
    /// assert_eq!(format!("{:.2}", params.repair_traffic()), "3.89"); // Reed-Solomon: 10
    /// let code = smalld::Code::builder(params).build()?;
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn folded(data: usize, parity: usize, helpers: usize, sub_chunks: usize) -> Result<Self> {
        let find = || {
            let mut codes = folded_candidates(data, parity, Some(helpers))?;
            let counts: Vec<_> = codes.iter().map(Self::sub_chunks).collect();
            codes.retain(|params| params.sub_chunks() == sub_chunks);
            let params = codes.pop().ok_or_else(|| {
                let (least, most) = (counts[0], counts[counts.len() - 1]);
                format!(
                    "with {helpers} helpers the sub-chunks must be a power of {least} up to \
                     {most}, not {sub_chunks}"
                )
            })?;
            folded::check_limits(params).map(|()| params)
        };
        find().map_err(|cause| no_folded_code(data, parity, Some(helpers), sub_chunks, cause))
    }

    /// The folded code with the least [repair traffic](Self::repair_traffic) among those with at
    /// most `sub_chunks` sub-chunks, and with these `helpers` if they are given.
    ///
    /// ```
    /// use smalld::Params;
    ///
    /// assert_eq!(Params::folded_within(10, 4, None, 50)?, Params::folded(10, 4, 13, 16)?);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn folded_within(
        data: usize,
        parity: usize,
        helpers: Option<usize>,
        sub_chunks: usize,
    ) -> Result<Self> {
        let find = || {
            let mut codes = folded_candidates(data, parity, helpers)?;
            codes.retain(|params| params.sub_chunks() <= sub_chunks);
            let largest = codes.iter().copied().max_by_key(Self::sub_chunks);
            let cost = |params: &Self| (params.repair_traffic(), params.sub_chunks());
            let best = codes
                .into_iter()
                .filter(exists)
                .reduce(|best, other| if cost(&other) < cost(&best) { other } else { best });
            best.ok_or_else(|| match largest.map(folded::check_limits) {
                Some(Err(cause)) => cause,
                _ => format!("it needs more sub-chunks than {sub_chunks}"),
            })
        };
        find().map_err(|cause| no_folded_code(data, parity, helpers, sub_chunks, cause))
    }

    /// The best folded code with at most 16 sub-chunks, which at 10+4 give the fastest repair over a
    /// link with slow requests. If every code of this size needs more, it has as few as possible.
    #[doc(hidden)]
    pub fn usual_folded(data: usize, parity: usize, helpers: Option<usize>) -> Result<Self> {
        let mut codes = Self::supported(Family::Folded, data, parity).unwrap_or_default();
        codes.retain(|code| helpers.is_none_or(|helpers| code.helpers() == helpers));
        let fewest = codes.iter().map(Self::sub_chunks).min().unwrap_or(0);
        Self::folded_within(data, parity, helpers, fewest.max(16))
    }

    /// The last of the [supported](Self::supported) codes. For Small-d and Clay, that is the one
    /// with the least repair traffic.
    pub fn with_most_helpers(family: Family, data: usize, parity: usize) -> Result<Self> {
        match (Self::supported(family, data, parity)?.last(), family) {
            (Some(&params), _) => Ok(params),
            (None, Family::Folded) => Self::folded_within(data, parity, None, usize::MAX),
            (None, _) => Self::new(family, data, parity, data + parity - 1),
        }
    }

    /// Every supported code of this family and size, by ascending number of helpers, and then of
    /// sub-chunks.
    pub fn supported(family: Family, data: usize, parity: usize) -> Result<Vec<Self>> {
        check_counts(family, data, parity)?;
        Ok(candidates(family, data, parity).filter(exists).collect())
    }

    /// What the repair of one shard reads, in shards' worth: the mean over all shards, with every
    /// other one available. For Reed-Solomon it is `k`.
    pub fn repair_traffic(&self) -> f64 {
        let height = self.height();
        // In 1/s of a shard. With many twins, a decode reads less.
        let reads = |twins: usize| (self.helpers + twins * (height - 1)).min(self.data * height);
        let total = match self.family {
            Family::Folded => {
                let sizes = folded::cell_sizes(*self).map(|(_, size)| size);
                sizes.map(|size| size * reads(size.saturating_sub(1))).sum()
            }
            _ => self.total_shards() * reads(0),
        };
        total as f64 / (self.total_shards() * height) as f64
    }

    /// The numbers of a caller's own matrix.
    pub(super) fn custom(data: usize, parity: usize) -> Result<Self> {
        check_counts(Family::Custom, data, parity)?;
        Ok(Self { family: Family::Custom, data, parity, helpers: data, columns: 1 })
    }
}

fn check_counts(family: Family, data: usize, parity: usize) -> Result<()> {
    let limit = family.max_shards();
    let needs_parity = family.needs_parity();
    if data == 0 || (parity == 0 && needs_parity) || data.saturating_add(parity) > limit {
        return Err(Error::ShardCounts { data, parity, limit, needs_parity });
    }
    Ok(())
}

/// The column heights that a construction has.
fn heights(family: Family, parity: usize) -> RangeInclusive<usize> {
    match family {
        Family::SmallD => 1..=parity.min(4),
        Family::Clay | Family::ClayCodes => 2..=parity,
        Family::Backblaze | Family::Cauchy | Family::Zfec | Family::Custom => 1..=1,
        Family::Folded => 2..=parity.min(folded::MAX_HEIGHT),
    }
}

/// The codes that a construction defines for checked counts, whether or not they [exist](exists).
fn candidates(family: Family, data: usize, parity: usize) -> impl Iterator<Item = Params> {
    heights(family, parity).flat_map(move |height| {
        let helpers = data + height - 1;
        let all = if family.is_scalar() { 1 } else { (data + parity).div_ceil(height) };
        let fewest = if family == Family::Folded { 1 } else { all };
        (fewest..=all).map(move |columns| Params { family, data, parity, helpers, columns })
    })
}

fn is_small_enough(params: &Params) -> bool {
    params.planes() <= Params::MAX_SUB_CHUNKS as u64
}

fn exists(params: &Params) -> bool {
    is_small_enough(params)
        && match params.family {
            Family::SmallD | Family::Clay | Family::ClayCodes => cost::check(*params).is_ok(),
            Family::Backblaze | Family::Cauchy | Family::Zfec => true,
            Family::Custom => false,
            Family::Folded => {
                params.parity <= folded::MAX_PARITY && folded::check_limits(*params).is_ok()
            }
        }
}

/// At least one candidate that is small enough, or the reason why there is none.
fn folded_candidates(
    data: usize,
    parity: usize,
    helpers: Option<usize>,
) -> std::result::Result<Vec<Params>, String> {
    if !(2..=folded::MAX_PARITY).contains(&parity)
        || check_counts(Family::Folded, data, parity).is_err()
    {
        return Err(format!(
            "it needs at least 1 data shard, 2 to {} parity shards, and at most {} shards in all",
            folded::MAX_PARITY,
            Params::MAX_SHARDS
        ));
    }
    let allowed = data + 1..data + heights(Family::Folded, parity).end();
    if let Some(helpers) = helpers.filter(|helpers| !allowed.contains(helpers)) {
        return Err(format!("it takes {} to {} helpers, not {helpers}", data + 1, allowed.end - 1));
    }
    let codes = candidates(Family::Folded, data, parity).filter(is_small_enough);
    Ok(codes.filter(|params| helpers.is_none_or(|helpers| params.helpers == helpers)).collect())
}

/// The error for a folded code that does not exist. It suggests the nearest codes by helpers, and the
/// nearest by sub-chunks.
fn no_folded_code(
    data: usize,
    parity: usize,
    helpers: Option<usize>,
    sub_chunks: usize,
    cause: String,
) -> Error {
    let near_parity = parity.clamp(2, folded::MAX_PARITY);
    let near_data = data.clamp(1, Params::MAX_SHARDS - near_parity);
    let codes: Vec<_> = candidates(Family::Folded, near_data, near_parity).filter(exists).collect();

    let off_helpers = |it: &Params| it.helpers.abs_diff(helpers.unwrap_or(usize::MAX));
    let off_sub_chunks = |it: &Params| it.sub_chunks().abs_diff(sub_chunks);
    let by_helpers = |fewer: bool| {
        let on_side = |it: &&Params| (it.sub_chunks() <= sub_chunks) == fewer;
        codes.iter().filter(on_side).min_by_key(|it| (off_helpers(it), off_sub_chunks(it)))
    };
    let by_sub_chunks =
        codes.iter().min_by_key(|it| (off_sub_chunks(it), off_helpers(it), Reverse(it.helpers)));
    let mut nearest: Vec<_> = [by_helpers(true), by_helpers(false), by_sub_chunks]
        .into_iter()
        .flatten()
        .copied()
        .collect();
    sort::by_key(&mut nearest, |it| (it.sub_chunks(), it.helpers));
    nearest.dedup();
    Error::Folded { data, parity, cause, nearest }
}
