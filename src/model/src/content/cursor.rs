//! The result of a query.

use super::SqlValue;
use crate::{Error, Result};

/// Rows with named columns. They stay in their wire encoding, so a large result is one allocation.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cursor {
    columns: Vec<String>,
    /// Whole rows of well-formed cells.
    cells: Vec<u8>,
    len: usize,
}

impl Cursor {
    /// A result with these columns and no rows yet.
    pub fn new(columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: columns.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    /// Appends a row. It is refused unless it has one cell for each column.
    pub fn add_row<'a>(&mut self, row: impl IntoIterator<Item = SqlValue<'a>>) -> Result<()> {
        let start = self.cells.len();
        let mut count = 0;
        for cell in row {
            cell.encode(&mut self.cells);
            count += 1;
        }
        if count != self.columns.len() || count == 0 {
            self.cells.truncate(start);
            let columns = self.columns.len();
            return Err(Error::illegal_argument(format!(
                "a row of {count} cells does not fit {columns} columns"
            )));
        }
        self.len += 1;
        Ok(())
    }

    /// The names of the columns.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The rows, in order.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        let mut rest = self.cells.as_slice();
        (0..self.len).map(move |_| {
            let row = Row { columns: &self.columns, cells: rest };
            for _ in &self.columns {
                SqlValue::decode(&mut rest);
            }
            row
        })
    }

    /// The columns and the encoded cells, for sending.
    pub fn into_parts(self) -> (Vec<String>, Vec<u8>) {
        (self.columns, self.cells)
    }

    /// Checks and takes what another process sent.
    pub fn from_parts(columns: Vec<String>, cells: Vec<u8>) -> Result<Self> {
        let mut rest = cells.as_slice();
        let count = std::iter::from_fn(|| SqlValue::decode(&mut rest)).count();
        let len = count.checked_div(columns.len()).unwrap_or(0);
        if !rest.is_empty() || len * columns.len() != count {
            return Err(Error::illegal_argument(format!("a table is malformed at cell {count}")));
        }
        Ok(Self { columns, cells, len })
    }
}

/// One row of a [`Cursor`].
#[derive(Clone, Copy)]
pub struct Row<'a> {
    columns: &'a [String],
    /// Starts at this row, and runs on into the later ones.
    cells: &'a [u8],
}

impl<'a> Row<'a> {
    /// Each column's name with its cell.
    pub fn iter(&self) -> impl Iterator<Item = (&'a str, SqlValue<'a>)> {
        let mut rest = self.cells;
        self.columns
            .iter()
            .map_while(move |name| Some((name.as_str(), SqlValue::decode(&mut rest)?)))
    }

    /// The cell in the column of this name.
    pub fn get(&self, column: &str) -> Option<SqlValue<'a>> {
        self.iter().find(|(name, _)| *name == column).map(|(_, cell)| cell)
    }

    /// The cell in the column of this name, if it is text.
    pub fn get_str(&self, column: &str) -> Option<&'a str> {
        self.get(column)?.as_str()
    }

    /// The cell in the column of this name, if it is an integer.
    pub fn get_i64(&self, column: &str) -> Option<i64> {
        self.get(column)?.as_i64()
    }
}

impl std::fmt::Debug for Row<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample() -> Cursor {
        let mut cursor = Cursor::new(["a", "b", "c"]);
        cursor.add_row([(-7).into(), "é\n".into(), SqlValue::Null]).unwrap();
        cursor.add_row([0.5.into(), SqlValue::Blob(&[0, 255]), "".into()]).unwrap();
        cursor
    }

    #[test]
    fn every_kind_of_cell_survives_the_wire() {
        let (columns, cells) = sample().into_parts();
        let cursor = Cursor::from_parts(columns, cells).unwrap();
        assert_eq!(
            format!("{:?}", cursor.rows().collect::<Vec<_>>()),
            r#"[{"a": Integer(-7), "b": Text("é\n"), "c": Null}, {"a": Real(0.5), "b": Blob([0, 255]), "c": Text("")}]"#
        );
    }

    #[test]
    fn a_row_of_the_wrong_width_changes_nothing() {
        let mut cursor = sample();
        assert!(cursor.add_row([1.into()]).is_err());
        assert_eq!(cursor, sample());
    }

    #[test]
    fn only_whole_rows_are_accepted() {
        let (columns, cells) = sample().into_parts();
        let accepted: Vec<_> = (0..=cells.len())
            .filter_map(|end| Cursor::from_parts(columns.clone(), cells[..end].to_vec()).ok())
            .map(|cursor| cursor.len())
            .collect();
        assert_eq!(accepted, [0, 1, 2]);
        assert!(Cursor::from_parts(Vec::new(), vec![0]).is_err());
    }

    #[test]
    fn a_length_beyond_the_data_is_refused() {
        let cells = [[4].as_slice(), &u64::MAX.to_le_bytes()].concat();
        assert!(Cursor::from_parts(vec!["a".into()], cells).is_err());
    }
}
