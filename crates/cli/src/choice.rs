//! The flags that choose a code, and the defaults.

use std::{ffi::OsStr, str::FromStr};

use clap::{Args, ValueEnum};
use smalld::{Family, Params};

use crate::{
    console::Console,
    failure::{Exit, Failure, Result},
    values::{number, one_of, trim},
};

#[derive(Clone, Copy, ValueEnum)]
pub enum FamilyName {
    /// Repairs from any d helpers
    #[value(aliases = ["small_d", "smalld", "small d"])]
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
    #[arg(short = 'r', long, value_name = "R", value_parser = number())]
    parity: Option<usize>,
}

/// `K`, `K+R`, or a whole code as the command prints it, such as `folded 10+4 d=13 α=4`.
#[derive(Clone, Copy)]
pub struct Counts {
    data: usize,
    parity: Option<usize>,
    full_code: Option<Params>,
}

impl FromStr for Counts {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let text = trim(text);
        let number = |text: &str| text.trim().parse().ok();
        if let Some(data) = number(text) {
            return Ok(Self { data, parity: None, full_code: None });
        }
        let Some((before, after)) = text.split_once('+') else { return Err(HOW_TO_WRITE.into()) };
        if let (Some(data), Some(parity)) = (number(before), number(after)) {
            return Ok(Self { data, parity: Some(parity), full_code: None });
        }
        refuse_foreign(text).map_err(|failure| failure.message)?;
        let params: Params = text.parse().map_err(|error| match error {
            smalld::Error::Parse { .. } => HOW_TO_WRITE.to_owned(),
            other => other.to_string(),
        })?;
        let (data, parity) = (params.data_shards(), Some(params.parity_shards()));
        Ok(Self { data, parity, full_code: Some(params) })
    }
}

const HOW_TO_WRITE: &str =
    "write K+R as one word, such as 10+4, or a whole code in quotes, such as \"clay 10+4 d=12\"";

/// For a positional argument, which must have both numbers.
pub fn k_plus_r(word: &str) -> std::result::Result<Counts, String> {
    if !word.contains('+') {
        return Err(format!("only a code can stand here; {HOW_TO_WRITE}"));
    }
    let counts: Counts = word.parse()?;
    if counts.parity.is_some() { Ok(counts) } else { Err(HOW_TO_WRITE.into()) }
}

/// Whether `word` is more likely a code, or a piece of one, than the name of a folder.
pub fn looks_like_code(word: &str) -> bool {
    let word = trim(word);
    let is_numbers = word.starts_with(|it: char| it.is_ascii_digit())
        && !word.contains(|it: char| it.is_alphabetic() && !matches!(it, 'x' | 'X'));
    let has_sign = word.contains(['+', '=']) && !word.contains('/');
    is_numbers || has_sign || family_in(word).is_some()
}

/// The family that the first word of `text` names.
fn family_in(text: &str) -> Option<Family> {
    trim(text).split([' ', '\t', ',']).next()?.to_lowercase().parse().ok()
}

impl Size {
    /// Takes `K+R` from a positional `word`, if it has that form and no flag gives the size.
    pub fn take(&mut self, word: &OsStr) -> bool {
        if self.data.is_some() {
            return false;
        }
        self.data = word.to_str().and_then(|word| k_plus_r(word).ok());
        self.data.is_some()
    }

    /// The code, if it was given whole.
    pub fn full_code(&self) -> Option<Params> {
        self.data?.full_code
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
        if parity == Some(0) {
            let message = "a set needs at least 1 parity shard, not 0: without one, nothing could be repaired";
            return Err(Failure::new(Exit::Usage, message).with_hint("the least is K+1, as in 4+1"));
        }
        let data = self.data.map(|it| it.data).or(like.map(|it| it.data_shards()));
        Ok((data.unwrap_or(10), parity.unwrap_or(4)))
    }
}

#[derive(Args)]
pub struct CodeChoice {
    #[command(flatten)]
    pub size: Size,
    /// Shards that a repair reads from; see `smalld plan` [default: as many as pay]
    #[arg(short = 'd', long, value_name = "D", value_parser = number())]
    pub helpers: Option<usize>,
    /// The construction [default: small-d, or folded where small-d is too large to save anything]
    #[arg(long, value_parser = one_of::<FamilyName>(), ignore_case = true)]
    pub family: Option<FamilyName>,
    /// Take the folded code that repairs from the fewest bytes with at most N sub-chunks per shard:
    /// 4 for disks and small files, 16 for object stores [default with --family folded: 16]
    #[arg(long, value_name = "N", value_parser = number())]
    pub sub_chunks: Option<usize>,
}

impl CodeChoice {
    /// The chosen code. It says so if that is folded although no flag asks for it.
    ///
    /// The numbers of shards that no flag gives are those of `like`.
    pub fn params(&self, like: Option<Params>, console: &Console) -> Result<Params> {
        let Self { helpers, family, sub_chunks, .. } = *self;
        let (data, parity) = self.size.counts(like)?;
        if let Some(code) = self.size.full_code() {
            return self.check_flags_against(code).map(|()| code);
        }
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

    fn check_flags_against(&self, code: Params) -> Result<()> {
        let flag = if self.helpers.is_some_and(|helpers| helpers != code.helpers()) {
            "--helpers"
        } else if self.family.is_some_and(|family| Family::from(family) != code.family()) {
            "--family"
        } else if self.sub_chunks.is_some_and(|most| most < code.sub_chunks()) {
            "--sub-chunks"
        } else {
            return Ok(());
        };
        Err(Failure::new(Exit::Usage, format!("the code is {code}, but {flag} asks for another")))
    }
}

/// Refuses a `word` that names another library's code, such as `cauchy` or `cauchy 6+3`.
pub fn refuse_foreign(word: &str) -> Result<()> {
    match family_in(word) {
        Some(family) if family.is_foreign() => Err(Failure::new(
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
