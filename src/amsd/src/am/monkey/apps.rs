//! The packages that the monkey plays with. They have no code, so the tracer runs them.

use std::fs::File;
use std::io::{Seek, Write};

use amsd_app::PackageManager;
use amsd_model::protocol::InstallOptions;
use amsd_model::rng::SeededRng;
use amsd_model::{ComponentName, Error, Uri};
use nix::sys::memfd::{memfd_create, MFdFlags};

use crate::verbs::Outcome;

const PREFIX: &str = "amsd.monkey.app";
/// Every receiver listens to it.
pub const ACTION: &str = "amsd.monkey.PING";

pub const ACTIVITIES: usize = 6;
/// One for each of [`PROCESS_ATTRIBUTES`].
pub const SERVICES: usize = 3;
/// How many receivers, and how many providers, each app has. Neither can be isolated.
pub const RECEIVERS_AND_PROVIDERS: usize = 2;
const PROCESS_ATTRIBUTES: [&str; SERVICES] =
    ["", r#"android:process=":remote""#, r#"android:isolatedProcess="true""#];

const LAUNCH_MODES: [&str; 7] = [
    "standard",
    "standard",
    "standard",
    "singleTop",
    "singleTask",
    "singleInstance",
    "singleInstancePerTask",
];
const ACTIVITY_TRAITS: [&str; 10] = [
    r#"android:process=":remote""#,
    r#"android:taskAffinity="amsd.monkey.other""#,
    r#"android:theme="@android:style/Theme.Translucent""#,
    r#"android:configChanges="orientation|screenSize""#,
    r#"android:allowTaskReparenting="true""#,
    r#"android:clearTaskOnLaunch="true""#,
    r#"android:finishOnTaskLaunch="true""#,
    r#"android:excludeFromRecents="true""#,
    r#"android:noHistory="true""#,
    r#"android:stateNotNeeded="true""#,
];

pub struct App {
    pub package: String,
    manifest: String,
}

pub struct Apps {
    pub list: Vec<App>,
    installer: PackageManager,
}

impl App {
    /// `kind` is `Activity`, `Service` or `Receiver`.
    pub fn component(&self, kind: &str, index: usize) -> ComponentName {
        ComponentName::new(self.package.as_str(), format!(".{kind}{index}"))
    }

    pub fn provider(&self, index: usize) -> Uri {
        Uri::parse(&format!("content://{}.p{index}/items", self.package))
    }
}

impl Apps {
    pub fn install(count: usize, rng: &mut SeededRng) -> Outcome<Self> {
        let app = |index| {
            let package = format!("{PREFIX}{index}");
            App { manifest: manifest(&package, rng), package }
        };
        let list = (0..count).map(app).collect();
        let apps = Self { list, installer: PackageManager::connect()? };
        for app in &apps.list {
            apps.replace(app)?;
        }
        Ok(apps)
    }

    /// Installs `app`, over itself if it is there.
    pub fn replace(&self, app: &App) -> Result<(), Error> {
        let in_memory = || -> std::io::Result<File> {
            let mut file = File::from(memfd_create("AndroidManifest.xml", MFdFlags::MFD_CLOEXEC)?);
            file.write_all(app.manifest.as_bytes())?;
            file.rewind()?;
            Ok(file)
        };
        let file = in_memory().map_err(|error| Error::illegal_state(error.to_string()))?;
        self.installer.install(Some(file.into()), None, InstallOptions::default())?;
        Ok(())
    }

    pub fn uninstall(&self) -> Outcome {
        for app in &self.list {
            self.installer.uninstall(app.package.clone(), false)?;
        }
        Ok(())
    }
}

/// Whether a package, process or component is the monkey's.
pub fn is_ours(name: &str) -> bool {
    name.starts_with(PREFIX)
}

fn manifest(package: &str, rng: &mut SeededRng) -> String {
    const OPEN: &str = r#"android:exported="true""#;
    let mut components = String::new();
    for index in 0..ACTIVITIES {
        let mode = LAUNCH_MODES[rng.below(LAUNCH_MODES.len())];
        let traits: Vec<_> = ACTIVITY_TRAITS.into_iter().filter(|_| rng.one_in(6)).collect();
        components += &format!(
            r#"<activity android:name=".Activity{index}" {OPEN} android:launchMode="{mode}" {}/>"#,
            traits.join(" ")
        );
    }
    for (index, place) in PROCESS_ATTRIBUTES.iter().enumerate() {
        components += &format!(
            r#"<service android:name=".Service{index}" {OPEN} {place} android:stopWithTask="{}"
                 android:foregroundServiceType="dataSync"/>"#,
            rng.one_in(2)
        );
    }
    for (index, place) in PROCESS_ATTRIBUTES[..RECEIVERS_AND_PROVIDERS].iter().enumerate() {
        components += &format!(
            r#"<receiver android:name=".Receiver{index}" {OPEN} {place}>
                 <intent-filter android:priority="{}"><action android:name="{ACTION}"/></intent-filter>
               </receiver>
               <provider android:name=".Provider{index}" {OPEN} {place}
                 android:authorities="{package}.p{index}" android:grantUriPermissions="true"/>"#,
            rng.below(3)
        );
    }
    format!(
        r#"<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="{package}">
             <uses-sdk android:targetSdkVersion="34"/>
             <uses-permission android:name="android.permission.FOREGROUND_SERVICE"/>
             <uses-permission android:name="android.permission.FOREGROUND_SERVICE_DATA_SYNC"/>
             <application>{components}</application>
           </manifest>"#
    )
}
