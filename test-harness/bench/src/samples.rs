//! Repeated measurements.

use std::time::Duration;

use amsd_sys::clock;
use anyhow::Result;

/// Nanoseconds, in ascending order. Under the instruction clock they are instructions.
pub struct Samples(Vec<f64>);

impl Samples {
    /// Keeps `count` results of `measure`, after a few that warm caches up.
    pub fn take(count: usize, mut measure: impl FnMut(usize) -> Result<Duration>) -> Result<Self> {
        const WARM_UP: usize = 4;
        let all = (0..WARM_UP + count).map(&mut measure).collect::<Result<Vec<_>>>()?;
        Ok(all.into_iter().skip(WARM_UP).collect())
    }

    pub fn median(&self) -> f64 {
        self.percentile(50)
    }

    /// By nearest rank, so of fewer than 100 samples the 99th is the largest.
    pub fn percentile(&self, percent: usize) -> f64 {
        self.0[(self.0.len() * percent).div_ceil(100) - 1]
    }
}

impl FromIterator<Duration> for Samples {
    fn from_iter<I: IntoIterator<Item = Duration>>(times: I) -> Self {
        let mut times: Vec<_> = times.into_iter().map(|time| time.as_nanos() as f64).collect();
        times.sort_by(f64::total_cmp);
        Self(times)
    }
}

/// How long `work` takes.
pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<Duration> {
    let began = clock::monotonic();
    let result = work()?;
    let took = clock::monotonic() - began;
    drop(result);
    Ok(took)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_go_by_nearest_rank() {
        let samples: Samples = (1..=200).rev().map(Duration::from_nanos).collect();
        assert_eq!((samples.median(), samples.percentile(99)), (100.0, 198.0));
    }
}
