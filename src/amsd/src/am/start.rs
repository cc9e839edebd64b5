//! `am start`.

use std::io::{self, Write};
use std::time::Instant;

use amsd_app::ActivityManager;
use amsd_model::intent::{flags, parse_args, Args};
use amsd_model::protocol::{DebugOptions, StartCode, StartRequest, StartResult, WaitResult};
use amsd_model::text::Escaped;
use amsd_model::{ActivityId, ComponentKind, ComponentName, Error, Intent};

use crate::verbs::{out, user_option, Failure, Outcome, Verb};

pub const VERBS: &[Verb] = &[Verb {
    names: &["start", "start-activity"],
    usage: "[OPTIONS] INTENT",
    about: "Start an activity.
Options:
  -W                     Wait until it is resumed, and report how long that took
  -S                     Force-stop its package first
  -R COUNT               Start it COUNT times, finishing the top activity in between
  -D, -N                 Restart its process, which waits until a debugger attaches
  --invoke-with COMMAND  Restart its process under COMMAND: strace, perf, valgrind
  --from ID              Start it as activity ID would, adding no flag
  --for-result CODE      With --from: ask for a result, with this request code
  --user 0, --display 0, --windowingMode 1, --activityType 1
                         Accepted; there is one of each",
    example: "-W -a android.intent.action.VIEW -d https://example.com/notes/7",
    run: start,
}];

/// A start, as the command line describes it.
#[derive(Default)]
pub struct Start {
    /// The request as it was typed, before `request` adds to its intent.
    typed: StartRequest,
    wait: bool,
    stop_first: bool,
    repeat: u32,
    debug: DebugOptions,
}

impl Start {
    pub fn parse(args: Args) -> Result<Self, Error> {
        let mut start = Self::default();
        start.typed.intent = parse_args(args, |option, args| start.set(option, args))?;
        if start.typed.request_code.is_some() && start.typed.source.is_none() {
            return Err(Error::illegal_argument("--for-result needs --from"));
        }
        Ok(start)
    }

    fn set(&mut self, option: &str, args: &mut Args) -> Result<bool, Error> {
        let unsupported = |cause: &str| Err(Error::illegal_argument(format!("{option}: {cause}")));
        match option {
            "-W" => self.wait = true,
            "-S" => self.stop_first = true,
            "-R" => self.repeat = args.number()?,
            "-D" | "-N" => self.debug.wait_for_debugger = true,
            "--invoke-with" => self.debug.invoke_with = Some(args.value()?),
            "--from" => self.typed.source = Some(ActivityId(args.number()?)),
            "--for-result" => self.typed.request_code = Some(args.number()?),
            "--display" if args.number::<i32>()? != 0 => return unsupported("there is only 0"),
            "--windowingMode" | "--activityType" if args.number::<u32>()? > 1 => {
                return unsupported("only 0 (undefined) and 1 (the usual) can be asked for");
            }
            "--display" | "--windowingMode" | "--activityType" => {}
            "--task" => return unsupported("use --from with an activity of that task"),
            "-P" | "--start-profiler" => {
                return unsupported("there is no Java to profile; use --invoke-with 'perf record'");
            }
            _ => return user_option(option, args),
        }
        Ok(true)
    }

    /// What is sent to the server.
    pub fn request(&self, manager: ActivityManager) -> Result<StartRequest, Error> {
        let mut request = self.typed.clone();
        if let Some(launcher) = launcher_of_bare_package(manager, &request.intent)? {
            request.intent.component = Some(launcher);
        }
        if request.source.is_none() {
            request.intent.flags |= flags::ACTIVITY_NEW_TASK;
        }
        Ok(request)
    }

    fn run(&self, manager: ActivityManager) -> Outcome {
        self.prepare_process(manager)?;
        out!("Starting: {}", self.typed.intent)?;
        let (request, began) = (self.request(manager)?, Instant::now());
        let (result, waited) = if self.wait {
            manager.start_activity_and_wait(request.clone())?
        } else {
            (manager.start_activity(request.clone())?, None)
        };
        let elapsed = began.elapsed();
        let mut report: Box<dyn Write> =
            if self.wait { Box::new(io::stdout()) } else { Box::new(io::stderr()) };
        for line in remarks(&result, &request.intent) {
            writeln!(report, "{}", Escaped(line))?;
        }
        if result.code.is_error() {
            return Err(Failure::Reported(1));
        }
        let Some(WaitResult { timed_out, failure, launch_state, component, total_time }) = waited
        else {
            return Ok(());
        };
        if let Some(cause) = failure {
            out!("Error: Activity not started, {cause}")?;
            return Err(Failure::Reported(1));
        }
        out!("Status: {}", if timed_out { "timeout" } else { "ok" })?;
        out!("LaunchState: {launch_state}")?;
        out!("Activity: {}", component.short())?;
        if let Some(time) = total_time {
            out!("TotalTime: {}", time.as_millis())?;
        }
        out!("WaitTime: {}", elapsed.as_millis())?;
        out!("Complete")?;
        if timed_out {
            return Err(Failure::Reported(1));
        }
        Ok(())
    }

    /// Carries out `-S`, `-D` and `--invoke-with`.
    fn prepare_process(&self, manager: ActivityManager) -> Outcome {
        let debugged = self.debug != DebugOptions::default();
        if !self.stop_first && !debugged {
            return Ok(());
        }
        let package = target_package(manager, &self.typed.intent)?;
        if self.stop_first {
            out!("Stopping: {package}")?;
            manager.force_stop_package(package.clone())?;
        }
        if debugged {
            manager.set_debug_options(package, self.debug.clone())?;
        }
        Ok(())
    }
}

fn start(args: Args) -> Outcome {
    let start = Start::parse(args)?;
    let manager = ActivityManager::connect()?;
    start.run(manager)?;
    for _ in 1..start.repeat {
        manager.wait_for_idle()?;
        for task in manager.get_tasks(1)? {
            manager.remove_sub_task(task.id, task.activity_count.saturating_sub(1) as u32)?;
        }
        manager.wait_for_idle()?;
        start.run(manager)?;
    }
    Ok(())
}

/// A start needs the category DEFAULT, which few launcher activities have. So that
/// `am start PACKAGE` does what people expect, this names the activity, as a launcher would.
fn launcher_of_bare_package(
    manager: ActivityManager,
    intent: &Intent,
) -> Result<Option<ComponentName>, Error> {
    let launch = Intent { package: intent.package.clone(), ..Intent::launcher() };
    if launch.package.is_none() || intent.selector.is_some() || !launch.filter_equals(intent) {
        return Ok(None);
    }
    let matches = manager.package_manager().query_intent(ComponentKind::Activity, launch)?;
    if matches.iter().any(|found| found.is_default) {
        return Ok(None);
    }
    Ok(matches.into_iter().next().map(|found| found.component))
}

fn target_package(manager: ActivityManager, intent: &Intent) -> Outcome<String> {
    if let Some(component) = &intent.component {
        return Ok(component.package.to_string());
    }
    let mime_type = intent.mime_type.clone().or_else(|| manager.resolve_type(intent));
    let typed = Intent { mime_type, ..intent.without_extras() };
    let matches = manager.package_manager().query_intent(ComponentKind::Activity, typed)?;
    let problem = match matches.as_slice() {
        [only] => return Ok(only.component.package.to_string()),
        [] => "Intent does not match any activities",
        _ => "Intent matches multiple activities; can't stop",
    };
    eprintln!("Error: {problem}: {}", Escaped(intent));
    Err(Failure::Reported(1))
}

/// Android's warning or error for a result.
fn remarks(result: &StartResult, intent: &Intent) -> Vec<String> {
    let warning = |rest| vec![format!("Warning: Activity not started{rest}")];
    let error = |rest: &str| vec![format!("Error: Activity not started, {rest}")];
    match result.code {
        StartCode::Success => Vec::new(),
        StartCode::ReturnIntentToCaller => {
            warning(" because intent should be handled by the caller")
        }
        StartCode::TaskToFront => warning(", its current task has been brought to the front"),
        StartCode::DeliveredToTop => {
            warning(", intent has been delivered to currently running top-most instance.")
        }
        StartCode::ForwardAndRequestConflict => {
            error("you requested to both forward and receive its result")
        }
        StartCode::ClassNotFound => {
            let name = intent.component.clone().unwrap_or_default();
            vec!["Error type 3".into(), format!("Error: Activity class {{{name}}} does not exist.")]
        }
        StartCode::IntentNotResolved => {
            let mut lines = error(&format!("unable to resolve {intent}"));
            if !result.candidates.is_empty() {
                lines.push("These match equally; name one with -n:".into());
                lines.extend(result.candidates.iter().map(|name| format!("  {}", name.short())));
            }
            lines
        }
    }
}
