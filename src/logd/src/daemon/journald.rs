//! Sends entries to journald, in its native protocol.

use std::io;
use std::os::unix::net::UnixDatagram;
use std::path::Path;

use amsd_sys::AtPath;

use crate::entry::{Entry, Priority};

/// Sends one entry, and waits if journald's queue is full.
pub(super) fn send(socket: &UnixDatagram, journald: &Path, entry: &Entry) -> io::Result<()> {
    socket.send_to(&encode(entry), journald).at(journald)?;
    Ok(())
}

fn encode(entry: &Entry) -> Vec<u8> {
    let syslog_level = match entry.priority {
        Priority::Verbose | Priority::Debug => "7",
        Priority::Info => "6",
        Priority::Warn => "4",
        Priority::Error => "3",
        Priority::Fatal | Priority::Silent => "2",
    };
    // The prefix keeps an app's tag from posing as another service of the machine.
    let identifier = format!("amsd/{}", entry.tag);
    let mut bytes = Vec::new();
    for (name, value) in [
        ("MESSAGE", entry.message.as_str()),
        ("PRIORITY", syslog_level),
        ("SYSLOG_IDENTIFIER", &identifier),
        ("SYSLOG_PID", &entry.pid.to_string()),
        ("TID", &entry.tid.to_string()),
        ("AMSD_UID", &entry.uid.to_string()),
        ("AMSD_BUFFER", if entry.is_crash { "crash" } else { "main" }),
    ] {
        // A value with a newline is sent with its length, so that it cannot add a field.
        bytes.extend(name.as_bytes());
        if value.contains('\n') {
            bytes.push(b'\n');
            bytes.extend((value.len() as u64).to_le_bytes());
        } else {
            bytes.push(b'=');
        }
        bytes.extend(value.as_bytes());
        bytes.push(b'\n');
    }
    bytes
}
