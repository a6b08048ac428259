//! The flags that choose a code, and the defaults.

use clap::{Args, ValueEnum};
use smalld::{Family, Params};

use crate::{
    console::Console,
    failure::{Exit, Failure, Result},
};

/// At 10+4 this gives the fastest repair over a link with slow requests.
const USUAL_SUB_CHUNKS: usize = 16;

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
    /// Data shards: any this many shards hold the content
    #[arg(short = 'k', long, value_name = "K", default_value_t = 10)]
    pub data: usize,
    /// Parity shards: the content survives this many losses
    #[arg(short = 'r', long, value_name = "R", default_value_t = 4)]
    pub parity: usize,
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
    pub fn params(&self, console: &Console) -> Result<Params> {
        let Self { size: Size { data, parity }, helpers, family, sub_chunks } = *self;
        Ok(match (family.map(Family::from), helpers, sub_chunks) {
            (None | Some(Family::Folded), _, Some(most)) => {
                Params::folded_within(data, parity, helpers, most)?
            }
            (Some(family), _, Some(_)) => {
                let message = format!("--sub-chunks chooses a folded code, not a {family} one");
                return Err(Failure::new(Exit::Usage, message));
            }
            (Some(Family::Folded), _, None) => usual_folded(data, parity, helpers)?,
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
                }
                params
            }
        })
    }
}

/// Small-d with the most helpers, unless that saves nothing and a folded code does.
pub fn default(data: usize, parity: usize) -> Result<Params> {
    let small_d = Params::with_most_helpers(Family::SmallD, data, parity)?;
    let is_reed_solomon = small_d.helpers() == data && parity > 1;
    if is_reed_solomon { usual_folded(data, parity, None) } else { Ok(small_d) }
}

/// Codes that are both wide and tall need more than the usual sub-chunks, and get their fewest.
pub fn usual_folded(data: usize, parity: usize, helpers: Option<usize>) -> Result<Params> {
    let codes = Params::supported(Family::Folded, data, parity).unwrap_or_default().into_iter();
    let codes = codes.filter(|it| helpers.is_none_or(|helpers| it.helpers() == helpers));
    let fewest = codes.map(|it| it.sub_chunks()).min().unwrap_or(0);
    Ok(Params::folded_within(data, parity, helpers, fewest.max(USUAL_SUB_CHUNKS))?)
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
