//! The one binary. Under the name of a tool, such as `am`, it is that tool; so is `amsd am`.

mod am;
mod cmd;
mod content;
mod dumpsys;
mod input;
mod inspect;
mod manual;
mod package_source;
mod pm;
mod settings;
mod state;
mod verbs;

use std::path::Path;
use std::process::ExitCode;

use amsd_host_tools::commands as host;

/// Where a tool is offered.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// `amsd NAME`, typed on the host.
    Host,
    /// Also linked under its own name, and so on the PATH of `amsd shell`.
    Linked,
    /// A process of the running system, started by amsd itself or by systemd.
    Daemon,
}

/// A row of [`TOOLS`]: name, kind, entry point and summary.
///
/// The entry point gets the words after the tool's name, without the name.
struct Tool(&'static str, Kind, fn(Vec<String>) -> ExitCode, &'static str);

#[rustfmt::skip]
const TOOLS: &[Tool] = &[
    // On the host.
    Tool("setup", Kind::Host, host::setup, "get what this host lacks"),
    Tool("doctor", Kind::Host, host::doctor, "say what is wrong, and how to mend it"),
    Tool("demo", Kind::Host, host::demo, "play a short tour"),
    Tool("start", Kind::Host, host::start, "boot in the background"),
    Tool("shell", Kind::Host, host::shell, "run a command where the system runs"),
    Tool("status", Kind::Host, host::status, "say whether the system runs"),
    Tool("stop", Kind::Host, host::stop, "stop the system and its apps"),
    Tool("inspect", Kind::Host, inspect::main, "print what a manifest or an APK declares"),
    Tool("config", Kind::Host, host::config, "print every setting, or check a configuration file"),
    Tool("adb", Kind::Host, host::adb, "stand in for adb; also when linked under that name"),
    Tool("completions", Kind::Host, manual::completions::main, "print a shell's completion script"),
    Tool("man", Kind::Host, manual::man::main, "print or write the manual pages"),

    // Inside the running system.
    Tool("am", Kind::Linked, am::main, "start activities and services, send broadcasts, see why"),
    Tool("pm", Kind::Linked, pm::main, "install packages, resolve intents, grant permissions"),
    Tool("dumpsys", Kind::Linked, dumpsys::main, "print the state of system services"),
    Tool("input", Kind::Linked, input::main, "press keys"),
    Tool("content", Kind::Linked, content::main, "read and change what providers hold"),
    Tool("settings", Kind::Linked, settings::main, "read and change settings"),
    Tool("cmd", Kind::Linked, cmd::main, "run a command of a system service"),
    Tool("logcat", Kind::Linked, amsd_logd::logcat::main, "print the log"),
    Tool("getprop", Kind::Linked, host::getprop, "print the properties that Android's tools ask for"),

    // The system's own processes.
    Tool("init", Kind::Daemon, |args| amsd_init::init(args, &linked()), "run the whole system, where systemd does not"),
    Tool("prepare", Kind::Daemon, |args| amsd_init::prepare(args, &linked()), "make the device, cgroup and folders for a boot"),
    Tool("logd", Kind::Daemon, amsd_logd::daemon::main, "keep the log"),
    Tool("hub", Kind::Daemon, amsd_init::hub, "run servicemanager"),
    Tool("zygote", Kind::Daemon, |args| amsd_zygote::main(args, amsd_apps::run_tracer), "fork app processes"),
    Tool("server", Kind::Daemon, |args| amsd_server::main(args, amsd_apps::run_system), "run the system server"),
    Tool("guest-relay", Kind::Daemon, host::guest_relay, "run QEMU and relay its shell"),
    Tool("guest-agent", Kind::Daemon, host::guest_agent, "serve the shell inside a guest"),
];

fn main() -> ExitCode {
    let words: Result<Vec<String>, _> = std::env::args_os().map(|a| a.into_string()).collect();
    let mut args = match words {
        Ok(words) => words,
        Err(word) => {
            eprintln!("amsd: the argument {word:?} is not UTF-8");
            return ExitCode::from(2);
        }
    };
    let program = if args.is_empty() { String::new() } else { args.remove(0) };
    let called_as = Path::new(&program).file_name().and_then(|name| name.to_str());
    if let Some(tool @ (Tool(_, Kind::Linked, ..) | Tool("adb", ..))) = called_as.and_then(find) {
        return launch(tool, args);
    }
    let first = if args.is_empty() { "--help".to_owned() } else { args.remove(0) };
    match (first.as_str(), args.first().and_then(|name| find(name))) {
        ("help", Some(Tool(_, _, run, _))) => run(vec!["--help".to_owned()]),
        ("help" | "--help" | "-h", _) => {
            print!("{}", help());
            ExitCode::SUCCESS
        }
        ("--version" | "-V", _) => {
            println!("amsd {}", env!("CARGO_PKG_VERSION"));
            ExitCode::SUCCESS
        }
        (name, _) => match find(name) {
            Some(tool) => launch(tool, args),
            None => {
                eprintln!("amsd: unknown command {name:?}; `amsd --help` lists them");
                ExitCode::from(2)
            }
        },
    }
}

/// A tool of the running system is run where that is: in the guest, if there is one.
fn launch(Tool(name, kind, run, _): &Tool, args: Vec<String>) -> ExitCode {
    // Completion asks for help at each key press. Only a service's own help needs the system.
    let is_help = args.last().is_some_and(|word| word == "--help") && *name != "dumpsys";
    let forwarded = (*kind == Kind::Linked && !is_help).then(|| host::forward(name, &args));
    forwarded.flatten().unwrap_or_else(|| run(args))
}

fn find(name: &str) -> Option<&'static Tool> {
    TOOLS.iter().find(|tool| tool.0 == name)
}

fn linked() -> Vec<&'static str> {
    TOOLS.iter().filter(|tool| tool.1 == Kind::Linked).map(|tool| tool.0).collect()
}

fn help() -> String {
    let mut text = String::from(
        "Android's Activity Manager as a native daemon, on the real Binder driver.\n\n\
         Usage: amsd COMMAND [ARGS]\n",
    );
    for (kind, heading) in [
        (Kind::Host, "Commands"),
        (Kind::Linked, "Tools (type them in `amsd shell`, or as `amsd TOOL`)"),
        (Kind::Daemon, "The system's own processes"),
    ] {
        text += &format!("\n{heading}:\n");
        for Tool(name, _, _, summary) in TOOLS.iter().filter(|tool| tool.1 == kind) {
            text += &format!("  {name:<12} {summary}\n");
        }
    }
    text + "\nExample:\n  amsd setup && amsd start && amsd shell dumpsys activity activities\n\n\
            `amsd help COMMAND` describes one command.\n"
}
