//! One run: each selected test in a process of its own, repeats, logs and the summary.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, SystemTime};

use anyhow::{ensure, Context, Result};

use crate::artifacts::Built;
use crate::device::Device;
use crate::modules::{Module, Place, Workspace};
use crate::options::Options;
use crate::process::{self, Finished};
use crate::report::{heading, Report, TestResult};
use crate::selector::{display_name, Selection};
use crate::{exit_for, junit, protocol, Exit};

/// For a test binary to list its tests.
const LIST_DEADLINE: Duration = Duration::from_secs(120);

pub struct Session<'a> {
    workspace: &'a Workspace,
    options: &'a Options,
    built: &'a Built,
    results_dir: PathBuf,
    /// The `AMSD_HOME` of every guest of this run, of which one runs at a time.
    home: PathBuf,
    device: Option<Device<'a>>,
    report: Report,
}

impl<'a> Session<'a> {
    pub fn new(workspace: &'a Workspace, options: &'a Options, built: &'a Built) -> Result<Self> {
        let (now, pid) = (SystemTime::UNIX_EPOCH.elapsed()?.as_secs(), std::process::id());
        let default = workspace.target_dir.join(format!("test-results/{now}-{pid}"));
        let results_dir = std::path::absolute(options.results.clone().unwrap_or(default))?;
        fs::create_dir_all(&results_dir)
            .with_context(|| format!("cannot create {}", results_dir.display()))?;
        // Never the user's own instance, whose state the tests would wipe.
        let home = std::env::temp_dir().join(format!("amsd-test-{now}-{pid}"));
        let report = Report::default();
        Ok(Self { workspace, options, built, results_dir, home, device: None, report })
    }

    pub fn run(mut self, selections: &[Selection]) -> Result<Option<Exit>> {
        let ran = self.run_iterations(selections);
        let mut exit = None;
        for error in [ran, self.release_device()].into_iter().filter_map(Result::err) {
            exit = exit.or(Some(exit_for(&error)));
            self.report.errors.push(format!("{error:#}"));
        }
        if !self.options.disable_teardown {
            let _ = fs::remove_dir_all(&self.home);
        }
        if self.options.collect_tests_only && exit.is_none() {
            return Ok(None);
        }
        fs::write(self.results_dir.join("junit.xml"), junit::render(&self.report))?;
        let footer = format!("Test logs have been saved in {}", self.results_dir.display());
        println!("{}", self.report.summary(&footer));
        Ok(exit.or(self.report.has_failures().then_some(Exit::TestFailure)))
    }

    fn run_iterations(&mut self, selections: &[Selection]) -> Result<()> {
        let until_failure = self.options.rerun_until_failure;
        let iterations = self.options.iterations.or(until_failure).map_or(1, u32::from);
        for iteration in 1..=iterations {
            if iterations > 1 {
                println!("\nITERATION {iteration}");
            }
            let mut found = 0;
            for selection in selections {
                found += self.run_module(selection, iteration)?;
            }
            ensure!(found > 0, Exit::NotFound);
            if until_failure.is_some() && self.report.has_failures() {
                break;
            }
        }
        Ok(())
    }

    /// Returns how many tests were selected.
    fn run_module(&mut self, selection: &Selection, iteration: u32) -> Result<usize> {
        let module = selection.module;
        if module.place == Place::HostDriven {
            self.release_device()?;
        }
        let tests = self.list(selection)?;
        if !tests.is_empty() {
            let plural = if tests.len() == 1 { "" } else { "s" };
            println!("{}{} ({} Test{plural})", heading(&module.name), module.name, tests.len());
        }
        for (index, test) in tests.iter().enumerate() {
            if self.options.collect_tests_only {
                println!("{}:{}", module.name, display_name(test));
                continue;
            }
            let attempts = self.options.retry_any_failure.map_or(1, u32::from);
            for attempt in 1..=attempts {
                let result = self.run_test(module, test, iteration)?;
                println!("{}", result.progress(index + 1, tests.len(), self.options.verbose));
                let failed = result.verdict.is_failure();
                if failed {
                    self.keep_logs(module, &result, iteration.max(attempt))?;
                } else if attempt > 1 {
                    self.report.flaky.push(result.selector());
                }
                if !failed || attempt == attempts {
                    self.report.results.push(result);
                    break;
                }
            }
        }
        Ok(tests.len())
    }

    fn list(&mut self, Selection { module, filters }: &Selection) -> Result<Vec<String>> {
        let listed = self.execute(module, &protocol::LIST_ARGS, LIST_DEADLINE)?;
        ensure!(listed.succeeded(), "{} cannot list its tests: {}", module.name, listed.output);
        let mut tests = protocol::listed_tests(&listed.output);
        let mut specific = filters.iter().filter(|filter| filter.is_specific());
        if let Some(filter) = specific.find(|it| !tests.iter().any(|test| it.matches(test))) {
            return Err(anyhow::anyhow!("{} has no {filter}", module.name).context(Exit::NotFound));
        }
        let part = self.options.test_filter.as_deref().unwrap_or_default();
        tests.retain(|test| test.contains(part) && filters.iter().any(|it| it.matches(test)));
        Ok(tests)
    }

    fn run_test(&mut self, module: &Module, test: &str, iteration: u32) -> Result<TestResult> {
        let deadline = self.options.deadline(module.place);
        let finished = self.execute(module, &protocol::run_args(test), deadline)?;
        Ok(TestResult {
            module: module.name.clone(),
            test: test.to_owned(),
            iteration,
            verdict: protocol::verdict(&finished, deadline),
            time: finished.time,
            output: finished.output,
        })
    }

    /// Runs the module's binary where it belongs.
    fn execute(&mut self, module: &Module, args: &[&str], deadline: Duration) -> Result<Finished> {
        let mut env = vec![
            ("AMSD_TEST_CHECKOUT", self.workspace.root.display().to_string()),
            ("AMSD_TEST_SIZE", if self.options.full { "full" } else { "quick" }.to_owned()),
            ("AMSD_TEST_KERNEL", self.options.kernel.clone()),
        ];
        let command = if module.place == Place::Device {
            self.device()?.test_command(&module.name, &env, args)?
        } else {
            env.push(("CARGO_MANIFEST_DIR", module.package_dir.display().to_string()));
            env.push(("AMSD_CONFORMANCE", self.workspace.conformance_dir().display().to_string()));
            if module.place == Place::HostDriven {
                env.push(("AMSD_HOME", self.home.display().to_string()));
                env.push(("AMSD_TEST_BINARY", self.built.amsd.display().to_string()));
                env.push(("AMSD_TEST_APPS", self.built.apps_dir.display().to_string()));
            }
            let program = &self.built.tests[&module.name];
            let tries_limits = args.iter().any(|test| test.contains("limits::"));
            let mut command = if tries_limits { capped(program) } else { Command::new(program) };
            command.args(args).envs(env).current_dir(&module.package_dir);
            command
        };
        let finished = process::run(command, deadline, &self.results_dir.join("running.log"))?;
        ensure!(!process::interrupted(), "interrupted");
        Ok(finished)
    }

    fn keep_logs(&mut self, module: &Module, result: &TestResult, number: u32) -> Result<()> {
        let name = format!("{}/{}.{number}", module.name, result.test.replace("::", "."));
        let dir = self.results_dir.join(name);
        fs::create_dir_all(&dir)?;
        fs::write(dir.join("output.txt"), &result.output)?;
        // A failed test may have left anything behind, so the next one gets a clean system.
        match self.device.take_if(|_| module.place == Place::Device) {
            Some(device) => {
                device.save_logs(&dir)?;
                // A test that missed its deadline may still be running in there.
                let ended = result.time < self.options.deadline(module.place);
                self.device = device.reset(ended, &dir.join("restart.log"))?;
                Ok(())
            }
            None => Ok(()),
        }
    }

    fn device(&mut self) -> Result<&Device<'a>> {
        let device = match self.device.take() {
            Some(device) => device,
            None => Device::start(self.workspace, self.options, self.built, &self.home)
                .context(Exit::NoDevice)?,
        };
        self.report.used_device = true;
        Ok(self.device.insert(device))
    }

    fn release_device(&mut self) -> Result<()> {
        match self.device.take() {
            Some(device) if self.options.disable_teardown => {
                println!("\nThe system is still running: {}", device.how_to_reach());
                Ok(())
            }
            Some(device) => device.stop(),
            None => Ok(()),
        }
    }
}

/// Runs `program` with at most 256 MiB of data and 20 seconds on a processor, however busy that is.
fn capped(program: &Path) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", r#"ulimit -d 262144 && ulimit -t 20 && exec "$0" "$@""#]).arg(program);
    command
}
