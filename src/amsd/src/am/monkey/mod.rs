//! `am monkey`: a soak of random operations on packages of its own, with checks in between.

mod apps;
mod checks;
mod operations;

use std::time::{Duration, Instant};

use amsd_app::ActivityManager;
use amsd_model::intent::Args;
use amsd_model::rng::SeededRng;

use self::apps::Apps;
use self::checks::{Checker, Footprint};
use self::operations::Monkey;
use super::interrupt::Interrupt;
use crate::verbs::{exactly, out, Failure, Outcome, Verb};

pub const VERBS: &[Verb] = &[Verb {
    names: &["monkey"],
    usage: "[--seed N] [--count N] [--apps N] [-v]",
    about: "Soak the system with random operations on all four components, and random kills.
It installs packages of its own, amsd.monkey.*, and removes them if all goes well. It presses keys
and turns the screen, but ends no other app. It fails if the server crashes, stops settling,
breaks an invariant, keeps a record of what is gone, or grows.
Options:
  -s, --seed N  The same seed makes the same packages and the same choices (default: random)
  --count N     How many operations (default 1000)
  --apps N      How many packages (default 4)
  -v            Print each operation, and each refusal",
    example: "--seed 1 --count 100000",
    run: monkey,
}];

/// A long run is cut into this many rounds. After each, the apps are stopped and the server measured.
const ROUNDS: u64 = 10;
const OPERATIONS_BETWEEN_CHECKS: u64 = 100;
/// The server returns freed memory after an idle second, so it is measured only after this long.
const IDLE_BEFORE_MEASURING: Duration = Duration::from_millis(1500);

struct Options {
    seed: u64,
    count: u64,
    apps: std::num::NonZeroUsize,
    verbose: bool,
}

fn monkey(args: Args) -> Outcome {
    let apps = std::num::NonZeroUsize::MIN.saturating_add(3);
    let seed = amsd_sys::random_u64() % 1_000_000;
    let mut options = Options { seed, count: 1000, apps, verbose: false };
    let others = args.operands(|option, args| {
        match option {
            "-s" | "--seed" => options.seed = args.number()?,
            "--count" => options.count = args.number()?,
            "--apps" => options.apps = args.number()?,
            "-v" => options.verbose = true,
            _ => return Ok(false),
        }
        Ok(true)
    })?;
    exactly(others, [])?;
    let interrupt = Interrupt::catch()?;
    let manager = ActivityManager::connect()?;
    out!(":Monkey: seed={} count={}", options.seed, options.count)?;
    let mut rng = SeededRng(options.seed);
    let apps = Apps::install(options.apps.get(), &mut rng)?;
    let mut monkey = Monkey::new(manager, &apps, rng)?;
    if let Err(failure) = soak(&options, &mut monkey, &Checker::new(manager, &apps)?, &interrupt) {
        out!("** Monkey aborted at operation {} of seed {}", monkey.performed(), options.seed)?;
        return Err(failure);
    }
    apps.uninstall()?;
    Ok(out!("// Monkey finished")?)
}

fn soak(
    options: &Options,
    monkey: &mut Monkey,
    checker: &Checker,
    interrupt: &Interrupt,
) -> Outcome {
    let (began, mut footprints) = (Instant::now(), Vec::new());
    let interrupted = || interrupt.arrives_within(Duration::ZERO);
    let rounds = (options.count / OPERATIONS_BETWEEN_CHECKS).clamp(1, ROUNDS);
    for round in 1..=rounds {
        while monkey.performed() < options.count.saturating_mul(round) / rounds && !interrupted()? {
            monkey.step(options.verbose)?;
            if monkey.performed().is_multiple_of(OPERATIONS_BETWEEN_CHECKS) {
                monkey.settle()?;
                checker.check_health()?;
            }
        }
        checker.check_health()?;
        monkey.reset()?;
        checker.check_nothing_is_left()?;
        let stopped = interrupt.arrives_within(IDLE_BEFORE_MEASURING)?;
        let footprint = checker.footprint()?;
        let seconds = began.elapsed().as_secs();
        out!("{:>8} operations, {seconds:>5} s: the server holds {footprint}", monkey.performed())?;
        footprints.push(footprint);
        if stopped {
            break;
        }
    }
    for (name, counts) in monkey.counts() {
        out!("{:>8} {name} ({} refused)", counts.tried, counts.refused)?;
    }
    out!("Events injected: {}", monkey.performed())?;
    Footprint::check_flat(&footprints).map_err(Failure::error)
}
