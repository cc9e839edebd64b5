//! Puts together a list that comes in slices.

use amsd_model::protocol::{ListItems, ListSlice};
use amsd_model::{Error, Result};

/// How often a list may change while it is being read.
const MAX_RESTARTS: usize = 20;

/// The whole list. `fetch` gets the slice at a position, and `unwrap` takes its entries.
pub(crate) fn read_all<T>(
    mut fetch: impl FnMut(usize) -> Result<ListSlice>,
    unwrap: fn(ListItems) -> Option<Vec<T>>,
) -> Result<Vec<T>> {
    let (mut all, mut fingerprint, mut restarts) = (Vec::new(), 0, 0);
    while restarts <= MAX_RESTARTS {
        let slice = fetch(all.len())?;
        if !all.is_empty() && slice.fingerprint != fingerprint {
            all.clear();
            restarts += 1;
            continue;
        }
        fingerprint = slice.fingerprint;
        let items = unwrap(slice.items).unwrap_or_default();
        if all.len() + items.len() >= slice.total {
            all.extend(items);
            return Ok(all);
        }
        if items.is_empty() {
            return Err(Error::illegal_state(
                "the server has sent a slice without the list's entries",
            ));
        }
        all.extend(items);
    }
    Err(Error::illegal_state("the list keeps changing while it is read"))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reads in slices of one a list of letters, which is the next of `versions` at each call.
    fn read(mut versions: impl Iterator<Item = &'static str>) -> Result<String> {
        let fetch = |start| {
            let list = versions.next().unwrap();
            let items =
                ListItems::Names(list.chars().skip(start).take(1).map(Into::into).collect());
            Ok(ListSlice { items, total: list.len(), fingerprint: list.len() as u64 })
        };
        let names = |items| match items {
            ListItems::Names(names) => Some(names),
            _ => None,
        };
        Ok(read_all(fetch, names)?.concat())
    }

    #[test]
    fn a_list_that_changes_is_read_again_but_not_for_ever() {
        assert_eq!(read([""].into_iter()).unwrap(), "");
        assert_eq!(read(["abc", "bc", "bc", "bc"].into_iter()).unwrap(), "bc");
        let endless = read(["abc", "bc"].into_iter().cycle());
        assert!(endless.unwrap_err().message.contains("keeps changing"));
    }
}
