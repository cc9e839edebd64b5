//! `dumpsys activity providers`.

use std::fmt::{self, Display};
use std::sync::Arc;

use amsd_model::text::Escaped;
use amsd_model::{ComponentName, ProviderId};
use serde::{Deserialize, Serialize};

use super::ProcessLabel;

/// `dumpsys activity providers`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ProvidersDump {
    /// The providers that run, or are being started.
    pub providers: Vec<Provider>,
    /// The content observers, by URI.
    pub content_observers: Vec<ContentObserver>,
}

/// A content provider in one process.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Provider {
    /// Its id.
    pub id: ProviderId,
    /// Its class.
    #[serde(with = "crate::json::component")]
    pub component: ComponentName,
    /// Its authorities.
    pub authorities: Vec<String>,
    /// Whether its process has published it.
    pub published: bool,
    /// The process that it runs in.
    #[serde(flatten)]
    pub host: ProcessLabel,
    /// `android:process`.
    #[serde(skip)]
    pub declared_process: Arc<str>,
    /// Its clients.
    pub references: Vec<ProviderReference>,
}

/// A client's reference to a provider.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProviderReference {
    /// The client.
    #[serde(flatten)]
    pub client: ProcessLabel,
    /// Whether the client dies with the provider.
    pub stable: bool,
    /// Whether the client still waits for the provider.
    pub waiting: bool,
}

/// A content observer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ContentObserver {
    /// The URI that it watches.
    pub uri: String,
    /// Whether it also watches all that lies under the URI.
    pub descendants: bool,
    /// The process that registered it.
    #[serde(flatten)]
    pub client: ProcessLabel,
}

impl Display for ProvidersDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "ACTIVITY MANAGER CONTENT PROVIDERS (dumpsys activity providers)")?;
        if self.providers.is_empty() && self.content_observers.is_empty() {
            return writeln!(f, "  (nothing)");
        }
        for provider in &self.providers {
            provider.fmt(f)?;
        }
        if !self.content_observers.is_empty() {
            writeln!(f, "  Content observers:")?;
        }
        for ContentObserver { uri, descendants, client } in &self.content_observers {
            let descendants = if *descendants { " and descendants" } else { "" };
            writeln!(f, "    {}{descendants}: {client}", Escaped(uri))?;
        }
        Ok(())
    }
}

impl Display for Provider {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { id, component, published, host, .. } = self;
        writeln!(f, "  * ContentProviderRecord{{{:x} u0 {}}}", id.0, Escaped(component.short()))?;
        let (package, process) = (Escaped(&component.package), Escaped(&self.declared_process));
        writeln!(f, "    package={package} process={process}")?;
        writeln!(f, "    proc={host}")?;
        writeln!(f, "    authority={} published={published}", Escaped(self.authorities.join(";")))?;
        if !self.references.is_empty() {
            writeln!(f, "    Connections:")?;
        }
        for ProviderReference { client, stable, waiting } in &self.references {
            let kind = if *stable { "stable" } else { "unstable" };
            let waiting = if *waiting { " WAITING" } else { "" };
            writeln!(f, "      -> {client} {kind}{waiting}")?;
        }
        Ok(())
    }
}
