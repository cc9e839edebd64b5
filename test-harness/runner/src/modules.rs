//! Finds the test modules and the test apps by asking Cargo, so that neither is listed anywhere.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{ensure, Context, Result};
use serde::Deserialize;

/// The package whose tests run on the device, and whose library is every test's fixture.
const DEVICE_PACKAGE: &str = "amsd-e2e";
const HOST_DRIVEN_PACKAGE: &str = "amsd-host";
/// The name of an integration test that runs on the device, whatever its package.
const DEVICE_TEST: &str = "device";
const APP_DIRS: [&str; 2] = ["test-harness/apps", "examples"];

/// Where a module runs. Modules run in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    Host,
    /// As root, in the one guest that the runner boots, or on an adb device.
    Device,
    /// On the host, booting guests of its own.
    HostDriven,
}

/// One test binary.
pub struct Module {
    pub name: String,
    pub place: Place,
    pub package: String,
    pub package_dir: PathBuf,
    pub target: Target,
}

/// A crate whose library or executable tests install as an app's code.
pub struct App {
    /// The name of its directory.
    pub name: String,
    pub package: String,
    pub dir: PathBuf,
}

#[derive(Clone, Deserialize)]
pub struct Target {
    pub name: String,
    pub kind: Vec<String>,
    pub src_path: PathBuf,
    pub test: bool,
}

impl Target {
    pub fn is(&self, kind: &str) -> bool {
        self.kind.iter().any(|own| own == kind)
    }

    /// The Rust source of this target, as one text.
    fn source(&self) -> String {
        let owns_directory =
            self.src_path.ends_with("main.rs") || self.src_path.ends_with("lib.rs");
        match self.src_path.parent() {
            Some(dir) if owns_directory => read_rust(dir),
            _ => read_rust(&self.src_path),
        }
    }
}

#[derive(Deserialize)]
struct Metadata {
    packages: Vec<Package>,
    workspace_root: PathBuf,
    target_directory: PathBuf,
}

#[derive(Deserialize)]
struct Package {
    name: String,
    manifest_path: PathBuf,
    targets: Vec<Target>,
}

#[derive(Default)]
pub struct Workspace {
    pub root: PathBuf,
    pub target_dir: PathBuf,
    pub modules: Vec<Module>,
    apps: Vec<App>,
    fixture_source: String,
}

impl Workspace {
    /// The workspace that holds the current directory.
    pub fn discover() -> Result<Self> {
        let output = Command::new("cargo")
            .args(["metadata", "--no-deps", "--format-version=1"])
            .stderr(Stdio::inherit())
            .output()
            .context("cannot run cargo")?;
        ensure!(output.status.success(), "cargo cannot read the workspace");
        let metadata: Metadata = serde_json::from_slice(&output.stdout)?;
        let mut workspace = Self {
            root: metadata.workspace_root,
            target_dir: metadata.target_directory,
            ..Self::default()
        };
        for package in metadata.packages {
            workspace.add(package);
        }
        workspace.modules.sort_by(|a, b| (a.place, &a.name).cmp(&(b.place, &b.name)));
        Ok(workspace)
    }

    /// Where the outside test files are, if anywhere.
    pub fn conformance_dir(&self) -> PathBuf {
        let given = std::env::var_os("AMSD_CONFORMANCE");
        self.root.join(given.unwrap_or_else(|| "../shared/conformance".into()))
    }

    fn add(&mut self, package: Package) {
        let dir = package.manifest_path.parent().unwrap_or(&self.root).to_owned();
        let has_code = package.targets.iter().any(|target| target.is("cdylib") || target.is("bin"));
        if has_code && APP_DIRS.iter().any(|apps| dir.starts_with(self.root.join(apps))) {
            let name = dir.file_name().unwrap_or_default().to_string_lossy().into_owned();
            self.apps.push(App { name, package: package.name.clone(), dir: dir.clone() });
        }
        let place = match package.name.as_str() {
            DEVICE_PACKAGE => Place::Device,
            HOST_DRIVEN_PACKAGE => Place::HostDriven,
            _ => Place::Host,
        };
        for target in package.targets {
            if place == Place::Device && target.is("lib") {
                self.fixture_source = target.source();
            }
            // Building a crate's unit tests only to find none would cost seconds each.
            if target.is("test") || (target.test && target.source().contains("[cfg(test)]")) {
                let on_device = target.is("test") && target.name == DEVICE_TEST;
                let place = if on_device { Place::Device } else { place };
                let name = module_name(&package.name, &target);
                let (package, package_dir) = (package.name.clone(), dir.clone());
                self.modules.push(Module { name, place, package, package_dir, target });
            }
        }
    }

    /// The apps that the modules, or the fixture, name in a string literal.
    pub fn apps_of<'a>(&self, modules: impl Iterator<Item = &'a Module>) -> Vec<&App> {
        let sources: String = modules.map(|module| module.target.source()).collect();
        let code = sources.lines().chain(self.fixture_source.lines());
        let code: String = code.filter(|line| !line.trim_start().starts_with("//")).collect();
        // A quoted word right after `=` is an attribute in a manifest.
        let named = |app: &&App| {
            let literal = format!("\"{}\"", app.name);
            code.match_indices(&literal).any(|(at, _)| !code[..at].ends_with('='))
        };
        self.apps.iter().filter(named).collect()
    }
}

/// `amsd_core_test` for a crate's unit tests, `amsd_e2e_tools_test` for a file in `tests/`.
fn module_name(package: &str, target: &Target) -> String {
    let name = if target.is("test") {
        format!("{package}_{}_test", target.name)
    } else if target.is("bin") && target.name != package {
        format!("{}_test", target.name)
    } else {
        format!("{package}_test")
    };
    name.replace('-', "_")
}

fn read_rust(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.flatten().map(|entry| read_rust(&entry.path())).collect(),
        Err(_) if path.extension().is_some_and(|extension| extension == "rs") => {
            fs::read_to_string(path).unwrap_or_default()
        }
        Err(_) => String::new(),
    }
}
