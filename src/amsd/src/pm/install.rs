//! `pm install`, `uninstall` and `clear`.

use std::fmt::Display;
use std::path::Path;

use amsd_app::PackageManager;
use amsd_model::intent::Args;
use amsd_model::protocol::InstallOptions;
use amsd_model::text::Escaped;
use amsd_model::{Error, ErrorKind};

use crate::package_source::{open_code_file, PackageSource};
use crate::verbs::{exactly, operands, out, user_option, Failure, Outcome, Verb};

pub const VERBS: &[Verb] = &[
    Verb {
        names: &["install"],
        usage: "[OPTIONS] PATH",
        about: "Install a package, or replace it and keep its data.
PATH is a folder with an AndroidManifest.xml, a manifest, an APK, or - for standard input.
  --package NAME           the package's name, if the manifest has none or is to have another
  --placeholder KEY=VALUE  the value of ${KEY}, or of a resource such as @bool/name
  --code FILE              take the library or executable that the manifest names from here
  -g                       grant every dangerous permission that it asks for
  --system                 let it be persistent and hold system-only permissions
  --allow-shared-uid       let it join the packages with the same android:sharedUserId
Android's -r, -t and -d are accepted, and always apply.",
        example: "--package com.example.app app/src/main/AndroidManifest.xml",
        run: install,
    },
    Verb {
        names: &["uninstall"],
        usage: "[-k] PACKAGE",
        about: "Remove a package and its data.
  -k  keep its data and its uid, until it is installed or uninstalled again",
        example: "com.example.notes",
        run: uninstall,
    },
    Verb {
        names: &["clear"],
        usage: "PACKAGE",
        about: "Stop a package, and remove its data and its granted permissions.",
        example: "com.example.notes",
        run: clear,
    },
];

/// Takes the options that change how a manifest is read.
pub fn manifest_option(
    options: &mut InstallOptions,
    option: &str,
    args: &mut Args,
) -> Result<bool, Error> {
    match option {
        "--package" => options.package = Some(args.value()?),
        "--placeholder" => options.placeholders.push(args.value()?),
        _ => return Ok(false),
    }
    Ok(true)
}

fn install(args: Args) -> Outcome {
    let (mut options, mut code_path) = (InstallOptions::default(), None);
    let words = args.operands(|option, args| {
        match option {
            "--code" => code_path = Some(args.value()?),
            "-g" => options.grant_permissions = true,
            "--system" => options.system = true,
            "--allow-shared-uid" => options.allow_shared_uid = true,
            "-r" | "-t" | "-d" => {}
            _ => {
                return Ok(
                    manifest_option(&mut options, option, args)? || user_option(option, args)?
                )
            }
        }
        Ok(true)
    });
    let [path] = exactly(words.map_err(Failure::error)?, ["PATH"])?;

    let source = PackageSource::open(path.as_ref())
        .map_err(|it| failure("INSTALL_FAILED_INVALID_URI", it))?;
    let manifest = source
        .read(&options)
        .map_err(|it| failure("INSTALL_PARSE_FAILED_MANIFEST_MALFORMED", it))?;
    let code = match (&code_path, manifest.info.code.path()) {
        (Some(_), None) => {
            return Err(Failure::error(
                "--code needs a manifest that names amsd.library or amsd.executable",
            ))
        }
        (Some(path), _) => open_code_file(Path::new(path)).map(Some),
        (None, _) => source.open_code(&manifest),
    };
    let code = code.map_err(|it| {
        failure("INSTALL_FAILED_INVALID_APK", format_args!("cannot read its code: {it}"))
    })?;
    let installed =
        PackageManager::connect()?.install(Some(source.file.into()), code.map(Into::into), options);
    let package = installed.map_err(|error| match error.kind {
        // These are failures of the install itself, which the server words as `CODE: cause`.
        ErrorKind::IllegalArgument | ErrorKind::IllegalState => {
            Failure::Message(format!("Failure [{error}]"))
        }
        _ => error.into(),
    })?;

    let name = Escaped(&package.name);
    if package.code_path.is_none() {
        eprintln!("Note: {name} names no amsd code. The tracer plays its components, and none of the app's own code runs.");
    }
    if manifest.info.persistent && !package.system {
        eprintln!(
            "Warning: android:persistent is ignored, as {name} was not installed with --system"
        );
    }
    Ok(out!("Success")?)
}

fn uninstall(args: Args) -> Outcome {
    let mut keep_data = false;
    let words = args.operands(|option, args| {
        if option == "-k" {
            keep_data = true;
            return Ok(true);
        }
        user_option(option, args)
    });
    let [name] = exactly(words.map_err(Failure::error)?, ["PACKAGE"])?;
    PackageManager::connect()?.uninstall(name, keep_data).map_err(|error| match error.kind {
        ErrorKind::IllegalArgument => failure("DELETE_FAILED_INTERNAL_ERROR", error),
        _ => error.into(),
    })?;
    Ok(out!("Success")?)
}

fn clear(args: Args) -> Outcome {
    let [name] = operands(args, ["PACKAGE"])?;
    PackageManager::connect()?.clear_data(name)?;
    Ok(out!("Success")?)
}

/// The line that scripts written for Android look for.
fn failure(code: &str, cause: impl Display) -> Failure {
    Failure::Message(format!("Failure [{code}: {cause}]"))
}
