//! `<intent-filter>`, and the path patterns that providers share with it.

use amsd_model::{Authority, IntentFilter, Pattern, PatternKind};

use crate::attributes::Attributes;
use crate::tree::Element;
use crate::{limits, Diagnostic, Result};

/// What follows `path` or `ssp` in the name of the attribute.
const PATTERN_KINDS: [(&str, PatternKind); 5] = [
    ("", PatternKind::Literal),
    ("Prefix", PatternKind::Prefix),
    ("Pattern", PatternKind::SimpleGlob),
    ("AdvancedPattern", PatternKind::AdvancedGlob),
    ("Suffix", PatternKind::Suffix),
];

impl Attributes {
    /// All the `<data>` of a filter add up: each scheme goes with each host and each path.
    pub fn filter(&mut self, element: &Element) -> Result<IntentFilter> {
        let priority = self.integer(element, "priority")?.unwrap_or(0);
        let mut filter = IntentFilter::default().with_priority(priority);
        for child in &element.children {
            match child.name.as_str() {
                "action" => filter.actions.push(self.required(child, "name")?),
                "category" => filter.categories.push(self.required(child, "name")?),
                "data" => self.add_data(child, &mut filter)?,
                _ => self.warn(child, "is not known in an <intent-filter>, and is ignored"),
            }
        }
        filter.validate().map_err(|cause| element.diagnostic(format_args!("has {cause}")))?;
        Ok(filter)
    }

    /// The patterns in the attributes whose names begin with `stem`.
    pub fn patterns(&mut self, element: &Element, stem: &str) -> Result<Vec<Pattern>> {
        let mut patterns = Vec::new();
        for (ending, kind) in PATTERN_KINDS {
            if let Some(text) = self.text(element, &format!("{stem}{ending}"))? {
                let pattern = Pattern::new(kind, text);
                pattern
                    .validate()
                    .map_err(|cause| element.diagnostic(format_args!("has {cause}")))?;
                if pattern.is_glob() {
                    self.globs += 1;
                }
                patterns.push(pattern);
            }
        }
        if self.globs > limits::GLOBS {
            let cause = limits::exceeded("the number of glob patterns", limits::GLOBS);
            return Err(Diagnostic::at(element.line, cause));
        }
        Ok(patterns)
    }

    fn add_data(&mut self, data: &Element, filter: &mut IntentFilter) -> Result<()> {
        if let Some(mime_type) = self.text(data, "mimeType")? {
            // What could not be resolved must match nothing, without being refused as malformed.
            let unresolved = mime_type.contains("${") || mime_type.starts_with('@');
            filter.types.push(if unresolved {
                format!("unresolved/{mime_type}")
            } else {
                mime_type
            });
        }
        filter.schemes.extend(self.text(data, "scheme")?);
        if let Some(host) = self.text(data, "host")? {
            let port = self.typed(data, "port", "a port number", |text| text.parse().ok(), Some)?;
            filter.authorities.push(Authority { host, port });
        }
        filter.paths.extend(self.patterns(data, "path")?);
        filter.ssps.extend(self.patterns(data, "ssp")?);
        Ok(())
    }
}
