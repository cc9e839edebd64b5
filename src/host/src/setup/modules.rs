//! Picks the modules that a guest needs from a distribution's kernel.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use amsd_sys::AtPath;
use anyhow::{ensure, Result};

use crate::program;

/// What the guest loads, unless it is built in. ext4 finds `crc32c` by name, not as a dependency.
const WANTED: [&str; 8] = [
    "virtio_pci",
    "virtio_console",
    "virtio_blk",
    "crc32c_generic",
    "ext4",
    "9pnet_virtio",
    "9p",
    BINDER,
];
const BINDER: &str = "binder_linux";

/// Copies the wanted modules under `tree` to `out`, named so that each sorts after those it needs.
pub fn collect(tree: &Path, out: &Path) -> Result<()> {
    let mut files = HashMap::new();
    index(tree, &mut files)?;
    ensure!(files.contains_key(BINDER), "this kernel has no {BINDER} module");
    fs::create_dir(out).at(out)?;
    let mut copied = 0;
    for name in WANTED {
        copy(name, &mut files, out, &mut copied)?;
    }
    Ok(())
}

fn index(dir: &Path, files: &mut HashMap<String, PathBuf>) -> Result<()> {
    for entry in fs::read_dir(dir).at(dir)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            index(&entry.path(), files)?;
        } else if let Some((name, _)) = entry.file_name().to_string_lossy().split_once(".ko") {
            files.insert(name.replace('-', "_"), entry.path());
        }
    }
    Ok(())
}

fn copy(
    name: &str,
    files: &mut HashMap<String, PathBuf>,
    out: &Path,
    copied: &mut u32,
) -> Result<()> {
    let Some(mut file) = files.remove(&name.replace('-', "_")) else {
        return Ok(());
    };
    if file.extension().is_some_and(|extension| extension == "xz") {
        program::output(program::command("xz")?.arg("--decompress").arg(&file))?;
        file.set_extension("");
    }
    let module = fs::read(&file).at(&file)?;
    for dependency in dependencies(&module) {
        copy(&dependency, files, out, copied)?;
    }
    *copied += 1;
    Ok(fs::write(out.join(format!("{copied:02}-{name}.ko")), module).at(out)?)
}

/// The `depends=` entry of the module's information.
fn dependencies(module: &[u8]) -> Vec<String> {
    let list = module.split(|byte| *byte == 0).find_map(|entry| entry.strip_prefix(b"depends="));
    String::from_utf8_lossy(list.unwrap_or_default())
        .split_terminator(',')
        .map(String::from)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modules_sort_after_their_dependencies() {
        let (tree, out) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        let modules =
            [("ext4", "jbd2,a-b"), ("jbd2", "a-b"), ("a-b", ""), (BINDER, ""), ("unwanted", "")];
        for (name, needs) in modules {
            fs::write(tree.path().join(format!("{name}.ko")), format!("x\0depends={needs}\0"))
                .unwrap();
        }
        let out = out.path().join("modules");
        collect(tree.path(), &out).unwrap();
        let mut names: Vec<_> =
            fs::read_dir(out).unwrap().map(|e| e.unwrap().file_name()).collect();
        names.sort();
        assert_eq!(names, ["01-a-b.ko", "02-jbd2.ko", "03-ext4.ko", "04-binder_linux.ko"]);
    }
}
