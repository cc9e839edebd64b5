//! The results as JUnit XML, which CI systems display.

use std::fmt::Write;

use crate::protocol::Verdict;
use crate::report::{Counts, Report, TestResult};

pub fn render(report: &Report) -> String {
    let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n");
    for run in report.runs() {
        let Counts { failed, ignored, assumption_failed, .. } = Counts::of(run);
        let _ = writeln!(
            xml,
            r#"  <testsuite name="{}" tests="{}" failures="{failed}" skipped="{}" time="{:.3}">"#,
            escaped(&run[0].module),
            run.len(),
            ignored + assumption_failed,
            run.iter().map(|result| result.time.as_secs_f64()).sum::<f64>(),
        );
        xml.extend(run.iter().map(test_case));
        xml += "  </testsuite>\n";
    }
    for error in report.server_faults.iter().chain(&report.errors) {
        let _ = writeln!(
            xml,
            "  <testsuite name=\"runner\" tests=\"1\" errors=\"1\"><testcase name=\"run\">\
             <error message=\"{}\"/></testcase></testsuite>",
            escaped(error)
        );
    }
    xml + "</testsuites>\n"
}

fn test_case(result: &TestResult) -> String {
    let path = format!("{}::{}", result.module, result.test);
    let (class, name) = path.rsplit_once("::").unwrap_or_default();
    let body = match &result.verdict {
        Verdict::Passed => String::new(),
        Verdict::Failed(cause) => {
            format!(
                r#"<failure message="{}">{}</failure>"#,
                escaped(cause),
                escaped(&result.output)
            )
        }
        Verdict::Ignored(reason) | Verdict::AssumptionFailed(reason) => {
            format!(r#"<skipped message="{}"/>"#, escaped(reason))
        }
    };
    let (class, name, time) = (escaped(class), escaped(name), result.time.as_secs_f64());
    format!("    <testcase classname=\"{class}\" name=\"{name}\" time=\"{time:.3}\">{body}</testcase>\n")
}

fn escaped(text: &str) -> String {
    let mut xml = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => xml += "&amp;",
            '<' => xml += "&lt;",
            '>' => xml += "&gt;",
            '"' => xml += "&quot;",
            '\n' | '\t' => xml.push(c),
            // XML 1.0 has no way at all to write these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => xml.extend(c.escape_default()),
            _ => xml.push(c),
        }
    }
    xml
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::tests::result;

    #[test]
    fn failures_and_skips_are_written_with_their_text_escaped() {
        let results = vec![
            result("s::a", 1, Verdict::Failed("\"x\"".into())),
            result("b", 1, Verdict::Ignored("slow".into())),
        ];
        assert_eq!(
            render(&Report { results, ..Report::default() }),
            r#"<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
  <testsuite name="m" tests="2" failures="1" skipped="1" time="0.008">
    <testcase classname="m::s" name="a" time="0.004"><failure message="&quot;x&quot;">a &lt;b&gt; \u{1b}
</failure></testcase>
    <testcase classname="m" name="b" time="0.004"><skipped message="slow"/></testcase>
  </testsuite>
</testsuites>
"#
        );
    }
}
