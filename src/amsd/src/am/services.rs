//! Starting and stopping services.

use amsd_app::ActivityManager;
use amsd_model::intent::{parse_args, Args};
use amsd_model::text::Escaped;
use amsd_model::{Error, ErrorKind};

use crate::verbs::{out, user_option, Failure, Outcome, Verb};

pub const VERBS: &[Verb] = &[
    Verb {
        names: &["start-service", "startservice"],
        usage: "INTENT",
        about: "Start a service.",
        example: "-n com.example.notes/.SyncService",
        run: |args| start(args, false),
    },
    Verb {
        names: &[
            "start-foreground-service",
            "startforegroundservice",
            "start-fg-service",
            "startfgservice",
        ],
        usage: "INTENT",
        about: "Start a service that has to enter the foreground.",
        example: "-n com.example.notes/.SyncService",
        run: |args| start(args, true),
    },
    Verb {
        names: &["stop-service", "stopservice"],
        usage: "INTENT",
        about: "Stop a service.",
        example: "-n com.example.notes/.SyncService",
        run: stop,
    },
];

fn start(args: Args, foreground: bool) -> Outcome {
    let intent = parse_args(args, user_option)?;
    let manager = ActivityManager::connect()?;
    out!("Starting service: {intent}")?;
    let resolved_type = manager.resolve_type(&intent);
    match manager.calls().start_service(intent, resolved_type, foreground).map_err(refusal)? {
        Some(_) => Ok(()),
        None => Err(Failure::error("Not found; no service started.")),
    }
}

fn stop(args: Args) -> Outcome {
    let intent = parse_args(args, user_option)?;
    let manager = ActivityManager::connect()?;
    out!("Stopping service: {intent}")?;
    let resolved_type = manager.resolve_type(&intent);
    match manager.calls().stop_service(intent, resolved_type) {
        Ok(true) => {
            eprintln!("Service stopped");
            Ok(())
        }
        Ok(false) => Err(Failure::Message("Service not stopped: was not running.".into())),
        Err(error) => {
            eprintln!("Error stopping service");
            Err(refusal(error))
        }
    }
}

/// Android's `Error:` line, which scripts look for. A denial is also shown in full.
fn refusal(error: Error) -> Failure {
    match error.message.rsplit_once(" requires ") {
        Some((_, permission)) if error.kind == ErrorKind::Security => {
            eprintln!("Error: Requires permission {}", Escaped(permission));
            error.into()
        }
        _ => Failure::error(error),
    }
}
