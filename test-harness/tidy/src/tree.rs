//! Reads the source tree.

use std::fs;
use std::path::PathBuf;

/// Folders that hold what is built or fetched.
const NOT_SOURCE: [&str; 4] = ["target", "node_modules", "corpus", "__pycache__"];

/// A text file.
pub struct File {
    /// From the root of the tree.
    pub path: String,
    pub text: String,
}

pub fn root() -> PathBuf {
    std::env::current_dir().unwrap().ancestors().nth(2).unwrap().to_owned()
}

/// The text files whose path is `wanted`. There has to be one, or a rule would hold of nothing.
#[track_caller]
pub fn files(wanted: impl Fn(&str) -> bool) -> Vec<File> {
    let (mut found, mut pending) = (Vec::new(), vec![root()]);
    while let Some(dir) = pending.pop() {
        for entry in fs::read_dir(dir).unwrap().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let path = entry.path().strip_prefix(root()).unwrap().display().to_string();
            if NOT_SOURCE.contains(&name.as_str()) || (name.starts_with('.') && name != ".ci") {
                continue;
            } else if entry.path().is_dir() {
                pending.push(entry.path());
            } else if wanted(&path) {
                found.extend(fs::read_to_string(entry.path()).map(|text| File { path, text }));
            }
        }
    }
    assert!(!found.is_empty(), "the rule applies to no file");
    found
}

impl File {
    /// Each line that is `faulty`, as `path:number: line`.
    pub fn lines(&self, faulty: impl Fn(&str) -> bool) -> Vec<String> {
        self.find(&self.text, faulty)
    }

    /// The same, of the Rust code that is neither a comment nor a test.
    pub fn product_lines(&self, faulty: impl Fn(&str) -> bool) -> Vec<String> {
        let is_test = self.path.split(['/', '.']).any(|part| ["tests", "testing"].contains(&part));
        let product = self.text.split("#[cfg(test)]\nmod tests {").next().filter(|_| !is_test);
        let code = |line: &str| !line.trim_start().starts_with("//") && faulty(line);
        self.find(product.unwrap_or_default(), code)
    }

    fn find(&self, text: &str, faulty: impl Fn(&str) -> bool) -> Vec<String> {
        let found = (1..).zip(text.lines()).filter(|(_, line)| faulty(line));
        found.map(|(number, line)| format!("{}:{number}: {}", self.path, line.trim())).collect()
    }

    /// What a Cargo manifest depends on, apart from its tests.
    pub fn dependencies(&self) -> Vec<String> {
        let mut listed = false;
        let rows = self.text.lines().filter(|line| {
            if line.starts_with('[') {
                listed = line.ends_with("dependencies]") && !line.contains("dev-");
                return false;
            }
            listed && line.contains('=')
        });
        rows.filter_map(|row| row.split(['.', ' ']).next()).map(String::from).collect()
    }
}
