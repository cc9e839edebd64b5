//! One cell of a table, and its encoding, which `amsd/content/Table.aidl` specifies.

use std::fmt;

const NULL: u8 = 0;
const INTEGER: u8 = 1;
const REAL: u8 = 2;
const TEXT: u8 = 3;
const BLOB: u8 = 4;

/// A cell, of one of SQLite's five storage classes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SqlValue<'a> {
    /// No value.
    Null,
    /// A whole number.
    Integer(i64),
    /// A floating-point number.
    Real(f64),
    /// A string.
    Text(&'a str),
    /// Bytes.
    Blob(&'a [u8]),
}

impl<'a> SqlValue<'a> {
    /// The number, if this is an integer.
    pub fn as_i64(self) -> Option<i64> {
        match self {
            SqlValue::Integer(number) => Some(number),
            _ => None,
        }
    }

    /// The string, if this is text.
    pub fn as_str(self) -> Option<&'a str> {
        match self {
            SqlValue::Text(text) => Some(text),
            _ => None,
        }
    }

    pub(super) fn encode(self, out: &mut Vec<u8>) {
        let (tag, word, bytes): (_, _, &[u8]) = match self {
            SqlValue::Null => return out.push(NULL),
            SqlValue::Integer(number) => (INTEGER, number.to_le_bytes(), &[]),
            SqlValue::Real(number) => (REAL, number.to_le_bytes(), &[]),
            SqlValue::Text(text) => (TEXT, (text.len() as u64).to_le_bytes(), text.as_bytes()),
            SqlValue::Blob(bytes) => (BLOB, (bytes.len() as u64).to_le_bytes(), bytes),
        };
        out.push(tag);
        out.extend_from_slice(&word);
        out.extend_from_slice(bytes);
    }

    /// Takes a cell off the front of `input`, unless it is empty or malformed.
    pub(super) fn decode(input: &mut &'a [u8]) -> Option<Self> {
        let (&tag, rest) = input.split_first()?;
        if tag == NULL {
            *input = rest;
            return Some(SqlValue::Null);
        }
        let (&word, rest) = rest.split_first_chunk()?;
        let sized = || rest.split_at_checked(usize::try_from(u64::from_le_bytes(word)).ok()?);
        let (value, rest) = match tag {
            INTEGER => (SqlValue::Integer(i64::from_le_bytes(word)), rest),
            REAL => (SqlValue::Real(f64::from_le_bytes(word)), rest),
            TEXT => {
                let (bytes, rest) = sized()?;
                (SqlValue::Text(std::str::from_utf8(bytes).ok()?), rest)
            }
            BLOB => sized().map(|(bytes, rest)| (SqlValue::Blob(bytes), rest))?,
            _ => return None,
        };
        *input = rest;
        Some(value)
    }
}

/// Shows the cell as Android's `content query` does.
impl fmt::Display for SqlValue<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            SqlValue::Null => f.write_str("NULL"),
            SqlValue::Integer(number) => write!(f, "{number}"),
            SqlValue::Real(number) => write!(f, "{number:?}"),
            SqlValue::Text(text) => f.write_str(text),
            SqlValue::Blob(_) => f.write_str("BLOB"),
        }
    }
}

macro_rules! conversions {
    ($($type:ty => $variant:ident,)*) => {$(
        impl<'a> From<$type> for SqlValue<'a> {
            fn from(value: $type) -> Self {
                SqlValue::$variant(value.into())
            }
        }
    )*};
}

conversions! {
    bool => Integer,
    i32 => Integer,
    u32 => Integer,
    i64 => Integer,
    f32 => Real,
    f64 => Real,
    &'a str => Text,
    &'a [u8] => Blob,
}

impl<'a> From<&'a String> for SqlValue<'a> {
    fn from(text: &'a String) -> Self {
        SqlValue::Text(text)
    }
}

impl<'a, T: Into<SqlValue<'a>>> From<Option<T>> for SqlValue<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(SqlValue::Null, Into::into)
    }
}
