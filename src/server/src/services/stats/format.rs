//! Writes durations and shares as Android's statistics do.

use std::time::Duration;

pub(super) fn millis(time: Duration) -> u64 {
    time.as_millis() as u64
}

/// As Android's statistics write a duration: `1h 0m 5s 20ms`.
pub(super) fn spelled(time: Duration) -> String {
    let ms = millis(time);
    let parts = [(ms / 3_600_000, "h"), (ms / 60_000 % 60, "m"), (ms / 1000 % 60, "s")];
    let parts = parts.into_iter().skip_while(|(count, _)| *count == 0).chain([(ms % 1000, "ms")]);
    parts.map(|(count, unit)| format!("{count}{unit}")).collect::<Vec<_>>().join(" ")
}

/// `part` of `whole`, with a decimal while it is small.
pub(super) fn percent(part: u64, whole: u64) -> String {
    let share = part as f64 * 100.0 / whole.max(1) as f64;
    format!("{share:.*}%", usize::from(part > 0 && share < 9.95))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_and_shares_are_written_as_on_android() {
        let spelled = [0, 61_000, 3_605_020].map(|ms| spelled(Duration::from_millis(ms)));
        assert_eq!(spelled, ["0ms", "1m 1s 0ms", "1h 0m 5s 20ms"]);
        assert_eq!([percent(0, 0), percent(1, 80), percent(2, 3)], ["0%", "1.2%", "67%"]);
    }
}
