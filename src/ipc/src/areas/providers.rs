//! The wire forms and calls of providers.

use amsd_model::protocol::*;

use crate::aidl::amsd::providers as wire;
use crate::{parcelable, union};

union!(ProviderMessage = wire::ProviderMessage {
    Died(_),
    Install(_),
    GetType { wire::ProviderRequest: request, provider, uri },
    OpenFile { wire::ProviderRequest: request, provider, uri },
    Acquired { wire::ProviderAcquired: wait = waitId, provider, binder },
    Unavailable { wire::ProviderUnavailable: wait = waitId, cause },
    Republished { wire::ProviderRepublished: provider, binder },
    MimeType { wire::ProviderType: wait = waitId, mime_type = mimeType },
    Change { wire::ContentChange: observer, uri, flags },
});

parcelable!(ProviderStart = wire::ProviderStart { provider, name, authorities });

/// The call table of providers; see [`activity_manager_calls`](crate::activity_manager_calls).
#[macro_export]
macro_rules! provider_calls {
    ($then:path $(, $($first:tt)*)?) => {
        $then! {
            $($($first)*)?
            /// Takes a reference to a provider, starting its process if need be. A message answers.
            #[doc(hidden)]
            report fn get_content_provider(authority: String, stable: bool, wait: WaitId) -> () = getContentProvider;
            /// Says whether the caller's reference is stable: if so, it dies with the provider.
            #[doc(hidden)]
            report fn ref_content_provider(provider: ProviderId, stable: bool) -> () = refContentProvider;
            /// Gives the caller's reference up.
            #[doc(hidden)]
            report fn release_content_provider(provider: ProviderId) -> () = releaseContentProvider;
            /// Hands over a provider that the caller was told to create.
            #[doc(hidden)]
            report fn publish_content_provider(provider: ProviderId, binder: BinderHandle) -> () = publishContentProvider;
            /// For a provider: refuses unless its caller may read (1) or write (2) the URI.
            #[doc(hidden)]
            query fn enforce_provider_access(uri: Uri, pid: Pid, uid: Uid, mode: u32) -> () = enforceProviderAccess;
            /// Asks for the type of a content URI. A message answers, with none if the provider does not.
            #[doc(hidden)]
            report fn get_provider_mime_type(uri: Uri, wait: WaitId) -> () = getProviderMimeType;
            /// Answers a GetType message.
            #[doc(hidden)]
            report fn report_provider_type(request: WaitId, mime_type: Option<String>) -> () = reportProviderType;
            /// Answers an OpenFile message, with the file or with why there is none.
            #[doc(hidden)]
            server fn report_opened_file(request: WaitId, file: Option<OwnedFd>, failure: Option<String>) -> () = reportOpenedFile;
            /// Reports that a provider which the caller holds is hung, which is an ANR.
            command fn app_not_responding_via_provider(provider: ProviderId, waited: Duration) -> () = appNotRespondingViaProvider;
            /// Asks to be told of changes at a URI. One observer may watch several.
            #[doc(hidden)]
            report fn register_content_observer(observer: ObserverId, uri: Uri, descendants: bool) -> () = registerContentObserver;
            /// Ends all that a content observer watches.
            #[doc(hidden)]
            report fn unregister_content_observer(observer: ObserverId) -> () = unregisterContentObserver;
            /// Tells the observers of a URI, but for the caller's own observer `except`.
            #[doc(hidden)]
            report fn notify_change(uri: Uri, except: Option<ObserverId>, flags: u32) -> () = notifyChange;
        }
    };
}
