//! The state of the device that activities follow: its configuration, and whether it sleeps.

use std::sync::Arc;

use amsd_model::configuration::changes;
use amsd_model::intent::ACTION_CONFIGURATION_CHANGED;
use amsd_model::protocol::{ActivityMessage, Caller, WindowEvent};
use amsd_model::{permission, ActivityId, Configuration, Error, Intent, ProcessId, Result};

use crate::Core;

/// Apps made for an older SDK than this do not know of changes of screen size, and ignore them.
const SCREEN_SIZE_SDK: u32 = 13;
/// RFC 5646 asks for room for tags of 35 characters; extensions can add more.
const MAX_LOCALE_BYTES: usize = 100;

fn check_configuration(configuration: &Configuration) -> Result<()> {
    let Configuration {
        locale, screen_width_dp, screen_height_dp, density_dpi, font_scale, ..
    } = configuration;
    let is_subtag =
        |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_alphanumeric());
    let cause = if locale.len() > MAX_LOCALE_BYTES || !locale.split('-').all(is_subtag) {
        "the locale must be a language tag such as en-US"
    } else if [screen_width_dp, screen_height_dp, density_dpi]
        .iter()
        .any(|value| !(1..=100_000).contains(*value))
    {
        "the screen's width, height and density must be from 1 to 100000"
    } else if !(font_scale.is_finite() && *font_scale > 0.0) {
        "the font scale must be above 0"
    } else {
        return Ok(());
    };
    Err(Error::illegal_argument(cause))
}

impl Core {
    /// The device configuration.
    pub fn get_configuration(&self, _caller: Caller) -> Result<Configuration> {
        Ok(self.configuration().clone())
    }

    pub(crate) fn configuration(&self) -> &Configuration {
        &self.activities.configuration
    }

    /// Changes the device configuration. Activities that are out of view follow when they come back.
    pub fn update_configuration(
        &mut self,
        caller: Caller,
        configuration: Configuration,
    ) -> Result<()> {
        self.enforce_permission(
            caller,
            permission::CHANGE_CONFIGURATION,
            "update the configuration",
        )?;
        check_configuration(&configuration)?;
        if *self.configuration() == configuration {
            return Ok(());
        }
        for process in self.app_processes() {
            self.send(
                process,
                ActivityMessage::ConfigurationChanged {
                    token: None,
                    configuration: configuration.clone(),
                },
            );
        }
        self.activities.configuration = Arc::new(configuration);
        self.activities.changed = true;
        self.send_system_broadcast(Intent::new(ACTION_CONFIGURATION_CHANGED));
        Ok(())
    }

    /// Tells a running activity of a configuration that it has missed. Returns whether that relaunches it.
    pub(super) fn ensure_configuration(&mut self, token: ActivityId, process: ProcessId) -> bool {
        let current = &self.activities.configuration;
        let record = &mut self.activities.tree[token];
        let changed = record.configuration.diff(current);
        if changed == 0 {
            return false;
        }
        record.configuration = current.clone();
        let (configuration, mut handled, uid) =
            ((**current).clone(), record.info.config_changes, record.uid);
        if self.target_sdk_of(uid) < SCREEN_SIZE_SDK {
            handled |= changes::SCREEN_SIZE | changes::SMALLEST_SCREEN_SIZE;
        }
        let relaunches = changed & !handled != 0;
        let message = match relaunches {
            true => ActivityMessage::Relaunch { token, configuration },
            false => ActivityMessage::ConfigurationChanged { token: Some(token), configuration },
        };
        self.send(process, message);
        relaunches
    }

    /// Puts the device to sleep, which stops every activity, or wakes it.
    pub fn set_sleeping(&mut self, caller: Caller, sleeping: bool) -> Result<()> {
        self.enforce_permission(
            caller,
            permission::DEVICE_POWER,
            "put the device to sleep or wake it",
        )?;
        self.change_sleep(sleeping);
        Ok(())
    }

    pub(super) fn change_sleep(&mut self, sleeping: bool) {
        if std::mem::replace(&mut self.activities.sleeping, sleeping) != sleeping {
            self.activities.keys.drop_queued();
            self.activities.changed = true;
            self.tell_window_manager(|_| WindowEvent::Sleeping(sleeping));
            for activity in self.activities.uncovered.clone().into_iter().chain(self.activities.top)
            {
                self.rerank_host(activity);
            }
        }
    }
}
