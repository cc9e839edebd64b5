//! Rust's usual test protocol: how a test binary lists and runs tests, and what its output means.

use std::time::Duration;

use crate::process::Finished;

pub const LIST_ARGS: [&str; 2] = ["--list", "--format=terse"];
pub const RUN_IGNORED: &str = "--ignored";

/// The protocol cannot skip at run time, so a test prints this and its reason, and returns.
const SKIP_MARK: &str = "SKIPPED: ";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Passed,
    Failed(String),
    /// `#[ignore]`, with its reason.
    Ignored(String),
    /// Skipped at run time, with the reason.
    AssumptionFailed(String),
}

impl Verdict {
    pub fn is_failure(&self) -> bool {
        matches!(self, Verdict::Failed(_))
    }

    /// Whether the test is `#[ignore]`d only so that it does not run without the conformance data.
    pub fn needs_conformance_data(&self) -> bool {
        matches!(self, Verdict::Ignored(reason) if reason.contains("conformance data"))
    }
}

pub fn run_args(test: &str) -> [&str; 4] {
    ["--exact", test, "--nocapture", "--color=never"]
}

pub fn listed_tests(output: &str) -> Vec<String> {
    output.lines().filter_map(|line| line.strip_suffix(": test")).map(str::to_owned).collect()
}

/// Judges the run of one test. Only the binary's own count makes a pass, never its exit status.
pub fn verdict(finished: &Finished, deadline: Duration) -> Verdict {
    let Finished { status, output, survivors, .. } = finished;
    let after = |mark: &str| output.lines().find_map(|line| Some(line.split_once(mark)?.1.trim()));
    let Some(status) = status else {
        return Verdict::Failed(format!("not finished after {} ms", deadline.as_millis()));
    };
    if !status.success() {
        Verdict::Failed(format!("the test ended with {status}"))
    } else if !survivors.is_empty() {
        Verdict::Failed(format!("processes survived the test: {}", survivors.join(", ")))
    } else if let Some(reason) = after(SKIP_MARK) {
        Verdict::AssumptionFailed(reason.to_owned())
    } else if output.contains("test result: ok. 1 passed") {
        Verdict::Passed
    } else if let Some(reason) = after("... ignored") {
        Verdict::Ignored(reason.trim_start_matches(", ").to_owned())
    } else {
        Verdict::Failed("the test's process exited before the test was over".to_owned())
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::process::ExitStatusExt;

    use super::*;

    const PASSED: &str = "test a ... ok\n\ntest result: ok. 1 passed; 0 failed";

    fn judge(code: Option<i32>, output: &str, survivors: &[&str]) -> Verdict {
        let finished = Finished {
            status: code.map(|code| ExitStatusExt::from_raw(code << 8)),
            output: output.to_owned(),
            time: Duration::ZERO,
            survivors: survivors.iter().map(|it| it.to_string()).collect(),
        };
        verdict(&finished, Duration::from_secs(1))
    }

    #[test]
    fn only_a_counted_pass_is_a_pass() {
        assert_eq!(judge(Some(0), PASSED, &[]), Verdict::Passed);
        assert!(judge(Some(0), "running 1 test", &[]).is_failure());
        assert!(judge(Some(0), "test result: ok. 0 passed; 0 failed", &[]).is_failure());
        assert!(judge(Some(101), PASSED, &[]).is_failure());
        assert!(judge(Some(0), PASSED, &["7 sleep"]).is_failure());
        assert_eq!(judge(None, "", &[]), Verdict::Failed("not finished after 1000 ms".into()));
    }

    #[test]
    fn skips_keep_their_reason() {
        let skipped = format!("test a ... {SKIP_MARK}no files\n{PASSED}");
        assert_eq!(judge(Some(0), &skipped, &[]), Verdict::AssumptionFailed("no files".into()));
        assert!(judge(Some(101), &skipped, &[]).is_failure());
        let ignored = "test a ... ignored, slow\ntest result: ok. 0 passed; 0 failed; 1 ignored";
        assert_eq!(judge(Some(0), ignored, &[]), Verdict::Ignored("slow".into()));
    }
}
