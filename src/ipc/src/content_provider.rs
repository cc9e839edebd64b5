//! The two ends of IContentProvider.

use amsd_model::content::Selection;

use crate::aidl::amsd::content as wire;
use crate::call_types::*;
use crate::Wire;

/// Rows or values as they travel: the cells are inline, or in a file if they are many.
#[derive(Debug, Default)]
pub struct Table {
    /// The names of the columns.
    pub columns: Vec<String>,
    /// The encoded cells, unless there is a file.
    pub cells: Vec<u8>,
    /// Holds the encoded cells.
    pub file: Option<OwnedFd>,
}

crate::parcelable!(Table = wire::Table { columns, cells, file });

impl Wire for Selection {
    type Form = wire::Selection::Selection;
    type Arg<'a> = &'a Self::Form;

    fn to_wire(&self) -> Self::Form {
        Self::Form { clause: self.clause.clone(), args: self.args.clone() }
    }

    fn as_arg(form: &Self::Form) -> &Self::Form {
        form
    }

    fn from_wire(form: &Self::Form) -> Result<Self> {
        let mut selection = Selection::all();
        (selection.clause, selection.args) = (form.clause.clone(), form.args.clone());
        Ok(selection)
    }
}

/// The call table of IContentProvider.
#[macro_export]
macro_rules! content_provider_calls {
    ($then:path $(, $($first:tt)*)?) => {
        $then! {
            $($($first)*)?
            /// Returns rows.
            app fn query(uri: Uri, projection: Vec<String>, selection: Selection, sort_order: Option<String>) -> Table = query;
            /// Adds a row, and returns its URI.
            app fn insert(uri: Uri, values: Table) -> Option<Uri> = insert;
            /// Changes rows, and returns how many.
            app fn update(uri: Uri, values: Table, selection: Selection) -> usize = update;
            /// Removes rows, and returns how many.
            app fn delete(uri: Uri, selection: Selection) -> usize = deleteRows;
            /// Calls a method of the provider's own.
            app fn call(method: String, arg: Option<String>, extras: Bundle) -> Bundle = call;
            /// Opens the file behind a URI.
            app fn open_file(uri: Uri, mode: String) -> Option<OwnedFd> = openFile;
        }
    };
}

crate::interface!(
    wire::IContentProvider,
    BnContentProvider,
    content_provider_calls,
    ContentProviderProxy,
    ContentProviderService
);
