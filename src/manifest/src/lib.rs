//! Reads manifests and APKs into the model.
