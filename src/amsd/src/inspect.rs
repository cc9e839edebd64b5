//! `amsd inspect`: what a manifest or an APK declares.

use std::process::ExitCode;

use amsd_manifest::Manifest;
use amsd_model::intent::Args;
use amsd_model::protocol::InstallOptions;
use amsd_model::{ActivityInfo, ComponentInfo, PackageInfo};
use serde_json::{json, Map, Value};

use crate::package_source::PackageSource;
use crate::pm::manifest_option;
use crate::verbs::{exactly, exit_code, is_help, out, print, Failure, Outcome};

const HELP: &str = "\
Print what a manifest or an APK declares, as amsd reads it. No system need be running.

Usage: amsd inspect [--package NAME] [--placeholder KEY=VALUE]... [--json] FILE

FILE is a source manifest, a compiled one, an APK, a folder with a manifest, or - for standard input.
  --package NAME           the package's name, if the manifest has none or is to have another
  --placeholder KEY=VALUE  the value of ${KEY}, or of a resource such as @bool/name
  --json                   print one JSON object

Example:
  amsd inspect --package com.example.app app/src/main/AndroidManifest.xml
";

pub fn main(words: Vec<String>) -> ExitCode {
    let outcome = if words.iter().any(|word| is_help(word)) {
        print(HELP)
    } else {
        inspect(Args::new("inspect", words))
    };
    exit_code("inspect", outcome)
}

fn inspect(args: Args) -> Outcome {
    let (mut options, mut as_json) = (InstallOptions::default(), false);
    let words = args.operands(|option, args| {
        if option == "--json" {
            as_json = true;
            return Ok(true);
        }
        manifest_option(&mut options, option, args)
    });
    let [path] = exactly(words.map_err(Failure::error)?, ["FILE"])?;
    let manifest = PackageSource::open(path.as_ref())?.read(&options).map_err(Failure::error)?;
    if as_json {
        Ok(amsd_dump::write_json(&mut std::io::stdout(), &to_json(&manifest))?)
    } else {
        write_text(&manifest.info)
    }
}

fn to_json(Manifest { info, warnings, .. }: &Manifest) -> Value {
    let activities = |aliases: bool| {
        let chosen = info.activities.iter().filter(|it| it.target_activity.is_some() == aliases);
        Vec::from_iter(chosen.map(|activity| {
            let mut object = component_json(json!(activity), activity);
            object["launcher"] = activity.is_launcher().into();
            object["target_activity"] =
                json!(activity.target_activity.as_ref().map(|it| &it.class));
            object
        }))
    };
    let mut object = json!(info);
    object["package"] = object.as_object_mut().and_then(|it| it.remove("name")).into();
    object["activities"] = activities(false).into();
    object["aliases"] = activities(true).into();
    object["services"] = info.services.iter().map(|it| component_json(json!(it), it)).collect();
    object["receivers"] = info.receivers.iter().map(|it| component_json(json!(it), it)).collect();
    object["providers"] = info.providers.iter().map(|it| component_json(json!(it), it)).collect();
    object["warnings"] =
        warnings.iter().map(|it| json!({ "line": it.line, "message": it.message })).collect();
    object
}

/// The fields of one kind of component and those of its base as one object, named by its class.
fn component_json(mut object: Value, base: &ComponentInfo) -> Value {
    let shared = object.as_object_mut().and_then(|it| it.remove("base"));
    let fields = [object, shared.unwrap_or_default(), json!({ "name": base.name.class })];
    let fields = fields.into_iter().filter_map(|it| serde_json::from_value::<Map<_, _>>(it).ok());
    Value::Object(fields.flatten().collect())
}

fn write_text(info: &PackageInfo) -> Outcome {
    out!("package {} versionCode={} targetSdk={}", info.name, info.version_code, info.target_sdk)?;
    out!("  code: {}", info.code.path().unwrap_or("none, so the tracer plays it"))?;
    for permission in &info.permissions {
        out!("  permission {} ({})", permission.name, permission.level)?;
    }
    for name in &info.requested_permissions {
        out!("  uses-permission {name}")?;
    }
    for activity in &info.activities {
        let kind = if activity.target_activity.is_some() { "activity-alias" } else { "activity" };
        write_component(info, kind, activity, activity_traits(info, activity))?;
    }
    for service in &info.services {
        let traits = [
            (service.isolated_process, "isolatedProcess"),
            (service.stop_with_task, "stopWithTask"),
        ];
        write_component(info, "service", service, names_of_set_flags(traits).collect())?;
    }
    for receiver in &info.receivers {
        write_component(info, "receiver", receiver, Vec::new())?;
    }
    for provider in &info.providers {
        let mut traits = vec![format!("authorities={}", provider.authorities.join(";"))];
        traits.extend(provider.read_permission.iter().map(|it| format!("readPermission={it}")));
        traits.extend(provider.write_permission.iter().map(|it| format!("writePermission={it}")));
        traits
            .extend(names_of_set_flags([(provider.grant_uri_permissions, "grantUriPermissions")]));
        write_component(info, "provider", provider, traits)?;
    }
    Ok(())
}

/// What sets an activity apart from one with every default.
fn activity_traits(package: &PackageInfo, it: &ActivityInfo) -> Vec<String> {
    let mut traits = Vec::from_iter(names_of_set_flags([
        (it.is_launcher(), "launcher"),
        (it.translucent, "translucent"),
        (it.allow_task_reparenting, "allowTaskReparenting"),
        (it.always_retain_task_state, "alwaysRetainTaskState"),
        (it.auto_remove_from_recents, "autoRemoveFromRecents"),
        (it.clear_task_on_launch, "clearTaskOnLaunch"),
        (it.exclude_from_recents, "excludeFromRecents"),
        (it.finish_on_task_launch, "finishOnTaskLaunch"),
        (it.no_history, "noHistory"),
        (it.relinquish_task_identity, "relinquishTaskIdentity"),
    ]));
    traits.extend(it.target_activity.iter().map(|it| format!("target={}", it.short_class())));
    if it.launch_mode != Default::default() {
        traits.push(format!("launchMode={:?}", it.launch_mode));
    }
    if it.document_launch_mode != Default::default() {
        traits.push(format!("documentLaunchMode={:?}", it.document_launch_mode));
    }
    if it.task_affinity.as_ref() != Some(&package.name) {
        traits.push(format!("taskAffinity={:?}", it.task_affinity.as_deref().unwrap_or("")));
    }
    traits
}

fn names_of_set_flags<const N: usize>(
    flags: [(bool, &'static str); N],
) -> impl Iterator<Item = String> {
    flags.into_iter().filter(|(set, _)| *set).map(|(_, name)| name.to_owned())
}

fn write_component(
    package: &PackageInfo,
    kind: &str,
    it: &ComponentInfo,
    own: Vec<String>,
) -> Outcome {
    let mut words = vec![kind.to_owned(), it.name.short_class().to_owned()];
    words.extend(
        names_of_set_flags([(!it.enabled, "disabled"), (it.exported, "exported")]).chain(own),
    );
    words.extend(it.permission.iter().map(|name| format!("permission={name}")));
    if it.process != package.name {
        words.push(format!("process={}", it.process));
    }
    out!("  {}", words.join(" "))?;
    for filter in &it.filters {
        let entries = filter.entries().map(|(label, value)| format!("{label}={value}"));
        out!("    filter {}", Vec::from_iter(entries).join(", "))?;
    }
    Ok(())
}
