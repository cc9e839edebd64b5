//! The guest's root file system, put together from the host's files at each boot.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufWriter, Read};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use amsd_sys::AtPath;
use anyhow::{Context, Result};

use super::archive::Archive;
use super::Machine;
use crate::program;
use crate::setup::hub;

const INIT: &str = include_str!("../../assets/init.sh");
const PASSWD: &str = "root:x:0:0::/root:/bin/sh\nnobody:x:65534:65534::/:/bin/false\n";
const GROUP: &str = "root:x:0:\namsd:x:2000:\nnogroup:x:65534:\n";
/// Parts of the C library that an app may need though no program of the image does.
const APP_LIBRARIES: [&str; 4] = ["libm.so.6", "libdl.so.2", "libpthread.so.0", "librt.so.1"];

/// A program, file or folder of the host, and its place in the guest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Extra {
    source: PathBuf,
    path: PathBuf,
}

impl FromStr for Extra {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, path) = match text.rsplit_once("=/") {
            Some((name, path)) => (name, Some(path)),
            None => (text, None),
        };
        let on_path = if name.contains('/') { None } else { program::find(name) };
        let source = match on_path {
            Some(program) => program,
            None if Path::new(name).exists() => PathBuf::from(name),
            None => return Err("there is no such program or file".into()),
        };
        let path = match path {
            Some(path) => Path::new("/").join(path),
            None => Path::new("/usr/local/bin").join(source.file_name().ok_or("it has no name")?),
        };
        Ok(Self { source, path })
    }
}

/// Writes the image of `machine` to `file`.
pub fn write(machine: &Machine, file: File) -> Result<()> {
    let mut image = Archive::new(BufWriter::new(file));
    image.file("/init", 0o755, INIT.as_bytes())?;
    image.file("/etc/passwd", 0o644, PASSWD.as_bytes())?;
    image.file("/etc/group", 0o644, GROUP.as_bytes())?;
    image.file(amsd_init::settings::DEFAULT_FILE, 0o644, machine.config.as_bytes())?;
    image.link("/bin/sh", "busybox")?;
    let modules = machine.kernel.modules();
    if modules.exists() {
        image.copy(&modules, "/etc/guest/modules")?;
    }
    for (tag, dir) in machine.tagged_shares() {
        image.link(Path::new("/etc/guest/shares").join(tag), dir)?;
    }

    let busybox = program::find("busybox").context("busybox is missing: run `amsd setup`")?;
    let mut files = image.copy(&busybox, "/bin/busybox")?;
    files.extend(image.copy(&program::amsd()?, "/usr/bin/amsd")?);
    let hub = hub::require()?;
    for name in hub::PROGRAMS {
        files.extend(image.copy(&hub.join(name), Path::new("/usr/bin").join(name))?);
    }
    for Extra { source, path } in &machine.extras {
        files.extend(image.copy(source, path)?);
    }
    let mut needed = libraries(&files)?;
    // Tombstones have stacks only where the host has an unwinder to lend.
    let libc = needed.iter().find(|library| library.ends_with("libc.so.6"));
    let libdw = libc.map(|libc| libc.with_file_name(amsd_sys::unwind::LIBDW));
    if let Some(libdw) = libdw.filter(|libdw| libdw.exists()) {
        needed.extend(libraries(std::slice::from_ref(&libdw))?);
        needed.insert(libdw);
    }
    for library in needed {
        image.copy(&library, &library)?;
    }
    // A kernel that runs out of room unpacks no further, and boots with what it has.
    image.file("/etc/guest/complete", 0o644, b"yes\n")?;
    image.finish()?;
    Ok(())
}

/// The shared libraries that `files` load.
fn libraries(files: &[PathBuf]) -> Result<BTreeSet<PathBuf>> {
    // ldd fails if any file is linked statically, and still lists the others.
    let mut ldd = program::command("ldd")?;
    let listed = ldd.args(files.iter().filter(|file| is_elf(file))).output().at("ldd")?;
    let mut libraries = parse_ldd(&String::from_utf8_lossy(&listed.stdout));
    if let Some(libc) = libraries.iter().find(|library| library.ends_with("libc.so.6")).cloned() {
        let siblings = APP_LIBRARIES.map(|name| libc.with_file_name(name));
        libraries.extend(siblings.into_iter().filter(|library| fs::metadata(library).is_ok()));
    }
    Ok(libraries)
}

fn is_elf(file: &Path) -> bool {
    let mut magic = [0; 4];
    File::open(file).and_then(|mut file| file.read_exact(&mut magic)).is_ok()
        && magic == *b"\x7fELF"
}

fn parse_ldd(text: &str) -> BTreeSet<PathBuf> {
    let loaded = text.lines().filter_map(|line| Some(line.rsplit_once(" (0x")?.0));
    // The dynamic loader is needed under the name that programs ask for, left of any arrow.
    let paths = loaded.flat_map(|line| line.split("=>")).map(str::trim);
    paths.filter(|path| path.starts_with('/')).map(PathBuf::from).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn libraries_are_read_from_ldd() {
        let text = "/bin/a:\n\tlinux-vdso.so.1 (0x7f)\n\tlibc.so.6 => /my lib/libc.so.6 (0x7f)\n\
                    \tlibx.so => not found\n\t/lib64/ld.so.2 => /usr/lib64/ld.so.2 (0x7f)\n";
        let expected = ["/my lib/libc.so.6", "/lib64/ld.so.2", "/usr/lib64/ld.so.2"];
        assert_eq!(parse_ldd(text), expected.map(PathBuf::from).into());
    }

    #[test]
    fn an_extra_goes_on_the_path_unless_placed() {
        assert_eq!("sh".parse::<Extra>().unwrap().path, Path::new("/usr/local/bin/sh"));
        let placed = Extra { source: "/etc".into(), path: "/opt/etc".into() };
        assert_eq!("/etc=/opt/etc".parse(), Ok(placed));
        assert!("no-such-program".parse::<Extra>().is_err());
    }
}
