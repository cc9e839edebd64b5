//! The five kinds of pattern for paths and scheme-specific parts.
//!
//! As on Android, neither glob ever backtracks, so matching takes one pass over the text.

use std::fmt;
use std::iter::Peekable;
use std::str::Chars;

use serde::{Deserialize, Serialize};

/// How a [`Pattern`]'s text is read. The numbers are Android's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum PatternKind {
    /// The whole text.
    Literal = 0,
    /// The start of the text.
    Prefix = 1,
    /// `.` is any character, `*` repeats the one before, and `.*` skips to the first occurrence of the next.
    SimpleGlob = 2,
    /// Adds `[sets]`, `+` and `{m,n}`.
    AdvancedGlob = 3,
    /// The end of the text.
    Suffix = 4,
}

/// Android's `PatternMatcher`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Pattern {
    /// How `text` is read.
    pub kind: PatternKind,
    /// The pattern, with the manifest's own escapes already undone.
    pub text: String,
}

impl Pattern {
    /// The longest pattern accepted, in bytes.
    pub const MAX_LENGTH: usize = 2048;
    /// The longest text that a glob can match, in bytes. Each glob may read all of it.
    pub const MAX_GLOB_TEXT: usize = 8192;

    /// A pattern; see [`Self::validate`].
    pub fn new(kind: PatternKind, text: impl Into<String>) -> Self {
        Self { kind, text: text.into() }
    }

    /// Says what is wrong with the pattern, if anything. A malformed one matches nothing.
    pub fn validate(&self) -> Result<(), String> {
        if self.text.len() > Self::MAX_LENGTH {
            return Err(format!(
                "a pattern of {} bytes, which is over the limit of {}",
                self.text.len(),
                Self::MAX_LENGTH
            ));
        }
        if self.kind == PatternKind::AdvancedGlob {
            advanced_terms(&self.text)
                .map_err(|cause| format!("bad pattern {:?}: {cause}", self.text))?;
        }
        Ok(())
    }

    /// Whether matching can take longer than the pattern is long.
    pub fn is_glob(&self) -> bool {
        matches!(self.kind, PatternKind::SimpleGlob | PatternKind::AdvancedGlob)
    }

    /// Whether `text` matches.
    pub fn matches(&self, text: &str) -> bool {
        match self.kind {
            _ if self.is_glob() && text.len() > Self::MAX_GLOB_TEXT => false,
            PatternKind::Literal => text == self.text,
            PatternKind::Prefix => text.starts_with(&self.text),
            PatternKind::Suffix => text.ends_with(&self.text),
            PatternKind::SimpleGlob => matches_simple(&self.text, text),
            PatternKind::AdvancedGlob => {
                advanced_terms(&self.text).is_ok_and(|terms| matches_advanced(&terms, text))
            }
        }
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self.kind {
            PatternKind::Literal => "LITERAL",
            PatternKind::Prefix => "PREFIX",
            PatternKind::SimpleGlob => "GLOB",
            PatternKind::AdvancedGlob => "ADVANCED",
            PatternKind::Suffix => "SUFFIX",
        };
        write!(f, "{kind}: {}", self.text)
    }
}

/// Takes one pattern character, and says whether a backslash preceded it.
fn unescape(pattern: &mut Chars<'_>) -> Option<(char, bool)> {
    match pattern.next()? {
        '\\' => Some((pattern.next().unwrap_or('\0'), true)),
        plain => Some((plain, false)),
    }
}

fn matches_simple(pattern: &str, mut text: &str) -> bool {
    let mut pattern = pattern.chars();
    while !text.is_empty() {
        let Some((wanted, escaped)) = unescape(&mut pattern) else { return false };
        let repeated = pattern.as_str().starts_with('*');
        if repeated {
            pattern.next();
        }
        let rest = match (wanted, repeated) {
            ('.', true) if !escaped => match unescape(&mut pattern) {
                Some((stop, _)) => text.split_once(stop).map(|(_, rest)| rest),
                None => return true,
            },
            (_, true) => Some(text.trim_start_matches(wanted)),
            // Android lets a lone dot match anything even when it is escaped.
            ('.', false) => text.strip_prefix(|_| true),
            (_, false) => text.strip_prefix(wanted),
        };
        let Some(rest) = rest else { return false };
        text = rest;
    }
    matches!(pattern.as_str(), "" | ".*")
}

/// A class of characters, and how often it must occur.
struct Term {
    /// Both their starts and their ends are in order.
    ranges: Vec<(char, char)>,
    negated: bool,
    min: usize,
    max: usize,
}

fn advanced_terms(pattern: &str) -> Result<Vec<Term>, &'static str> {
    let mut pattern = pattern.chars().peekable();
    let mut terms = Vec::new();
    while let Some(first) = pattern.next() {
        let (ranges, negated) = match first {
            '*' | '+' | '{' => return Err("a repetition must follow a character or a set"),
            // Android drops a stray closing brace.
            '}' => continue,
            '.' => (Vec::new(), true),
            '[' => {
                let negated = pattern.next_if_eq(&'^').is_some();
                (read_set(&mut pattern)?, negated)
            }
            _ => {
                let only = literal(first, &mut pattern)?;
                (vec![(only, only)], false)
            }
        };
        let (min, max) = read_repetition(&mut pattern)?;
        terms.push(Term { ranges, negated, min, max });
    }
    Ok(terms)
}

fn literal(first: char, pattern: &mut Peekable<Chars<'_>>) -> Result<char, &'static str> {
    match first {
        '\\' => pattern.next().ok_or("it ends in a backslash"),
        plain => Ok(plain),
    }
}

fn read_set(pattern: &mut Peekable<Chars<'_>>) -> Result<Vec<(char, char)>, &'static str> {
    let mut ranges = Vec::new();
    loop {
        let low = match pattern.next().ok_or("a set is not closed")? {
            ']' if ranges.is_empty() => return Err("a set is empty"),
            ']' => return Ok(in_order(ranges)),
            first => literal(first, pattern)?,
        };
        let mut ahead = pattern.clone();
        let high = match (ahead.next(), ahead.next()) {
            (Some('-'), Some(first)) if first != ']' => {
                *pattern = ahead;
                literal(first, pattern)?
            }
            _ => low,
        };
        ranges.push((low, high));
    }
}

/// Sorts the ranges for binary search. Each is extended to the highest end before it, which adds
/// no character to the set.
fn in_order(mut ranges: Vec<(char, char)>) -> Vec<(char, char)> {
    ranges.sort_unstable();
    let mut furthest = '\0';
    for (_, high) in &mut ranges {
        furthest = furthest.max(*high);
        *high = furthest;
    }
    ranges
}

fn read_repetition(pattern: &mut Peekable<Chars<'_>>) -> Result<(usize, usize), &'static str> {
    match pattern.next_if(|c| "*+{".contains(*c)) {
        None => return Ok((1, 1)),
        Some('*') => return Ok((0, usize::MAX)),
        Some('+') => return Ok((1, usize::MAX)),
        Some(_) => {}
    }
    let bounds: String = std::iter::from_fn(|| pattern.next_if(|c| *c != '}')).collect();
    pattern.next().ok_or("a repetition is not closed")?;
    let number =
        |text: &str| text.parse::<usize>().map_err(|_| "a repetition's bound is not a number");
    let (min, max) = match bounds.split_once(',') {
        None => (number(&bounds)?, number(&bounds)?),
        Some((min, "")) => (number(min)?, usize::MAX),
        Some((min, max)) => (number(min)?, number(max)?),
    };
    if min > max {
        return Err("a repetition's minimum is above its maximum");
    }
    Ok((min, max))
}

fn matches_advanced(terms: &[Term], text: &str) -> bool {
    let mut text = text.chars().peekable();
    let all_met = terms.iter().all(|term| {
        let accepts = |c: &char| {
            let begun = &term.ranges[..term.ranges.partition_point(|(low, _)| low <= c)];
            begun.last().is_some_and(|(_, high)| c <= high) != term.negated
        };
        std::iter::from_fn(|| text.next_if(accepts)).take(term.max).count() >= term.min
    });
    all_met && text.next().is_none()
}

#[cfg(test)]
mod tests {
    use super::PatternKind::{AdvancedGlob, Prefix, SimpleGlob};
    use super::*;

    #[test]
    fn advanced_globs_repeat_and_negate_and_never_backtrack() {
        for (pattern, matching, others) in [
            ("a+", &["a", "aaa"][..], &["", "ab"][..]),
            ("a{2,3}", &["aa", "aaa"], &["a", "aaaa"]),
            ("a{2}b{1,}", &["aab", "aabbb"], &["aa", "ab"]),
            ("[^/]+/é", &["x/é"], &["/é", "x/y/é"]),
            ("[x-za-mc-d9-0]*", &["", "aemz"], &["n", "5"]),
            (".*a", &[], &["a", "ba"]),
        ] {
            let glob = Pattern::new(AdvancedGlob, pattern);
            for text in matching {
                assert!(glob.matches(text), "{pattern} {text}");
            }
            for text in others {
                assert!(!glob.matches(text), "{pattern} {text}");
            }
        }
    }

    #[test]
    fn a_pattern_that_would_be_exponential_elsewhere_ends() {
        let text = "a".repeat(Pattern::MAX_GLOB_TEXT);
        for kind in [SimpleGlob, AdvancedGlob] {
            assert!(!Pattern::new(kind, "a*".repeat(1000) + "b").matches(&text));
        }
    }

    #[test]
    fn only_globs_are_limited_in_the_text_that_they_match() {
        let matches = |kind, bytes| Pattern::new(kind, ".*").matches(&format!("{:a<bytes$}", ".*"));
        for kind in [SimpleGlob, AdvancedGlob, Prefix] {
            assert!(matches(kind, Pattern::MAX_GLOB_TEXT));
            assert_eq!(matches(kind, Pattern::MAX_GLOB_TEXT + 1), kind == Prefix);
        }
    }
}
