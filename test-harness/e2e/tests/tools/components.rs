//! The commands for services, broadcasts, providers and processes.

use amsd_app::{BroadcastResult, Bundle};
use amsd_e2e::puppet::{Action, Puppet};
use amsd_e2e::{wait_until_true, Device};

use crate::{assert_lines, line_of, with_notes};

#[test]
fn services_start_and_stop_under_both_spellings() {
    let device = with_notes();
    for (start, stop) in [("start-service", "stop-service"), ("startservice", "stopservice")] {
        device.clear_log();
        let started = device.sh(&format!("am {start} -n com.notes/.Sync && am wait-for-idle"));
        assert_eq!(started, "Starting service: Intent { cmp=com.notes/.Sync }\n");
        let stopped = device.run(&format!("am {stop} -n com.notes/.Sync && am wait-for-idle"));
        assert_eq!(stopped.stdout, "Stopping service: Intent { cmp=com.notes/.Sync }\n");
        assert_eq!((stopped.status, &*stopped.stderr), (0, "Service stopped\n"));
        assert_eq!(device.lifecycle(), ["Sync.onCreate", "Sync.onStartCommand", "Sync.onDestroy"]);
    }
    let again = device.run("am stop-service -n com.notes/.Sync");
    assert_eq!((again.status, &*again.stderr), (255, "Service not stopped: was not running.\n"));
    let gone = device.run("am start-foreground-service -n com.notes/.Gone");
    assert_eq!((gone.status, &*gone.stderr), (255, "Error: Not found; no service started.\n"));
}

#[test]
fn a_broadcast_prints_its_result() {
    let device = Device::new();
    let app = Puppet::install(&device, "com.a", r#"<receiver android:name=".R"/>"#);
    let send = "am broadcast -a PING -n com.a/.R --include-stopped-packages";
    let sent = "Broadcasting: Intent { act=PING flg=0x400020 cmp=com.a/.R }";
    assert_lines(&device.sh(send), &[sent, "Broadcast completed: result=0"]);
    let extras = Some(Bundle::new().with("n", 1));
    let result = BroadcastResult { code: -1, data: Some("pong".into()), extras };
    app.on("R", "onReceive", [Action::SetBroadcastResult(result)]);
    let completed = r#"Broadcast completed: result=-1, data="pong", extras: Bundle[{n=1}]"#;
    assert_lines(&device.sh(send), &[sent, completed]);
    app.take_log();
    assert_lines(&device.sh(&format!("{send} --async")), &[sent]);
    app.wait_for("R", "onReceive");
}

#[test]
fn settings_are_put_read_listed_and_deleted() {
    let device = Device::new();
    assert_eq!(device.sh("settings put global tools.b -x; settings put global tools.a '1 2'"), "");
    assert_eq!(device.sh("settings --user 0 get global tools.b"), "-x\n");
    assert_eq!(device.sh("cmd settings get secure tools.b"), "null\n");
    assert_eq!(device.sh("settings list global | grep tools"), "tools.a=1 2\ntools.b=-x\n");
    for (key, count) in [("tools.a", 1), ("tools.b", 1), ("tools.b", 0)] {
        let report = device.sh(&format!("settings delete global {key}"));
        assert_eq!(report, format!("Deleted {count} rows\n"));
    }
    assert_eq!(device.fails("settings list nope"), "Error: Invalid namespace 'nope'\n");
}

#[test]
fn content_reaches_rows() {
    let device = Device::new();
    let content = |verb: &str, rest: &str| {
        device.sh(&format!("content {verb} --uri content://settings/system {rest}"))
    };
    let chosen = "--where name=? --arg tools.c";
    content("insert", "--bind name:s:tools.c --bind value:s:a:b");
    let row = content("query", &format!("--projection name:value {chosen}"));
    assert_eq!(row, "Row: 0 name=tools.c, value=a:b\n");
    content("update", &format!("--bind value:i:7 {chosen}"));
    assert_eq!(content("call", "--method GET_system --arg tools.c"), "Result: Bundle[{value=7}]\n");
    content("delete", chosen);
    assert_eq!(content("query", chosen), "No result found.\n");
    assert_eq!(content("gettype", ""), "Result: vnd.android.cursor.dir/system\n");
    let refusal = device.fails("content query --uri content://nobody/x");
    assert_eq!(line_of(&refusal, "Error while accessing provider:nobody"), 0);
}

#[test]
fn content_copies_files_byte_for_byte() {
    let device = Device::new();
    let provider = r#"<provider android:name=".P" android:authorities="com.a"/>"#;
    let _app = Puppet::install(&device, "com.a", provider);
    device.sh(r"printf 'a\n\033b' | content write --uri content://com.a/file");
    assert_eq!(device.sh("content read --uri content://com.a/file"), "a\n\x1bb");
}

#[test]
fn kill_spares_an_app_in_front_and_force_stop_does_not() {
    let device = with_notes();
    let gone = || wait_until_true("it is gone", || device.process("com.notes").is_none());
    device.start("com.notes/.Main");
    assert_eq!(device.sh("am kill com.notes && am kill-all && am wait-for-idle"), "");
    assert!(device.process("com.notes").is_some());
    device.key("HOME");
    device.sh("am kill com.notes");
    gone();
    assert_eq!(device.tasks()[0].names(), ["Main"]);
    device.start("com.notes/.Main");
    assert_eq!(device.sh("am force-stop com.notes"), "");
    gone();
    assert_eq!(device.tasks(), []);
}

#[test]
fn trim_and_crash_reach_the_process() {
    let device = with_notes();
    device.start("com.notes/.Main");
    device.sh("am send-trim-memory com.notes RUNNING_LOW");
    device.wait_for_log("Tracer", "com.notes onTrimMemory 10");
    let refusal = device.fails("am send-trim-memory com.notes LOTS");
    assert_eq!(refusal, "Error: Unknown level option: LOTS\n");
    device.sh("am crash com.notes && am wait-for-idle");
    let exit = &device.dump("exit-info -p com.notes")["exits"][0];
    assert!(exit["description"].as_str().unwrap().contains("shell-induced crash"), "{exit}");
}

#[test]
fn a_refusal_is_a_security_exception() {
    let device = with_notes();
    let refusal = device.run_as(device.uid_of("com.notes"), "am force-stop amsd.home").failed();
    line_of(&refusal, "java.lang.SecurityException: {*}FORCE_STOP_PACKAGES{*}");
    let guarded =
        r#"<service android:name=".S" android:exported="true" android:permission="a.P"/>"#;
    device.install("com.a", guarded);
    let refusal = device.run_as(device.uid_of("com.notes"), "am startservice com.a/.S").failed();
    line_of(&refusal, "Error: Requires permission a.P");
    line_of(&refusal, "java.lang.SecurityException: {*}com.a/{*}");
}
