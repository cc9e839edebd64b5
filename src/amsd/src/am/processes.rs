//! Ending processes, and waiting for the system.

use amsd_app::ActivityManager;
use amsd_model::protocol::trim;

use crate::verbs::{operands, Failure, Verb};

pub const VERBS: &[Verb] = &[
    Verb {
        names: &["force-stop"],
        usage: "PACKAGE",
        about: "End everything of a package, and mark it stopped.",
        example: "com.example.notes",
        run: |args| {
            let [package] = operands(args, ["PACKAGE"])?;
            Ok(ActivityManager::connect()?.force_stop_package(package)?)
        },
    },
    Verb {
        names: &["kill"],
        usage: "PACKAGE",
        about: "Kill a package's background processes, as low memory would.",
        example: "com.example.notes",
        run: |args| {
            let [package] = operands(args, ["PACKAGE"])?;
            Ok(ActivityManager::connect()?.kill_background_processes(package)?)
        },
    },
    Verb {
        names: &["kill-all"],
        usage: "",
        about: "Kill every cached process.",
        example: "",
        run: |args| {
            operands(args, [])?;
            Ok(ActivityManager::connect()?.kill_all_background_processes()?)
        },
    },
    Verb {
        names: &["crash"],
        usage: "PACKAGE|PROCESS|PID",
        about: "End a process as if it had crashed.",
        example: "com.example.notes",
        run: |args| {
            let [target] = operands(args, ["PACKAGE"])?;
            let manager = ActivityManager::connect()?;
            Ok(manager.crash_application(target, "shell-induced crash".into())?)
        },
    },
    Verb {
        names: &["send-trim-memory"],
        usage: "PACKAGE|PROCESS|PID LEVEL",
        about: "Have a process trim its memory.\n\
            LEVEL is a number, or HIDDEN, RUNNING_MODERATE, RUNNING_LOW, RUNNING_CRITICAL,\n\
            BACKGROUND, MODERATE or COMPLETE.",
        example: "com.example.notes RUNNING_LOW",
        run: |args| {
            let [target, level] = operands(args, ["PROCESS", "LEVEL"])?;
            let unknown = || Failure::error(format_args!("Unknown level option: {level}"));
            let level = trim::parse(&level).ok_or_else(unknown)?;
            Ok(ActivityManager::connect()?.send_trim_memory(target, level)?)
        },
    },
    Verb {
        names: &["wait-for-idle", "wait-for-broadcast-idle", "wait-for-broadcast-barrier"],
        usage: "",
        about: "Return once no transition, callback or broadcast is under way.",
        example: "",
        run: |args| {
            operands(args, [])?;
            Ok(ActivityManager::connect()?.wait_for_idle()?)
        },
    },
];
