//! The verbs of `pm` that enable, disable, grant and revoke.

use amsd_app::PackageManager;
use amsd_model::intent::Args;
use amsd_model::protocol::EnabledState;
use amsd_model::ComponentName;

use crate::verbs::{operands, out, Outcome, Verb};

const TARGET: &str = "PACKAGE[/CLASS]";

pub const VERBS: &[Verb] = &[
    Verb {
        names: &["enable"],
        usage: TARGET,
        about: "Enable a package or a component.",
        example: "com.example.notes/.Main",
        run: |args| set_state(args, EnabledState::Enabled, "enabled"),
    },
    Verb {
        names: &["disable", "disable-user"],
        usage: TARGET,
        about: "Disable a package or a component, and end the package's processes.",
        example: "com.example.notes",
        run: |args| set_state(args, EnabledState::Disabled, "disabled"),
    },
    Verb {
        names: &["default-state"],
        usage: TARGET,
        about: "Leave it to the manifest whether a package or a component is enabled.",
        example: "com.example.notes",
        run: |args| set_state(args, EnabledState::Default, "default"),
    },
    Verb {
        names: &["grant"],
        usage: "PACKAGE PERMISSION",
        about: "Give a package a dangerous permission that it asks for.",
        example: "com.example.notes android.permission.CAMERA",
        run: grant,
    },
    Verb {
        names: &["revoke"],
        usage: "PACKAGE PERMISSION",
        about: "Take a dangerous permission away, and end the processes that had it.",
        example: "com.example.notes android.permission.CAMERA",
        run: revoke,
    },
];

fn set_state(args: Args, state: EnabledState, word: &str) -> Outcome {
    let [target] = operands(args, [TARGET])?;
    let packages = PackageManager::connect()?;
    match ComponentName::parse(&target) {
        Some(name) => {
            packages.set_component_enabled_setting(name.clone(), state, false)?;
            Ok(out!("Component {{{name}}} new state: {word}")?)
        }
        None => {
            packages.set_application_enabled_setting(target.clone(), state)?;
            Ok(out!("Package {target} new state: {word}")?)
        }
    }
}

fn grant(args: Args) -> Outcome {
    let [package, permission] = operands(args, ["PACKAGE", "PERMISSION"])?;
    Ok(PackageManager::connect()?.grant_runtime_permission(package, permission)?)
}

fn revoke(args: Args) -> Outcome {
    let [package, permission] = operands(args, ["PACKAGE", "PERMISSION"])?;
    Ok(PackageManager::connect()?.revoke_runtime_permission(package, permission)?)
}
