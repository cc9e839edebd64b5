//! What passes between a resolver and a provider, out of the server's sight.

use std::io::{Read, Write};

use amsd_app::content::{ContentValues, FileMode, Query, Selection};
use amsd_app::*;
use amsd_e2e::puppet::{Action, Outcome, Puppet};
use amsd_e2e::Device;

use crate::{assert_has, exported, manager, start};

fn provider(device: &Device) -> Puppet {
    Puppet::install(device, "com.a", &exported(&[r#"provider P android:authorities="a;b""#]))
}

#[test]
fn a_client_and_a_provider() {
    let device = Device::new();
    let app = provider(&device);
    only_a_call_that_reads_is_repeated_when_the_provider_dies(&app);
    a_file_is_the_providers_own_descriptor_in_the_mode_asked_for(&device);
    a_hundred_thousand_rows_arrive_whole();
    many_threads_share_references(&device);
    a_provider_refuses_the_uri_of_another(&app);
}

fn a_hundred_thousand_rows_arrive_whole() {
    let uri = Uri::parse("content://a/t?rows=100000");
    let cursor = manager().content_resolver().query(&uri, &Query::all()).unwrap();
    assert!(cursor.rows().map(|row| row.get_i64("_id")).eq((1..=100_000).map(Some)));
}

fn a_file_is_the_providers_own_descriptor_in_the_mode_asked_for(device: &Device) {
    let open = |mode| manager().content_resolver().open_file(&Uri::parse("content://a/f"), mode);
    assert_has(open(FileMode::Read).unwrap_err(), &["No such file"]);
    open(FileMode::WriteTruncate).unwrap().write_all(b"one").unwrap();
    open(FileMode::WriteAppend).unwrap().write_all(b" two").unwrap();
    let (mut file, mut text) = (open(FileMode::Read).unwrap(), String::new());
    file.read_to_string(&mut text).unwrap();
    assert_eq!(text, "one two");
    assert_eq!(std::fs::read_to_string(device.data_dir("com.a").join("f")).unwrap(), text);
    assert!(file.write_all(b"three").is_err());
}

fn only_a_call_that_reads_is_repeated_when_the_provider_dies(app: &Puppet) {
    let (resolver, uri) = (manager().content_resolver(), Uri::parse("content://a/t"));
    app.once("P", "query", [Action::Exit(1)]);
    assert_eq!(resolver.query(&uri, &Query::all()).unwrap().len(), 1);
    app.once("P", "insert", [Action::Exit(1)]);
    assert_eq!(
        resolver.insert(&uri, &ContentValues::new()).unwrap_err().kind,
        ErrorKind::DeadObject
    );
    assert_eq!(resolver.delete(&uri, &Selection::all()), Ok(1));
    let calls: Vec<_> = app.log().into_iter().filter(|name| !name.contains(".on")).collect();
    assert_eq!(calls, ["P.query", "P.query", "P.insert", "P.delete"]);
}

#[test]
fn a_reference_lasts_until_its_last_handle_under_any_authority_is_dropped() {
    let device = Device::new();
    provider(&device);
    let client = Puppet::install(&device, "com.client", &exported(&["activity A"]));
    start("com.client/.A");
    let (process, adj) = (client.process(), || device.process("com.a").unwrap().adj);
    process.run(Action::Acquire("first".into(), "a".into(), true));
    process.run(Action::Acquire("second".into(), "b".into(), false));
    process.run(Action::Query("content://a/t".into()));
    process.run(Action::Drop("first".into()));
    assert_eq!(adj(), 0);

    // Only the unstable reference is left, so the client outlives the provider.
    device.sh("am crash com.a && am wait-for-idle");
    process.run(Action::Query("content://b/t".into()));
    process.run(Action::Drop("second".into()));
    assert!(adj() >= 700, "{}", adj());
}

fn many_threads_share_references(device: &Device) {
    std::thread::scope(|scope| {
        for authority in ["a", "b", "a", "b"] {
            let uri = Uri::parse(&format!("content://{authority}/t?rows=3"));
            let query = move || manager().content_resolver().query(&uri, &Query::all());
            scope.spawn(move || (0..15).for_each(|_| assert_eq!(query().unwrap().len(), 3)));
        }
    });
    assert!(device.process("com.a").unwrap().adj >= 700);
}

#[test]
fn a_main_thread_can_use_its_own_provider() {
    let device = Device::new();
    let app = Puppet::install(
        &device,
        "com.a",
        &exported(&["activity A", r#"provider P android:authorities="a""#]),
    );
    let uri = Uri::parse("content://a/t");
    app.on("Application", "onCreate", [Action::Query(uri.clone())]);
    app.on("P", "getType", [Action::ReturnType("text/plain".into())]);
    start("com.a/.A");
    assert_eq!(app.log()[..4], ["P.onCreate", "Application.onCreate", "P.query", "A.onCreate"]);
    assert_eq!(app.top("A").run(Action::GetType(uri)), Outcome::Text("text/plain".into()));
}

fn a_provider_refuses_the_uri_of_another(app: &Puppet) {
    app.take_log();
    let answer = manager().request(|wait| manager().get_content_provider("a".into(), false, wait));
    let Ok(Message::Provider(ProviderMessage::Acquired { binder, .. })) = answer.unwrap().wait()
    else {
        panic!("the provider was not acquired");
    };
    let binder = binder.object::<binder::Binder>().unwrap().clone();
    let provider = amsd_ipc::ContentProviderProxy::from_binder(binder).unwrap();
    let delete = |uri| provider.delete(&Uri::parse(uri), &Selection::all()).map_err(|it| it.kind);
    assert_eq!(delete("content://settings/system"), Err(ErrorKind::Security));
    assert_eq!(delete("content://b//t"), Ok(1));
    assert_eq!(app.wait_for("P", "delete").args.get_string("uri"), Some("content://b/t"));
}
