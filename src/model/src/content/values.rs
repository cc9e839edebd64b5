//! The values of an insert or an update.

use std::collections::BTreeMap;

use super::{Cursor, SqlValue};
use crate::{Error, Result};

/// A value for each of some columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ContentValues {
    /// Each column's cell, encoded.
    cells: BTreeMap<String, Vec<u8>>,
}

impl ContentValues {
    /// No values.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the value of `column`.
    pub fn put<'a>(&mut self, column: impl Into<String>, value: impl Into<SqlValue<'a>>) {
        let mut cell = Vec::new();
        value.into().encode(&mut cell);
        self.cells.insert(column.into(), cell);
    }

    /// [`put`](Self::put), for chaining.
    pub fn with<'a>(mut self, column: impl Into<String>, value: impl Into<SqlValue<'a>>) -> Self {
        self.put(column, value);
        self
    }

    /// The value of `column`.
    pub fn get(&self, column: &str) -> Option<SqlValue<'_>> {
        SqlValue::decode(&mut self.cells.get(column)?.as_slice())
    }

    /// The value of `column`, if it is text.
    pub fn get_str(&self, column: &str) -> Option<&str> {
        self.get(column)?.as_str()
    }

    /// The columns with their values, by name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, SqlValue<'_>)> {
        self.cells.iter().filter_map(|(column, cell)| {
            Some((column.as_str(), SqlValue::decode(&mut cell.as_slice())?))
        })
    }

    /// Whether no column has a value.
    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    /// The columns and the encoded cells of a table whose one row is these values.
    pub fn to_parts(&self) -> (Vec<String>, Vec<u8>) {
        (self.cells.keys().cloned().collect(), self.cells.values().flatten().copied().collect())
    }

    /// Checks and takes what another process sent.
    pub fn from_parts(columns: Vec<String>, cells: Vec<u8>) -> Result<Self> {
        let table = Cursor::from_parts(columns, cells)?;
        let expected_rows = if table.columns().is_empty() { 0 } else { 1 };
        if table.len() != expected_rows {
            return Err(Error::illegal_argument("values must be a table of one row"));
        }
        let mut values = Self::new();
        for (column, cell) in table.rows().flat_map(|row| row.iter()) {
            values.put(column, cell);
        }
        Ok(values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_survive_the_wire() {
        let values = ContentValues::new().with("b", 1).with("a", None::<&str>).with("b", "later");
        assert_eq!(values.get_str("b"), Some("later"));
        for values in [values, ContentValues::new()] {
            let (columns, cells) = values.to_parts();
            assert_eq!(ContentValues::from_parts(columns, cells), Ok(values));
        }
    }

    #[test]
    fn values_are_exactly_one_row() {
        assert!(ContentValues::from_parts(vec!["a".into()], vec![0, 0]).is_err());
        assert!(ContentValues::from_parts(vec!["a".into()], vec![]).is_err());
    }
}
