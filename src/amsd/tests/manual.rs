//! Help, completions and manual pages, none of which needs a running system.

use std::path::Path;
use std::process::Command;

/// The output of a line of bash, with the binary under test on its PATH.
fn bash(line: &str) -> String {
    let dir = Path::new(env!("CARGO_BIN_EXE_amsd")).parent().unwrap().display();
    let path = format!("{dir}:{}", std::env::var("PATH").unwrap());
    let output = Command::new("bash").args(["-c", line]).env("PATH", path).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn every_tool_has_a_page_in_which_every_command_has_an_example() {
    let dir = tempfile::tempdir().unwrap();
    bash(&format!("amsd man --out {}", dir.path().display()));
    let page = |tool: &str| std::fs::read_to_string(dir.path().join(format!("{tool}.1"))).unwrap();
    let mut lacking = Vec::new();
    for tool in "amsd am cmd content dumpsys getprop input logcat pm settings".split(' ') {
        let page = page(tool);
        assert!(page.starts_with(&format!(".TH {} 1 ", tool.to_uppercase())), "{page}");
        let parts = page.split("\n.SS ").filter(|part| !part.contains("\nExample"));
        lacking.extend(parts.map(|part| part.lines().next().unwrap().to_owned()));
    }
    assert!(lacking.is_empty(), "no example in {lacking:?}");
    assert!(page("am").contains("\n.SS am stack move\\-task\n"));
    assert_eq!(page("am").matches("INTENT is made of").count(), 1);
}

#[test]
fn bash_completes_from_the_words_typed() {
    for (words, expected) in [
        ("amsd dum", "dumpsys"),
        ("am force", "force-stop"),
        ("pm unin", "uninstall"),
        ("amsd shell am stack mo", "move-task"),
        ("am start -W --activity-single", "--activity-single-top"),
        ("am start com.a/.B --inv", "--invoke-with"),
        ("cmd activity kill", "kill kill-all"),
        ("am force-stop ''", ""),
    ] {
        let script = format!(
            "source <(amsd completions bash); COMP_WORDS=({words}); complete -p $COMP_WORDS >&2 &&
             COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)) && _amsd && echo \"${{COMPREPLY[*]}}\""
        );
        assert_eq!(bash(&script).trim_end(), expected, "{words}");
    }
}
