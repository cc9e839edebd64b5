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
use crate::protocol::Verdict;
use crate::report::{heading, Report, TestResult};
use crate::selector::{display_name, Selection};
use crate::{exit_for, junit, protocol, Exit};

/// For a test binary to list its tests.
const LIST_DEADLINE: Duration = Duration::from_secs(120);
/// In the output of a test whose fixture, or whose `am monkey`, has found the server inconsistent.
const BROKEN_INVARIANT: &str = "an invariant is broken";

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
        if self.options.collect_tests_only && exit.is_none() && !self.report.has_failures() {
            return Ok(None);
        }
        fs::write(self.results_dir.join("junit.xml"), junit::render(&self.report))?;
        let footer = format!("Test logs have been saved in {}", self.results_dir.display());
        println!("{}", self.report.summary(&footer));
        if exit.is_none() && self.report.has_failures() {
            exit = Some(Exit::TestFailure);
        }
        Ok(exit)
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
            let attempts = self.options.attempts(module.place);
            for attempt in 1..=attempts {
                let mut result = self.run_test(module, test, iteration)?;
                let server_is_sound =
                    module.place != Place::Device || self.check_server(&mut result);
                println!("{}", result.progress(index + 1, tests.len(), self.options.verbose));
                let failed = result.verdict.is_failure();
                if failed {
                    self.clean_up_after_failure(module, &result, iteration.max(attempt))?;
                } else if attempt > 1 {
                    self.report.flaky.push(result.selector());
                }
                if !failed || !server_is_sound || attempt == attempts {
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
        let mut args = protocol::run_args(test).to_vec();
        let mut finished = self.execute(module, &args, deadline)?;
        let needs_data = protocol::verdict(&finished, deadline).needs_conformance_data();
        if needs_data && self.workspace.conformance_dir().is_dir() {
            args.push(protocol::RUN_IGNORED);
            finished = self.execute(module, &args, deadline)?;
        }
        Ok(TestResult {
            module: module.name.clone(),
            test: test.to_owned(),
            iteration,
            verdict: protocol::verdict(&finished, deadline),
            time: finished.time,
            output: finished.output,
        })
    }

    /// Fails a device test if the server has crashed since the test before, whatever the test itself
    /// says. Returns false if the server is or may be at fault, which no retry may hide.
    fn check_server(&mut self, result: &mut TestResult) -> bool {
        let Some(device) = &mut self.device else { return false };
        let mut faults = Vec::new();
        // A failed test has skipped its fixture's check. Asking also waits for a restarting server.
        if result.verdict.is_failure() {
            if let Err(error) = device.check_invariants() {
                faults.push(format!("{error:#}"));
            }
        }
        device.expect_exits_of(&result.output);
        faults.extend(crash_reports(device));
        if faults.is_empty() {
            return !result.output.contains(BROKEN_INVARIANT);
        }
        if let Verdict::Failed(cause) = &result.verdict {
            faults.insert(0, cause.clone());
        }
        result.verdict = Verdict::Failed(faults.join("\n"));
        false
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
                env.push(("AMSD_TEST_RUNNER", std::env::current_exe()?.display().to_string()));
                env.push(("AMSD_TEST_MULTIPLIER", self.options.timeout_multiplier.to_string()));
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

    /// Saves the logs. A failed test may have left anything behind, so a guest gets a clean system.
    fn clean_up_after_failure(
        &mut self,
        module: &Module,
        result: &TestResult,
        number: u32,
    ) -> Result<()> {
        let name = format!("{}/{}.{number}", module.name, result.test.replace("::", "."));
        let dir = self.results_dir.join(name);
        fs::create_dir_all(&dir)?;
        fs::write(dir.join("output.txt"), &result.output)?;
        let (Place::Device, Some(device)) = (module.place, &mut self.device) else { return Ok(()) };
        device.save_logs(&dir)?;
        if !device.is_guest() {
            return Ok(());
        }
        let stopped = device.stop_system();
        self.report.server_faults.extend(crash_reports(device));
        // A test that missed its deadline may still be running in there.
        let test_ended = result.time < self.options.deadline(module.place);
        if test_ended && stopped && device.start_system() {
            return Ok(());
        }
        // The next test boots a new guest.
        self.device.take().map_or(Ok(()), Device::release)
    }

    fn device(&mut self) -> Result<&mut Device<'a>> {
        let device = match self.device.take() {
            Some(device) => device,
            None => {
                let scratch_file = self.results_dir.join("command.log");
                Device::start(self.workspace, self.options, self.built, &self.home, scratch_file)
                    .context(Exit::NoDevice)?
            }
        };
        self.report.used_device = true;
        Ok(self.device.insert(device))
    }

    /// Looks for faults of the server after the last test and in its shutdown, and lets the device go.
    fn release_device(&mut self) -> Result<()> {
        let Some(mut device) = self.device.take() else { return Ok(()) };
        if !process::interrupted() {
            if let Err(error) = device.check_invariants() {
                self.report.server_faults.push(format!("{error:#}"));
            }
            if device.is_guest() && !self.options.disable_teardown && !device.stop_system() {
                self.report.server_faults.push("the system does not stop".to_owned());
            }
            self.report.server_faults.extend(crash_reports(&mut device));
        }
        if self.options.disable_teardown {
            println!("\nThe system is still running: {}", device.how_to_reach());
            return Ok(());
        }
        device.release()
    }
}

/// A message for each new crash of the server. A log that cannot be read may hide one, so it counts.
fn crash_reports(device: &mut Device) -> Vec<String> {
    match device.new_crashes() {
        Ok(lines) => lines.iter().map(|line| format!("the server crashed: {line}")).collect(),
        Err(error) => vec![format!("{error:#}")],
    }
}

/// Runs `program` with at most 256 MiB of data and 20 seconds on a processor, however busy that is.
fn capped(program: &Path) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", r#"ulimit -d 262144 && ulimit -t 20 && exec "$0" "$@""#]).arg(program);
    command
}
