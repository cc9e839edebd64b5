//! The one binary. Under the name of a tool, such as `am`, it is that tool; so is `amsd am`.

mod am;
mod cmd;
mod content;
mod crash_dump;
mod dumpsys;
mod input;
mod inspect;
mod manual;
mod package_source;
mod pm;
mod settings;
mod upgrade;
mod verbs;

use std::path::Path;
use std::process::ExitCode;

use amsd_host_tools::{adb, commands as host};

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

/// A row of [`TOOLS`].
struct Tool {
    name: &'static str,
    kind: Kind,
    run: Main,
    summary: &'static str,
}

/// A tool's entry point. It gets the words after the tool's name.
type Main = fn(Vec<String>) -> ExitCode;

const fn tool(name: &'static str, kind: Kind, run: Main, summary: &'static str) -> Tool {
    Tool { name, kind, run, summary }
}

#[rustfmt::skip]
const TOOLS: &[Tool] = &[
    // On the host.
    tool("setup", Kind::Host, host::setup, "get what this host lacks"),
    tool("doctor", Kind::Host, host::doctor, "say what is wrong, and how to mend it"),
    tool("demo", Kind::Host, host::demo, "play a short tour"),
    tool("start", Kind::Host, host::start, "boot in the background"),
    tool("shell", Kind::Host, host::shell, "run a command where the system runs"),
    tool("status", Kind::Host, host::status, "say whether the system runs"),
    tool("stop", Kind::Host, host::stop, "stop the system and its apps"),
    tool("upgrade", Kind::Host, |args| host::upgrade(args, upgrade::run), "replace the system's binary while the apps run on"),
    tool("bugreport", Kind::Host, host::bugreport, "gather dumps, logs and crash reports in one zip"),
    tool("inspect", Kind::Host, inspect::main, "print what a manifest or an APK declares"),
    tool("config", Kind::Host, host::config, "print every setting, or check a configuration file"),
    tool("adb", Kind::Host, adb::main, "stand in for adb; also when linked under that name"),
    tool("completions", Kind::Host, manual::completions::main, "print a shell's completion script"),
    tool("man", Kind::Host, manual::man::main, "print or write the manual pages"),

    // Inside the running system.
    tool("am", Kind::Linked, am::main, "start activities and services, send broadcasts, see why"),
    tool("pm", Kind::Linked, pm::main, "install packages, resolve intents, grant permissions"),
    tool("dumpsys", Kind::Linked, dumpsys::main, "print the state of system services"),
    tool("input", Kind::Linked, input::main, "press keys"),
    tool("content", Kind::Linked, content::main, "read and change what providers hold"),
    tool("settings", Kind::Linked, settings::main, "read and change settings"),
    tool("cmd", Kind::Linked, cmd::main, "run a command of a system service"),
    tool("logcat", Kind::Linked, amsd_logd::logcat::main, "print the log"),
    tool("getprop", Kind::Linked, adb::getprop::main, "print the properties that Android's tools ask for"),

    // The system's own processes.
    tool("init", Kind::Daemon, |args| amsd_init::init(args, &linked()), "run the whole system, where systemd does not"),
    tool("prepare", Kind::Daemon, |args| amsd_init::prepare(args, &linked()), "make the device, cgroup and folders for a boot"),
    tool("logd", Kind::Daemon, amsd_logd::daemon::main, "keep the log"),
    tool("hub", Kind::Daemon, amsd_init::hub, "run servicemanager"),
    tool("zygote", Kind::Daemon, |args| amsd_zygote::main(args, amsd_apps::run_tracer), "fork app processes"),
    tool("server", Kind::Daemon, |args| amsd_server::main(args, amsd_apps::run_system, &linked()), "run the system server"),
    tool("crash-dump", Kind::Daemon, crash_dump::main, "print the stacks of an app, for the server"),
    tool("guest-relay", Kind::Daemon, host::guest_relay, "run QEMU and relay its shell"),
    tool("guest-agent", Kind::Daemon, host::guest_agent, "serve the shell inside a guest"),
];

/// The daemons that run the build of the last `amsd upgrade`, whichever file they are started from.
const UPGRADED_DAEMONS: [&str; 3] = ["server", "zygote", "logd"];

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
    if let Some(tool) = called_as.and_then(find) {
        if tool.kind == Kind::Linked || tool.name == "adb" {
            return launch(tool, args);
        }
    }
    let first = if args.is_empty() { "--help".to_owned() } else { args.remove(0) };
    match (first.as_str(), args.first().and_then(|name| find(name))) {
        ("help", Some(tool)) => (tool.run)(vec!["--help".to_owned()]),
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

/// Runs `tool`. A tool of the running system is forwarded to the guest, if one is running.
fn launch(tool: &Tool, args: Vec<String>) -> ExitCode {
    let handled = match tool.kind {
        Kind::Host => None,
        Kind::Linked => host::forward(tool.name, &args),
        Kind::Daemon => host::refuse_daemon(tool.name, &args),
    };
    if let Some(status) = handled {
        return status;
    }
    if UPGRADED_DAEMONS.contains(&tool.name) && args.is_empty() {
        if let Err(error) = amsd_sys::builds::follow(tool.name) {
            eprintln!("amsd {}: cannot change to the system's build: {error}", tool.name);
        }
    }
    (tool.run)(args)
}

fn find(name: &str) -> Option<&'static Tool> {
    TOOLS.iter().find(|tool| tool.name == name)
}

fn linked() -> Vec<&'static str> {
    TOOLS.iter().filter(|tool| tool.kind == Kind::Linked).map(|tool| tool.name).collect()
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
        for Tool { name, summary, .. } in TOOLS.iter().filter(|tool| tool.kind == kind) {
            text += &format!("  {name:<12} {summary}\n");
        }
    }
    text + "\nExample:\n  amsd setup && amsd start && amsd shell dumpsys activity activities\n\n\
            `amsd help COMMAND` describes one command.\n"
}
