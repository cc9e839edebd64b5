//! Tests of providers, through the calls that apps make.

mod access;
mod lifetime;
mod observers;

use amsd_model::protocol::{Message, ProviderMessage};

use crate::testing::world::World;

/// What `app` has been told of others' providers since this was last called, in short.
fn news(world: &mut World, app: &str) -> Vec<String> {
    world.heard(app, |message| {
        let Message::Provider(message) = message else { return None };
        Some(match message {
            ProviderMessage::Acquired { .. } => "acquired".into(),
            ProviderMessage::Unavailable { cause, .. } => cause,
            ProviderMessage::Republished { .. } => "republished".into(),
            ProviderMessage::Died(_) => "died".into(),
            ProviderMessage::MimeType { mime_type, .. } => mime_type.unwrap_or("no type".into()),
            ProviderMessage::Change { observer, .. } => format!("change {observer}"),
            _ => return None,
        })
    })
}
