//! Codes 1 to 12. The parcels are written and read by hand, so nothing here comes from our AIDL.

use std::fs::File;
use std::io::Write;
use std::sync::mpsc::{channel, Receiver, Sender};
use std::time::Duration;

use amsd_app::ErrorKind;
use amsd_e2e::puppet::Action;
use amsd_e2e::{wait_until_true, Device, WAIT_TIMEOUT};
use rsbinder::{Interface, Parcel, ParcelFileDescriptor, Remotable, SIBinder};

use crate::{install, manager, ping};

const ONE_WAY: u32 = 1;
const SERVICE_SPECIFIC: i32 = -8;
const TOP: i32 = 2;
const NONEXISTENT: i32 = 20;

enum Arg<'a> {
    Int(i32),
    Text(&'a str),
    Object(&'a SIBinder),
}

use Arg::*;

/// The calling package, which the server does not look at.
const PACKAGE: Arg<'_> = Text("native");

fn transact(code: u32, flags: u32, args: &[Arg<'_>]) -> Option<Parcel> {
    manager();
    let service = amsd_ipc::backend::wait_for_service("activity").unwrap();
    assert_eq!(service.descriptor(), "android.app.IActivityManager");
    let proxy = service.as_proxy().unwrap();
    let mut parcel = proxy.prepare_transact(true).unwrap();
    for arg in args {
        match arg {
            Int(value) => parcel.write(value),
            Text(text) => parcel.write(*text),
            Object(binder) => parcel.write(*binder),
        }
        .unwrap();
    }
    proxy.submit_transact(code, &parcel, flags).unwrap()
}

/// The reply, after its exception code, which must be 0.
#[track_caller]
fn call(code: u32, args: &[Arg<'_>]) -> Parcel {
    let mut reply = transact(code, 0, args).unwrap();
    assert_eq!(reply.read_i32(), Ok(0), "the exception of code {code}");
    reply
}

fn words(parcel: &mut Parcel) -> Vec<i32> {
    std::iter::from_fn(|| parcel.read_i32().ok()).collect()
}

/// Passes on the code and the words of each call that it gets.
struct Observer(Sender<(u32, Vec<i32>)>);

impl Remotable for Observer {
    fn descriptor() -> &'static str {
        "android.app.IUidObserver"
    }

    fn on_transact(&self, code: u32, data: &mut Parcel, _: &mut Parcel) -> rsbinder::Result<()> {
        // Binder's own codes are left to the library.
        if code > rsbinder::LAST_CALL_TRANSACTION {
            return Err(rsbinder::StatusCode::UnknownTransaction);
        }
        let _ = self.0.send((code, words(data)));
        Ok(())
    }

    fn on_dump(&self, _: &mut dyn Write, _: &[String]) -> rsbinder::Result<()> {
        Ok(())
    }
}

fn observer() -> (SIBinder, Receiver<(u32, Vec<i32>)>) {
    manager().wait_for_idle().unwrap();
    let (sender, calls) = channel();
    (rsbinder::Binder::new(Observer(sender)).as_binder(), calls)
}

/// The next call that is about `uid`.
fn next(calls: &Receiver<(u32, Vec<i32>)>, uid: i32) -> (u32, Vec<i32>) {
    std::iter::repeat_with(|| calls.recv_timeout(WAIT_TIMEOUT).unwrap())
        .find(|(_, words)| words[0] == uid)
        .unwrap()
}

#[test]
fn open_content_uri_gives_the_providers_descriptor_or_none() {
    let device = Device::new();
    let app = install(&device, "com.a");
    device.sh("echo hello | content write --uri content://com.a/greeting && am force-stop com.a");
    let mut reply = call(1, &[Text("content://com.a/greeting")]);
    let after_exception = reply.data_position();
    assert_eq!(
        (reply.read_i32(), reply.read_i32()),
        (Ok(1), Ok(0)),
        "present, and no channel for status"
    );
    reply.set_data_position(after_exception);
    let file: ParcelFileDescriptor = reply.read().unwrap();
    assert_eq!(
        std::io::read_to_string(File::from(file.as_ref().try_clone().unwrap())).unwrap(),
        "hello\n"
    );

    assert_eq!(words(&mut call(1, &[Text("content://com.a/missing")])), [0]);
    device.set_timeout("timeout.provider_call", Duration::from_millis(100));
    app.once("P", "openFile", [Action::Hang]);
    assert_eq!(words(&mut call(1, &[Text("content://com.a/greeting")])), [0]);
    device.wait_for_log("ActivityManager", "did not answer in time");
}

#[test]
fn a_uid_can_keep_four_threads_waiting_for_files_and_no_more() {
    let device = Device::new();
    device.tune("timeout.provider_call", "1h");
    let app = install(&device, "com.a");
    app.on("P", "openFile", [Action::Hang]);
    let open = || manager().open_content_uri("content://com.a/f".into());
    std::thread::scope(|scope| {
        let waiting = [(); 4].map(|()| scope.spawn(open));
        let requests = || device.sh("dumpsys activity timers").matches("Request(").count();
        wait_until_true("four calls wait", || requests() == 4);
        let fifth = open();
        device.sh("am force-stop com.a");
        assert_eq!(fifth.unwrap_err().kind, ErrorKind::LimitExceeded);
        assert!(waiting.into_iter().all(|call| call.join().unwrap().unwrap().is_none()));
    });
}

#[test]
fn uid_observers_are_limited() {
    let device = Device::new();
    device.tune("limit.observers", 2);
    let observers = [(); 3].map(|()| observer().0);
    let exception = |at: usize| {
        transact(2, 0, &[Object(&observers[at]), Int(2), Int(-1), PACKAGE])
            .unwrap()
            .read_i32()
            .unwrap()
    };
    assert_eq!([0, 1, 1, 2].map(exception), [0, 0, 0, SERVICE_SPECIFIC]);
    call(3, &[Object(&observers[0])]);
    assert_eq!(exception(2), 0);
}

#[test]
fn a_uid_observer_gets_androids_five_calls_until_it_is_unregistered() {
    let device = Device::new();
    device.tune("process.uid_idle_time", "50ms");
    install(&device, "com.a");
    let (uid, (binder, calls)) = (device.uid_of("com.a") as i32, observer());
    assert_eq!(
        words(&mut call(2, &[Object(&binder), Int(1 | 2 | 4 | 8 | 64), Int(-1), PACKAGE])),
        [0; 0]
    );

    device.start("com.a/.A");
    assert_eq!(next(&calls, uid), (2, vec![uid]));
    let (code, state) = next(&calls, uid);
    assert_eq!(
        (code, state.len(), state[1], state[4]),
        (4, 5, TOP, 0x3f),
        "uid, state, a long, capability"
    );
    assert_eq!(next(&calls, uid), (5, vec![uid, 0]));
    device.key("HOME");
    let other_than_ranks =
        || std::iter::repeat_with(|| next(&calls, uid)).find(|(code, _)| *code < 4).unwrap();
    assert_eq!(other_than_ranks(), (3, vec![uid, 0]));
    device.sh("am force-stop com.a");
    assert_eq!(other_than_ranks(), (1, vec![uid, 0]));

    // A second observer shows that the start has been told to all who listen.
    let (witness, witnessed) = observer();
    call(2, &[Object(&witness), Int(2), Int(-1), PACKAGE]);
    call(3, &[Object(&binder)]);
    device.start("com.a/.A");
    device.sh("am force-stop com.a");
    assert_eq!(next(&witnessed, uid), (1, vec![uid, 0]));
    assert!(calls.try_iter().all(|(_, words)| words[0] != uid));
}

#[test]
fn an_observer_of_some_uids_is_changed_by_its_token() {
    let device = Device::new();
    let [a, b] = ["com.a", "com.b"].map(|package| {
        install(&device, package);
        device.uid_of(package) as i32
    });
    let (binder, calls) = observer();
    let token: SIBinder =
        call(4, &[Object(&binder), Int(2), Int(-1), PACKAGE, Int(1), Int(a)]).read().unwrap();
    let come_and_go = |packages: [&str; 2]| {
        for package in packages {
            ping(&device, package);
            device.sh(&format!("am force-stop {package}"));
        }
        calls.recv_timeout(WAIT_TIMEOUT).unwrap()
    };
    assert_eq!(come_and_go(["com.b", "com.a"]), (1, vec![a, 0]));
    call(5, &[Object(&token), PACKAGE, Int(b)]);
    call(6, &[Object(&token), PACKAGE, Int(a)]);
    assert_eq!(come_and_go(["com.a", "com.b"]), (1, vec![b, 0]));
}

#[test]
fn a_uid_observer_is_registered_again_with_a_new_server() {
    let device = Device::new();
    install(&device, "com.a");
    let (uid, (binder, calls)) = (device.uid_of("com.a") as i32, observer());
    let register = || call(2, &[Object(&binder), Int(2), Int(-1), PACKAGE]);
    register();
    ping(&device, "com.a");
    let old = device.server_pid();
    device.expect_server_restart();
    device.sh(&format!("kill -9 {old}"));
    wait_until_true("a new server runs", || device.server_pid() != old);
    manager().wait_for_idle().unwrap();
    register();
    device.sh("am force-stop com.a");
    assert_eq!(next(&calls, uid), (1, vec![uid, 0]));
}

#[test]
fn the_state_of_a_uid_and_its_permissions_are_androids_numbers() {
    let device = Device::new();
    let app = install(&device, "com.a");
    let uid = device.uid_of("com.a") as i32;
    let active_and_state = || [7, 8].map(|code| words(&mut call(code, &[Int(uid), PACKAGE])));
    assert_eq!(active_and_state(), [[0], [NONEXISTENT]]);
    device.start("com.a/.A");
    assert_eq!(active_and_state(), [[1], [TOP]]);
    let check = |uid| words(&mut call(9, &[Text("android.permission.DUMP"), Int(1), Int(uid)]));
    assert_eq!([check(0), check(uid)], [[0], [-1]]);
    assert_eq!(app.process().calls().is_uid_active(0, None).unwrap_err().kind, ErrorKind::Security);
}

#[test]
fn the_three_one_way_calls_reach_the_log() {
    let device = Device::new();
    transact(10, ONE_WAY, &[Int(5), Int(10123), Int(77)]);
    transact(12, ONE_WAY, &[Int(5), Int(2), Int(10123), Int(77)]);
    transact(11, ONE_WAY, &[Int(5), Int(10123), Int(77)]);
    for what in ["begins", "has state 2", "ends"] {
        device.wait_for_log("ActivityManager", &format!("API 5 {what} for uid 10123, pid 77"));
    }
}
