//! The calls about activities, tasks and the device.

use amsd_model::protocol::{Caller, StackInfo, StartRequest, StartResult, TaskInfo, WindowEvent};
use amsd_model::{
    ActivityId, Bundle, ComponentName, Configuration, Intent, Result, StackId, TaskId, WaitId,
};

use super::Core;
use crate::activities::Report;

/// Starts.
impl Core {
    /// Starts an activity, or brings its task forward.
    pub fn start_activity(&mut self, caller: Caller, request: StartRequest) -> Result<StartResult> {
        self.activities.starter(self.base.context()).start_activity(caller, request)
    }

    /// Makes several starts in one step, so that only the last activity is launched.
    ///
    /// Each comes from the activity before it, if the caller could speak for that one, and else
    /// goes into a task of its own. None is made unless all resolve.
    pub fn start_activities(
        &mut self,
        caller: Caller,
        requests: Vec<StartRequest>,
    ) -> Result<StartResult> {
        self.activities.starter(self.base.context()).start_activities(caller, requests)
    }

    /// Brings a recent task forward. One that has no activity left is started again, under its old
    /// id.
    pub fn start_activity_from_recents(
        &mut self,
        caller: Caller,
        task: TaskId,
        wait: Option<WaitId>,
    ) -> Result<StartResult> {
        self.activities.starter(self.base.context()).start_activity_from_recents(caller, task, wait)
    }

    /// Says where a start would land and why, without making it.
    pub fn explain_start(&self, caller: Caller, request: StartRequest) -> Result<String> {
        self.activities.explainer(self.base.view()).explain_start(caller, request)
    }

    /// Says where the last start landed and why.
    pub fn explain_last_start(&self, caller: Caller) -> Result<String> {
        self.activities.explainer(self.base.view()).explain_last_start(caller)
    }
}

/// The calls of an activity about itself.
impl Core {
    /// The activity has been resumed, so what it saved earlier is out of date.
    pub fn activity_resumed(
        &mut self,
        caller: Caller,
        token: ActivityId,
        sequence: u64,
    ) -> Result<()> {
        self.activities.client(self.base.context()).report(
            caller,
            token,
            sequence,
            Report::Resumed,
        )?;
        Ok(())
    }

    /// The activity has paused.
    pub fn activity_paused(
        &mut self,
        caller: Caller,
        token: ActivityId,
        sequence: u64,
    ) -> Result<()> {
        self.activities.client(self.base.context()).report(
            caller,
            token,
            sequence,
            Report::Paused,
        )?;
        Ok(())
    }

    /// The activity has stopped. If its state is refused, it will not outlive its process.
    pub fn activity_stopped(
        &mut self,
        caller: Caller,
        token: ActivityId,
        sequence: u64,
        state: Option<Bundle>,
    ) -> Result<()> {
        self.activities.client(self.base.context()).activity_stopped(caller, token, sequence, state)
    }

    /// The activity has been destroyed.
    pub fn activity_destroyed(
        &mut self,
        caller: Caller,
        token: ActivityId,
        sequence: u64,
    ) -> Result<()> {
        self.activities.client(self.base.context()).report(
            caller,
            token,
            sequence,
            Report::Destroyed,
        )?;
        Ok(())
    }

    /// The activity has handled a key.
    pub fn key_handled(&mut self, caller: Caller, token: ActivityId, sequence: u64) -> Result<()> {
        self.activities.client(self.base.context()).key_handled(caller, token, sequence)
    }

    /// Finishes an activity, and with `remove_task` its task, if it is the root.
    ///
    /// If the result is refused, the activity still finishes, with RESULT_CANCELED.
    pub fn finish_activity(
        &mut self,
        caller: Caller,
        token: ActivityId,
        result_code: i32,
        data: Option<Intent>,
        remove_task: bool,
    ) -> Result<()> {
        self.activities.client(self.base.context()).finish_activity(
            caller,
            token,
            result_code,
            data,
            remove_task,
        )
    }

    /// Finishes an activity and those directly below it that have its affinity.
    pub fn finish_affinity(&mut self, caller: Caller, token: ActivityId) -> Result<()> {
        self.activities.client(self.base.context()).finish_affinity(caller, token)
    }

    /// The default onBackPressed. The only activity of an app that the launcher started is kept,
    /// and its task goes to the back. Returns whether it was; if not, the app finishes it.
    pub fn back_pressed(&mut self, caller: Caller, token: ActivityId) -> Result<bool> {
        self.activities.client(self.base.context()).back_pressed(caller, token)
    }

    /// Sends an activity's task to the back. Without `non_root`, only the root may.
    pub fn move_activity_task_to_back(
        &mut self,
        caller: Caller,
        token: ActivityId,
        non_root: bool,
    ) -> Result<bool> {
        self.activities
            .client(self.base.context())
            .move_activity_task_to_back(caller, token, non_root)
    }

    /// Says whether an activity lets the one below show through.
    pub fn set_translucent(
        &mut self,
        caller: Caller,
        token: ActivityId,
        translucent: bool,
    ) -> Result<()> {
        self.activities.client(self.base.context()).set_translucent(caller, token, translucent)
    }

    /// Names the animations of the coming transition. It counts only while the activity is resumed
    /// or pausing.
    pub fn override_pending_transition(
        &mut self,
        caller: Caller,
        token: ActivityId,
        enter: String,
        exit: String,
    ) -> Result<bool> {
        self.activities
            .client(self.base.context())
            .override_pending_transition(caller, token, &enter, &exit)
    }

    /// The activity that will get this one's result.
    pub fn get_calling_activity(
        &self,
        caller: Caller,
        token: ActivityId,
    ) -> Result<Option<ComponentName>> {
        self.activities.queries(self.base.view()).get_calling_activity(caller, token)
    }

    /// An activity's task; with `only_root`, only if nothing that keeps the task's identity is
    /// below it.
    pub fn get_task_for_activity(
        &self,
        caller: Caller,
        token: ActivityId,
        only_root: bool,
    ) -> Result<Option<TaskId>> {
        self.activities.queries(self.base.view()).get_task_for_activity(caller, token, only_root)
    }
}

/// Tasks and stacks.
impl Core {
    /// The running tasks, front first. Without REAL_GET_TASKS, only the caller's own and home.
    pub fn get_tasks(&self, caller: Caller, max: usize) -> Result<Vec<TaskInfo>> {
        Ok(self.activities.queries(self.base.view()).get_tasks(caller, max))
    }

    /// The recent tasks, latest first. Without REAL_GET_TASKS, only the caller's own.
    pub fn get_recent_tasks(
        &self,
        caller: Caller,
        max: usize,
        with_excluded: bool,
    ) -> Result<Vec<TaskInfo>> {
        Ok(self.activities.queries(self.base.view()).get_recent_tasks(caller, max, with_excluded))
    }

    /// Brings a task forward; `with_home` puts home directly behind it.
    pub fn move_task_to_front(
        &mut self,
        caller: Caller,
        task: TaskId,
        with_home: bool,
    ) -> Result<()> {
        self.activities.tasks(self.base.context()).move_task_to_front(caller, task, with_home)
    }

    /// Sends a task behind all others.
    pub fn move_task_to_back(&mut self, caller: Caller, task: TaskId) -> Result<()> {
        self.activities.tasks(self.base.context()).move_task_to_back(caller, task)
    }

    /// Sends a task behind the one that is next behind it.
    pub fn move_task_backwards(&mut self, caller: Caller, task: TaskId) -> Result<()> {
        self.activities.tasks(self.base.context()).move_task_backwards(caller, task)
    }

    /// Finishes a task's activities, forgets it, and lets its app's processes go. An app may remove
    /// its own.
    pub fn remove_task(&mut self, caller: Caller, task: TaskId) -> Result<bool> {
        self.activities.tasks(self.base.context()).remove_task(caller, task)
    }

    /// Finishes a task's activities from position `index` up; the root is 0. Returns whether there
    /// were any.
    pub fn remove_sub_task(&mut self, caller: Caller, task: TaskId, index: u32) -> Result<bool> {
        self.activities.tasks(self.base.context()).remove_sub_task(caller, task, index)
    }

    /// The stacks, front first.
    pub fn get_stacks(&self, caller: Caller) -> Result<Vec<StackInfo>> {
        self.activities.queries(self.base.view()).get_stacks(caller)
    }

    /// Makes an empty stack at the back. It stays until it is removed, and takes new tasks while it
    /// has the focus.
    pub fn create_stack(&mut self, caller: Caller) -> Result<StackId> {
        self.activities.tasks(self.base.context()).create_stack(caller)
    }

    /// Removes a stack, and the tasks in it.
    pub fn remove_stack(&mut self, caller: Caller, stack: StackId) -> Result<()> {
        self.activities.tasks(self.base.context()).remove_stack(caller, stack)
    }

    /// Moves a task to the top of a stack, which then comes forward, or to its bottom.
    pub fn move_task_to_stack(
        &mut self,
        caller: Caller,
        task: TaskId,
        stack: StackId,
        to_top: bool,
    ) -> Result<()> {
        self.activities.tasks(self.base.context()).move_task_to_stack(caller, task, stack, to_top)
    }

    /// Brings a stack forward.
    pub fn set_focused_stack(&mut self, caller: Caller, stack: StackId) -> Result<()> {
        self.activities.tasks(self.base.context()).set_focused_stack(caller, stack)
    }
}

/// The device and the window manager.
impl Core {
    /// The device configuration.
    pub fn get_configuration(&self, _caller: Caller) -> Result<Configuration> {
        Ok(self.activities.configuration().clone())
    }

    /// Changes the device configuration. Activities that are out of view follow when they come
    /// back.
    pub fn update_configuration(
        &mut self,
        caller: Caller,
        configuration: Configuration,
    ) -> Result<()> {
        self.activities.device(self.base.context()).update_configuration(caller, configuration)
    }

    /// Puts the device to sleep, which stops every activity, or wakes it.
    pub fn set_sleeping(&mut self, caller: Caller, sleeping: bool) -> Result<()> {
        self.activities.device(self.base.context()).set_sleeping(caller, sleeping)
    }

    /// Presses the key with this Android key code. The system's own keys work even if the top app
    /// hangs.
    pub fn inject_key(&mut self, caller: Caller, code: i32) -> Result<()> {
        self.activities.device(self.base.context()).inject_key(caller, code)
    }

    /// Has the window manager show a message, or with an empty one, take it down.
    pub fn show_boot_message(&mut self, caller: Caller, message: String) -> Result<()> {
        self.activities.device(self.base.context()).show_boot_message(caller, &message)
    }

    /// Decides whether the caller may become the window manager.
    pub fn claim_window_manager(&mut self, caller: Caller) -> Result<()> {
        let needed = amsd_model::permission::MANAGE_ACTIVITY_TASKS;
        self.enforce_permission(caller, needed, "register a window manager")?;
        self.activities.claim_window_manager(self.base.view(), caller.pid)
    }

    /// Says whether a window manager is registered. The server keeps the Binder object.
    pub fn set_window_manager_registered(&mut self, registered: bool) {
        self.activities.set_window_manager_registered(registered);
    }

    /// The events that bring a window manager which knows nothing up to date.
    pub fn window_state(&self) -> Vec<WindowEvent> {
        self.activities.queries(self.base.view()).window_state()
    }
}

/// `dumpsys activity top`.
impl Core {
    /// Asks the top activity to describe itself.
    pub fn request_top_dump(&mut self, caller: Caller) -> Result<()> {
        self.activities.request_top_dump(&mut self.base.context(), caller)
    }

    /// Whether the top activity has been asked to describe itself, and has yet to.
    pub fn awaits_top_dump(&self) -> bool {
        self.activities.awaits_top_dump()
    }

    /// The activity has described itself.
    pub fn activity_dumped(
        &mut self,
        caller: Caller,
        token: ActivityId,
        sequence: u64,
        text: String,
    ) -> Result<()> {
        self.activities.activity_dumped(&self.base.processes, caller, token, sequence, &text)
    }
}
