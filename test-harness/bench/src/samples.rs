//! Repeated measurements.

use std::ops::Range;
use std::time::Duration;

use amsd_sys::clock;
use anyhow::Result;

use crate::profile;

/// A stretch of the monotonic clock. Under the instruction clock a nanosecond is an instruction.
pub type Span = Range<Duration>;

/// Spans, the shortest first.
pub struct Samples(Vec<Span>);

impl Samples {
    /// Keeps `count` results of `measure`, after a few that warm caches up.
    pub fn take(count: usize, mut measure: impl FnMut(usize) -> Result<Span>) -> Result<Self> {
        const WARM_UP: usize = 4;
        let mut all = Vec::new();
        for round in 0..WARM_UP + count {
            let span = measure(round)?;
            profile::sample(false)?;
            all.push(span);
        }
        Ok(all.into_iter().skip(WARM_UP).collect())
    }

    pub fn spans(&self) -> &[Span] {
        &self.0
    }

    pub fn slowest(&self, percent: usize) -> &[Span] {
        &self.0[self.0.len() * (100 - percent) / 100..]
    }

    pub fn median(&self) -> f64 {
        self.percentile(50)
    }

    /// In nanoseconds, by nearest rank: of fewer than 100 samples the 99th is the largest.
    pub fn percentile(&self, percent: usize) -> f64 {
        let span = &self.0[(self.0.len() * percent).div_ceil(100) - 1];
        (span.end - span.start).as_nanos() as f64
    }
}

impl FromIterator<Span> for Samples {
    fn from_iter<I: IntoIterator<Item = Span>>(spans: I) -> Self {
        let mut spans = Vec::from_iter(spans);
        spans.sort_by_key(|span| span.end - span.start);
        Self(spans)
    }
}

/// The time now, at which a span begins.
pub fn begin() -> Result<Duration> {
    profile::sample(true)?;
    Ok(clock::monotonic())
}

/// When `work` runs.
pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<Span> {
    let began = begin()?;
    let _result = work()?;
    Ok(began..clock::monotonic())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_go_by_nearest_rank() {
        let span = |length: u64| Duration::from_nanos(7)..Duration::from_nanos(7 + length);
        let samples: Samples = (1..=200).rev().map(span).collect();
        assert_eq!((samples.median(), samples.percentile(99)), (100.0, 198.0));
    }
}
