//! Seeded malformed parcels, to every transaction code of the server's own services.
//!
//! Random bytes would fail at the first field. So each parcel is written as its AIDL says, with odd
//! values, and most are then cut short or have words overwritten.

use amsd_app::binder::Binder;
use amsd_e2e::{skip, soak_size, wait_until_true, Device};
use amsd_ipc::backend::{check_service, list_services, ParcelFileDescriptor, StatusCode};
use amsd_ipc::ApplicationThread;
use amsd_model::protocol::{Message, ProviderMessage};
use amsd_model::rng::SeededRng;

use crate::aidl::{Aidl, Declaration};
use crate::{is_intruder, records_of_victim, rerun_as_intruder, victim, INTRUDER, VICTIM};

const ONE_WAY: u32 = 1;
/// A file that the server has no use for by itself.
const SENT_FILE: &str = "/dev/full";
/// Codes that no interface has, and Binder's own dump, shell-command, interface and ping.
const OTHER_CODES: [u32; 8] =
    [0, 13, 999, 0xff_ffff, 0x5f44_4d50, 0x5f43_4d44, 0x5f4e_5446, 0x5f50_4e47];
const ODD_WORDS: [i32; 9] = [0, 1, 2, -1, -2, 0x1_0000, 0x4000_0000, i32::MAX, i32::MIN];
const TEXTS: [&str; 12] = [
    "",
    INTRUDER,
    VICTIM,
    "com.intruder.Any",
    "com.victim.S",
    "content://com.intruder/1",
    "content://settings/system/%",
    "android.permission.DUMP",
    "*/*",
    "../../etc",
    "a\n\u{1b}[2J\0'\"é",
    "intent:#Intent;S.a=%;end",
];

enum Piece {
    Word(i32),
    Binder(Option<Binder>),
    File,
    /// The size of a parcelable, which ends at the matching `End`.
    Size,
    End,
}

struct Writer<'a> {
    aidl: &'a Aidl,
    rng: SeededRng,
    object: Binder,
    pieces: Vec<Piece>,
}

impl Writer<'_> {
    fn word(&mut self, word: i32) {
        self.pieces.push(Piece::Word(word));
    }

    /// Mostly small, as ids and codes are.
    fn number(&mut self) -> i32 {
        match self.rng.one_in(4) {
            true => self.rng.pick(&ODD_WORDS).unwrap(),
            false => self.rng.below(6) as i32,
        }
    }

    fn text(&mut self) {
        let mut units: Vec<_> = self.rng.pick(&TEXTS).unwrap().encode_utf16().collect();
        match self.rng.below(60) {
            0 => units.push(0xd800),
            1 => units.resize(3000, u16::from(b'/')),
            _ => {}
        }
        self.word(units.len() as i32);
        units.resize((units.len() + 2) & !1, 0);
        units.chunks(2).for_each(|pair| self.word(i32::from(pair[0]) | i32::from(pair[1]) << 16));
    }

    fn value(&mut self, of: &str) {
        if let Some(element) = of.strip_suffix("[]") {
            let length = self.rng.below(3);
            self.word(length as i32);
            // Bytes are packed.
            return (0..if element == "byte" { length.min(1) } else { length })
                .for_each(|_| self.value(element));
        }
        let number = self.number();
        match (of, self.aidl.0.get(of)) {
            ("String", _) => self.text(),
            ("long" | "double", _) => {
                [number, number >> 31].into_iter().for_each(|half| self.word(half))
            }
            ("ParcelFileDescriptor", _) => {
                self.pieces.push(if number == 0 { Piece::Word(0) } else { Piece::File })
            }
            ("IBinder", _) | (_, Some(Declaration::Interface(_))) => {
                self.pieces.push(Piece::Binder((number != 0).then(|| self.object.clone())));
            }
            (_, Some(Declaration::Parcelable(fields))) => {
                self.pieces.extend([Piece::Word(1), Piece::Size]);
                // An older client leaves later fields out.
                let count = if self.rng.one_in(4) {
                    self.rng.below(fields.len() + 1)
                } else {
                    fields.len()
                };
                fields[..count].iter().for_each(|field| self.value(field));
                self.pieces.push(Piece::End);
            }
            (_, Some(Declaration::Union(members))) => {
                let tag = self.rng.below(members.len());
                self.pieces.extend([Piece::Word(1), Piece::Word(tag as i32)]);
                self.value(&members[tag]);
            }
            _ => self.word(number),
        }
    }

    fn damage(&mut self) {
        for _ in 0..self.rng.below(3) {
            let (at, odd) =
                (self.rng.below(self.pieces.len() + 1), self.rng.pick(&ODD_WORDS).unwrap());
            match self.rng.below(6) {
                0 => self.pieces.truncate(at),
                1 => self.pieces.insert(at, Piece::File),
                2 => self.pieces.insert(at, Piece::Word(odd)),
                _ => {
                    self.pieces.get_mut(at).into_iter().for_each(|piece| *piece = Piece::Word(odd))
                }
            }
        }
    }

    /// Sends one parcel, and returns whether the call ended without an exception.
    fn call(&mut self, service: &Binder, code: u32, arguments: &[String]) -> bool {
        arguments.iter().for_each(|argument| self.value(argument));
        self.damage();
        let proxy = service.as_proxy().unwrap();
        let mut parcel = proxy.prepare_transact(!self.rng.one_in(30)).unwrap();
        let mut open = Vec::new();
        for piece in self.pieces.drain(..) {
            let at = parcel.data_position();
            match piece {
                Piece::Word(word) => parcel.write_i32(word).unwrap(),
                Piece::Binder(binder) => parcel.write(&binder).unwrap(),
                Piece::File => parcel
                    .write(&ParcelFileDescriptor::new(std::fs::File::open(SENT_FILE).unwrap()))
                    .unwrap(),
                Piece::Size => {
                    open.push(at);
                    parcel.write_i32(0).unwrap();
                }
                Piece::End => {
                    let Some(start) = open.pop() else { continue };
                    parcel.set_data_position(start);
                    parcel.write_i32((at - start) as i32).unwrap();
                    parcel.set_data_position(at);
                }
            }
        }
        let flags = if self.rng.one_in(12) { ONE_WAY } else { 0 };
        let reply = proxy.submit_transact(code, &parcel, flags);
        assert!(
            !matches!(reply, Err(StatusCode::DeadObject)),
            "{} died of code {code}",
            service.descriptor()
        );
        reply.is_ok_and(|reply| reply.is_some_and(|mut reply| reply.read_i32() == Ok(0)))
    }
}

/// Asking for it also attaches this process, so that calls get past that check.
fn settings_provider() -> Binder {
    let manager = amsd_app::ActivityManager::connect().unwrap();
    let asked =
        manager.request(|wait| manager.get_content_provider("settings".into(), false, wait));
    match asked.unwrap().wait().unwrap() {
        Message::Provider(ProviderMessage::Acquired { binder, .. }) => {
            binder.object::<Binder>().unwrap().clone()
        }
        other => panic!("{other:?}"),
    }
}

fn send_to_every_code(aidl: &Aidl) {
    let settings = settings_provider();
    let named =
        list_services().unwrap().into_iter().filter_map(|name| check_service(&name).unwrap());
    let services = Vec::from_iter(named.chain([settings]));
    let object = ApplicationThread::new(drop).as_binder();
    let mut writer = Writer { aidl, rng: SeededRng(1), object, pieces: Vec::new() };
    let (mut sent, mut accepted) = (0, 0);
    for _ in 0..soak_size(5, 200) {
        for service in &services {
            let Some(methods) = aidl.methods(service.descriptor()) else { continue };
            let anything = ["ParcelFileDescriptor", "String[]", "IBinder"].map(String::from);
            let declared = methods.iter().map(|method| (method.code, &method.arguments[..]));
            for (code, arguments) in declared.chain(OTHER_CODES.map(|code| (code, &anything[..]))) {
                sent += 1;
                accepted += usize::from(writer.call(service, code, arguments));
            }
        }
    }
    println!("{sent} parcels, {accepted} of them accepted");
    assert!(
        accepted > sent / 20 && accepted < sent / 2,
        "the parcels are all too bad, or too good"
    );
}

#[test]
fn malformed_parcels_harm_neither_the_server_nor_another_app() {
    let Some(aidl) = Aidl::load() else { skip!("the AIDL files are not on this device") };
    if is_intruder() {
        return send_to_every_code(&aidl);
    }
    let device = Device::new();
    let victim = victim(&device);
    let components = r#"<service android:name=".Any"/><receiver android:name=".Any"/>
        <provider android:name=".P" android:authorities="com.intruder"/>"#;
    device.install(INTRUDER, components);
    let before = records_of_victim(&device);
    victim.take_log();

    rerun_as_intruder(
        &device,
        "parcels::malformed_parcels_harm_neither_the_server_nor_another_app",
    );
    device.sh("pm uninstall com.intruder && am wait-for-idle");
    assert_eq!(records_of_victim(&device), before);
    // Any app may ask a provider for a type.
    assert_eq!(victim.take_log().iter().find(|callback| *callback != "P.getType"), None);
    wait_until_true("the server has closed what it was sent", || {
        let open = std::fs::read_dir(format!("/proc/{}/fd", device.server_pid())).unwrap();
        let mut files = open.flatten().filter_map(|fd| fd.path().read_link().ok());
        files.all(|file| file.as_os_str() != SENT_FILE)
    });
}
