//! What every area may use: the configuration, the time, timers, quotas, and the output of a step.

pub(crate) mod handover;
mod history;
mod notice;
mod output;
mod quota;
mod timers;

use std::time::Duration;

use amsd_model::config::Config;
use amsd_model::protocol::{Caller, Message, ProtocolVersion};
use amsd_model::text::{truncated, Escaped};
use amsd_model::{Bundle, Error, ErrorKind, Intent, ProcessId, Result, Uid};
use serde::{Deserialize, Serialize};

use self::history::History;
pub(crate) use self::history::Subject;
pub(crate) use self::notice::{Anr, Notice};
use self::output::Output;
pub(crate) use self::quota::{Charge, Quota, Quotas};
use self::timers::Timers;
pub(crate) use self::timers::{
    ActivityTimer, BroadcastTimer, ProcessTimer, ProviderTimer, ServiceTimer, Timer,
};
use crate::clocks::Clocks;
use crate::effect::{Effect, LogLevel};

/// The lowest layer of the core. It knows nothing of packages, processes or components.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Env {
    pub config: Config,
    /// The time of the current step, on the monotonic clock.
    pub now: Duration,
    pub clocks: Clocks,
    pub timers: Timers,
    pub quotas: Quotas,
    #[serde(skip)]
    pub history: History,
    #[serde(skip)]
    pub output: Output,
}

impl Env {
    /// Asks the server to do something. Effects come before the step's messages.
    pub fn emit(&mut self, effect: Effect) {
        self.output.effects.push(effect);
    }

    /// Adds `message` to the one transaction that `process` gets from this step.
    ///
    /// It is dropped if the process is not attached when the step ends. This is for the messages of
    /// protocol version 1, which every process can read; later ones need `ProcessRecord::try_send`.
    pub fn send(&mut self, process: ProcessId, message: impl Into<Message>) {
        let message = message.into();
        debug_assert_eq!(message.since(), ProtocolVersion::V1, "use try_send for {message:?}");
        self.output.add_message(process, message);
    }

    /// Tells the other areas of something, once the current area has returned.
    pub fn post(&mut self, notice: Notice) {
        self.output.notices.push(notice);
    }

    /// Writes a line to the system's log. It is too costly for the paths that every start takes.
    pub fn log(&mut self, level: LogLevel, text: String) {
        self.emit(Effect::Log(level, text));
    }

    /// Notes in the history that `what` happened to the record `id`, with a number such as a pid.
    pub fn trace(
        &mut self,
        process: Option<ProcessId>,
        subject: Subject,
        id: impl Into<u64>,
        what: &'static str,
        value: i64,
    ) {
        let (time, id) = (self.now, id.into());
        self.history.push(history::Entry { time, process, subject, id, what, value });
    }

    /// Sets or moves a timer.
    pub fn set_timer(&mut self, timer: impl Into<Timer>, delay: Duration) {
        self.timers.set(timer.into(), self.now, delay);
    }

    /// Sets a timer to one of the configuration's timeouts, which the multiplier stretches.
    pub fn set_timeout(&mut self, timer: impl Into<Timer>, timeout: Duration) {
        self.set_timer(timer, self.config.scaled(timeout));
    }

    pub fn cancel_timer(&mut self, timer: impl Into<Timer>) {
        self.timers.cancel(timer.into());
    }

    pub fn is_timer_set(&self, timer: impl Into<Timer>) -> bool {
        self.timers.is_set(timer.into())
    }

    /// Refuses unless `uid` has room for one more record of this kind and size.
    pub fn enforce_quota(&self, uid: Uid, quota: Quota, bytes: usize) -> Result<()> {
        self.quotas.enforce(&self.config, None, uid, quota, bytes)
    }

    /// Returns the size of `intent`, unless it is too large to be handed to an app.
    pub fn enforce_intent_size(&self, intent: &Intent) -> Result<usize> {
        self.enforce_size("the intent", intent.wire_size(), Some(&intent.extras))
    }

    /// Returns `size`, unless that is too much for a parcel that `bundle` is part of.
    pub fn enforce_size(&self, what: &str, size: usize, bundle: Option<&Bundle>) -> Result<usize> {
        let limit = self.config.limit_parcel_bytes;
        if size <= limit {
            return Ok(size);
        }
        let mut message =
            format!("{what} takes {size} bytes: the limit is {limit} (limit.parcel_bytes)");
        if let Some((key, bytes)) = bundle.and_then(Bundle::largest_key) {
            let key = Escaped(truncated(key, 100));
            message += &format!("; its largest key is \"{key}\", with {bytes} bytes");
        }
        Err(Error::new(ErrorKind::TooLarge, message))
    }

    /// An isolated process may do nothing but answer for its service.
    pub fn enforce_not_isolated(&self, caller: Caller, what: &str) -> Result<()> {
        if self.config.is_isolated_uid(caller.uid) {
            return Err(Error::security(format!(
                "Permission Denial: {what} from pid={}, uid={}, which is an isolated process",
                caller.pid, caller.uid
            )));
        }
        Ok(())
    }
}
