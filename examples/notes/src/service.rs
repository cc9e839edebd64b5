//! A bound service with an AIDL interface of its own.

use amsd_app::binder::{new_binder, to_status, Binder, BinderResult, Interface};
use amsd_app::{Context, Intent, Service, ServiceContext};

use self::aidl::com::example::notes::INotes::{BnNotes, INotes};
use crate::store;

#[allow(clippy::all)]
mod aidl {
    include!(concat!(env!("OUT_DIR"), "/aidl.rs"));
}

pub struct NotesService;

impl Service for NotesService {
    fn on_bind(&mut self, cx: &ServiceContext, _: &Intent) -> Option<Binder> {
        Some(new_binder!(BnNotes, Notes(**cx)).as_binder())
    }
}

/// Answers on Binder threads, not on the main thread.
struct Notes(Context);

impl Interface for Notes {}

impl INotes for Notes {
    fn count(&self) -> BinderResult<i64> {
        store::with(|it| it.query_row("SELECT count(*) FROM notes", [], |row| row.get(0)))
            .map_err(to_status)
    }

    fn add(&self, title: &str, body: &str) -> BinderResult<String> {
        self.0.enforce_calling_permission(crate::WRITE).map_err(to_status)?;
        Ok(store::add(&self.0, title, body).map_err(to_status)?.as_str().into())
    }
}
