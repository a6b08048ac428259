//! Codes and families from the text that they print.

use std::str::FromStr;

use crate::{
    Family, Params,
    error::{Error, Result},
};

const FAMILIES: [Family; 8] = [
    Family::SmallD,
    Family::Clay,
    Family::Folded,
    Family::Backblaze,
    Family::Cauchy,
    Family::Zfec,
    Family::ClayCodes,
    Family::Custom,
];

impl FromStr for Family {
    type Err = Error;

    /// Takes what `Display` gives, such as `small-d` or `clay-codes`, in any letter case. The
    /// hyphen may be an underscore, or be left out.
    fn from_str(text: &str) -> Result<Self> {
        let letters = |name: &str| name.trim_matches(is_blank).replace(['-', '_'], "");
        let wanted = letters(text);
        let is_named = |family: &Self| letters(&family.to_string()).eq_ignore_ascii_case(&wanted);
        FAMILIES.into_iter().find(is_named).ok_or_else(|| Error::Parse {
            text: text.into(),
            expected: "small-d, clay or folded, or for another library's code backblaze, cauchy, \
                       zfec or clay-codes",
        })
    }
}

impl FromStr for Params {
    type Err = Error;

    /// Takes what `Display` gives, such as `small-d 10+4 d=13`, `folded 10+4 d=13 α=16` or
    /// `backblaze 12+4`.
    ///
    /// `alpha=` may stand for `α=`. The family defaults to Small-d, and the helpers, unless it
    /// is folded, to the most. A stored code should have them all, as printed.
    ///
    /// Letter case does not matter. There may be spaces around `+` and `=`, commas between the
    /// parts, and a byte-order mark at the start.
    ///
    /// ```
    /// let params: smalld::Params = "10+4".parse()?;
    /// assert_eq!(params.to_string().parse(), Ok(params));
    /// assert_eq!("Small_D 10 + 4, D = 13".parse(), Ok(params));
    /// # Ok::<(), smalld::Error>(())
    /// ```
    fn from_str(text: &str) -> Result<Self> {
        let malformed = || Error::Parse {
            text: text.into(),
            expected: "a code such as \"10+4\", \"clay 10+4 d=12\", \"folded 10+4 d=13 α=16\" or \
                       \"backblaze 12+4\"",
        };
        let number = |digits: &str| digits.parse::<usize>().map_err(|_| malformed());
        let words = words(text);
        let mut words = words.iter().map(String::as_str).peekable();
        let family = words.next_if(|word| !word.contains('+')).map(str::parse);
        let (data, parity) =
            words.next().and_then(|word| word.split_once('+')).ok_or_else(malformed)?;
        let (data, parity) = (number(data)?, number(parity)?);
        let mut helpers = None;
        let mut sub_chunks = None;
        for word in words {
            let word = word.to_lowercase();
            let (setting, digits) = match word.split_once('=') {
                Some(("d", digits)) => (&mut helpers, digits),
                Some(("α" | "alpha", digits)) => (&mut sub_chunks, digits),
                _ => return Err(malformed()),
            };
            if setting.replace(number(digits)?).is_some() {
                return Err(malformed());
            }
        }
        match (family.transpose()?.unwrap_or(Family::SmallD), helpers, sub_chunks) {
            (Family::Folded, Some(helpers), Some(count)) => {
                Self::folded(data, parity, helpers, count)
            }
            (Family::Folded, ..) | (.., Some(_)) => Err(malformed()),
            (family, Some(helpers), None) => Self::new(family, data, parity, helpers),
            (family, None, None) => Self::with_most_helpers(family, data, parity),
        }
    }
}

/// The parts of a code's text, such as `folded`, `10+4` and `d=13`, with no blanks within them.
fn words(text: &str) -> Vec<String> {
    const JOINERS: [char; 2] = ['+', '='];
    let mut words: Vec<String> = Vec::new();
    for part in text.split(',') {
        let first_of_part = words.len();
        for token in part.split(is_blank).filter(|token| !token.is_empty()) {
            match words[first_of_part..].last_mut() {
                Some(word) if word.ends_with(JOINERS) || token.starts_with(JOINERS) => {
                    word.push_str(token);
                }
                _ => words.push(token.to_owned()),
            }
        }
    }
    words
}

/// White space, or the byte-order mark with which some editors start a file.
fn is_blank(letter: char) -> bool {
    letter.is_whitespace() || letter == '\u{feff}'
}
