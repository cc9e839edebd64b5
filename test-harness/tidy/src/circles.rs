//! Finds modules that use each other in a circle.
//!
//! Each folder is a graph. Its nodes are its child modules, each with all that is inside it, and
//! the folder's own file (`lib.rs` or `mod.rs`). Only names are followed, so a call of a method
//! counts for the module that defines its type, wherever the `impl` is.

use std::collections::{BTreeMap, BTreeSet};

use crate::modules::{Crate, Dependency, Path};

/// For each node, the nodes that it uses, each with one use as an example.
type Graph = BTreeMap<String, BTreeMap<String, String>>;

pub struct Circle {
    /// Empty for the top level.
    pub folder: Path,
    /// Each uses the next, and the last uses the first.
    pub nodes: Vec<String>,
    /// A line for each of those uses.
    pub evidence: Vec<String>,
}

impl Circle {
    pub fn describe(&self) -> String {
        let (folder, nodes) = (self.folder.join("/"), self.nodes.join(" -> "));
        format!(
            "in src/{folder}: {nodes} -> {}\n    {}",
            self.nodes[0],
            self.evidence.join("\n    ")
        )
    }
}

/// A shortest circle through each node that is on one.
pub fn circles(source: &Crate) -> Vec<Circle> {
    let mut graphs = BTreeMap::<Path, Graph>::new();
    for Dependency { from, to, written } in source.dependencies() {
        let depth = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
        let own_file = if depth == 0 { "lib.rs" } else { "mod.rs" };
        let node = |module: &Path| module.get(depth).map_or(own_file, String::as_str).to_owned();
        let user = if from.is_empty() { "lib.rs".to_owned() } else { from.join("::") };
        let uses =
            graphs.entry(from[..depth].to_vec()).or_default().entry(node(&from)).or_default();
        uses.entry(node(&to)).or_insert(format!("{user} uses {written}"));
    }
    let mut found = Vec::new();
    for (folder, graph) in graphs {
        let mut reported = BTreeSet::new();
        for start in graph.keys() {
            if reported.contains(start) {
                continue;
            }
            let Some(nodes) = shortest_circle(&graph, start) else { continue };
            reported.extend(nodes.iter().cloned());
            let steps = nodes.iter().zip(nodes.iter().cycle().skip(1));
            let evidence = steps.map(|(from, to)| graph[from][to].clone()).collect();
            found.push(Circle { folder: folder.clone(), nodes, evidence });
        }
    }
    found
}

/// Searches breadth first for a way from `start` back to it.
fn shortest_circle(graph: &Graph, start: &str) -> Option<Vec<String>> {
    let mut routes = std::collections::VecDeque::from([vec![start.to_owned()]]);
    let mut reached = BTreeSet::new();
    while let Some(route) = routes.pop_front() {
        let Some(uses) = graph.get(&route[route.len() - 1]) else { continue };
        for next in uses.keys() {
            if next == start {
                return Some(route);
            }
            if reached.insert(next) {
                routes.push_back([&route[..], std::slice::from_ref(next)].concat());
            }
        }
    }
    None
}

mod tests {
    use super::*;
    use crate::tree::File;

    const NONE: [&str; 0] = [];

    /// The circles in a made-up crate, each as `folder: node node`.
    fn find(files: &[(&str, &str)]) -> Vec<String> {
        let file = |(name, text): &(&str, &str)| File {
            path: format!("src/{name}"),
            text: text.to_string(),
        };
        let found = circles(&Crate::read("src", &Vec::from_iter(files.iter().map(file))));
        found.iter().map(|it| format!("{}: {}", it.folder.join("/"), it.nodes.join(" "))).collect()
    }

    /// The circles in a crate where `b` uses `a`, and `a` holds `code`.
    fn find_with(lib: &str, code: &str) -> Vec<String> {
        find(&[
            ("lib.rs", &format!("mod a; mod b; {lib}")),
            ("a.rs", &format!("pub struct A; {code}")),
            ("b.rs", "use crate::a::A; pub struct B; pub fn f() {} #[macro_export] macro_rules! m { () => {} }"),
        ])
    }

    #[test]
    fn every_way_to_name_a_module_closes_a_circle() {
        for code in [
            "use crate::b::B;",
            "use crate::b;",
            "use crate::b::*;",
            "use crate::{a::A as Same, b::{self, B}};",
            "use super::b::B as Other;",
            "pub(crate) use crate::b::B;",
            "fn g() { crate::b::f() }",
            "fn g(b: Vec<super::b::B>) {}",
            "fn g() { use crate::b::f; }",
            "fn g() { println!(\"{}\", crate::b::f()) }",
            "fn g() { crate::m!() }",
            "macro_rules! n { () => { $crate::b::f() } }",
            "mod inner { use super::super::b::B; }",
            "use super::*; fn g() { b::f() }",
            "#[cfg(test)] use std::fs; use crate::b::B;",
            "struct S { #[cfg(test)] x: u8, b: crate::b::B }",
        ] {
            assert_eq!(find_with("", code), [": a b"], "{code}");
        }
    }

    #[test]
    fn tests_comments_strings_and_other_crates_do_not_count() {
        for code in [
            "",
            "#[cfg(test)] mod tests { use crate::b::B; }",
            "#[cfg(test)] mod tests;",
            "#[cfg(test)] use crate::{b::B, b::f};",
            "#[cfg(test)] impl<T, U> Two<T, U> { fn g() { crate::b::f() } }",
            "/// See [`crate::b::B`].\nfn g() -> &'static str { /* crate::b */ \"crate::b::B\" }",
            "use other::b::B;",
            "use super::*; fn g(b: u8) -> u8 { b }",
        ] {
            assert_eq!(find_with("", code), NONE, "{code}");
        }
    }

    #[test]
    fn a_reexported_name_counts_for_the_module_that_defines_it() {
        for (lib, code) in [
            ("pub use b::B;", "use crate::B;"),
            ("pub use crate::b::B as Renamed;", "fn g(b: crate::Renamed) {}"),
            ("pub use crate::{a::*, b::*};", "use crate::{A as Same, B};"),
            ("pub use self::b::*;", "use crate::*; fn g(b: B) {}"),
        ] {
            assert_eq!(find_with(lib, code), [": a b"], "{lib} {code}");
            assert_eq!(find_with(lib, ""), NONE, "{lib}");
        }
    }

    #[test]
    fn what_lib_rs_defines_is_a_node() {
        let core = "pub struct Core { a: a::A }";
        assert_eq!(find_with(core, ""), NONE);
        assert_eq!(find_with(core, "use crate::Core; impl Core {}"), [": a lib.rs"]);
        assert_eq!(
            find_with("pub use a::A; pub struct Core(A);", "impl crate::Core {}"),
            [": a lib.rs"]
        );
        assert_eq!(find_with("pub use a::A; pub struct Core;", "impl crate::Core {}"), NONE);
    }

    #[test]
    fn a_long_circle_is_found_through_folders() {
        let found = find(&[
            ("lib.rs", "mod a; mod b; mod c; mod d;"),
            ("a/mod.rs", "mod deep; pub struct A;"),
            ("a/deep.rs", "use crate::b::B;"),
            ("b.rs", "pub struct B(crate::c::C);"),
            ("c.rs", "pub struct C(crate::a::A);"),
            ("d.rs", "use crate::{a, b, c};"),
        ]);
        assert_eq!(found, [": a b c"]);
    }

    #[test]
    fn the_children_of_a_folder_are_checked_among_themselves() {
        let find_in_folder = |own_file: &str, y: &str| {
            find(&[
                ("lib.rs", "mod a;"),
                ("a/mod.rs", &format!("mod x; mod y; pub use self::x::X; {own_file}")),
                ("a/x.rs", "pub struct X(super::y::Y);"),
                ("a/y.rs", &format!("pub struct Y; {y}")),
            ])
        };
        assert_eq!(find_in_folder("struct Whole(X);", ""), NONE);
        assert_eq!(find_in_folder("", "use super::X;"), ["a: x y"]);
        assert_eq!(find_in_folder("struct Whole(X);", "use super::Whole;"), ["a: mod.rs x y"]);
    }
}
