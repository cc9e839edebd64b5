//! `pm list`, `path` and `dump`.

use std::collections::BTreeSet;

use amsd_app::PackageManager;
use amsd_model::intent::Args;
use amsd_model::protocol::PackageSummary;
use amsd_model::{ProtectionLevel, Uid};

use crate::verbs::{exactly, operands, out, user_option, Failure, Outcome, Verb, Verbs};

pub const VERBS: &[Verb] = &[
    Verb {
        names: &["path"],
        usage: "PACKAGE",
        about: "Print where a package's code is.",
        example: "com.example.notes",
        run: path,
    },
    Verb {
        names: &["dump"],
        usage: "PACKAGE [--json]",
        about: "Print a package's filters, permissions and states, as `dumpsys package` does.",
        example: "com.example.notes",
        run: dump,
    },
];

pub const LIST: Verbs = Verbs {
    name: "pm list",
    about: "List packages, permissions or test runners.",
    nested: &[],
    groups: &[&[
        Verb {
            names: &["packages", "package"],
            usage: "[OPTIONS] [TEXT]",
            about: "List the packages, or those whose name contains TEXT.
  -d, -e              only the disabled, or the enabled
  -s, -3              only system packages, or only the others
  --uid UID           only those that run as UID
  -f, -U              add the path of the code, or the uid
  --show-versioncode  add the version code",
            example: "-3 -U",
            run: packages,
        },
        Verb {
            names: &["permissions"],
            usage: "[-d] [-f]",
            about: "List the permissions that are defined.
  -d  only the dangerous, which `pm grant` gives
  -f  add the package that defines each, and its level",
            example: "-d",
            run: permissions,
        },
        Verb {
            names: &["instrumentation"],
            usage: "[TARGET_PACKAGE]",
            about: "List the test runners.",
            example: "",
            run: instrumentation,
        },
    ]],
};

/// Reads the options in `known`, which take no value, and at most one operand.
fn switches(
    args: Args,
    known: &[&str],
    mut other: impl FnMut(&str, &mut Args) -> amsd_model::Result<bool>,
) -> Outcome<(BTreeSet<String>, Option<String>)> {
    let mut given = BTreeSet::new();
    let words = args.operands(|option, args| {
        given.insert(option.to_owned());
        Ok(known.contains(&option) || other(option, args)?)
    });
    let mut words = words.map_err(Failure::error)?;
    // Android's `-3` looks like a number to the parser of arguments.
    given.extend(words.iter().filter(|word| known.contains(&word.as_str())).cloned());
    words.retain(|word| !given.contains(word));
    let word = if words.is_empty() { None } else { Some(words.remove(0)) };
    exactly(words, [])?;
    Ok((given, word))
}

fn packages(args: Args) -> Outcome {
    let mut uid: Option<Uid> = None;
    let known = ["-d", "-e", "-s", "-3", "-f", "-U", "-a", "--show-versioncode"];
    let (given, text) = switches(args, &known, |option, args| match option {
        "--uid" => {
            uid = Some(args.number()?);
            Ok(true)
        }
        _ => user_option(option, args),
    })?;
    let has = |option: &str| given.contains(option);
    for package in PackageManager::connect()?.get_installed_packages()? {
        let left_out = has(if package.enabled { "-d" } else { "-e" })
            || has(if package.system { "-3" } else { "-s" })
            || uid.is_some_and(|uid| uid != package.uid)
            || text.as_ref().is_some_and(|text| !package.name.contains(text));
        if left_out {
            continue;
        }
        let part = |option, text: String| if has(option) { text } else { String::new() };
        let path = part("-f", format!("{}=", code_path(&package)));
        let version = part("--show-versioncode", format!(" versionCode:{}", package.version_code));
        out!(
            "package:{path}{}{version}{}",
            package.name,
            part("-U", format!(" uid:{}", package.uid))
        )?;
    }
    Ok(())
}

fn permissions(args: Args) -> Outcome {
    let (given, word) = switches(args, &["-d", "-f", "-g"], user_option)?;
    let [] = exactly(Vec::from_iter(word), [])?;
    let mut permissions = PackageManager::connect()?.get_permissions()?;
    permissions.retain(|it| !given.contains("-d") || it.level == ProtectionLevel::Dangerous);
    out!("{} Permissions:", if given.contains("-d") { "Dangerous" } else { "All" })?;
    out!("")?;
    for permission in permissions {
        if given.contains("-f") {
            out!("+ permission:{}", permission.name)?;
            out!("  package:{}", permission.package)?;
            out!("  protectionLevel:{}", permission.level)?;
        } else {
            out!("permission:{}", permission.name)?;
        }
    }
    Ok(())
}

fn instrumentation(args: Args) -> Outcome {
    let (_, target) = switches(args, &[], user_option)?;
    for runner in PackageManager::connect()?.get_instrumentation()? {
        if target.as_ref().is_none_or(|target| *target == runner.target_package) {
            out!("instrumentation:{} (target={})", runner.name.short(), runner.target_package)?;
        }
    }
    Ok(())
}

fn path(args: Args) -> Outcome {
    let [name] = operands(args, ["PACKAGE"])?;
    Ok(out!("package:{}", code_path(&PackageManager::connect()?.get_package(name)?))?)
}

/// A built-in app's code is amsd itself.
fn code_path(package: &PackageSummary) -> String {
    let own = || amsd_sys::procfs::own_program().unwrap_or_default().display().to_string();
    package.code_path.clone().unwrap_or_else(own)
}

fn dump(args: Args) -> Outcome {
    let service = amsd_sys::load_config().map_err(Failure::error)?.service("package");
    crate::dumpsys::run(&[vec![service], args.into_words()].concat())
}
