//! Measures the floor, the peer and amsd in one boot. `test-harness/run-bench` runs it.

mod calls;
mod floor;
mod peer;
mod profile;
mod report;
mod samples;
mod scale;
mod server;
mod starts;
mod system;
mod usage;

use std::path::Path;

use anyhow::{bail, Result};

use crate::report::Report;
use crate::system::System;

type Part = fn(&mut System, &mut Report) -> Result<()>;

/// Every part except the last stops the apps that it started.
const PARTS: &[(&str, Part)] = &[
    ("peer", peer::measure),
    ("idle", server::measure_idle),
    ("starts", starts::measure),
    ("calls", calls::measure),
    ("recovery", server::measure_recovery),
    ("boot", server::measure_boot),
    ("strain", starts::measure_strain),
    ("scale", scale::measure),
];

fn main() -> Result<()> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    match &args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["measure", files, "--profile", results, parts @ ..] => {
            profile::start(Path::new(results))?;
            measure(Path::new(files), parts).and(profile::finish())
        }
        ["measure", files, parts @ ..] => measure(Path::new(files), parts),
        ["fork"] => floor::fork_on_request(),
        ["show", results, options @ ..] => Report::read(Path::new(results))?.show(options),
        _ => bail!("run this through `./run bench`"),
    }
}

/// Runs beside the system, as root, and prints the results.
fn measure(files: &Path, wanted: &[&str]) -> Result<()> {
    if let Some(unknown) = wanted.iter().find(|name| !PARTS.iter().any(|part| part.0 == **name)) {
        bail!("there is no part {unknown:?}");
    }
    let (mut system, mut report) = (System::prepare(files)?, Report::default());
    floor::measure(&mut report)?;
    for (name, part) in PARTS.iter().filter(|part| wanted.is_empty() || wanted.contains(&part.0)) {
        eprintln!("Measuring: {name}");
        part(&mut system, &mut report)?;
    }
    report.write()
}
