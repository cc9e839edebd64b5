//! Content providers: serving one, and using those of other apps. Data moves from app to app.

mod host;
mod provider;
mod references;
mod resolver;
mod settings;
mod table;

pub use amsd_model::content::{ContentValues, Cursor, FileMode, Query, Row, Selection, SqlValue};
use amsd_model::protocol::ProviderMessage;

pub(crate) use self::host::{each_provider, install};
pub use self::provider::{ContentProvider, ProviderContext};
pub use self::references::ProviderClient;
pub(crate) use self::references::References;
pub use self::resolver::ContentResolver;
use crate::ActivityManager;

/// Acts on a message that must not wait for the main thread, and returns any other.
pub(crate) fn handle_on_binder_thread(
    manager: ActivityManager,
    message: ProviderMessage,
) -> Option<ProviderMessage> {
    let references = &manager.connection().providers;
    match message {
        ProviderMessage::Republished { provider, binder } => references.replace(provider, &binder),
        ProviderMessage::Died(provider) => references.died(provider),
        ProviderMessage::GetType { request, provider, uri } => {
            host::answer_type(manager, request, provider, uri)
        }
        ProviderMessage::OpenFile { request, provider, uri } => {
            host::answer_file(manager, request, provider, uri)
        }
        other => return Some(other),
    }
    None
}
