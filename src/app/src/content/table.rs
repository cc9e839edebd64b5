//! Moves a table that is too large for a Binder transaction through a memory file.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;

use amsd_ipc::Table;
use amsd_model::{Error, ErrorKind, Result};
use nix::sys::memfd::{memfd_create, MFdFlags};

use super::{ContentValues, Cursor};

/// A process has 1 MB of Binder buffer for all its calls at once, so one takes only a small part.
const MAX_INLINE: usize = 32 * 1024;
/// A caller chooses the size of its values, and the provider's process pays for them.
const MAX_VALUES: u64 = 16 * 1024 * 1024;

pub(super) fn pack((columns, cells): (Vec<String>, Vec<u8>)) -> Result<Table> {
    if cells.len() <= MAX_INLINE {
        return Ok(Table { columns, cells, file: None });
    }
    let spill = || {
        let mut file = File::from(memfd_create(c"amsd-table", MFdFlags::MFD_CLOEXEC)?);
        file.write_all(&cells).map(|()| file)
    };
    Ok(Table { columns, cells: Vec::new(), file: Some(spill().map_err(failed)?.into()) })
}

pub(super) fn cursor(table: Table) -> Result<Cursor> {
    let (columns, cells) = unpack(table, u64::MAX)?;
    Cursor::from_parts(columns, cells)
}

pub(super) fn values(table: Table) -> Result<ContentValues> {
    let (columns, cells) = unpack(table, MAX_VALUES)?;
    ContentValues::from_parts(columns, cells)
}

/// The file is the other side's: it is read by position and for its size, so a pipe cannot block this.
fn unpack(table: Table, limit: u64) -> Result<(Vec<String>, Vec<u8>)> {
    let Some(file) = table.file.map(File::from) else { return Ok((table.columns, table.cells)) };
    let size = file.metadata().map_err(failed)?.len();
    let too_large =
        |cause| Error::new(ErrorKind::TooLarge, format!("a table is {size} bytes: {cause}"));
    if size > limit {
        return Err(too_large(format!("the limit is {limit}")));
    }
    let (mut cells, size) = (Vec::new(), usize::try_from(size).unwrap_or(usize::MAX));
    cells.try_reserve_exact(size).map_err(|error| too_large(error.to_string()))?;
    cells.resize(size, 0);
    file.read_exact_at(&mut cells, 0).map_err(failed)?;
    Ok((table.columns, cells))
}

fn failed(error: io::Error) -> Error {
    Error::illegal_state(format!("cannot move a table through a file: {error}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values whose one cell takes `bytes` bytes, tag and length included.
    fn blob(bytes: usize) -> ContentValues {
        ContentValues::new().with("a", vec![7; bytes - 9].as_slice())
    }

    #[test]
    fn only_a_large_table_takes_a_file_and_both_arrive() {
        for (bytes, spilled) in [(MAX_INLINE, false), (MAX_INLINE + 1, true)] {
            let table = pack(blob(bytes).to_parts()).unwrap();
            assert_eq!(table.file.is_some(), spilled);
            assert_eq!(values(table), Ok(blob(bytes)));
        }
    }

    #[test]
    fn values_have_a_limit() {
        let sent =
            |bytes| values(pack(blob(bytes).to_parts()).unwrap()).map(drop).map_err(|e| e.kind);
        assert_eq!(sent(MAX_VALUES as usize), Ok(()));
        assert_eq!(sent(MAX_VALUES as usize + 1), Err(ErrorKind::TooLarge));
    }

    #[test]
    fn a_pipe_in_place_of_the_file_does_not_block() {
        let (reader, _writer) = nix::unistd::pipe().unwrap();
        assert!(
            values(Table { columns: vec!["a".into()], cells: vec![], file: Some(reader) }).is_err()
        );
    }
}
