//! Builds what the selected modules need, and nothing else.
//!
//! The product and the apps are release builds unless `AMSD_PROFILE=dev`. Test binaries always
//! use Cargo's test profile, which builds faster and keeps debug assertions.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{ensure, Context, Result};
use serde::Deserialize;

use crate::modules::{App, Module, Place, Target, Workspace};
use crate::released;
use crate::selector::Selection;

/// Named in every build. Cargo picks the dependencies' features from the packages named, and would
/// otherwise compile everything again for each other set.
const PRODUCT: &str = "--package=amsd";

#[derive(Default)]
pub struct Built {
    /// The test binary of each module.
    pub tests: BTreeMap<String, PathBuf>,
    /// The product. Empty when only host modules run.
    pub amsd: PathBuf,
    /// Holds a directory for each app, with its code and its manifest if it has one.
    pub apps_dir: PathBuf,
}

/// A line of Cargo's `--message-format=json`.
#[derive(Deserialize)]
struct Artifact {
    target: Target,
    profile: Profile,
    filenames: Vec<PathBuf>,
    executable: Option<PathBuf>,
}

#[derive(Deserialize)]
struct Profile {
    test: bool,
}

/// `target` is the triple of an adb device, if that is not the host's.
pub fn build(
    workspace: &Workspace,
    selections: &[Selection],
    target: Option<&str>,
) -> Result<Built> {
    let modules: Vec<&Module> = selections.iter().map(|selection| selection.module).collect();
    let mut built = Built { tests: build_tests(&modules, target)?, ..Built::default() };
    let needs_product = |module: &&Module| module.place != Place::Host;
    if modules.iter().any(needs_product) {
        let product = build_product([], target)?;
        let amsd = product.iter().find(|it| it.target.is("bin") && it.target.name == "amsd");
        built.amsd = amsd.and_then(|it| it.executable.clone()).context("cargo built no amsd")?;
        built.apps_dir = built.amsd.with_file_name("test-apps");
        let apps = workspace.apps_of(modules.iter().copied().filter(needs_product));
        let with_apps = build_product(apps.iter().map(|app| app.package.as_str()), target)?;
        ensure_one_product(&product, &with_apps)?;
        built.add_apps(&apps, &with_apps)?;
        if built.tests.contains_key(released::MODULE) {
            released::prepare(&workspace.root, &built.apps_dir, target)?;
        }
    }
    Ok(built)
}

fn build_tests(modules: &[&Module], target: Option<&str>) -> Result<BTreeMap<String, PathBuf>> {
    let mut args: Vec<String> = vec!["test".into(), "--no-run".into()];
    args.push(PRODUCT.into());
    for Module { package, target, .. } in modules {
        let kind = if target.is("test") {
            format!("--test={}", target.name)
        } else if target.is("bin") {
            format!("--bin={}", target.name)
        } else {
            "--lib".to_owned()
        };
        for arg in [format!("--package={package}"), kind] {
            if !args.contains(&arg) {
                args.push(arg);
            }
        }
    }
    let artifacts = cargo(args, target)?;
    let binary_of = |module: &&Module| {
        let mut tests = artifacts.iter().filter(|artifact| artifact.profile.test);
        let artifact = tests.find(|artifact| artifact.target.src_path == module.target.src_path);
        let binary = artifact.and_then(|artifact| artifact.executable.clone());
        Ok((module.name.clone(), binary.with_context(|| format!("no binary for {}", module.name))?))
    };
    modules.iter().map(binary_of).collect()
}

fn build_product<'a>(
    packages: impl IntoIterator<Item = &'a str>,
    target: Option<&str>,
) -> Result<Vec<Artifact>> {
    let profile = std::env::var("AMSD_PROFILE").unwrap_or_else(|_| "release".to_owned());
    let mut args = vec!["build".to_owned(), format!("--profile={profile}"), PRODUCT.into()];
    args.extend(packages.into_iter().map(|package| format!("--package={package}")));
    cargo(args, target)
}

/// Two different builds of amsd would overwrite each other, even while another run uses the binary.
/// Cargo names each library after how it was built, so equal names mean one build.
fn ensure_one_product(alone: &[Artifact], with_apps: &[Artifact]) -> Result<()> {
    for library in alone {
        ensure!(
            with_apps.iter().any(|it| it.filenames == library.filenames),
            "an app makes Cargo build {} in a second way: it must turn on no feature that amsd \
             leaves off, and have one crate type",
            library.target.name
        );
    }
    Ok(())
}

impl Built {
    fn add_apps(&self, apps: &[&App], artifacts: &[Artifact]) -> Result<()> {
        for app in apps {
            let own = artifacts.iter().filter(|it| it.target.src_path.starts_with(&app.dir));
            let code = own.flat_map(|it| {
                let is_library = |file: &&PathBuf| file.extension().is_some_and(|end| end == "so");
                it.filenames.iter().filter(is_library).chain(&it.executable)
            });
            let manifest = Some(app.dir.join("AndroidManifest.xml")).filter(|file| file.exists());
            let dir = self.apps_dir.join(&app.name);
            fs::create_dir_all(&dir)?;
            for file in code.chain(&manifest) {
                publish(file, &dir).with_context(|| format!("cannot copy {}", file.display()))?;
            }
        }
        Ok(())
    }
}

/// Copies `file` into `dir`, which the guest of another run may be reading.
fn publish(file: &Path, dir: &Path) -> std::io::Result<()> {
    let copy = dir.join(file.file_name().unwrap_or_default());
    if fs::read(&copy).ok() == Some(fs::read(file)?) {
        return Ok(());
    }
    let partial = dir.with_extension(std::process::id().to_string());
    fs::copy(file, &partial)?;
    fs::rename(partial, copy)
}

fn cargo(args: Vec<String>, target: Option<&str>) -> Result<Vec<Artifact>> {
    let output = Command::new("cargo")
        .args(&args)
        .args(target.map(|triple| format!("--target={triple}")))
        .arg("--message-format=json-render-diagnostics")
        .stderr(Stdio::inherit())
        .output()?;
    ensure!(output.status.success(), "cargo {}", args.join(" "));
    let lines = output.stdout.split(|&byte| byte == b'\n');
    Ok(lines.filter_map(|line| serde_json::from_slice(line).ok()).collect())
}
