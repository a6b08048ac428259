//! A layout as the one string that a backend stores. `docs/format.md` defines it.

use std::{fmt, iter::Peekable, str::FromStr};

use super::{Framing, Layout, invalid};
use crate::{Code, Error, Family, error::Result};

impl fmt::Display for Layout {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "layout({}", name_of(&self.code))?;
        if self.code.params().family() == Family::Custom {
            let hex = |row: &Vec<u8>| {
                row.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().concat()
            };
            let rows = self.code.construction().matrix().unwrap_or_default();
            write!(formatter, "; matrix={}", rows.iter().map(hex).collect::<Vec<_>>().join(","))?;
        }
        write!(formatter, "; shard_len={}", self.shard_len())?;
        write!(formatter, "; sub_chunk_len={}", self.sub_chunk_len())?;

        let Framing { header_len, block_len, prefix, suffix } = self.framing;
        let optional = [
            ("block_len", block_len, Framing::BARE.block_len),
            ("block_prefix", prefix, 0),
            ("block_suffix", suffix, 0),
            ("header_len", header_len, 0),
        ];
        for (key, value, default) in optional {
            if value != default {
                write!(formatter, "; {key}={value}")?;
            }
        }
        if let Some(lens) = &self.data_lens {
            let lens: Vec<_> = lens.iter().map(u64::to_string).collect();
            write!(formatter, "; data_lens={}", lens.join(","))?;
        }
        formatter.write_str(")")
    }
}

impl fmt::Debug for Layout {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl FromStr for Layout {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let inside = text.trim().strip_prefix("layout(").and_then(|rest| rest.strip_suffix(')'));
        let inside = inside.ok_or_else(|| Error::Parse {
            text: text.to_owned(),
            expected: "a layout, such as \"layout(cauchy 6+3; shard_len=1000; sub_chunk_len=100)\"",
        })?;
        let (name, fields) = inside.split_once(';').unwrap_or((inside, ""));
        let mut fields = Fields(fields.split(';').map(str::trim).peekable());

        let code = match fields.take("matrix") {
            Some(rows) => custom_code(name.trim(), rows)?,
            None => Code::builder(name.trim().parse()?).build()?,
        };
        let shard_len = fields.required("shard_len")?;
        let sub_chunk_len = fields.required("sub_chunk_len")?;
        let block_len = fields.number("block_len")?.unwrap_or(1);
        let prefix = fields.number("block_prefix")?.unwrap_or(0);
        let suffix = fields.number("block_suffix")?.unwrap_or(0);
        let header_len = fields.number("header_len")?.unwrap_or(0);
        let data_lens = fields.take("data_lens");
        if let Some(field) = fields.0.next() {
            return Err(invalid(format!("the field {field:?} is unknown or out of order")));
        }

        let layout = Self::new(&code, shard_len, sub_chunk_len)?;
        let layout = layout.with_blocks(block_len, prefix, suffix)?.with_header(header_len)?;
        let Some(data_lens) = data_lens else { return Ok(layout) };
        let lens = data_lens.split(',').map(|len| number("data_lens", len));
        layout.with_data_lens(&lens.collect::<Result<Vec<_>>>()?)
    }
}

/// The `key=value` fields that are still to be read.
struct Fields<I: Iterator>(Peekable<I>);

impl<'a, I: Iterator<Item = &'a str>> Fields<I> {
    /// The next field's value, if its key is `key`.
    fn take(&mut self, key: &str) -> Option<&'a str> {
        let value = self.0.peek()?.strip_prefix(key)?.strip_prefix('=')?;
        self.0.next();
        Some(value)
    }

    fn number<T: FromStr>(&mut self, key: &str) -> Result<Option<T>> {
        self.take(key).map(|value| number(key, value)).transpose()
    }

    fn required<T: FromStr>(&mut self, key: &str) -> Result<T> {
        self.number(key)?.ok_or_else(|| invalid(format!("{key} is missing or out of order")))
    }
}

fn number<T: FromStr>(key: &str, value: &str) -> Result<T> {
    value.parse().map_err(|_| invalid(format!("{key} has {value:?}, which is no length in bytes")))
}

/// The code's name in ASCII, so that it fits in an HTTP header.
fn name_of(code: &Code) -> String {
    code.params().to_string().replace('α', "alpha")
}

fn custom_code(name: &str, rows: &str) -> Result<Code> {
    let parse_row = |row: &str| {
        let digit = |digit: &u8| char::from(*digit).to_digit(16);
        let byte = |pair: &[u8]| Some((digit(pair.first()?)? << 4 | digit(pair.get(1)?)?) as u8);
        let bytes: Option<Vec<u8>> = row.as_bytes().chunks(2).map(byte).collect();
        bytes.ok_or_else(|| invalid(format!("the matrix row {row:?} is not pairs of hex digits")))
    };
    let rows = rows.split(',').map(parse_row).collect::<Result<Vec<_>>>()?;
    let code = Code::with_matrix(&rows)?.build()?;
    if name_of(&code) != name {
        return Err(invalid(format!("the code is named {name:?}, but its matrix makes {code}")));
    }
    Ok(code)
}

#[cfg(feature = "serde")]
impl serde::Serialize for Layout {
    fn serialize<S: serde::Serializer>(
        &self,
        serializer: S,
    ) -> std::result::Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.to_string())
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Layout {
    fn deserialize<D: serde::Deserializer<'de>>(
        deserializer: D,
    ) -> std::result::Result<Self, D::Error> {
        crate::construction::serde::from_text(deserializer, "a layout as text")
    }
}
