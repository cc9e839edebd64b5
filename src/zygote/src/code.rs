//! The ways into an app's code. All of this runs under the app's uid.

use std::ffi::{c_int, CStr};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::time::Duration;
use std::{env, io};

use amsd_model::Code;
use amsd_sys::library::Library;
use amsd_sys::procfs;

use crate::protocol::SpawnRequest;
use crate::{crash_handler, Builtin, TAG};

/// What a library built on the SDK exports.
const ENTRY: &CStr = c"amsd_app_main_v1";
/// The kernel does not tell a process that a debugger has attached, so it has to look.
const DEBUGGER_POLL: Duration = Duration::from_millis(100);

/// How the app's code is entered, which is the last step of a start.
pub(crate) enum EntryPoint {
    Call(Box<dyn FnOnce() -> i32>),
    Exec(Box<Program>),
}

pub(crate) struct Program(Command);

impl Program {
    /// Returns only on failure, with the cause.
    pub fn exec(mut self) -> String {
        let error = self.0.exec();
        let path = Path::new(self.0.get_program());
        let hint = match error.kind() {
            io::ErrorKind::NotFound if path.exists() => "; its interpreter or loader is missing",
            _ => "",
        };
        format!("the executable {} could not be run: {error}{hint}", path.display())
    }
}

/// Does all that comes before the app's entry point. The error is a cause for the user.
pub(crate) fn prepare(request: &SpawnRequest, builtin: Builtin) -> Result<EntryPoint, String> {
    let start = match (&request.invoke_with, &request.code) {
        (Some(wrapper), code) => EntryPoint::Exec(Program(wrapped(wrapper, code)?).into()),
        (None, Code::Builtin(_)) => EntryPoint::Call(Box::new(builtin)),
        (None, Code::Library(path)) => {
            let entry = load(path)?;
            EntryPoint::Call(Box::new(move || entry()))
        }
        (None, Code::Executable(path)) => {
            let mut command = Command::new(path);
            command.arg0(&request.name);
            crash_handler::preload(&mut command);
            EntryPoint::Exec(Program(command).into())
        }
    };
    if request.wait_for_debugger {
        wait_for_debugger(&request.name);
    }
    Ok(start)
}

/// Loads an app's library, and finds its entry point.
pub(crate) fn load(path: &str) -> Result<extern "C" fn() -> c_int, String> {
    let library = Library::load(Path::new(path))
        .map_err(|cause| format!("its library could not be loaded: {cause}"))?;
    library.entry(ENTRY).ok_or_else(|| {
        let symbol = ENTRY.to_string_lossy();
        format!("{path} does not export {symbol}: it is not built on this version of the amsd SDK")
    })
}

/// As on Android the wrapper is shell text, which only root and the shell can set.
fn wrapped(wrapper: &str, code: &Code) -> Result<Command, String> {
    let program = wrapper.split_whitespace().next().unwrap_or_default();
    let is_plain = program.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    let path = env::var_os("PATH").unwrap_or_default();
    let found = env::split_paths(&path).chain([".".into()]).any(|dir| dir.join(program).is_file());
    if is_plain && !found {
        return Err(format!("the wrapper {program:?} was not found in {}", path.display()));
    }
    let mut command = Command::new("sh");
    command.args(["-c", &format!("exec env {wrapper} \"$@\""), "sh"]);
    let amsd =
        || procfs::own_program().map_err(|error| format!("amsd cannot find itself: {error}"));
    match code {
        Code::Executable(path) => command.arg(path),
        Code::Library(path) => command.arg(amsd()?).args(["zygote", "--app", path]),
        Code::Builtin(_) => command.arg(amsd()?).args(["zygote", "--app"]),
    };
    Ok(command)
}

fn wait_for_debugger(name: &str) {
    let pid = std::process::id();
    log::warn!(target: TAG, "{name} is waiting for a debugger: gdb -p {pid}");
    amsd_sys::log::disconnect();
    let untraced = |status: String| procfs::field(&status, "TracerPid") == Some("0");
    while procfs::read_lossy("/proc/self/status").is_ok_and(untraced) {
        std::thread::sleep(DEBUGGER_POLL);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_library_that_cannot_be_used_is_named_with_the_cause() {
        let missing = load("/nonexistent/libapp.so").unwrap_err();
        assert!(missing.contains("libapp.so") && missing.contains("No such file"), "{missing}");
        assert!(load("libc.so.6").unwrap_err().contains("does not export amsd_app_main_v1"));
    }

    #[test]
    fn the_path_of_the_code_is_not_shell_text() {
        let code = Code::Executable("/a b/$(false)".into());
        let output = wrapped("GREETING=hi printf '<%s>'", &code).unwrap().output().unwrap();
        assert_eq!(output.stdout, b"</a b/$(false)>");
        assert!(wrapped("no-such-wrapper -f", &code).unwrap_err().contains("no-such-wrapper"));
    }
}
