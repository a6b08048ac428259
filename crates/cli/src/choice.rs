//! The flags that choose a code, and the defaults.

use std::{ffi::OsStr, str::FromStr};

use clap::{Args, ValueEnum};
use smalld::{Family, Params};

use crate::{
    console::Console,
    failure::{Exit, Failure, Result},
};

#[derive(Clone, Copy, ValueEnum)]
pub enum FamilyName {
    /// Repairs from any d helpers
    SmallD,
    /// Takes less arithmetic and allows more helpers, but needs certain shards among them
    Clay,
    /// Has few sub-chunks: a repair reads a little more, in far fewer ranges
    Folded,
}

impl From<FamilyName> for Family {
    fn from(name: FamilyName) -> Self {
        match name {
            FamilyName::SmallD => Self::SmallD,
            FamilyName::Clay => Self::Clay,
            FamilyName::Folded => Self::Folded,
        }
    }
}

#[derive(Args)]
pub struct Size {
    /// Data shards: any this many shards hold the content. K+R, as in 10+4, gives both [default: 10]
    #[arg(short = 'k', long, alias = "code", value_name = "K[+R]")]
    pub data: Option<Counts>,
    /// Parity shards: the content survives this many losses [default: 4]
    #[arg(short = 'r', long, value_name = "R")]
    parity: Option<usize>,
}

/// `K` or `K+R`.
#[derive(Clone, Copy)]
pub struct Counts {
    data: usize,
    parity: Option<usize>,
}

impl FromStr for Counts {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let number = |text: &str| {
            text.trim().parse().map_err(|_| "write a number of shards, or K+R as in 10+4")
        };
        Ok(match text.split_once('+').filter(|(data, _)| !data.is_empty()) {
            Some((data, parity)) => Self { data: number(data)?, parity: Some(number(parity)?) },
            None => Self { data: number(text)?, parity: None },
        })
    }
}

/// For a positional argument, which must have both numbers.
pub fn k_plus_r(word: &str) -> std::result::Result<Counts, &'static str> {
    let counts = word.parse().ok().filter(|it: &Counts| it.parity.is_some());
    counts.ok_or("unexpected argument; only a code such as 10+4 can stand here")
}

impl Size {
    /// Takes `K+R` from a positional `word`, if it has that form and no flag gives the size.
    pub fn take(&mut self, word: &OsStr) -> bool {
        let counts = word.to_str().and_then(|word| k_plus_r(word).ok());
        let counts = counts.filter(|_| self.data.is_none());
        self.data = self.data.or(counts);
        counts.is_some()
    }

    /// The data and parity shards. What no flag gives is as in `like`, or as in 10+4.
    pub fn counts(&self, like: Option<Params>) -> Result<(usize, usize)> {
        let parity = match (self.data.and_then(|it| it.parity), self.parity) {
            (Some(a), Some(b)) if a != b => {
                let message = format!("K+R gives {a} parity shards, but --parity gives {b}");
                return Err(Failure::new(Exit::Usage, message));
            }
            (a, b) => a.or(b).or(like.map(|it| it.parity_shards())),
        };
        let data = self.data.map(|it| it.data).or(like.map(|it| it.data_shards()));
        Ok((data.unwrap_or(10), parity.unwrap_or(4)))
    }
}

#[derive(Args)]
pub struct CodeChoice {
    #[command(flatten)]
    pub size: Size,
    /// Shards that a repair reads from; see `smalld plan` [default: as many as pay]
    #[arg(short = 'd', long, value_name = "D")]
    pub helpers: Option<usize>,
    /// The construction [default: small-d, or folded where small-d is too large to save anything]
    #[arg(long, value_enum)]
    pub family: Option<FamilyName>,
    /// Take the folded code that repairs from the fewest bytes with at most N sub-chunks per shard:
    /// 4 for disks and small files, 16 for object stores [default with --family folded: 16]
    #[arg(long, value_name = "N")]
    pub sub_chunks: Option<usize>,
}

impl CodeChoice {
    /// The chosen code. It says so if that is folded although no flag asks for it.
    ///
    /// The numbers of shards that no flag gives are those of `like`.
    pub fn params(&self, like: Option<Params>, console: &Console) -> Result<Params> {
        let Self { helpers, family, sub_chunks, .. } = *self;
        let (data, parity) = self.size.counts(like)?;
        if helpers == Some(data) && parity > 1 && family.is_none() && sub_chunks.is_none() {
            console.note(format!(
                "with as many helpers as data shards, this is plain Reed-Solomon: a repair reads \
                 {data} whole shards; leave --helpers out to read less"
            ));
        }
        Ok(match (family.map(Family::from), helpers, sub_chunks) {
            (None | Some(Family::Folded), _, Some(most)) => {
                Params::folded_within(data, parity, helpers, most)?
            }
            (Some(family), _, Some(_)) => {
                let message = format!("--sub-chunks chooses a folded code, not a {family} one");
                return Err(Failure::new(Exit::Usage, message));
            }
            (Some(Family::Folded), _, None) => Params::usual_folded(data, parity, helpers)?,
            (family, Some(helpers), None) => {
                Params::new(family.unwrap_or(Family::SmallD), data, parity, helpers)?
            }
            (Some(family), None, None) => Params::with_most_helpers(family, data, parity)?,
            (None, None, None) => {
                let params = default(data, parity)?;
                if params.family() == Family::Folded {
                    console.note(format!(
                        "small-d would be plain Reed-Solomon at {data}+{parity}, so this is \
                         {params}: a repair reads {:.2} shards' worth instead of {data}",
                        params.repair_traffic()
                    ));
                } else if params.helpers() == data && parity > 1 {
                    console.note(format!(
                        "at {data}+{parity} this is plain Reed-Solomon; `smalld plan {data}+{parity}` \
                         shows any codes that repair from less"
                    ));
                }
                params
            }
        })
    }
}

/// Refuses a `word` that names another library's code, such as `cauchy` or `cauchy 6+3`.
pub fn refuse_foreign(word: &str) -> Result<()> {
    match word.split_whitespace().next().map(Family::from_str) {
        Some(Ok(family)) if family.is_foreign() => Err(Failure::new(
            Exit::Usage,
            format!(
                "{family} codes are for the libraries only; shard files take small-d, clay and folded ones"
            ),
        )),
        _ => Ok(()),
    }
}

/// Small-d with the most helpers, unless that saves nothing and a folded code does.
pub fn default(data: usize, parity: usize) -> Result<Params> {
    let small_d = Params::with_most_helpers(Family::SmallD, data, parity)?;
    let is_reed_solomon = small_d.helpers() == data;
    if !is_reed_solomon {
        return Ok(small_d);
    }
    Ok(Params::usual_folded(data, parity, None).unwrap_or(small_d))
}

/// The flags that give `params`, beside those for its size.
pub fn flags(params: Params) -> String {
    let (data, parity, helpers) = (params.data_shards(), params.parity_shards(), params.helpers());
    let (family, sub_chunks) = (params.family(), params.sub_chunks());
    let (flags, implied) = match family {
        Family::Folded => (
            format!("--sub-chunks {sub_chunks}"),
            Params::folded_within(data, parity, None, sub_chunks),
        ),
        _ => (format!("--family {family}"), Params::with_most_helpers(family, data, parity)),
    };
    if implied == Ok(params) { flags } else { format!("{flags} --helpers {helpers}") }
}
