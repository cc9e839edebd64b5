//! Reads as much of the project's AIDL files as it takes to list calls and to write their parcels.

use std::collections::BTreeMap;
use std::path::Path;

/// One call of an interface.
pub struct Method {
    pub name: String,
    pub code: u32,
    /// The types of its arguments.
    pub arguments: Vec<String>,
}

/// What one file declares. A type is its last name, with `[]` for an array.
pub enum Declaration {
    Interface(Vec<Method>),
    Parcelable(Vec<String>),
    Union(Vec<String>),
    Enum,
}

/// Every declaration, by its last name.
pub struct Aidl(pub BTreeMap<String, Declaration>);

impl Aidl {
    /// `None` on a device that cannot see the source tree.
    pub fn load() -> Option<Self> {
        let (mut aidl, root) = (Self(BTreeMap::new()), amsd_e2e::checkout().join("aidl"));
        root.exists().then(|| aidl.read(&root)).map(|()| aidl)
    }

    /// The calls of the interface with this name or descriptor, if it is one of ours.
    pub fn methods(&self, interface: &str) -> Option<&[Method]> {
        match self.0.get(last_name(interface))? {
            Declaration::Interface(methods) => Some(methods),
            _ => None,
        }
    }

    fn read(&mut self, path: &Path) {
        if path.is_dir() {
            path.read_dir().unwrap().for_each(|entry| self.read(&entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "aidl") {
            let name = path.file_stem().unwrap().to_str().unwrap();
            let declaration =
                declaration(&without_comments(&std::fs::read_to_string(path).unwrap()));
            assert!(
                self.0.insert(name.into(), declaration).is_none(),
                "two types are called {name}"
            );
        }
    }
}

fn last_name(name: &str) -> &str {
    name.rsplit('.').next().unwrap()
}

fn without_comments(text: &str) -> String {
    let blocks =
        text.split("/*").map(|part| part.split_once("*/").map_or(part, |(_, after)| after));
    blocks
        .flat_map(str::lines)
        .map(|line| line.split("//").next().unwrap())
        .collect::<Vec<_>>()
        .join(" ")
}

fn declaration(text: &str) -> Declaration {
    let (head, body) = text.split_once('{').unwrap();
    let members = body
        .split(';')
        .map(str::trim)
        .filter(|it| !it.starts_with('}') && !it.starts_with("const "));
    match head.split_whitespace().nth_back(1).unwrap() {
        "interface" => Declaration::Interface(members.map(method).collect()),
        "parcelable" => Declaration::Parcelable(members.map(type_of).collect()),
        "union" => Declaration::Union(members.map(type_of).collect()),
        _ => Declaration::Enum,
    }
}

fn method(text: &str) -> Method {
    let (call, code) = text.rsplit_once('=').unwrap_or_else(|| panic!("no code in {text:?}"));
    let (head, arguments) = call.trim_end().trim_end_matches(')').split_once('(').unwrap();
    Method {
        name: head.split_whitespace().last().unwrap().into(),
        // Binder numbers calls from 1.
        code: code.trim().parse::<u32>().unwrap() + 1,
        arguments: arguments.split(',').filter(|it| !it.trim().is_empty()).map(type_of).collect(),
    }
}

/// The type in `in @nullable a.Type name = default`.
fn type_of(text: &str) -> String {
    last_name(text.split('=').next().unwrap().split_whitespace().nth_back(1).unwrap()).into()
}
