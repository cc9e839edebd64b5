//! Tests of the package manager on the simulated system.

mod index;
mod install;
mod permissions;
mod resolve;
mod stored;

use std::fmt::Debug;

use amsd_model::intent::{ACTION_VIEW, CATEGORY_DEFAULT};
use amsd_model::package::Component;
use amsd_model::protocol::Caller;
use amsd_model::*;

use crate::testing::{Sim, SHELL};

fn booted() -> Sim {
    let mut sim = Sim::new(Default::default());
    sim.boot();
    sim
}

fn name(text: &str) -> ComponentName {
    text.parse().unwrap()
}

fn app(uid: Uid) -> Caller {
    Caller { uid, pid: 77, shell: false }
}

/// A filter for implicit starts that view `scheme`.
fn viewing(scheme: &str) -> IntentFilter {
    IntentFilter::new(ACTION_VIEW).with_category(CATEGORY_DEFAULT).with_scheme(scheme)
}

/// A package whose exported activity `.A` has `filter`.
fn accepting(package: &str, filter: IntentFilter) -> PackageInfo {
    let activity = ActivityInfo::new(ComponentName::new(package, ".A"));
    PackageInfo::new(package).with(activity.exported().with_filter(filter))
}

#[track_caller]
fn assert_fails<T: Debug>(result: Result<T>, cause: &str) {
    let error = result.expect_err(cause);
    assert!(error.message.contains(cause), "expected {cause:?} in {:?}", error.message);
}
