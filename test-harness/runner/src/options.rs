//! The command line, which follows atest's.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Parser, ValueEnum};

use crate::modules::Place;

const EXAMPLES: &str = "Examples:
  ./run test                            everything
  ./run test --host                     all that needs no Binder driver
  ./run test e2e_tools:start#cold_start one test; `amsd_` and `_test` may be left out
  ./run test :presubmit                 a group of TEST_MAPPING";

/// Builds and runs amsd's tests.
#[derive(Parser)]
#[command(name = "./run test", bin_name = "./run test", after_help = EXAMPLES)]
pub struct Options {
    /// Module, Module:Class, Module:Class#method,method, a path, or :GROUP [default: all modules]
    pub tests: Vec<String>,
    /// Run the presubmit groups of TEST_MAPPING
    #[arg(short = 'p', long)]
    pub test_mapping: bool,
    /// List the modules of a suite
    #[arg(short = 'L', long, value_name = "SUITE", num_args = 0..=1)]
    #[arg(default_missing_value = "general-tests")]
    pub list_modules: Option<Suite>,
    /// Run only the tests whose name contains TEXT
    #[arg(long, value_name = "TEXT")]
    pub test_filter: Option<String>,

    /// Run only the modules that need no device
    #[arg(long, conflicts_with_all = ["device_only", "serial"])]
    pub host: bool,
    /// Run only the modules that run on the device
    #[arg(long)]
    pub device_only: bool,
    /// The guest's kernel
    #[arg(long, value_parser = ["distro", "binderfs"], default_value = "distro")]
    #[arg(conflicts_with = "serial")]
    pub kernel: String,
    /// The guest's processors [default: as `amsd start` chooses]
    #[arg(long, value_name = "N", conflicts_with = "serial")]
    pub cpus: Option<std::num::NonZeroU32>,
    /// Use this adb device in place of a guest
    #[arg(short, long)]
    pub serial: Option<String>,

    /// Run everything N times [N: 10]
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "10", group = "repeat")]
    pub iterations: Option<std::num::NonZeroU32>,
    /// Repeat until a test fails, at most N times [N: no limit]
    #[arg(long, value_name = "N", num_args = 0..=1, group = "repeat")]
    #[arg(default_missing_value = "4294967295")]
    pub rerun_until_failure: Option<std::num::NonZeroU32>,
    /// Run a failed device test again until it passes, N times in all, unless the server crashed or
    /// an invariant is broken [N: 10]
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "10", group = "repeat")]
    pub retry_any_failure: Option<std::num::NonZeroU32>,
    /// The guests' timeout.multiplier, for a machine that is slow or busy
    #[arg(long, value_name = "N", default_value_t = 5, conflicts_with = "serial")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=10))]
    pub timeout_multiplier: u32,
    /// Run soaks at their full size
    #[arg(long)]
    pub full: bool,
    /// The deadline of each test [default: 5 minutes, 20 if it boots guests; with --full, 6 hours]
    #[arg(long, value_name = "MS")]
    pub test_timeout: Option<u64>,

    /// Only build
    #[arg(short, long)]
    pub build: bool,
    /// Only name the modules that would run
    #[arg(long)]
    pub dry_run: bool,
    /// Only list the tests that would run
    #[arg(long)]
    pub collect_tests_only: bool,
    /// Leave the system running afterwards
    #[arg(short, long)]
    pub disable_teardown: bool,
    /// Show the output of tests that pass too
    #[arg(short, long)]
    pub verbose: bool,
    /// Where junit.xml and the logs of failures go [default: target/test-results/TIME]
    #[arg(long, value_name = "DIR")]
    pub results: Option<PathBuf>,
}

impl Options {
    pub fn deadline(&self, place: Place) -> Duration {
        let minutes = match place {
            _ if self.full => 6 * 60,
            // Some of these compile the product again, as a user would.
            Place::HostDriven => 20,
            Place::Host | Place::Device => 5,
        };
        self.test_timeout.map_or(Duration::from_secs(minutes * 60), Duration::from_millis)
    }

    /// How often a test may be run until it passes. Only a device test can fail for lack of time.
    pub fn attempts(&self, place: Place) -> u32 {
        match self.retry_any_failure {
            Some(attempts) if place == Place::Device => attempts.get(),
            _ => 1,
        }
    }

    /// The suite that `--host`, `--device-only` and `-s` leave.
    pub fn suite(&self) -> Suite {
        if self.host {
            Suite::Host
        } else if self.device_only || self.serial.is_some() {
            Suite::Device
        } else {
            Suite::General
        }
    }
}

/// A set of modules, by where they run.
#[derive(Clone, Copy, ValueEnum)]
pub enum Suite {
    /// Every module
    #[value(name = "general-tests")]
    General,
    /// Those that need no driver
    #[value(name = "host-unit-tests")]
    Host,
    /// Those that run beside a running system
    #[value(name = "device-tests")]
    Device,
    /// Those that boot their own guests
    #[value(name = "host-driven-tests")]
    HostDriven,
}

impl Suite {
    pub fn holds(self, place: Place) -> bool {
        match self {
            Suite::General => true,
            Suite::Host => place == Place::Host,
            Suite::Device => place == Place::Device,
            Suite::HostDriven => place == Place::HostDriven,
        }
    }
}
