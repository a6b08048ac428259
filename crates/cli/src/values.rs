//! Parses the values of flags as people type them, and as scripts take them from files.

use std::{ffi::OsStr, time::Duration};

use clap::{
    Arg, Command, ValueEnum,
    builder::{EnumValueParser, PossibleValue, RangedU64ValueParser, TypedValueParser},
};

/// `text` without the spaces and line ends around it, and without the byte-order mark of a file
/// that was saved on Windows.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|it: char| it.is_whitespace() || it == '\u{feff}')
}

/// The [trimmed](trim) form of `word`, if that is shorter and not empty.
pub fn if_padded(word: &OsStr) -> Option<&OsStr> {
    let trimmed = trim(word.to_str()?);
    (!trimmed.is_empty() && trimmed.len() < word.len()).then_some(trimmed.as_ref())
}

/// Gives a [trimmed](trim) value to another parser.
#[derive(Clone)]
pub struct Trimmed<P>(pub P);

impl<P: TypedValueParser> TypedValueParser for Trimmed<P> {
    type Value = P::Value;

    fn parse_ref(
        &self,
        command: &Command,
        flag: Option<&Arg>,
        value: &OsStr,
    ) -> Result<Self::Value, clap::Error> {
        self.0.parse_ref(command, flag, if_padded(value).unwrap_or(value))
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        self.0.possible_values()
    }
}

/// A count or an index.
pub fn number() -> Trimmed<RangedU64ValueParser<usize>> {
    Trimmed(RangedU64ValueParser::new())
}

/// The name of one of the variants of `E`.
pub fn one_of<E: ValueEnum + Send + Sync + 'static>() -> Trimmed<EnumValueParser<E>> {
    Trimmed(EnumValueParser::new())
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let number = trim(text).trim_end_matches('s').trim_end().parse().ok();
    let seconds = number.filter(|it| (0.001..=86_400.0).contains(it));
    seconds.map(Duration::from_secs_f64).ok_or("write a number of seconds from 0.001 to 86400")
}

pub fn size(text: &str) -> Result<u64, String> {
    const HOW_TO_WRITE: &str = "write a size like 4096, 64MiB or 1GB";

    let text = trim(text);
    // `4.096` would be rounded to 4 bytes, though its point may well separate thousands.
    if let Some((_, fraction)) = text.trim_end_matches(['B', 'b', ' ']).split_once('.')
        && fraction.chars().all(|it| it.is_ascii_digit())
        && fraction != "0"
    {
        return Err(format!("{text} is not a whole number of bytes; {HOW_TO_WRITE}"));
    }
    parse_size::parse_size(text).map_err(|error| format!("{error}; {HOW_TO_WRITE}"))
}

/// A start, and an end unless the range is open.
pub fn byte_range(text: &str) -> Result<(u64, Option<u64>), String> {
    let optional = |text: &str| (!trim(text).is_empty()).then(|| size(text)).transpose();
    if let Some((start, end)) = text.split_once("..") {
        Ok((optional(start)?.unwrap_or(0), optional(end)?))
    } else if let Some((start, len)) = text.split_once('+') {
        let start = size(start)?;
        Ok((start, Some(start.checked_add(size(len)?).ok_or("the range ends beyond 2^64")?)))
    } else {
        Err("write START..END, START.., ..END or START+LENGTH".to_owned())
    }
}
