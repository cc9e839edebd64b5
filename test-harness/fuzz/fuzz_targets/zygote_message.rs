//! The packets between the server and the zygote.
#![no_main]

use amsd_zygote::{Message, Notice, Request, SpawnRequest};

fn round_trip<M: Message>(bytes: &[u8]) {
    if let Ok(message) = M::decode(bytes) {
        let again = message.encode().unwrap();
        assert_eq!(M::decode(&again).unwrap().encode().unwrap(), again);
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    round_trip::<Request>(bytes);
    round_trip::<Notice>(bytes);
    round_trip::<SpawnRequest>(bytes);
});
