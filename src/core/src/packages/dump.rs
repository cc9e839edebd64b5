//! `dumpsys package`.

use std::fmt::Write;

use amsd_model::protocol::EnabledState;
use amsd_model::text::Escaped;
use amsd_model::Result;
use serde_json::{json, Value};

use super::InstalledPackage;
use crate::{Core, DumpOptions};

impl Core {
    /// The output of `dumpsys package [PACKAGE]`, for a caller that is known to hold DUMP.
    pub fn dump_packages(&self, options: &DumpOptions) -> Result<String> {
        let named = options.args.iter().find(|word| *word != "packages");
        let only = named.or(options.package.as_ref());
        let shown: Vec<_> = match only {
            Some(name) => vec![self.known_package(name)?],
            None => self.installed_packages().collect(),
        };
        let preferred = self.packages.preferred.iter();
        let preferred =
            preferred.filter(|(_, it)| only.is_none_or(|name| **name == *it.chosen.package));
        if options.json {
            let packages = Vec::from_iter(
                shown.iter().map(|it| self.package_json(it, only.is_some() || options.all)),
            );
            let preferred = preferred.map(
                |(intent, it)| json!({ "intent": intent, "component": it.chosen.to_string() }),
            );
            return Ok(
                json!({ "packages": packages, "preferred": Vec::from_iter(preferred) }).to_string()
            );
        }
        let mut text = String::new();
        if only.is_some() || options.all {
            write_resolver_tables(&mut text, &shown);
        }
        text.push_str("Preferred Activities:\n");
        for (it, choice) in preferred {
            let parts = it
                .action
                .iter()
                .chain(&it.categories)
                .chain(&it.mime_type)
                .chain(&it.scheme)
                .chain(&it.host);
            let parts = Vec::from_iter(parts.map(String::as_str)).join(" ");
            line(&mut text, 2, format_args!("{} for {parts}", choice.chosen.short()));
        }
        text.push_str("\nPackages:\n");
        shown.into_iter().for_each(|package| self.write_package(&mut text, package));
        Ok(text)
    }

    fn package_json(&self, package: &InstalledPackage, with_manifest: bool) -> Value {
        let requested = package.info.requested_permissions.iter();
        let permissions = requested
            .map(|name| json!({ "name": name, "granted": self.package_holds(package, name) }));
        let mut object = json!(package.summary());
        object["permissions"] = permissions.collect();
        object["component_states"] = json!(package.component_states);
        if with_manifest {
            object["manifest"] = json!(package.info);
        }
        object
    }

    fn write_package(&self, text: &mut String, package: &InstalledPackage) {
        let InstalledPackage { info, uid, stopped, .. } = package;
        line(text, 2, format_args!("Package [{}] ({uid:x}):", info.name));
        line(text, 4, format_args!("userId={uid}"));
        if let Some(shared_user) = &info.shared_user {
            line(text, 4, format_args!("sharedUser={shared_user}"));
        }
        line(text, 4, format_args!("codePath={}", info.code));
        line(
            text,
            4,
            format_args!("versionCode={} targetSdk={}", info.version_code, info.target_sdk),
        );
        line(
            text,
            4,
            format_args!("versionName={}", info.version_name.as_deref().unwrap_or("null")),
        );
        let flags = [
            (package.system, "SYSTEM "),
            (info.debuggable, "DEBUGGABLE "),
            (info.persistent, "PERSISTENT "),
        ];
        let flags = String::from_iter(flags.into_iter().filter(|flag| flag.0).map(|flag| flag.1));
        line(text, 4, format_args!("flags=[ {flags}]"));
        let declared = info.permissions.iter().map(|it| format!("{}: prot={}", it.name, it.level));
        list(text, 4, "declared permissions:", declared);
        list(text, 4, "requested permissions:", info.requested_permissions.iter().cloned());
        let grants = |runtime: bool| {
            let names = info
                .requested_permissions
                .iter()
                .filter(move |name| self.is_dangerous(name) == runtime);
            names.map(|name| format!("{name}: granted={}", self.package_holds(package, name)))
        };
        list(text, 4, "install permissions:", grants(false));
        line(
            text,
            4,
            format_args!(
                "User 0: installed=true stopped={stopped} enabled={}",
                package.enabled as u8
            ),
        );
        list(text, 6, "runtime permissions:", grants(true));
        for (title, state) in [
            ("disabledComponents:", EnabledState::Disabled),
            ("enabledComponents:", EnabledState::Enabled),
        ] {
            let classes = package.component_states.iter().filter(|(_, set)| **set == state);
            list(text, 6, title, classes.map(|(class, _)| class.to_string()));
        }
    }
}

fn write_resolver_tables(text: &mut String, packages: &[&InstalledPackage]) {
    use amsd_model::ComponentKind::*;
    for kind in [Activity, Receiver, Service, Provider] {
        let components = packages.iter().flat_map(|package| package.info.components());
        let components = components.filter(|(found, it)| *found == kind && !it.filters.is_empty());
        let mut filters = components
            .flat_map(|(_, it)| it.filters.iter().map(move |filter| (it, filter)))
            .enumerate()
            .peekable();
        if filters.peek().is_none() {
            continue;
        }
        line(text, 0, format_args!("{kind:?} Resolver Table:"));
        for (number, (component, filter)) in filters {
            line(text, 8, format_args!("{number:x} {} filter {number:x}", component.name.short()));
            for (label, value) in filter.entries() {
                line(text, 10, format_args!("{label}: \"{value}\""));
            }
        }
        text.push('\n');
    }
}

fn line(text: &mut String, indent: usize, content: impl std::fmt::Display) {
    let _ = writeln!(text, "{:indent$}{}", "", Escaped(content));
}

fn list(text: &mut String, indent: usize, title: &str, items: impl Iterator<Item = String>) {
    for (position, item) in items.enumerate() {
        if position == 0 {
            line(text, indent, title);
        }
        line(text, indent + 2, item);
    }
}
