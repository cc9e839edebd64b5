//! How a simulated app runs its providers.

use amsd_model::protocol::{Caller, ProviderMessage, ProviderStart};
use amsd_model::BinderHandle;

use super::Sim;

#[derive(Default)]
pub struct SimProviders {
    /// Apps create their providers, but never publish them.
    pub withhold: bool,
}

impl Sim {
    pub(super) fn publish(&mut self, caller: Caller, providers: Vec<ProviderStart>) {
        for start in providers.into_iter().filter(|_| !self.providers.withhold).collect::<Vec<_>>()
        {
            self.call(|core| {
                core.publish_content_provider(caller, start.provider, BinderHandle::new(()))
            })
            .unwrap();
        }
    }

    /// The type of a URI is `sim/` and its last segment.
    pub(super) fn answer_provider(&mut self, caller: Caller, message: ProviderMessage) {
        match message {
            ProviderMessage::Install(start) => self.publish(caller, vec![start]),
            ProviderMessage::GetType { request, uri, .. } => {
                let mime_type = uri.last_path_segment().map(|last| format!("sim/{last}"));
                self.call(|core| core.report_provider_type(caller, request, mime_type)).unwrap();
            }
            ProviderMessage::OpenFile { request, .. } => {
                self.call(|core| core.finish_open_file(caller, request)).unwrap();
            }
            _ => {}
        }
    }
}
