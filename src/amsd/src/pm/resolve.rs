//! The verbs of `pm` that take an intent.

use amsd_app::{ActivityManager, PackageManager};
use amsd_model::intent::{parse_args, Args};
use amsd_model::protocol::ResolveInfo;
use amsd_model::{ComponentKind, ComponentName, Error, Intent};

use crate::verbs::{operands, out, user_option, Failure, Outcome, Verb};

const QUERY_USAGE: &str = "[--brief|--components] INTENT";

pub const VERBS: &[Verb] = &[
    Verb {
        names: &["resolve-activity"],
        usage: QUERY_USAGE,
        about: "Print the activity that an intent is for, or all that match it equally.
If no filter with the category DEFAULT matches, the others are tried.",
        example: "--brief com.example.notes",
        run: resolve_activity,
    },
    Verb {
        names: &["query-activities"],
        usage: QUERY_USAGE,
        about: "List the activities that accept an intent, best first. DEFAULT is not required.
  --brief  print one PACKAGE/CLASS line for each, and nothing else",
        example: "--brief -a android.intent.action.VIEW -d https://example.com/",
        run: |args| query(args, ComponentKind::Activity, "activities"),
    },
    Verb {
        names: &["query-services"],
        usage: QUERY_USAGE,
        about: "List the services that accept an intent.",
        example: "-a com.example.SYNC",
        run: |args| query(args, ComponentKind::Service, "services"),
    },
    Verb {
        names: &["query-receivers"],
        usage: QUERY_USAGE,
        about: "List the manifest receivers that accept an intent.",
        example: "-a android.intent.action.BOOT_COMPLETED",
        run: |args| query(args, ComponentKind::Receiver, "receivers"),
    },
    Verb {
        names: &["query-providers"],
        usage: QUERY_USAGE,
        about: "List the providers that accept an intent.",
        example: "-a android.content.action.DOCUMENTS_PROVIDER",
        run: |args| query(args, ComponentKind::Provider, "providers"),
    },
    Verb {
        names: &["explain"],
        usage: "[--service|--receiver] INTENT",
        about:
            "Say which activities' filters an intent matches, and why the nearest others do not.",
        example: "-a android.intent.action.VIEW -d https://example.com/notes/1",
        run: explain,
    },
    Verb {
        names: &["set-preferred-activity"],
        usage: "--prefer PACKAGE/CLASS INTENT",
        about: "Choose among the activities that match such intents equally.
The choice holds until a further activity matches them.",
        example: "--prefer com.example.notes/.View -a android.intent.action.VIEW -t text/plain",
        run: set_preferred,
    },
    Verb {
        names: &["set-home-activity"],
        usage: "PACKAGE[/CLASS]",
        about: "Choose what the Home button starts.",
        example: "amsd.home",
        run: set_home,
    },
    Verb {
        names: &["clear-preferred-activities", "clear-package-preferred-activities"],
        usage: "PACKAGE",
        about: "Forget every choice of an activity of a package.",
        example: "com.example.notes",
        run: clear_preferred,
    },
];

/// Reads the intent, and gives it the type that its provider has for its data.
fn connect(
    args: Args,
    mut own: impl FnMut(&str, &mut Args) -> Result<bool, Error>,
) -> Outcome<(PackageManager, Intent)> {
    let mut intent =
        parse_args(args, |option, args| Ok(own(option, args)? || user_option(option, args)?))?;
    let manager = ActivityManager::connect()?;
    intent.mime_type = manager.resolve_type(&intent).or(intent.mime_type);
    Ok((manager.package_manager(), intent))
}

/// As [`connect`], and which of the two `choices` of option was given, if any.
fn connect_choosing(
    args: Args,
    choices: [&'static str; 2],
) -> Outcome<(PackageManager, Intent, Option<&'static str>)> {
    let mut chosen = None;
    let (packages, intent) = connect(args, |option, _| {
        let found = choices.into_iter().find(|choice| *choice == option);
        chosen = found.or(chosen);
        Ok(found.is_some())
    })?;
    Ok((packages, intent, chosen))
}

fn query(args: Args, kind: ComponentKind, plural: &str) -> Outcome {
    let (packages, intent, style) = connect_choosing(args, ["--brief", "--components"])?;
    let matches = packages.query_intent(kind, intent)?;
    match matches.len() {
        _ if style.is_some() => {}
        0 => out!("No {plural} found")?,
        count => out!("{count} {plural} found:")?,
    }
    for (position, found) in matches.iter().enumerate() {
        match style {
            Some("--brief") => out!("{}", found.component)?,
            Some(_) => out!("{}", found.component.short())?,
            None => {
                out!("  {kind:?} #{position}:")?;
                write_in_full("    ", kind, found)?;
            }
        }
    }
    Ok(())
}

fn resolve_activity(args: Args) -> Outcome {
    let (packages, intent, style) = connect_choosing(args, ["--brief", "--components"])?;
    let mut matches = packages.resolve_intent(intent.clone())?;
    if matches.is_empty() {
        // Tools ask this for a package's launcher activity, whose filter seldom has DEFAULT.
        matches = packages.query_intent(ComponentKind::Activity, intent)?;
    }
    if matches.is_empty() {
        out!("No activity found")?;
        return Err(Failure::Reported(1));
    }
    for found in &matches {
        match style {
            Some("--brief") => out!("{}", rank(found))?,
            Some(_) => {}
            None => {
                write_in_full("", ComponentKind::Activity, found)?;
                continue;
            }
        }
        out!("{}", found.component.short())?;
    }
    Ok(())
}

fn rank(ResolveInfo { priority, match_code, is_default, .. }: &ResolveInfo) -> String {
    format!("priority={priority} preferredOrder=0 match={match_code:#x} specificIndex=-1 isDefault={is_default}")
}

fn write_in_full(indent: &str, kind: ComponentKind, found: &ResolveInfo) -> Outcome {
    out!("{indent}{}", rank(found))?;
    out!("{indent}{kind:?}Info:")?;
    out!("{indent}  name={}", found.component.class)?;
    out!("{indent}  packageName={}", found.component.package)?;
    out!("{indent}  processName={}", found.process)?;
    Ok(out!("{indent}  enabled=true exported={}", found.exported)?)
}

fn explain(args: Args) -> Outcome {
    let (packages, intent, kind) = connect_choosing(args, ["--service", "--receiver"])?;
    let kind = match kind {
        Some("--service") => ComponentKind::Service,
        Some(_) => ComponentKind::Receiver,
        None => ComponentKind::Activity,
    };
    for line in packages.explain_intent(kind, intent)? {
        out!("{line}")?;
    }
    Ok(())
}

fn set_preferred(args: Args) -> Outcome {
    let mut chosen = None;
    let (packages, intent) = connect(args, |option, args| {
        if option == "--prefer" {
            chosen = Some(args.value()?);
        }
        Ok(option == "--prefer")
    })?;
    let chosen = chosen.ok_or_else(|| Failure::error("--prefer PACKAGE/CLASS is missing"))?;
    packages.set_preferred_activity(intent, chosen.parse().map_err(Failure::error)?)?;
    Ok(out!("Success")?)
}

fn set_home(args: Args) -> Outcome {
    let [name] = operands(args, ["PACKAGE[/CLASS]"])?;
    let packages = PackageManager::connect()?;
    let chosen = match ComponentName::parse(&name) {
        Some(component) => component,
        None => {
            let homes = packages
                .query_intent(ComponentKind::Activity, Intent::home().with_package(&name))?;
            let none = || Failure::error(format_args!("{name} has no home activity"));
            homes.into_iter().next().ok_or_else(none)?.component
        }
    };
    packages.set_preferred_activity(Intent::home(), chosen)?;
    Ok(out!("Success")?)
}

fn clear_preferred(args: Args) -> Outcome {
    let [name] = operands(args, ["PACKAGE"])?;
    Ok(PackageManager::connect()?.clear_preferred_activities(name)?)
}
