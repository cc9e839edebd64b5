//! The results: as a table, as JSON and as a chart.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::{bail, Result};

use crate::samples::Samples;

const TARGETS: [(&str, f64); 13] = [
    ("cold_start_f", 1.25),
    ("cold_bind_vs_dbus", 0.25),
    ("hot_switch_r", 8.0),
    ("query_r", 1.3),
    ("warm_bind_r", 4.0),
    ("broadcast_r", 1.5),
    ("boot_f", 30.0),
    ("recover_f", 30.0),
    ("scale_ratio", 1.3),
    ("stall_ratio", 2.0),
    ("server_pss_mb", 5.0),
    ("app_pss_mb", 1.2),
    ("idle_wakeups", 0.0),
];

#[derive(Default)]
pub struct Report(BTreeMap<String, f64>);

impl Report {
    pub fn set(&mut self, name: &str, value: f64) {
        self.0.insert(name.to_owned(), (value * 1000.0).round() / 1000.0);
    }

    /// Sets `NAME_ns` and `NAME_p99_ns`.
    pub fn time(&mut self, name: &str, samples: &Samples) -> Result<()> {
        self.set(&format!("{name}_ns"), samples.median());
        self.set(&format!("{name}_p99_ns"), samples.percentile(99));
        crate::profile::note(name, samples.spans())
    }

    /// Sets `name` to the median `time` over `count` times the median `unit`, if both were measured.
    pub fn ratio(&mut self, name: &str, time: &str, unit: &str, count: usize) {
        if let (Some(time), Some(unit)) =
            (self.0.get(&format!("{time}_ns")), self.0.get(&format!("{unit}_ns")))
        {
            self.set(name, time / unit / count as f64);
        }
    }

    pub fn write(&self) -> Result<()> {
        println!("{}", serde_json::to_string(&self.0)?);
        Ok(())
    }

    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self(serde_json::from_slice(&fs::read(path)?)?))
    }

    pub fn show(&self, options: &[&str]) -> Result<()> {
        match options {
            [] => print!("{}", self.table()?),
            ["--json"] => self.write()?,
            ["--chart"] => print!("{}", self.chart()?),
            other => bail!("unknown options {other:?}"),
        }
        Ok(())
    }

    /// Each row that has a target and was measured: name, value, target.
    fn judged(&self) -> impl Iterator<Item = (&'static str, f64, f64)> + '_ {
        TARGETS.into_iter().filter_map(|(name, target)| Some((name, *self.0.get(name)?, target)))
    }

    fn table(&self) -> Result<String> {
        let mut text = format!("{:<24}{:>14}{:>14}\n", "time, in ns", "median", "99th");
        for (key, p99) in &self.0 {
            if let Some(name) = key.strip_suffix("_p99_ns") {
                writeln!(text, "{name:<24}{:>14.0}{p99:>14.0}", self.0[&format!("{name}_ns")])?;
            }
        }
        writeln!(text, "\n{:<24}{:>14}{:>14}", "figure", "measured", "target")?;
        for (name, value, target) in self.judged() {
            writeln!(
                text,
                "{name:<24}{value:>14.2}{target:>14.2}  {}",
                if value <= target { "met" } else { "MISSED" }
            )?;
        }
        let has_target = |name: &str| TARGETS.iter().any(|target| target.0 == name);
        for (name, value) in
            self.0.iter().filter(|(name, _)| !name.ends_with("_ns") && !has_target(name))
        {
            writeln!(text, "{name:<24}{value:>14.2}")?;
        }
        Ok(text)
    }

    /// A bar for each row, as a share of its target.
    fn chart(&self) -> Result<String> {
        const LEFT: f64 = 150.0;
        const TARGET_WIDTH: f64 = 220.0;
        const LONGEST: f64 = 2.0;
        let height = 44 + 24 * self.judged().count();
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"720\" height=\"{height}\" font-family=\"sans-serif\" font-size=\"13\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n"
        );
        for (row, (name, value, target)) in self.judged().enumerate() {
            let share = if value == 0.0 { 0.0 } else { (value / target).min(LONGEST) };
            let (y, width) = (32 + 24 * row, share * TARGET_WIDTH);
            let colour = if value <= target { "#2a7f62" } else { "#c4553b" };
            writeln!(
                svg,
                r#"<text x="{}" y="{}" text-anchor="end">{name}</text>"#,
                LEFT - 8.0,
                y + 13
            )?;
            writeln!(
                svg,
                r#"<rect x="{LEFT}" y="{y}" width="{width:.0}" height="17" fill="{colour}"/>"#
            )?;
            let label = LEFT + width.max(TARGET_WIDTH) + 8.0;
            writeln!(svg, r#"<text x="{label:.0}" y="{}">{value:.2} of {target}</text>"#, y + 13)?;
        }
        let line = LEFT + TARGET_WIDTH;
        writeln!(
            svg,
            r#"<path d="M{line} 26V{}" stroke="black" stroke-dasharray="4"/>"#,
            height - 10
        )?;
        writeln!(
            svg,
            r#"<text x="{line}" y="18" text-anchor="middle">target (shorter is better)</text>"#
        )?;
        Ok(svg + "</svg>\n")
    }
}
