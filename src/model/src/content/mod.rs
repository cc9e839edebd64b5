//! What content providers take and return.

mod cursor;
mod file_mode;
mod query;
mod value;
mod values;

pub use self::cursor::{Cursor, Row};
pub use self::file_mode::FileMode;
pub use self::query::{Query, Selection};
pub use self::value::SqlValue;
pub use self::values::ContentValues;
