//! The client's end of content providers.

use std::fs::File;

use amsd_ipc::ContentProviderProxy;
use amsd_model::protocol::{Message, ProviderMessage};
use amsd_model::{Bundle, Error, ErrorKind, Result, Uri};

use super::{table, ContentValues, Cursor, FileMode, ProviderClient, Query, Selection};
use crate::{ActivityManager, Registration};

/// Finds the provider of a `content:` URI, starting its process if need be, and calls it.
///
/// Each call blocks until the provider answers. If the provider dies meanwhile, a call that only
/// reads is made once more, and any other fails with [`ErrorKind::DeadObject`].
///
/// ```no_run
/// use amsd_app::content::{Query, Selection};
/// use amsd_app::{ActivityManager, ErrorKind, Uri};
///
/// let resolver = ActivityManager::connect()?.content_resolver();
/// let query = Query::all().select(Selection::new("title = ?").arg("Milk"));
/// match resolver.query(&Uri::parse("content://com.example.notes/notes"), &query) {
///     Ok(notes) => println!("{} notes", notes.len()),
///     Err(error) if error.kind == ErrorKind::Security => println!("the notes are private"),
///     Err(error) => return Err(error),
/// }
/// # Ok::<(), amsd_app::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct ContentResolver {
    manager: ActivityManager,
}

fn authority(uri: &Uri) -> Result<&str> {
    match (uri.scheme(), uri.authority()) {
        (Some("content"), Some(authority)) => Ok(authority),
        _ => Err(Error::illegal_argument(format!("{uri} is not a content URI"))),
    }
}

/// Makes `attempt` once more if the provider died during it.
pub(super) fn retry_if_provider_died<T>(attempt: impl Fn() -> Result<T>) -> Result<T> {
    match attempt() {
        Err(error) if error.kind == ErrorKind::DeadObject => attempt(),
        result => result,
    }
}

impl ContentResolver {
    pub(crate) fn new(manager: ActivityManager) -> Self {
        Self { manager }
    }

    /// Takes a stable reference: if the provider's process dies, this process is killed.
    ///
    /// # Errors
    ///
    /// `IllegalState` if the provider cannot be found or started. `Security` if the caller may not
    /// reach it.
    pub fn acquire(&self, authority: &str) -> Result<ProviderClient> {
        retry_if_provider_died(|| ProviderClient::acquire(self.manager, authority, true))
    }

    /// Takes a reference that this process outlives.
    ///
    /// # Errors
    ///
    /// `IllegalState` if the provider cannot be found or started. `Security` if the caller may not
    /// reach it.
    pub fn acquire_unstable(&self, authority: &str) -> Result<ProviderClient> {
        retry_if_provider_died(|| ProviderClient::acquire(self.manager, authority, false))
    }

    fn with<T>(
        &self,
        uri: &Uri,
        call: impl FnOnce(&ContentProviderProxy) -> Result<T>,
    ) -> Result<T> {
        let authority = authority(uri)?;
        self.acquire_unstable(authority)?.with(call).map_err(|error| match error.kind {
            ErrorKind::DeadObject => {
                Error::new(error.kind, format!("the provider of {authority} died during the call"))
            }
            _ => error,
        })
    }

    /// Returns the rows at `uri`, all at once.
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if `uri` is not a content URI, any error of [`acquire`](Self::acquire), or
    /// the error that the provider returns. `Security` if the caller may not read the URI.
    pub fn query(&self, uri: &Uri, query: &Query) -> Result<Cursor> {
        let Query { projection, selection, sort_order, .. } = query;
        table::cursor(retry_if_provider_died(|| {
            self.with(uri, |it| it.query(uri, projection, selection, sort_order))
        })?)
    }

    /// Adds a row, and returns its URI.
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if `uri` is not a content URI, any error of [`acquire`](Self::acquire), or
    /// the error that the provider returns. `Security` if the caller may not write the URI.
    pub fn insert(&self, uri: &Uri, values: &ContentValues) -> Result<Option<Uri>> {
        self.with(uri, |it| it.insert(uri, &table::pack(values.to_parts())?))
    }

    /// Changes rows, and returns how many.
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if `uri` is not a content URI, any error of [`acquire`](Self::acquire), or
    /// the error that the provider returns. `Security` if the caller may not write the URI.
    pub fn update(
        &self,
        uri: &Uri,
        values: &ContentValues,
        selection: &Selection,
    ) -> Result<usize> {
        self.with(uri, |it| it.update(uri, &table::pack(values.to_parts())?, selection))
    }

    /// Removes rows, and returns how many.
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if `uri` is not a content URI, any error of [`acquire`](Self::acquire), or
    /// the error that the provider returns. `Security` if the caller may not write the URI.
    pub fn delete(&self, uri: &Uri, selection: &Selection) -> Result<usize> {
        self.with(uri, |it| it.delete(uri, selection))
    }

    /// Calls a method of the provider's own.
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if `uri` is not a content URI, any error of [`acquire`](Self::acquire), or
    /// the error that the provider returns.
    pub fn call(
        &self,
        uri: &Uri,
        method: &str,
        arg: Option<&str>,
        extras: &Bundle,
    ) -> Result<Bundle> {
        self.with(uri, |it| it.call(&method.into(), &arg.map(Into::into), extras))
    }

    /// Opens the file behind `uri`.
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if `uri` is not a content URI, any error of [`acquire`](Self::acquire), or
    /// the error that the provider returns. `Security` if the caller may not read or write the URI.
    pub fn open_file(&self, uri: &Uri, mode: FileMode) -> Result<File> {
        let open = || self.with(uri, |it| it.open_file(uri, &mode.as_str().into()));
        let file = if mode.writes() { open() } else { retry_if_provider_died(open) }?;
        file.map(File::from)
            .ok_or_else(|| Error::illegal_state(format!("no descriptor came for {uri}")))
    }

    /// The MIME type of what is at `uri`, if it has a provider and that says.
    ///
    /// # Errors
    ///
    /// Only the [errors of any call](crate#errors).
    pub fn get_type(&self, uri: &Uri) -> Result<Option<String>> {
        let answer =
            self.manager.request(|wait| self.manager.get_provider_mime_type(uri.clone(), wait))?;
        Ok(match answer.wait()? {
            Message::Provider(ProviderMessage::MimeType { mime_type, .. }) => mime_type,
            _ => None,
        })
    }

    /// Tells the observers of `uri` of a change, with bits of [`notify`](crate::notify).
    ///
    /// # Errors
    ///
    /// `Security` if the caller may not reach the URI's provider.
    pub fn notify_change(&self, uri: &Uri, flags: u32) -> Result<()> {
        self.manager.notify_change(uri.clone(), None, flags)
    }

    /// Calls `on_change` with the URI and the flags of each change at `uri`, or also under it.
    ///
    /// # Errors
    ///
    /// `Security` if the caller may not reach the URI's provider.
    pub fn register_observer(
        &self,
        uri: &Uri,
        descendants: bool,
        mut on_change: impl FnMut(Uri, u32) + Send + 'static,
    ) -> Result<Registration> {
        let callback = move |message| {
            if let Message::Provider(ProviderMessage::Change { uri, flags, .. }) = message {
                on_change(uri, flags);
            }
        };
        let end =
            |manager: ActivityManager, id: u64| manager.unregister_content_observer(id.into());
        let observer = Registration::new(self.manager, callback, end)?;
        self.manager.register_content_observer(observer.id(), uri.clone(), descendants)?;
        Ok(observer)
    }
}
