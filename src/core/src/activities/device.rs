//! The state of the device that activities follow: its configuration, its sleep, and its keys.

use std::sync::Arc;

use amsd_model::intent::{flags, ACTION_CONFIGURATION_CHANGED};
use amsd_model::protocol::{
    keys, ActivityMessage, ActivityType, Caller, StartRequest, WindowEvent,
};
use amsd_model::text::truncated;
use amsd_model::{permission, Configuration, Error, Intent, Result};

use super::starter::{recents_activity, ActivityStarter, LastStart};
use super::supervisor::ActivityTaskSupervisor;
use crate::context::Context;
use crate::env::Notice;

const MAX_BOOT_MESSAGE_BYTES: usize = 1024;
/// RFC 5646 asks for room for tags of 35 characters; extensions can add more.
const MAX_LOCALE_BYTES: usize = 100;

/// Takes the calls about the device as a whole. For keys it is Android's PhoneWindowManager.
pub(crate) struct DeviceController<'a> {
    pub(super) supervisor: &'a mut ActivityTaskSupervisor,
    pub(super) last_start: &'a mut Option<LastStart>,
    pub(super) cx: Context<'a>,
}

impl DeviceController<'_> {
    pub fn update_configuration(
        &mut self,
        caller: Caller,
        configuration: Configuration,
    ) -> Result<()> {
        let Self { supervisor, cx, .. } = self;
        cx.enforce_permission(
            caller,
            permission::CHANGE_CONFIGURATION,
            "update the configuration",
        )?;
        check_configuration(&configuration)?;
        if *supervisor.configuration == configuration {
            return Ok(());
        }
        for app in cx.processes.apps() {
            let configuration = configuration.clone();
            cx.env
                .send(app.id, ActivityMessage::ConfigurationChanged { token: None, configuration });
        }
        supervisor.configuration = Arc::new(configuration);
        supervisor.changed = true;
        cx.env.post(Notice::system_broadcast(Intent::new(ACTION_CONFIGURATION_CHANGED)));
        Ok(())
    }

    pub fn set_sleeping(&mut self, caller: Caller, sleeping: bool) -> Result<()> {
        let what = "put the device to sleep or wake it";
        self.cx.enforce_permission(caller, permission::DEVICE_POWER, what)?;
        self.change_sleep(sleeping);
        Ok(())
    }

    pub fn show_boot_message(&mut self, caller: Caller, message: &str) -> Result<()> {
        self.cx.enforce_permission(
            caller,
            permission::MANAGE_ACTIVITY_TASKS,
            "show a boot message",
        )?;
        let event = || WindowEvent::BootMessage(truncated(message, MAX_BOOT_MESSAGE_BYTES).into());
        self.supervisor.window_manager.send(self.cx.env, event);
        Ok(())
    }

    pub fn inject_key(&mut self, caller: Caller, code: i32) -> Result<()> {
        self.cx.enforce_permission(caller, permission::INJECT_EVENTS, "inject a key")?;
        let sleeping = self.supervisor.sleeping;
        match code {
            keys::SLEEP => self.change_sleep(true),
            keys::WAKEUP => self.change_sleep(false),
            keys::POWER => self.change_sleep(!sleeping),
            keys::HOME | keys::BACK | keys::APP_SWITCH if sleeping => self.change_sleep(false),
            _ if sleeping => {}
            keys::HOME => {
                self.supervisor.keys.drop_queued();
                self.starter().start_home(flags::ACTIVITY_RESET_TASK_IF_NEEDED)?;
            }
            keys::APP_SWITCH => {
                self.supervisor.keys.drop_queued();
                self.switch_apps()?;
            }
            _ => {
                self.supervisor.keys.enqueue(self.cx.env, code)?;
                self.supervisor.changed = true;
            }
        }
        Ok(())
    }

    /// Shows the recents activity. From there, goes to the task before the last, or else the last.
    fn switch_apps(&mut self) -> Result<()> {
        let other_task = self.supervisor.recents.list(false).take(2).last().map(|entry| entry.id);
        if self.supervisor.tree.top().is_none_or(|top| top.activity_type != ActivityType::Recents) {
            let intent = Intent::explicit(recents_activity()).with_flags(flags::ACTIVITY_NEW_TASK);
            self.starter().start_activity(Caller::SYSTEM, StartRequest::new(intent))?;
        } else if let Some(task) = other_task {
            self.starter().start_activity_from_recents(Caller::SYSTEM, task, None)?;
        } else {
            self.starter().start_home(0)?;
        }
        Ok(())
    }

    fn change_sleep(&mut self, sleeping: bool) {
        let Self { supervisor, cx, .. } = self;
        if supervisor.sleeping == sleeping {
            return;
        }
        supervisor.sleeping = sleeping;
        supervisor.keys.drop_queued();
        supervisor.changed = true;
        supervisor.window_manager.send(cx.env, || WindowEvent::Sleeping(sleeping));
        for activity in supervisor.visible.iter().chain(&supervisor.top) {
            supervisor.update_host(cx, *activity);
        }
    }

    fn starter(&mut self) -> ActivityStarter<'_> {
        let Self { supervisor, last_start, cx } = self;
        ActivityStarter { supervisor, last_start, cx: cx.reborrow() }
    }
}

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
