//! Reads a crate's modules: what each defines, imports and refers to. Test code is left out.
//!
//! It works on tokens, not on a syntax tree, so that it also sees the paths inside macros.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

use crate::tree::File;

/// The segments of a path. As the name of a module it starts at the crate's root, which is empty.
pub type Path = Vec<String>;

/// The keywords that the name of a new item follows.
const DEFINERS: [&str; 8] = ["const", "enum", "fn", "static", "struct", "trait", "type", "union"];

#[derive(Default)]
struct Module {
    /// The names of its items, apart from modules.
    items: BTreeSet<String>,
    /// Each name that a `use` brings in, with its path as written.
    imports: BTreeMap<String, Path>,
    /// The paths before `::*`.
    globs: Vec<Path>,
    /// The paths of its `pub use` items.
    exports: Vec<Path>,
    /// Every other path in it.
    mentions: BTreeSet<Path>,
}

/// What a path leads to.
enum Target {
    Module(Path),
    /// An item that this module defines.
    ItemOf(Path),
}

/// One module's use of another, with the path that shows it.
pub struct Dependency {
    pub from: Path,
    pub to: Path,
    pub written: String,
}

#[derive(Default)]
pub struct Crate {
    modules: BTreeMap<Path, Module>,
}

impl Crate {
    /// Reads `lib.rs` in `dir`, and the modules that it leads to.
    pub fn read(dir: &str, files: &[File]) -> Self {
        let mut reader = Reader { dir, files, read: Self::default() };
        reader.read_file(&[]);
        reader.read
    }

    /// A re-exported name counts for the module that defines it, and a module may re-export its
    /// children's names without depending on them.
    pub fn dependencies(&self) -> Vec<Dependency> {
        let mut found = Vec::new();
        for (name, module) in &self.modules {
            for path in module.mentions.iter().chain(&module.exports) {
                let to = match self.resolve(name, path, &mut BTreeSet::new()) {
                    // A lone word that is also a module's name is a variable or a field.
                    Some(Target::Module(_)) if path.len() == 1 => continue,
                    Some(Target::Module(to) | Target::ItemOf(to)) => to,
                    None => continue,
                };
                let only_exports_child = to.starts_with(name) && !module.mentions.contains(path);
                if to != *name && !only_exports_child {
                    found.push(Dependency { from: name.clone(), to, written: path.join("::") });
                }
            }
        }
        found
    }

    /// Follows `path` as it is written in the module `start`. `None` if it leaves the crate.
    /// `open` has the lookups under way, since imports may lead back to where they began.
    fn resolve(&self, start: &Path, path: &Path, open: &mut BTreeSet<Path>) -> Option<Target> {
        let mut module = start.clone();
        for segment in path {
            match segment.as_str() {
                "crate" => module.clear(),
                "self" => {}
                "super" => {
                    module.pop();
                }
                name => match self.look_up(&module, name, open)? {
                    Target::Module(inner) => module = inner,
                    item => return Some(item),
                },
            }
        }
        Some(Target::Module(module))
    }

    fn look_up(&self, at: &Path, name: &str, open: &mut BTreeSet<Path>) -> Option<Target> {
        let (module, full_name) = (&self.modules[at], joined(at, name));
        if self.modules.contains_key(&full_name) {
            return Some(Target::Module(full_name));
        }
        if module.items.contains(name) {
            return Some(Target::ItemOf(at.clone()));
        }
        if !open.insert(full_name.clone()) {
            return None;
        }
        let found = match module.imports.get(name) {
            Some(path) => self.resolve(at, path, open),
            None => module.globs.iter().find_map(|glob| match self.resolve(at, glob, open)? {
                Target::Module(source) => self.look_up(&source, name, open),
                Target::ItemOf(_) => None,
            }),
        };
        open.remove(&full_name);
        found
    }
}

struct Reader<'a> {
    dir: &'a str,
    files: &'a [File],
    read: Crate,
}

impl Reader<'_> {
    fn read_file(&mut self, module: &[String]) {
        let stem = if module.is_empty() { "lib".to_owned() } else { module.join("/") };
        let names = [format!("{}/{stem}.rs", self.dir), format!("{}/{stem}/mod.rs", self.dir)];
        let file = self.files.iter().find(|file| names.contains(&file.path));
        let file = file.unwrap_or_else(|| panic!("there is no {}", names[0]));
        let tokens = file.text.parse().unwrap_or_else(|error| panic!("{}: {error}", file.path));
        self.scan(module, tokens, true);
    }

    fn module(&mut self, name: &[String]) -> &mut Module {
        self.read.modules.entry(name.to_vec()).or_default()
    }

    /// `top_level` is false inside brackets, where `fn` defines a method and not an item.
    fn scan(&mut self, module: &[String], tokens: TokenStream, top_level: bool) {
        self.module(module);
        let tokens = Vec::from_iter(tokens);
        let (mut rest, mut is_public, mut is_exported_macro) = (&tokens[..], false, false);
        while let Some(first) = rest.first() {
            let word = word(first).unwrap_or_default();
            let second = rest.get(1).and_then(self::word);
            let mut length = 1;
            match (word.as_str(), second) {
                _ if attribute(rest).as_deref() == Some("cfg(test)") => length = item_length(rest),
                _ if attribute(rest).as_deref() == Some("macro_export") => is_exported_macro = true,
                ("pub", _) => {
                    is_public = true;
                    // `pub(crate)` and `pub(in crate::a)` use nothing.
                    if group(rest.get(1), Delimiter::Parenthesis).is_some() {
                        length = 2;
                    }
                }
                ("use", _) => {
                    length = rest.iter().position(|it| is_punct(it, ';')).unwrap_or(rest.len());
                    self.scan_use(module, Vec::new(), &rest[1..length], is_public);
                }
                ("mod", Some(name)) => {
                    length = 3;
                    match group(rest.get(2), Delimiter::Brace) {
                        Some(body) => self.scan(&joined(module, &name), body, true),
                        None => self.read_file(&joined(module, &name)),
                    }
                }
                ("macro_rules", _) => {
                    length = 3;
                    let name = rest[2].to_string();
                    if std::mem::take(&mut is_exported_macro) {
                        self.module(&[]).imports.insert(name.clone(), joined(module, &name));
                    }
                    self.module(module).items.insert(name);
                }
                (keyword, Some(name)) if top_level && DEFINERS.contains(&keyword) => {
                    self.module(module).items.insert(name);
                }
                ("", _) => match first {
                    TokenTree::Group(inner) => self.scan(module, inner.stream(), false),
                    // A macro such as `timers! { pub enum Timer { … } }` is read as if it were not there.
                    _ if top_level && is_punct(first, '!') => {
                        if let Some(body) = group(rest.get(1), Delimiter::Brace) {
                            length = 2;
                            self.scan(module, body, true);
                        }
                    }
                    _ => {}
                },
                _ => {
                    let path;
                    (path, length) = leading_path(rest);
                    let before = tokens[..tokens.len() - rest.len()].last();
                    let is_member = path.len() == 1 && before.is_some_and(|it| is_punct(it, '.'));
                    if !is_member {
                        self.module(module).mentions.insert(path);
                    }
                }
            }
            is_public &= word == "pub";
            rest = &rest[length.min(rest.len())..];
        }
    }

    /// Reads one branch of a `use`, which continues `path`.
    fn scan_use(&mut self, module: &[String], mut path: Path, tokens: &[TokenTree], public: bool) {
        let Some(last) = tokens.last() else { return };
        path.extend(tokens.iter().filter_map(word).take_while(|word| word != "as"));
        if let Some(branches) = group(Some(last), Delimiter::Brace) {
            for branch in Vec::from_iter(branches).split(|it| is_punct(it, ',')) {
                self.scan_use(module, path.clone(), branch, public);
            }
            return;
        }
        let module = self.module(module);
        match word(last) {
            None => module.globs.push(path.clone()),
            Some(name) if name == "self" => {
                path.pop();
                module.imports.insert(path[path.len() - 1].clone(), path.clone());
            }
            Some(name) => {
                module.imports.insert(name, path.clone());
            }
        }
        if public {
            module.exports.push(path);
        } else {
            module.mentions.insert(path);
        }
    }
}

fn joined(module: &[String], name: &str) -> Path {
    [module, &[name.to_owned()]].concat()
}

fn word(token: &TokenTree) -> Option<String> {
    let TokenTree::Ident(word) = token else { return None };
    Some(word.to_string())
}

fn is_punct(token: &TokenTree, sign: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == sign)
}

fn group(token: Option<&TokenTree>, delimiter: Delimiter) -> Option<TokenStream> {
    match token {
        Some(TokenTree::Group(group)) if group.delimiter() == delimiter => Some(group.stream()),
        _ => None,
    }
}

/// What is inside the `#[…]` that `tokens` begin with, without spaces.
fn attribute(tokens: &[TokenTree]) -> Option<String> {
    if !is_punct(tokens.first()?, '#') {
        return None;
    }
    Some(group(tokens.get(1), Delimiter::Bracket)?.to_string().replace(' ', ""))
}

/// How many tokens the item, field or statement has that `tokens` begin with.
fn item_length(tokens: &[TokenTree]) -> usize {
    // Only a field or a variant ends at a comma. In an item, one may be part of its generics.
    let mut is_item = false;
    for (index, token) in tokens.iter().enumerate() {
        is_item |= word(token).is_some_and(|it| it == "impl" || DEFINERS.contains(&it.as_str()));
        let is_body = group(Some(token), Delimiter::Brace).is_some();
        if is_body || is_punct(token, ';') || (is_punct(token, ',') && !is_item) {
            return index + 1;
        }
    }
    tokens.len()
}

/// The path `a::b::c` that `tokens` begin with, and how many tokens it has.
fn leading_path(tokens: &[TokenTree]) -> (Path, usize) {
    let (mut path, mut length) = (vec![tokens[0].to_string()], 1);
    while let [TokenTree::Punct(first), second, TokenTree::Ident(next), ..] = &tokens[length..] {
        if first.as_char() != ':' || first.spacing() != Spacing::Joint || !is_punct(second, ':') {
            break;
        }
        path.push(next.to_string());
        length += 3;
    }
    (path, length)
}
