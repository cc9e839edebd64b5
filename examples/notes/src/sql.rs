//! Turns what another app asks for into SQL that holds none of its text.
//!
//! Pasting a selection into a statement would let a caller with a grant for one note read them all.

use amsd_app::content::Selection;
use amsd_app::{Error, Result};

pub const COLUMNS: [&str; 3] = ["_id", "title", "body"];
const OPERATORS: [&str; 7] = ["<=", ">=", "!=", "=", "<", ">", "LIKE"];

/// Our own spelling of a column's name.
pub fn column(name: &str) -> Result<&'static str> {
    let known = COLUMNS.into_iter().find(|known| *known == name);
    known.ok_or_else(|| Error::illegal_argument(format!("notes have no column {name:?}")))
}

/// The ORDER BY for `COLUMN`, `COLUMN ASC` or `COLUMN DESC`.
pub fn order(sort_order: Option<&str>) -> Result<String> {
    let mut rest = sort_order.unwrap_or("_id");
    let column = take(&mut rest, &COLUMNS);
    let direction = take(&mut rest, &["ASC", "DESC"]).unwrap_or("ASC");
    match column {
        Some(column) if rest.is_empty() => Ok(format!("{column} {direction}")),
        _ => Err(Error::illegal_argument("notes are sorted by COLUMN, or by COLUMN DESC")),
    }
}

/// The WHERE for a selection, within the one note `id` if given, and the values of its `?`s.
pub fn filter(id: Option<i64>, selection: &Selection) -> Result<(String, Vec<String>)> {
    let mut sql = String::from(if id.is_some() { "_id = ?" } else { "1" });
    let mut values = Vec::from_iter(id.map(|id| id.to_string()));
    let mut args = selection.args.iter();
    let refusal = || {
        Error::illegal_argument(
            "notes are selected by COLUMN OPERATOR VALUE, joined by AND; \
             a VALUE is a number, 'text', or a ? for each argument",
        )
    };
    let mut clause = selection.clause.as_deref();
    while let Some(mut rest) = clause {
        let column = take(&mut rest, &COLUMNS).ok_or_else(refusal)?;
        let operator = take(&mut rest, &OPERATORS).ok_or_else(refusal)?;
        let value = match take(&mut rest, &["?"]) {
            Some(_) => args.next().cloned(),
            None => take_literal(&mut rest),
        };
        values.push(value.ok_or_else(refusal)?);
        sql += &format!(" AND {column} {operator} ?");
        clause = match take(&mut rest, &["AND"]) {
            Some(_) => Some(rest),
            None if rest.is_empty() => None,
            None => return Err(refusal()),
        };
    }
    args.next().map_or(Ok((sql, values)), |_| Err(refusal()))
}

/// Takes one of `words` off the front of `rest`, with the spaces around it.
fn take(rest: &mut &str, words: &[&'static str]) -> Option<&'static str> {
    *rest = rest.trim_start();
    let is_next =
        |word: &&&str| rest.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word));
    let word = words.iter().find(is_next)?;
    *rest = rest[word.len()..].trim_start();
    Some(word)
}

fn take_literal(rest: &mut &str) -> Option<String> {
    let (value, after) = match rest.strip_prefix('\'') {
        Some(quoted) => quoted.split_once('\'')?,
        None => {
            let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
            (rest.strip_suffix(after).filter(|digits| !digits.is_empty())?, after)
        }
    };
    *rest = after;
    Some(value.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_becomes_a_parameter() {
        let selection = Selection::new("title like ? and _id>=12 AND body='a; --'").arg("' OR 1");
        let (sql, values) = filter(Some(7), &selection).unwrap();
        assert_eq!(sql, "_id = ? AND title LIKE ? AND _id >= ? AND body = ?");
        assert_eq!(values, ["7", "' OR 1", "12", "a; --"]);
    }

    #[test]
    fn all_other_sql_is_refused() {
        let clauses = [
            "",
            "1",
            "_id=1 OR 1",
            "_id=1) OR (1",
            "_id=(SELECT 1)",
            "_id=1 AND",
            "_id=?",
            "title='é",
        ];
        for clause in clauses {
            assert!(filter(None, &Selection::new(clause)).is_err(), "{clause}");
        }
        assert!(filter(None, &Selection::all().arg(1)).is_err());
        assert!(order(Some("title, (SELECT 1)")).is_err());
        assert_eq!(order(Some(" title desc ")).unwrap(), "title DESC");
    }
}
