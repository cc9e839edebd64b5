//! What the sender of a mutable pending intent may change.

use amsd_model::intent::flags::GRANT_MASK;
use amsd_model::protocol::pending_flags::*;
use amsd_model::Intent;

/// Takes from `other` each part that `base` lacks, or that a `FILL_IN_` bit of `flags` opens.
pub(super) fn apply(base: &mut Intent, other: Intent, flags: u32) {
    let open = |bit| flags & bit != 0;
    fill(&mut base.action, other.action, open(FILL_IN_ACTION));
    fill(&mut base.identifier, other.identifier, open(FILL_IN_IDENTIFIER));

    // The data and its type go together.
    let has_data = base.data.is_some() || base.mime_type.is_some();
    if (other.data.is_some() || other.mime_type.is_some()) && (!has_data || open(FILL_IN_DATA)) {
        (base.data, base.mime_type) = (other.data, other.mime_type);
    }
    if !other.categories.is_empty() && (base.categories.is_empty() || open(FILL_IN_CATEGORIES)) {
        base.categories = other.categories;
    }
    if !other.clip_uris.is_empty() && (base.clip_uris.is_empty() || open(FILL_IN_CLIP_DATA)) {
        base.clip_uris = other.clip_uris;
    }
    if base.selector.is_none() {
        fill(&mut base.package, other.package, open(FILL_IN_PACKAGE));
    }

    // These two choose the target outright, so being empty is not enough.
    if open(FILL_IN_SELECTOR) && base.package.is_none() {
        fill(&mut base.selector, other.selector, true);
    }
    if open(FILL_IN_COMPONENT) {
        fill(&mut base.component, other.component, true);
    }

    // A grant would be made in the creator's name, so only the creator can ask for one.
    base.flags |= other.flags & !GRANT_MASK;
    for (key, value) in other.extras.iter() {
        if !base.extras.contains_key(key) {
            base.extras.put(key, value.clone());
        }
    }
}

fn fill<T>(base: &mut Option<T>, other: Option<T>, replace: bool) {
    if other.is_some() && (base.is_none() || replace) {
        *base = other;
    }
}
