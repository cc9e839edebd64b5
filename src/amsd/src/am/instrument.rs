//! `am instrument`: runs a test runner inside its target app.

use std::io;

use amsd_app::ActivityManager;
use amsd_model::intent::args::parse_component;
use amsd_model::intent::Args;
use amsd_model::protocol::RESULT_OK;
use amsd_model::{Bundle, ComponentName};

use crate::verbs::{exactly, out, user_option, Failure, Outcome, Verb};

pub const VERBS: &[Verb] = &[Verb {
    names: &["instrument"],
    usage: "[-w] [-r] [-e KEY VALUE]... PACKAGE[/RUNNER]",
    about: "Restart an app with a test runner in it.
With -w, the status is zero only if the runner finished with RESULT_OK and no test failed.
Options:
  -w            Wait for the runner, and print what it reports
  -r            Print every key of each report, and not only the text under `stream`
  -e KEY VALUE  Give the runner an argument",
    example: "-w -e class NotesTest com.example.notes/.TestRunner",
    run: instrument,
}];

/// The status codes with which Android's runners report an error in a test, and a failure.
const TEST_FAILED: [i32; 2] = [-1, -2];

fn instrument(args: Args) -> Outcome {
    let (mut wait, mut raw, mut arguments) = (false, false, Bundle::new());
    let words = args.operands(|option, args| {
        match option {
            "-w" => wait = true,
            "-r" => raw = true,
            "-e" => arguments.put(args.value()?, args.value()?),
            // Nothing here animates, or hides an API.
            "--no-window-animation" | "--no_window_animation" | "--no-hidden-api-checks" => {}
            _ => return user_option(option, args),
        }
        Ok(true)
    })?;
    let [name] = exactly(words, ["PACKAGE/RUNNER"])?;
    let manager = ActivityManager::connect()?;
    let runner =
        if name.contains('/') { parse_component(&name)? } else { only_runner(manager, &name)? };
    let (mut printed, mut test_failed) = (Ok(()), false);
    let finished = if wait {
        let on_status = |code, results| {
            test_failed |= TEST_FAILED.contains(&code);
            if printed.is_ok() {
                printed = report(["STATUS", "STATUS_CODE"], code, &results, raw);
            }
        };
        manager.instrument(runner.clone(), arguments, on_status).map(Some)
    } else {
        manager
            .request(|id| manager.start_instrumentation(runner.clone(), arguments, id))
            .map(|_| None)
    };
    printed?;
    match finished {
        Ok(None) => Ok(()),
        Ok(Some((code, results))) => {
            report(["RESULT", "CODE"], code, &results, raw)?;
            if code != RESULT_OK || test_failed {
                return Err(Failure::Reported(1));
            }
            Ok(())
        }
        Err(error) => {
            out!("INSTRUMENTATION_FAILED: {runner}")?;
            Err(error.into())
        }
    }
}

fn only_runner(manager: ActivityManager, package: &str) -> Outcome<ComponentName> {
    let runners = manager.package_manager().get_instrumentation()?.into_iter().map(|it| it.name);
    match &runners.filter(|name| &*name.package == package).collect::<Vec<_>>()[..] {
        [only] => Ok(only.clone()),
        [] => Err(Failure::error(format_args!("No instrumentation found for: {package}"))),
        several => {
            let names: Vec<_> = several.iter().map(ComponentName::short).collect();
            Err(Failure::error(format_args!(
                "Found multiple instrumentations: {}",
                names.join(", ")
            )))
        }
    }
}

fn report([entry, end]: [&str; 2], code: i32, results: &Bundle, raw: bool) -> io::Result<()> {
    if !raw {
        if let Some(stream) = results.get_string("stream") {
            return print_stream(stream);
        }
    }
    for (key, value) in results.iter() {
        out!("INSTRUMENTATION_{entry}: {key}={value}")?;
    }
    out!("INSTRUMENTATION_{end}: {code}")
}

/// Prints the runner's own text. Line breaks are kept, and other control characters are escaped.
fn print_stream(stream: &str) -> io::Result<()> {
    let escaped = |line| amsd_model::text::Escaped(line).to_string();
    let text = stream.split('\n').map(escaped).collect::<Vec<_>>().join("\n");
    io::Write::write_all(&mut io::stdout(), text.as_bytes())?;
    io::Write::flush(&mut io::stdout())
}
