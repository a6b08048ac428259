//! [`Params`] in serde's formats, as the text that they print.

use std::{fmt, marker::PhantomData, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::{Error, Family, Params};

/// Writes the text that `Display` gives, such as `"small-d 10+4 d=13"`. It needs the feature
/// `serde`.
///
/// A [custom](Family::Custom) code is refused, because its text lacks the matrix and so could not
/// be read back.
impl Serialize for Params {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.family() == Family::Custom {
            return Err(ser::Error::custom(Error::matrix_missing()));
        }
        serializer.serialize_str(&self.to_string())
    }
}

/// Reads any text that `FromStr` takes. It needs the feature `serde`.
impl<'de> Deserialize<'de> for Params {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        from_text(deserializer, "a code as text, such as \"small-d 10+4 d=13\"")
    }
}

/// Reads a value from the text that it prints as.
pub(crate) fn from_text<'de, D: Deserializer<'de>, T: FromStr<Err = Error>>(
    deserializer: D,
    expected: &'static str,
) -> Result<T, D::Error> {
    deserializer.deserialize_str(TextVisitor { expected, value: PhantomData })
}

struct TextVisitor<T> {
    expected: &'static str,
    value: PhantomData<T>,
}

impl<T: FromStr<Err = Error>> de::Visitor<'_> for TextVisitor<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.expected)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        text.parse().map_err(E::custom)
    }
}
