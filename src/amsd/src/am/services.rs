//! Starting and stopping services.

use amsd_app::ActivityManager;
use amsd_model::intent::{parse_args, Args};
use amsd_model::text::Escaped;
use amsd_model::{ComponentKind, Error, ErrorKind, Intent, Result};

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
    match manager.calls().start_service(intent.clone(), resolved_type, foreground) {
        Ok(Some(_)) => Ok(()),
        Ok(None) => Err(Failure::error("Not found; no service started.")),
        Err(error) => Err(refusal(manager, intent, error)),
    }
}

fn stop(args: Args) -> Outcome {
    let intent = parse_args(args, user_option)?;
    let manager = ActivityManager::connect()?;
    out!("Stopping service: {intent}")?;
    let resolved_type = manager.resolve_type(&intent);
    match manager.calls().stop_service(intent.clone(), resolved_type) {
        Ok(true) => {
            eprintln!("Service stopped");
            Ok(())
        }
        Ok(false) => Err(Failure::Message("Service not stopped: was not running.".into())),
        Err(error) => {
            eprintln!("Error stopping service");
            Err(refusal(manager, intent, error))
        }
    }
}

/// Android's `Error:` line, which scripts look for. A denial is also shown in full.
fn refusal(manager: ActivityManager, intent: Intent, error: Error) -> Failure {
    if error.kind == ErrorKind::Security {
        if let Ok(Some(permission)) = missing_permission(manager, intent) {
            eprintln!("Error: Requires permission {}", Escaped(permission));
            return error.into();
        }
    }
    Failure::error(error)
}

/// The permission that guards the intent's service, if that is what keeps this process out.
fn missing_permission(manager: ActivityManager, mut intent: Intent) -> Result<Option<String>> {
    if let Some(resolved_type) = manager.resolve_type(&intent) {
        intent.mime_type = Some(resolved_type);
    }
    let packages = manager.package_manager();
    let found = packages.query_intent(ComponentKind::Service, intent)?;
    let Some(service) = found.into_iter().next() else { return Ok(None) };
    packages.get_missing_permission(ComponentKind::Service, service.component)
}
