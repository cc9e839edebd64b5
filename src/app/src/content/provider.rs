//! The trait that a content provider implements.

use std::fs::File;
use std::ops::Deref;

use amsd_model::{Bundle, ComponentName, Error, ErrorKind, ProviderId, Result, Uid, Uri};

use super::{ContentValues, Cursor, FileMode, Query, Selection};
use crate::Context;

/// Data that other apps may use, under the authorities that the manifest gives it.
///
/// `on_create` and the memory callbacks run on the main thread. The others run on Binder threads,
/// several at once, after the caller's permissions and URI grants have been checked. A selection,
/// a sort order and the names of columns are another app's text: never paste them into SQL.
///
/// ```no_run
/// use amsd_app::content::{Cursor, Query};
/// use amsd_app::{ContentProvider, ProviderContext, Result, Uri};
///
/// struct Colors;
///
/// impl ContentProvider for Colors {
///     fn query(&self, _: &ProviderContext, _: &Uri, _: &Query) -> Result<Cursor> {
///         let mut rows = Cursor::new(["name"]);
///         rows.add_row(["red".into()])?;
///         Ok(rows)
///     }
/// }
/// ```
#[allow(unused_variables)]
pub trait ContentProvider: Send + Sync + 'static {
    /// The first callback, before the Application's.
    ///
    /// # Errors
    ///
    /// An error crashes the app.
    fn on_create(&mut self, cx: &ProviderContext) -> Result<()> {
        Ok(())
    }

    /// Returns rows, however many.
    ///
    /// # Errors
    ///
    /// The error goes to the caller. By default it is `Unsupported`.
    fn query(&self, cx: &ProviderContext, uri: &Uri, query: &Query) -> Result<Cursor> {
        Err(cx.unsupported("query"))
    }

    /// Adds a row, and returns its URI.
    ///
    /// # Errors
    ///
    /// The error goes to the caller. By default it is `Unsupported`.
    fn insert(
        &self,
        cx: &ProviderContext,
        uri: &Uri,
        values: &ContentValues,
    ) -> Result<Option<Uri>> {
        Err(cx.unsupported("insert"))
    }

    /// Changes rows, and returns how many.
    ///
    /// # Errors
    ///
    /// The error goes to the caller. By default it is `Unsupported`.
    fn update(
        &self,
        cx: &ProviderContext,
        uri: &Uri,
        values: &ContentValues,
        selection: &Selection,
    ) -> Result<usize> {
        Err(cx.unsupported("update"))
    }

    /// Removes rows, and returns how many.
    ///
    /// # Errors
    ///
    /// The error goes to the caller. By default it is `Unsupported`.
    fn delete(&self, cx: &ProviderContext, uri: &Uri, selection: &Selection) -> Result<usize> {
        Err(cx.unsupported("delete"))
    }

    /// The MIME type of what is at `uri`, by which intents are resolved. Anyone may ask.
    fn get_type(&self, cx: &ProviderContext, uri: &Uri) -> Option<String> {
        None
    }

    /// A method of the provider's own. Whoever may reach any of its URIs may call it, so anything
    /// that needs a permission has to ask [`Context::enforce_calling_permission`].
    ///
    /// # Errors
    ///
    /// The error goes to the caller. By default it is `Unsupported`.
    fn call(
        &self,
        cx: &ProviderContext,
        method: &str,
        arg: Option<&str>,
        extras: &Bundle,
    ) -> Result<Bundle> {
        Err(cx.unsupported("call"))
    }

    /// Opens the file behind `uri`. The caller gets the descriptor itself.
    ///
    /// # Errors
    ///
    /// The error goes to the caller. By default it is `Unsupported`.
    fn open_file(&self, cx: &ProviderContext, uri: &Uri, mode: FileMode) -> Result<File> {
        Err(cx.unsupported("openFile"))
    }

    /// Memory should be given back; `level` is one of [`trim`](crate::trim).
    fn on_trim_memory(&self, cx: &ProviderContext, level: i32) {}
    /// The system has no cached process left to kill.
    fn on_low_memory(&self, cx: &ProviderContext) {}
}

/// A provider's context.
#[derive(Clone)]
pub struct ProviderContext {
    pub(super) cx: Context,
    pub(super) token: ProviderId,
    pub(super) component: ComponentName,
    pub(super) authorities: Vec<String>,
}

impl Deref for ProviderContext {
    type Target = Context;

    fn deref(&self) -> &Context {
        &self.cx
    }
}

impl ProviderContext {
    /// The id that the server, `dumpsys` and the log know this provider by.
    pub fn token(&self) -> ProviderId {
        self.token
    }

    /// The class of this provider.
    pub fn component(&self) -> &ComponentName {
        &self.component
    }

    /// The authorities that it answers for.
    pub fn authorities(&self) -> &[String] {
        &self.authorities
    }

    /// The uid whose call this thread is answering, or else the app's own.
    pub fn calling_uid(&self) -> Uid {
        amsd_ipc::backend::caller().uid
    }

    fn unsupported(&self, what: &str) -> Error {
        Error::new(
            ErrorKind::Unsupported,
            format!("{} does not support {what}", self.component.short()),
        )
    }
}
