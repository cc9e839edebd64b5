//! Writes durations, shares and sizes as Android's statistics do.

/// `1h 0m 5s 20ms`.
pub(super) fn duration(ms: u64) -> String {
    let mut text = String::new();
    for (count, unit) in [(ms / 3_600_000, "h"), (ms / 60_000 % 60, "m"), (ms / 1000 % 60, "s")] {
        if count > 0 || !text.is_empty() {
            text += &format!("{count}{unit} ");
        }
    }
    text + &format!("{}ms", ms % 1000)
}

/// `part` of `whole`, with a decimal while it is small.
pub(super) fn percent(part: u64, whole: u64) -> String {
    let share = part as f64 * 100.0 / whole.max(1) as f64;
    format!("{share:.*}%", usize::from(part > 0 && share < 9.95))
}

/// `1,234K`.
pub(super) fn kilobytes(count: u64) -> String {
    let mut text = format!("{count}K");
    for at in (1..text.len().saturating_sub(3)).rev().step_by(3) {
        text.insert(at, ',');
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_and_shares_are_written_as_on_android() {
        let durations = [0, 61_000, 3_605_020].map(duration);
        assert_eq!(durations, ["0ms", "1m 1s 0ms", "1h 0m 5s 20ms"]);
        assert_eq!([percent(0, 0), percent(1, 80), percent(2, 3)], ["0%", "1.2%", "67%"]);
    }

    #[test]
    fn thousands_are_separated() {
        assert_eq!(
            [0, 999, 1000, 123_456, 1_234_567].map(kilobytes),
            ["0K", "999K", "1,000K", "123,456K", "1,234,567K"]
        );
    }
}
