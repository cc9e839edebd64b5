//! The two ends of IWindowManager, and the wire forms of its events.

use crate::aidl::amsd::activities as wire;
use crate::call_types::*;
use crate::{codes, union};

union!(WindowEvent = wire::WindowEvent {
    Reset(),
    TaskMoved { wire::TaskMoved: task, stack, behind },
    TaskRemoved(_),
    Visibility { wire::ActivityVisibility: token, task, component, uid, visible },
    Focus(_),
    Transition { wire::TransitionBegun: kind, animated },
    OverrideTransition { wire::TransitionOverride: token, enter, exit },
    Sleeping(_),
    BootMessage(_),
});

type WireTransition = wire::Transition::Transition;
codes!(Transition as WireTransition {
    ActivityOpen = WireTransition::ACTIVITY_OPEN,
    ActivityClose = WireTransition::ACTIVITY_CLOSE,
    TaskOpen = WireTransition::TASK_OPEN,
    TaskClose = WireTransition::TASK_CLOSE,
    TaskToFront = WireTransition::TASK_TO_FRONT,
    TaskToBack = WireTransition::TASK_TO_BACK,
});

/// The call table of IWindowManager.
#[macro_export]
macro_rules! window_manager_calls {
    ($then:path $(, $($first:tt)*)?) => {
        $then! {
            $($($first)*)?
            /// The events of one decision, in order. One-way.
            server fn on_events(events: Vec<WindowEvent>) -> () = onEvents;
        }
    };
}

crate::interface!(
    wire::IWindowManager,
    BnWindowManager,
    window_manager_calls,
    WindowManagerProxy,
    WindowManagerService
);
