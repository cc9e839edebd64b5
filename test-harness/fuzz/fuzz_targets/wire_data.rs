//! The bytes that apps pack themselves: a provider's rows and values, and log packets.
#![no_main]

use amsd_model::content::{ContentValues, Cursor};
use amsd_sys::log::Packet;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(packet) = Packet::decode(bytes) {
        assert!(Packet::decode(&packet.encode()).is_some());
    }
    let Some((width, cells)) = bytes.split_first() else { return };
    let columns = Vec::from_iter((0..width % 4).map(|column| column.to_string()));
    if let Ok(cursor) = Cursor::from_parts(columns.clone(), cells.to_vec()) {
        assert_eq!(cursor.rows().count(), cursor.len());
        cursor.rows().for_each(|row| assert_eq!(row.iter().count(), columns.len()));
    }
    if let Ok(values) = ContentValues::from_parts(columns.clone(), cells.to_vec()) {
        assert_eq!(values.iter().count(), columns.len());
    }
});
