//! When home is wanted, and how long to wait before starting one that keeps failing.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::env::{ActivityTimer, Env, Notice};

/// The delay after home's second failure in a row. It doubles with each further one.
const FIRST_DELAY: Duration = Duration::from_millis(250);
/// The longest delay. Once home has run for twice as long, its failures are forgotten.
const MAX_DELAY: Duration = Duration::from_secs(30);

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct HomeState {
    /// Whether apps may start, so that there should be a home.
    pub wanted: bool,
    pub booted: bool,
    pub failures: u32,
    pub last_failure: Duration,
    /// Failures since home last reported that it is resumed. `None` until the first of either.
    pub failures_since_resume: Option<u32>,
}

impl HomeState {
    /// Whether home may not be started yet, because it has just failed.
    pub fn is_backing_off(&self, env: &Env) -> bool {
        env.is_timer_set(ActivityTimer::HomeRetry)
    }

    /// Whether home keeps failing, or should be on the screen and has not come up.
    pub fn is_missing(&self, env: &Env, is_covered: bool) -> bool {
        match self.failures_since_resume {
            Some(0) => false,
            // Behind an app it is not started, so it may well be in order.
            None | Some(1) => !is_covered || self.is_backing_off(env),
            Some(_) => true,
        }
    }

    pub fn on_resumed(&mut self) {
        self.failures_since_resume = Some(0);
    }

    pub fn on_failure(&mut self, env: &mut Env) {
        if env.now.saturating_sub(self.last_failure) > MAX_DELAY * 2 {
            self.failures = 0;
        }
        self.last_failure = env.now;
        self.failures_since_resume =
            Some(self.failures_since_resume.unwrap_or(0).saturating_add(1));
        self.failures = self.failures.saturating_add(1);
        if let Some(doublings) = self.failures.checked_sub(2) {
            let delay = FIRST_DELAY.saturating_mul(2u32.saturating_pow(doublings));
            env.set_timer(ActivityTimer::HomeRetry, delay.min(MAX_DELAY));
        }
    }

    /// The top activity is resumed, or there can be none for now. The first time, boot is over.
    pub fn on_top_ready(&mut self, env: &mut Env) {
        if self.wanted && !self.booted {
            self.booted = true;
            env.post(Notice::BootFinished);
        }
    }
}
