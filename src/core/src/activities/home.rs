//! Keeps a home activity under everything else, without spinning on one that cannot run.

use std::time::Duration;

use amsd_model::intent::flags;
use amsd_model::protocol::{ActivityType, Caller, StartRequest, StartResult};
use amsd_model::text::Escaped;
use amsd_model::{ActivityId, Intent, Result};
use serde::{Deserialize, Serialize};

use super::ActivityTimer;
use crate::{Core, LogLevel};

/// The pause after home's second failure in a row. It doubles with each further one.
const FIRST_DELAY: Duration = Duration::from_millis(250);
/// The longest pause. A home that has run for twice as long is forgiven its failures.
const MAX_DELAY: Duration = Duration::from_secs(30);

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Home {
    /// Whether apps may start, so that there should be a home.
    wanted: bool,
    booted: bool,
    failures: u32,
    last_failure: Duration,
}

impl Core {
    /// Also called after a takeover, when it does nothing. Leads to one `finish_booting`.
    pub(crate) fn start_home(&mut self) {
        self.activities.home.wanted = true;
        self.activities.changed = true;
    }

    pub(super) fn ensure_home(&mut self) {
        let is_missing = self.activities.home.wanted && self.activities.tree.lacks_home();
        if is_missing && !self.home_is_held_back() {
            if let Err(error) = self.go_home(flags::ACTIVITY_NO_USER_ACTION) {
                self.log(LogLevel::Error, format!("Cannot start home: {}", Escaped(error)));
                self.note_home_failure();
                self.activities.changed = true;
            }
        }
    }

    pub(super) fn go_home(&mut self, extra_flags: u32) -> Result<StartResult> {
        let intent = Intent::home()
            .with_component(self.home_activity().name.clone())
            .with_flags(flags::ACTIVITY_NEW_TASK | extra_flags);
        let result = self.start_activity(Caller::SYSTEM, StartRequest::new(intent))?;
        if result.code.is_error() {
            return Err(amsd_model::Error::illegal_state(format!("{:?}", result.code)));
        }
        Ok(result)
    }

    pub(super) fn home_is_held_back(&self) -> bool {
        self.timer(ActivityTimer::HomeRetry).is_some()
    }

    /// `activity` has lost its process, or could not get one.
    pub(super) fn note_lost_instance(&mut self, activity: ActivityId) {
        let is_home = self.activities.tree[activity].activity_type == ActivityType::Home;
        if is_home && (self.activities.top == Some(activity) || self.is_activity_visible(activity))
        {
            self.note_home_failure();
        }
    }

    fn note_home_failure(&mut self) {
        let home = &mut self.activities.home;
        if self.now.saturating_sub(home.last_failure) > MAX_DELAY * 2 {
            home.failures = 0;
        }
        home.last_failure = self.now;
        home.failures = home.failures.saturating_add(1);
        if let Some(doublings) = home.failures.checked_sub(2) {
            let delay = FIRST_DELAY.saturating_mul(2u32.saturating_pow(doublings));
            self.set_timer(ActivityTimer::HomeRetry, delay.min(MAX_DELAY));
        }
    }

    /// The top activity is up, or there can be none for now.
    pub(super) fn note_booted(&mut self) {
        let home = &mut self.activities.home;
        if home.wanted && !std::mem::replace(&mut home.booted, true) {
            self.finish_booting();
        }
    }
}
