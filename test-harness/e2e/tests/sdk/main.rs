//! The SDK and the apps that are built on it.

mod callbacks;
mod content;
mod examples;
mod reconnect;
mod settings;

use amsd_app::{Intent, StartRequest};
use amsd_e2e::manager;

/// As `Device::start`, without the cost of running `am`.
#[track_caller]
fn start(component: &str) {
    let request = StartRequest::new(Intent::explicit(component.parse().unwrap()));
    let (start, end) = manager().start_activity_and_wait(request).unwrap();
    assert_eq!(end.map(|end| end.failure), Some(None), "{start:?}");
    manager().wait_for_idle().unwrap();
}

fn press(key: i32) {
    manager().inject_key(key).and_then(|()| manager().wait_for_idle()).unwrap();
}

/// Exported components, each written as `KIND CLASS` and then any further attributes.
fn exported(components: &[&str]) -> String {
    let element = |component: &&str| {
        let mut words = component.splitn(3, ' ');
        let [kind, class, more] = [(); 3].map(|()| words.next().unwrap_or_default());
        format!(r#"<{kind} android:name=".{class}" android:exported="true" {more}/>"#)
    };
    components.iter().map(element).collect()
}

#[track_caller]
fn assert_has(text: impl ToString, parts: &[&str]) {
    let text = text.to_string();
    for part in parts {
        assert!(text.contains(part), "no {part:?} in: {text}");
    }
}
