//! The running system, and the packages that the benchmark puts in it.

use std::fs::{self, File};
use std::io::{BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use amsd_app::binder::{cast, Strong};
use amsd_app::*;
use amsd_bench_aidl::IProbe;
use amsd_dump::activity::HistoryDump;
use amsd_ipc::backend;
use amsd_sys::clock;
use anyhow::{bail, ensure, Context, Result};

use crate::profile;
use crate::samples::{begin, Span};

/// The example app, and a second package with the same library.
pub const HELLO: [&str; 2] = ["com.example.hello", "com.example.hello2"];

/// Lets the work that one measurement caused finish, so that it is not counted in the next.
pub fn wait_until_quiet() {
    std::thread::sleep(Duration::from_millis(50));
}

/// Waits for an operation that takes under 10 ms, stops the profiler, and then waits for quiet.
pub fn wait_for_effects() -> Result<()> {
    std::thread::sleep(Duration::from_millis(10));
    profile::sample(false)?;
    wait_until_quiet();
    Ok(())
}

pub fn output(command: &mut Command) -> Result<String> {
    let output =
        command.stderr(Stdio::inherit()).output().with_context(|| format!("{command:?}"))?;
    let text = String::from_utf8(output.stdout)?;
    ensure!(output.status.success(), "{command:?} failed: {text}");
    Ok(text)
}

/// The output of `dumpsys activity WORDS`.
pub fn dump(words: &[&str]) -> Result<impl Read> {
    let activity = backend::wait_for_service(&amsd_sys::load_config()?.service_name)?;
    let (mut file, words) =
        (tempfile::tempfile()?, Vec::from_iter(words.iter().map(|word| word.to_string())));
    backend::dump(&activity, file.try_clone()?.into(), &words)?;
    file.rewind()?;
    Ok(BufReader::new(file))
}

/// The name of the benchmark's package number `index`.
pub fn package(index: usize) -> String {
    format!("amsd.bench.app{index}")
}

pub fn intent_for(package: &str, class: &str) -> Intent {
    Intent::explicit(ComponentName::new(package, class))
}

/// The intent that the launcher would send.
pub fn launch(package: &str) -> StartRequest {
    StartRequest::new(Intent::launcher().with_component(ComponentName::new(package, ".Main")))
}

pub struct System {
    pub manager: ActivityManager,
    pub packages: PackageManager,
    files: PathBuf,
    installed: usize,
    /// The serial number of the first entry of the server's history that has not been read.
    unread: u64,
}

impl System {
    /// Brings the number of installed packages to 100.
    pub fn prepare(files: &Path) -> Result<Self> {
        let (manager, packages) = (ActivityManager::connect()?, PackageManager::connect()?);
        let mut system =
            Self { manager, packages, files: files.to_owned(), installed: 0, unread: 0 };
        let manifest = fs::read_to_string(system.file("AndroidManifest.xml"))?;
        for name in HELLO {
            system.install(&manifest.replace(HELLO[0], name), Some("libhello.so"))?;
        }
        system.install_up_to(100)?;
        Ok(system)
    }

    /// One of the files that the benchmark was started with.
    pub fn file(&self, name: &str) -> PathBuf {
        self.files.join(name)
    }

    /// Installs more packages. Those that are never started share no library with the others.
    pub fn install_up_to(&mut self, packages: usize) -> Result<()> {
        // Two packages are the system's own.
        while self.installed + HELLO.len() + 2 < packages {
            let has_code = self.installed < crate::scale::PROCESSES;
            self.install(
                &manifest(&package(self.installed), has_code),
                has_code.then_some("libprobe.so"),
            )?;
            self.installed += 1;
        }
        Ok(())
    }

    fn install(&self, manifest: &str, library: Option<&str>) -> Result<()> {
        let mut file = tempfile::tempfile()?;
        file.write_all(manifest.as_bytes())?;
        file.rewind()?;
        let code = library.map(|name| File::open(self.file(name))).transpose()?.map(Into::into);
        self.packages.install(Some(file.into()), code, Default::default())?;
        Ok(())
    }

    pub fn start(&self, request: StartRequest) -> Result<ActivityId> {
        let (start, end) = self.manager.start_activity_and_wait(request)?;
        ensure!(
            end.as_ref().is_some_and(|end| end.total_time.is_some()),
            "the start failed: {start:?}, {end:?}"
        );
        start.activity.context("no activity")
    }

    /// The time from the call until the server hears that an activity is resumed.
    pub fn time_start(&mut self, request: StartRequest) -> Result<Span> {
        let began = begin()?;
        self.manager.start_activity(request)?;
        wait_for_effects()?;
        self.resumed_after(began)
    }

    /// The time from `began` until the server next heard that an activity is resumed.
    pub fn resumed_after(&mut self, began: Duration) -> Result<Span> {
        let resumed = self.times_of("resumed", began)?.first().copied();
        Ok(began..resumed.context("no activity was resumed")?)
    }

    /// When the last of at least `apps` apps attached to the server that took over after `began`.
    pub fn last_reattach_after(&mut self, began: Duration, apps: usize) -> Result<Duration> {
        self.forget_history();
        let times = self.times_of("reattach", began)?;
        ensure!(times.len() >= apps, "only {} apps have attached again", times.len());
        Ok(times[times.len() - 1])
    }

    /// The times from `began` on at which the server's history has the event `what`.
    fn times_of(&mut self, what: &str, began: Duration) -> Result<Vec<Duration>> {
        profile::sample(false)?;
        self.manager.wait_for_idle()?;
        let HistoryDump { history, next } =
            serde_json::from_reader(dump(&["history", &self.unread.to_string(), "--json"])?)?;
        self.unread = next;
        let times = history.iter().filter(|event| event.what == what).map(|event| event.time_us);
        wait_until_quiet();
        Ok(times.map(Duration::from_micros).filter(|time| *time >= began).collect())
    }

    /// A server that boots afresh numbers its history anew.
    pub fn forget_history(&mut self) {
        self.unread = 0;
    }

    /// Binds to the service of `package`, and says when it was connected.
    pub fn bind(&self, package: &str) -> Result<(ServiceConnection, Strong<dyn IProbe>, Duration)> {
        let (sender, events) = mpsc::channel();
        let on_event = move |event| drop(sender.send((event, clock::monotonic())));
        let connection = self.manager.bind_service(
            intent_for(package, ".Probe"),
            bind_flags::AUTO_CREATE,
            on_event,
        )?;
        match events.recv()? {
            (ServiceEvent::Connected(_, binder), time) => Ok((connection, cast(binder)?, time)),
            (other, _) => bail!("the bind ended in {other:?}"),
        }
    }

    /// Starts the service of each of the first `count` packages, and so keeps its process.
    pub fn run_services(&self, count: usize, extras: Bundle) -> Result<()> {
        for index in 0..count {
            let intent = Intent { extras: extras.clone(), ..intent_for(&package(index), ".Probe") };
            self.manager.start_service(intent, None, false)?;
            self.manager.wait_for_idle()?;
        }
        Ok(())
    }

    pub fn force_stop(&self, package: &str) -> Result<()> {
        self.manager.force_stop_package(package.into())?;
        self.manager.wait_for_idle()?;
        wait_until_quiet();
        Ok(())
    }

    /// Ends every app but home.
    pub fn stop_apps(&self) -> Result<()> {
        let running =
            self.manager.get_running_app_processes()?.into_iter().map(|process| process.name);
        for name in running {
            if name != "system" && name != "amsd.home" {
                self.force_stop(&name)?;
            }
        }
        Ok(())
    }
}

/// A small app's worth of components, with a launcher entry and a deep link of its own.
fn manifest(package: &str, has_code: bool) -> String {
    let code = if has_code {
        r#"<meta-data android:name="amsd.library" android:value="libprobe.so"/>"#
    } else {
        ""
    };
    format!(
        r#"<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="{package}">
  <uses-permission android:name="android.permission.FOREGROUND_SERVICE"/>
  <application>{code}
    <activity android:name=".Main" android:exported="true"><intent-filter>
      <action android:name="android.intent.action.MAIN"/>
      <category android:name="android.intent.category.LAUNCHER"/>
    </intent-filter></activity>
    <activity android:name=".Link" android:exported="true"><intent-filter>
      <action android:name="android.intent.action.VIEW"/>
      <category android:name="android.intent.category.DEFAULT"/>
      <data android:scheme="https" android:host="{package}.example" android:pathPrefix="/item"/>
    </intent-filter></activity>
    <service android:name=".Probe" android:exported="true"/>
    <receiver android:name=".Hang" android:exported="true"/>
  </application>
</manifest>"#
    )
}
