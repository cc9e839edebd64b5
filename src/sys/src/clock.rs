//! The monotonic clock, the boot clock and the wall clock.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use nix::time::{clock_gettime, ClockId};

/// Time since the kernel booted. Every process sees the same value, so it outlives a server.
pub fn monotonic() -> Duration {
    clock_gettime(ClockId::CLOCK_MONOTONIC).expect("Linux has a monotonic clock").into()
}

/// Time since 1970, which may jump.
pub fn wall() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}

/// As [`wall`], but up to a scheduler tick behind. It needs no system call and reads no hardware.
pub fn wall_coarse() -> Duration {
    clock_gettime(ClockId::CLOCK_REALTIME_COARSE).expect("Linux has a coarse clock").into()
}

/// As [`monotonic`], but counting the time in suspend too.
pub fn boot() -> Duration {
    clock_gettime(ClockId::CLOCK_BOOTTIME).expect("Linux has a boot clock").into()
}

/// `wall` in the local time zone, as `YYYY-MM-DD hh:mm:ss.mmm`.
pub fn local_time(wall: Duration) -> String {
    // The last second of the year 9999 keeps the text's width fixed.
    let seconds = wall.as_secs().min(253_402_214_399).try_into().unwrap_or_default();
    // SAFETY: all zeroes is a valid `tm`, and both pointers are valid for the call.
    let tm = unsafe {
        let mut tm: libc::tm = std::mem::zeroed();
        libc::localtime_r(&seconds, &mut tm);
        tm
    };
    let (year, month, millis) = (tm.tm_year + 1900, tm.tm_mon + 1, wall.subsec_millis());
    format!(
        "{year}-{month:02}-{:02} {:02}:{:02}:{:02}.{millis:03}",
        tm.tm_mday, tm.tm_hour, tm.tm_min, tm.tm_sec
    )
}
