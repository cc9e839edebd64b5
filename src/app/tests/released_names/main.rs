//! Every public name of the SDK's first release. If one is removed or renamed, this does not compile.
//!
//! Never take a name out of these lists. To retire one, hide it or deprecate it.

#![allow(deprecated)]

mod fields;
mod methods;
mod paths;

use amsd_app::{Error, ErrorKind, Intent, IntentFilter, Query};

#[test]
fn an_error_can_be_built_and_matched_by_its_two_fields() {
    let error = Error { kind: ErrorKind::Security, message: "no".to_owned() };
    assert_eq!(error, Error::security("no"));
    let Error { kind, message } = error;
    assert_eq!((kind, &*message), (ErrorKind::Security, "no"));
}

#[test]
fn the_query_at_the_root_is_still_the_one_that_filters_take() {
    let intent = Intent::new("A");
    assert!(IntentFilter::new("A").matches(&Query::new(&intent, None)).is_ok());
    assert!(IntentFilter::new("B").matches(&Query::new(&intent, None)).is_err());
}
