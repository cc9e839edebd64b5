//! The same jobs on Debian's dbus-daemon, through `dbus-peer.c`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};

use crate::calls::RECEIVERS;
use crate::report::Report;
use crate::samples::Samples;
use crate::system::{output, System};

pub fn measure(system: &mut System, report: &mut Report) -> Result<()> {
    let (dir, peer) = (tempfile::tempdir()?, system.file("dbus-peer"));
    let (folder, config) = (dir.path().display(), dir.path().join("bus.conf"));
    let service = format!("[D-BUS Service]\nName=amsd.bench\nExec={} serve\n", peer.display());
    fs::write(dir.path().join("amsd.bench.service"), service)?;
    let policy = r#"<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>"#;
    let bus = format!(
        r#"<listen>unix:path={folder}/bus</listen><servicedir>{folder}</servicedir><policy context="default">{policy}</policy>"#
    );
    fs::write(&config, format!("<busconfig><type>session</type>{bus}</busconfig>"))?;

    let mut daemon = Command::new(system.file("dbus-daemon"));
    daemon.arg("--config-file").arg(config).args(["--nofork", "--nosyslog", "--print-address"]);
    let mut daemon = daemon.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let address = BufReader::new(daemon.stdout.take().context("no pipe")?).lines().next();
    let address = address.context("dbus-daemon did not start")??;
    let run = |args: &[&str]| -> Result<Samples> {
        let lines =
            output(Command::new(&peer).args(args).env("DBUS_SESSION_BUS_ADDRESS", &address))?;
        lines.lines().map(|line| Ok(Duration::ZERO..Duration::from_nanos(line.parse()?))).collect()
    };
    let (activation, signal) =
        (run(&["activate", "30"]), run(&["signal", "30", &RECEIVERS.to_string()]));
    daemon.kill()?;
    daemon.wait()?;
    report.time("dbus_activation", &activation?)?;
    report.time("dbus_signal", &signal?)?;
    report.ratio("dbus_signal_r", "dbus_signal", "r", RECEIVERS);
    Ok(())
}
