//! Hosts this process's providers, and checks each caller's permissions before a provider sees it.

use std::collections::BTreeMap;
use std::os::fd::OwnedFd;
use std::sync::{Arc, Mutex, Once};

use amsd_ipc::{ContentProviderProxy, ContentProviderService, Dump, Table};
use amsd_model::intent::flags::{
    GRANT_READ_URI_PERMISSION as READ, GRANT_WRITE_URI_PERMISSION as WRITE,
};
use amsd_model::protocol::{Caller, ProviderStart};
use amsd_model::{
    BinderHandle, Bundle, Error, ProviderId, Publication, Result, Uri, WaitId, SYSTEM_UID,
};

use super::{table, ContentProvider, FileMode, ProviderContext, Query, Selection};
use crate::looper::Looper;
use crate::sync::lock;
use crate::{log_failure, ActivityManager, App, Context};

/// A provider lives for as long as its process.
static PROVIDERS: Mutex<BTreeMap<ProviderId, Arc<Transport>>> = Mutex::new(BTreeMap::new());

/// A provider's Binder object, as Android's `ContentProvider.Transport`.
struct Transport {
    provider: Box<dyn ContentProvider>,
    cx: ProviderContext,
}

/// Creates a provider and publishes it.
pub(crate) fn install(cx: Context, app: &App, start: ProviderStart) {
    let ProviderStart { provider: token, name: component, authorities } = start;
    let mut provider = app.providers.create(&component);
    let (manager, cx) =
        (cx.activity_manager(), ProviderContext { cx, token, component, authorities });
    manager.connection().listen();
    if let Err(error) = provider.on_create(&cx) {
        panic!("Unable to create provider {}: {error}", cx.component);
    }
    let host = Arc::new(Transport { provider, cx });
    lock(&PROVIDERS).insert(token, host.clone());
    let binder = BinderHandle::new(ContentProviderProxy::serve(host).as_binder());
    manager.connection().keep_published(Publication::Provider(token), binder.clone());
    log_failure(manager.publish_content_provider(token, binder));
}

pub(crate) fn each_provider(mut call: impl FnMut(&dyn ContentProvider, &ProviderContext)) {
    let hosts: Vec<_> = lock(&PROVIDERS).values().cloned().collect();
    for host in hosts {
        call(&*host.provider, &host.cx);
    }
}

pub(super) fn answer_type(
    manager: ActivityManager,
    request: WaitId,
    provider: ProviderId,
    uri: Uri,
) {
    run_on_provider_thread(move || {
        let host = lock(&PROVIDERS).get(&provider).cloned();
        let mime_type =
            host.and_then(|it| it.provider.get_type(&it.cx, &without_empty_segments(uri)));
        log_failure(manager.report_provider_type(request, mime_type));
    });
}

/// The server has checked that whoever asked it may read `uri`.
pub(super) fn answer_file(
    manager: ActivityManager,
    request: WaitId,
    provider: ProviderId,
    uri: Uri,
) {
    run_on_provider_thread(move || {
        let host = lock(&PROVIDERS).get(&provider).cloned();
        let host = host.ok_or_else(|| Error::illegal_state("the provider is not created"));
        let file = host.and_then(|it| it.provider.open_file(&it.cx, &uri, FileMode::Read));
        log_failure(match file {
            Ok(file) => manager.report_opened_file(request, Some(file.into()), None),
            Err(error) => manager.report_opened_file(request, None, Some(error.message)),
        });
    });
}

/// Runs `work` on a thread of its own, as the main thread may be the one that waits for it.
fn run_on_provider_thread(work: impl FnOnce() + Send + 'static) {
    static QUEUE: Looper<Box<dyn FnOnce() + Send>> = Looper::new();
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        let thread = std::thread::Builder::new().name("providers".into()).spawn(|| loop {
            QUEUE.next()();
        });
        log_failure(
            thread.map_err(|error| Error::illegal_state(format!("cannot start a thread: {error}"))),
        );
    });
    QUEUE.post(Box::new(work));
}

/// A provider reads `//secret` as `/secret`, so the permission of a path must be asked for that.
fn without_empty_segments(uri: Uri) -> Uri {
    let (Some(authority), Some(path)) = (uri.authority(), uri.encoded_path()) else { return uri };
    if !path.contains("//") {
        return uri;
    }
    let start = uri.scheme().map_or(0, |scheme| scheme.len() + 1) + 2 + authority.len();
    let mut text = uri.as_str()[..start].to_owned();
    let mut previous = None;
    text.extend(path.chars().filter(|&c| previous.replace(c) != Some('/') || c != '/'));
    Uri::parse(&(text + &uri.as_str()[start + path.len()..]))
}

impl Transport {
    /// The URI to hand the provider, if `caller` may use it in every one of the ways in `modes`.
    fn enforce_access(&self, caller: Caller, uri: Uri, modes: &[u32]) -> Result<Uri> {
        // Otherwise the right to another provider's URI would open this one.
        let is_own = |authority| self.cx.authorities.iter().any(|own| own == authority);
        if uri.scheme() != Some("content") || !uri.authority().is_some_and(is_own) {
            return Err(Error::security(format!(
                "{uri} does not belong to {}",
                self.cx.component.short()
            )));
        }
        let uri = without_empty_segments(uri);
        if caller.uid != SYSTEM_UID && caller.uid != nix::unistd::geteuid().as_raw() {
            for mode in modes {
                self.cx.activity_manager().enforce_provider_access(
                    uri.clone(),
                    caller.pid,
                    caller.uid,
                    *mode,
                )?;
            }
        }
        Ok(uri)
    }
}

impl Dump for Transport {}

impl ContentProviderService for Transport {
    fn query(
        &self,
        caller: Caller,
        uri: Uri,
        projection: Vec<String>,
        selection: Selection,
        sort_order: Option<String>,
    ) -> Result<Table> {
        let uri = self.enforce_access(caller, uri, &[READ])?;
        let mut query = Query::all().columns(projection).select(selection);
        query.sort_order = sort_order;
        table::pack(self.provider.query(&self.cx, &uri, &query)?.into_parts())
    }

    fn insert(&self, caller: Caller, uri: Uri, values: Table) -> Result<Option<Uri>> {
        let uri = self.enforce_access(caller, uri, &[WRITE])?;
        self.provider.insert(&self.cx, &uri, &table::values(values)?)
    }

    fn update(
        &self,
        caller: Caller,
        uri: Uri,
        values: Table,
        selection: Selection,
    ) -> Result<usize> {
        let uri = self.enforce_access(caller, uri, &[WRITE])?;
        self.provider.update(&self.cx, &uri, &table::values(values)?, &selection)
    }

    fn delete(&self, caller: Caller, uri: Uri, selection: Selection) -> Result<usize> {
        self.provider.delete(&self.cx, &self.enforce_access(caller, uri, &[WRITE])?, &selection)
    }

    fn call(
        &self,
        _: Caller,
        method: String,
        arg: Option<String>,
        extras: Bundle,
    ) -> Result<Bundle> {
        self.provider.call(&self.cx, &method, arg.as_deref(), &extras)
    }

    fn open_file(&self, caller: Caller, uri: Uri, mode: String) -> Result<Option<OwnedFd>> {
        let mode: FileMode = mode.parse()?;
        let modes: &[u32] = match (mode.reads(), mode.writes()) {
            (true, true) => &[READ, WRITE],
            (true, false) => &[READ],
            (false, _) => &[WRITE],
        };
        let uri = self.enforce_access(caller, uri, modes)?;
        Ok(Some(self.provider.open_file(&self.cx, &uri, mode)?.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn empty_segments_leave_the_path_and_nothing_else() {
        for (given, wanted) in [
            ("content://a//secret///1?q=//#//", "content://a/secret/1?q=//#//"),
            ("content://a/b/", "content://a/b/"),
            ("content://a", "content://a"),
        ] {
            assert_eq!(without_empty_segments(Uri::parse(given)).as_str(), wanted);
        }
    }
}
