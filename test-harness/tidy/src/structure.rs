//! The rules that keep the server and the core from growing back into one lump.

use crate::circles::{circles, Circle};
use crate::modules::Crate;
use crate::{assert_none, rust_under};

const MAX_FILES_WITH_IMPL_CORE: usize = 10;

fn circles_in(dir: &str) -> Vec<Circle> {
    let source = Crate::read(dir, &rust_under(dir));
    assert!(!source.dependencies().is_empty(), "no module of {dir} was seen to use another");
    circles(&source)
}

/// Whether `line` begins an `impl` block for `Core`, with or without a trait or a path.
fn is_impl_core(line: &str) -> bool {
    let header = line.trim().split('{').next().unwrap_or_default().trim_end();
    let is_impl = header.starts_with("impl ") || header.starts_with("impl<");
    is_impl && header.rsplit([' ', ':']).next() == Some("Core")
}

#[test]
fn the_servers_modules_form_no_circle() {
    let found = circles_in("src/server/src");
    assert_none("move what is shared below its users", found.iter().map(Circle::describe));
}

#[test]
fn the_cores_areas_form_no_circle() {
    let found = circles_in("src/core/src");
    let top_level = found.iter().filter(|circle| circle.folder.is_empty());
    assert_none("an area may use only those below it", top_level.map(Circle::describe));
}

#[test]
fn few_files_add_methods_to_core() {
    let mut files = rust_under("src/core/src/");
    files.retain(|file| file.text.lines().any(is_impl_core));
    let paths = Vec::from_iter(files.into_iter().map(|file| file.path));
    assert!(
        (1..=MAX_FILES_WITH_IMPL_CORE).contains(&paths.len()),
        "`impl Core` is in {} files; give the methods to an area's type:\n  {}",
        paths.len(),
        paths.join("\n  ")
    );
}

#[test]
fn impl_core_is_recognized_however_it_is_written() {
    for line in ["impl Core {", "    impl crate::Core {}", "impl<T> From<T> for super::Core {"] {
        assert!(is_impl_core(line), "{line}");
    }
    for line in ["impl CoreDump {", "impl From<Core> for Saved {", "// impl Core {"] {
        assert!(!is_impl_core(line), "{line}");
    }
}
