//! Intents, bundles, filters, package descriptions and the messages between apps and the server.
