//! Results, and atest's way of printing them.

use std::fmt::Write;
use std::time::Duration;

use crate::protocol::Verdict;
use crate::selector::display_name;

/// One run of one test.
pub struct TestResult {
    pub module: String,
    /// Its Rust path.
    pub test: String,
    /// Counts from 1.
    pub iteration: u32,
    pub verdict: Verdict,
    pub time: Duration,
    pub output: String,
}

impl TestResult {
    /// The selector that runs this test again.
    pub fn selector(&self) -> String {
        format!("{}:{}", self.module, display_name(&self.test))
    }

    /// What is printed as the test ends.
    pub fn progress(&self, number: usize, of: usize, verbose: bool) -> String {
        let (status, detail) = match &self.verdict {
            Verdict::Passed if verbose => ("PASSED", format!("\n{}", self.output)),
            Verdict::Passed => ("PASSED", String::new()),
            Verdict::Failed(cause) => {
                ("FAILED", format!("\n\nSTACKTRACE:\n{}\n{cause}\n", self.output.trim()))
            }
            Verdict::Ignored(reason) => ("IGNORED", format!(" {reason}")),
            Verdict::AssumptionFailed(reason) => ("ASSUMPTION_FAILED", format!(" {reason}")),
        };
        let time = match self.time.as_millis() {
            millis @ ..1000 => format!("{millis}ms"),
            _ => format!("{:.3}s", self.time.as_secs_f64()),
        };
        format!("[{number}/{of}] {}: {status} ({time}){detail}", display_name(&self.test))
    }
}

#[derive(Default)]
pub struct Counts {
    pub passed: usize,
    pub failed: usize,
    pub ignored: usize,
    pub assumption_failed: usize,
}

impl Counts {
    pub fn of<'a>(results: impl IntoIterator<Item = &'a TestResult>) -> Self {
        let mut counts = Self::default();
        for result in results {
            match result.verdict {
                Verdict::Passed => counts.passed += 1,
                Verdict::Failed(_) => counts.failed += 1,
                Verdict::Ignored(_) => counts.ignored += 1,
                Verdict::AssumptionFailed(_) => counts.assumption_failed += 1,
            }
        }
        counts
    }
}

#[derive(Default)]
pub struct Report {
    /// In the order they ran. A retried test has only its last result here.
    pub results: Vec<TestResult>,
    /// The tests that passed only on a retry.
    pub flaky: Vec<String>,
    /// Crashes and broken invariants that were found outside any test. They count as failed tests.
    pub server_faults: Vec<String>,
    /// What kept the runner from doing its work.
    pub errors: Vec<String>,
    pub used_device: bool,
}

pub fn heading(title: &str) -> String {
    format!("\n{title}\n{}\n", "-".repeat(title.len()))
}

impl Report {
    pub fn has_failures(&self) -> bool {
        !self.server_faults.is_empty()
            || self.results.iter().any(|result| result.verdict.is_failure())
    }

    /// The results of each module in each iteration.
    pub fn runs(&self) -> impl Iterator<Item = &[TestResult]> {
        self.results.chunk_by(|a, b| (a.iteration, &a.module) == (b.iteration, &b.module))
    }

    /// atest's summary, then `footer`, then the line `N passed, N failed, N skipped`.
    pub fn summary(&self, footer: &str) -> String {
        let device = if self.used_device { " (Test executed with 1 device.)" } else { "" };
        let errors = if self.errors.is_empty() { "" } else { " (Completed With ERRORS)" };
        let mut text = format!("\nSummary{device}{errors}\n-------\n");
        let repeated = self.results.last().is_some_and(|result| result.iteration > 1);
        let mut iteration = 0;
        for run in self.runs() {
            if repeated && run[0].iteration != iteration {
                iteration = run[0].iteration;
                let _ = writeln!(text, "ITERATION {iteration}");
            }
            text += &counts_line(&run[0].module, Counts::of(run));
        }
        if repeated {
            text += &counts_line("Total", Counts::of(&self.results));
        }
        let (mut skipped, mut failed) = (Vec::new(), Vec::new());
        for result in &self.results {
            match &result.verdict {
                Verdict::Passed => {}
                Verdict::Failed(_) => failed.push(result.selector()),
                Verdict::Ignored(reason) | Verdict::AssumptionFailed(reason) => {
                    skipped.push(format!("{}: {reason}", result.selector()));
                }
            }
        }
        text += &list("test", "skipped", &skipped);
        text += &list("test", "passed only on a retry", &self.flaky);
        text += &list("test", "failed", &failed);
        text += &list("server fault", "occurred outside the tests", &self.server_faults);
        text += &list("error", "occurred", &self.errors);
        // An error counts as a failure, so that a reader of the last line alone is not misled.
        let failed = failed.len() + self.server_faults.len() + self.errors.len();
        if failed == 0 {
            text += "\nAll tests passed!\n";
        }
        let (passed, skipped) = (Counts::of(&self.results).passed, skipped.len());
        format!("{text}\n{footer}\n{passed} passed, {failed} failed, {skipped} skipped")
    }
}

fn counts_line(name: &str, counts: Counts) -> String {
    let Counts { passed, failed, ignored, assumption_failed } = counts;
    format!(
        "{name}: Passed: {passed}, Failed: {failed}, Ignored: {ignored}, \
         Assumption Failed: {assumption_failed}\n"
    )
}

fn list(noun: &str, what: &str, items: &[String]) -> String {
    match items.len() {
        0 => String::new(),
        1 => heading(&format!("1 {noun} {what}")) + &items[0] + "\n",
        count => heading(&format!("{count} {noun}s {what}")) + &items.join("\n") + "\n",
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    pub fn result(test: &str, iteration: u32, verdict: Verdict) -> TestResult {
        let (time, output) = (Duration::from_millis(4), "a <b> \x1b\n".to_owned());
        TestResult { module: "m".into(), test: test.into(), iteration, verdict, time, output }
    }

    #[test]
    fn the_summary_has_the_shape_of_atest() {
        let results = vec![
            result("s::binds", 1, Verdict::Passed),
            result("s::restarts", 1, Verdict::Failed("no".into())),
            result("s::reads", 1, Verdict::AssumptionFailed("no files".into())),
        ];
        assert_eq!(results[0].progress(1, 3, false), "[1/3] s#binds: PASSED (4ms)");
        let report = Report { results, used_device: true, ..Report::default() };
        assert_eq!(
            report.summary("footer"),
            "\nSummary (Test executed with 1 device.)\n-------\n\
             m: Passed: 1, Failed: 1, Ignored: 0, Assumption Failed: 1\n\
             \n1 test skipped\n--------------\nm:s#reads: no files\n\
             \n1 test failed\n-------------\nm:s#restarts\n\nfooter\n1 passed, 1 failed, 1 skipped"
        );
    }

    #[test]
    fn iterations_are_told_apart_and_an_error_is_no_success() {
        let results = vec![result("a", 1, Verdict::Passed), result("a", 2, Verdict::Passed)];
        let summary = Report { results, errors: vec!["x".into()], ..Report::default() }.summary("");
        assert!(summary.contains("(Completed With ERRORS)\n-------\nITERATION 1\nm: Passed: 1,"));
        assert!(summary.contains("\nITERATION 2\n") && summary.contains("\nTotal: Passed: 2,"));
        assert!(
            summary.ends_with("\n2 passed, 1 failed, 0 skipped") && !summary.contains("All tests")
        );
    }

    #[test]
    fn a_crash_outside_the_tests_is_a_failure() {
        let results = vec![result("a", 1, Verdict::Passed)];
        let report = Report { results, server_faults: vec!["x".into()], ..Report::default() };
        assert!(report.has_failures());
        assert!(report.summary("").ends_with("\n1 passed, 1 failed, 0 skipped"));
    }
}
