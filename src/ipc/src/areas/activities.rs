//! The wire forms and calls of activities.

use amsd_model::protocol::*;

use crate::aidl::amsd::activities as wire;
use crate::{codes, parcelable, union};

union!(ActivityMessage = wire::ActivityMessage {
    Launch(_),
    Relaunch { wire::RelaunchActivity: token, configuration },
    Start(_),
    Resume { wire::ActivityRequest: token, sequence },
    Pause { wire::PauseActivity: token, sequence, user_leaving = userLeaving, finishing },
    Stop { wire::ActivityRequest: token, sequence },
    Destroy { wire::ActivityRequest: token, sequence },
    NewIntent { wire::NewIntent: token, intent },
    Result { wire::DeliverResult: token, result },
    ConfigurationChanged { wire::ConfigurationChanged: token, configuration },
    Key { wire::KeyEvent: token, sequence, code },
    Dump { wire::ActivityRequest: token, sequence },
    StartFinished { wire::StartFinished: wait = waitId, result },
});

parcelable!(LaunchActivity = wire::LaunchActivity {
    token, component, intent, saved_state = savedState, configuration,
});
parcelable!(ActivityResult = wire::ActivityResult {
    request_code = requestCode, result_code = resultCode, data,
});
parcelable!(StartRequest = wire::StartRequest {
    intent, resolved_type = resolvedType, source, request_code = requestCode,
    only_if_needed = onlyIfNeeded, wait = waitId,
});
parcelable!(StartResult = wire::StartResult { code, activity, task, candidates });
parcelable!(WaitResult = wire::WaitResult {
    timed_out = timedOut, failure, launch_state = launchState, component, total_time = totalTime,
});
parcelable!(TaskInfo = wire::TaskInfo {
    id, stack, activity_type = activityType, base_intent = baseIntent, base_activity = baseActivity,
    top_activity = topActivity, activity_count = activityCount, visible,
});
parcelable!(StackInfo = wire::StackInfo { id, focused, tasks });

type WireStartCode = wire::StartCode::StartCode;
codes!(StartCode as WireStartCode {
    Success = WireStartCode::SUCCESS,
    ReturnIntentToCaller = WireStartCode::RETURN_INTENT_TO_CALLER,
    TaskToFront = WireStartCode::TASK_TO_FRONT,
    DeliveredToTop = WireStartCode::DELIVERED_TO_TOP,
    IntentNotResolved = WireStartCode::INTENT_NOT_RESOLVED,
    ClassNotFound = WireStartCode::CLASS_NOT_FOUND,
    ForwardAndRequestConflict = WireStartCode::FORWARD_AND_REQUEST_CONFLICT,
});

type WireLaunchState = wire::LaunchState::LaunchState;
codes!(LaunchState as WireLaunchState {
    Unknown = WireLaunchState::UNKNOWN,
    Cold = WireLaunchState::COLD,
    Warm = WireLaunchState::WARM,
    Hot = WireLaunchState::HOT,
    Relaunch = WireLaunchState::RELAUNCH,
});

type WireActivityType = wire::ActivityType::ActivityType;
codes!(ActivityType as WireActivityType {
    Application = WireActivityType::APPLICATION,
    Home = WireActivityType::HOME,
    Recents = WireActivityType::RECENTS,
});

/// The call table of activities; see [`activity_manager_calls`](crate::activity_manager_calls).
#[macro_export]
macro_rules! activity_calls {
    ($then:path $(, $($first:tt)*)?) => {
        $then! {
            $($($first)*)?
            /// Starts an activity, or brings its task forward.
            #[doc(hidden)]
            command fn start_activity(request: StartRequest) -> StartResult = startActivity;
            /// Makes several starts as one: each comes from the activity before it.
            #[doc(hidden)]
            command fn start_activities(requests: Vec<StartRequest>) -> StartResult = startActivities;
            /// Says where a start would land and why, without making it.
            #[doc(hidden)]
            query fn explain_start(request: StartRequest) -> String = explainStart;
            /// Says where the last start landed and why.
            query fn explain_last_start() -> String = explainLastStart;

            /// Answers a resume message.
            #[doc(hidden)]
            report fn activity_resumed(token: ActivityId, sequence: u64) -> () = activityResumed;
            /// Answers a pause message.
            #[doc(hidden)]
            report fn activity_paused(token: ActivityId, sequence: u64) -> () = activityPaused;
            /// Answers a stop message. A state that is too large is refused, but the stop counts.
            #[doc(hidden)]
            report fn activity_stopped(token: ActivityId, sequence: u64, state: Option<Bundle>) -> () = activityStopped;
            /// Answers a destroy message.
            #[doc(hidden)]
            report fn activity_destroyed(token: ActivityId, sequence: u64) -> () = activityDestroyed;
            /// Answers a key message.
            #[doc(hidden)]
            report fn key_handled(token: ActivityId, sequence: u64) -> () = keyHandled;
            /// Answers a dump message.
            #[doc(hidden)]
            report fn activity_dumped(token: ActivityId, sequence: u64, text: String) -> () = activityDumped;

            /// Finishes an activity, and with `remove_task` its task, if it is the root.
            #[doc(hidden)]
            report fn finish_activity(token: ActivityId, result_code: i32, data: Option<Intent>, remove_task: bool) -> () = finishActivity;
            /// Finishes an activity and those directly below it that have its affinity.
            #[doc(hidden)]
            report fn finish_affinity(token: ActivityId) -> () = finishAffinity;
            /// The default onBackPressed. Unless it returns true, the app finishes the activity.
            #[doc(hidden)]
            command fn back_pressed(token: ActivityId) -> bool = backPressed;
            /// Sends an activity's task to the back. Without `non_root`, only the root may.
            #[doc(hidden)]
            command fn move_activity_task_to_back(token: ActivityId, non_root: bool) -> bool = moveActivityTaskToBack;
            /// The activity that will get this one's result.
            #[doc(hidden)]
            query fn get_calling_activity(token: ActivityId) -> Option<ComponentName> = getCallingActivity;
            /// An activity's task; with `only_root`, only if it is the root.
            #[doc(hidden)]
            query fn get_task_for_activity(token: ActivityId, only_root: bool) -> Option<TaskId> = getTaskForActivity;
            /// Says whether an activity lets the one below show through.
            #[doc(hidden)]
            report fn set_translucent(token: ActivityId, translucent: bool) -> () = setTranslucent;
            /// Names the animations of the coming transition, if the activity is resumed or pausing.
            #[doc(hidden)]
            command fn override_pending_transition(token: ActivityId, enter: String, exit: String) -> bool = overridePendingTransition;

            /// The running tasks, front first.
            query fn get_tasks(max: usize) -> Vec<TaskInfo> = getTasks;
            /// The recent tasks, latest first.
            query fn get_recent_tasks(max: usize, with_excluded: bool) -> Vec<TaskInfo> = getRecentTasks;
            /// Brings a recent task forward, starting it again if it has no activity.
            command fn start_activity_from_recents(task: TaskId, wait: Option<WaitId>) -> StartResult = startActivityFromRecents;
            /// Brings a task forward; `with_home` puts home directly behind it.
            command fn move_task_to_front(task: TaskId, with_home: bool) -> () = moveTaskToFront;
            /// Sends a task behind all others.
            command fn move_task_to_back(task: TaskId) -> () = moveTaskToBack;
            /// Sends a task behind the one that is next behind it.
            command fn move_task_backwards(task: TaskId) -> () = moveTaskBackwards;
            /// Finishes a task's activities and forgets it. Returns whether it existed.
            command fn remove_task(task: TaskId) -> bool = removeTask;
            /// Finishes a task's activities from position `index` up. Returns whether there were any.
            command fn remove_sub_task(task: TaskId, index: u32) -> bool = removeSubTask;

            /// The stacks, front first.
            query fn get_stacks() -> Vec<StackInfo> = getStacks;
            /// Makes an empty stack at the back.
            command fn create_stack() -> StackId = createStack;
            /// Removes a stack, and the tasks in it.
            command fn remove_stack(stack: StackId) -> () = removeStack;
            /// Moves a task to the top of a stack, which then comes forward, or to its bottom.
            command fn move_task_to_stack(task: TaskId, stack: StackId, to_top: bool) -> () = moveTaskToStack;
            /// Brings a stack forward.
            command fn set_focused_stack(stack: StackId) -> () = setFocusedStack;

            /// The device configuration.
            query fn get_configuration() -> Configuration = getConfiguration;
            /// Changes the device configuration.
            report fn update_configuration(configuration: Configuration) -> () = updateConfiguration;
            /// Presses the key with this Android key code.
            command fn inject_key(code: i32) -> () = injectKey;
            /// Puts the device to sleep, or wakes it.
            report fn set_sleeping(sleeping: bool) -> () = setSleeping;
            /// Has the window manager show a message.
            command fn show_boot_message(message: String) -> () = showBootMessage;
            /// Makes `manager` the window manager. It is first sent the present state.
            #[doc(hidden)]
            server fn register_window_manager(manager: WindowManagerProxy) -> () = registerWindowManager;
        }
    };
}
