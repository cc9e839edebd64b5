//! The guest's kernel: Debian's own, or a small one with binderfs built from Debian's source.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use amsd_sys::AtPath;
use anyhow::{bail, ensure, Context, Result};

use super::{cache_dir, make_once, modules, packages};
use crate::program;

const CONFIG: &str = include_str!("../../assets/binderfs.config");
const BUILD: &str = include_str!("../../assets/build-kernel.sh");
/// About how many files the binderfs kernel has to compile.
const OBJECTS: usize = 1350;

/// Which kernel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Flavor {
    /// Debian's own, with /dev/binder; fetched in seconds
    #[default]
    Distro,
    /// A small one with binderfs; built once, in about ten minutes
    Binderfs,
}

/// A kernel in the cache.
pub struct Kernel(PathBuf);

impl Kernel {
    /// The file to boot.
    pub fn image(&self) -> PathBuf {
        self.0.join("vmlinuz")
    }

    /// The folder of modules to load, if it has any.
    pub fn modules(&self) -> PathBuf {
        self.0.join("modules")
    }
}

impl Flavor {
    fn dir(self) -> Result<PathBuf> {
        // FNV-1a: the name must not change with the compiler, as the standard hash may.
        let mix = |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
        Ok(cache_dir()?.join(match self {
            Self::Distro => "kernel-distro".into(),
            Self::Binderfs => {
                format!("kernel-binderfs-{:08x}", CONFIG.bytes().fold(0x811c_9dc5, mix))
            }
        }))
    }

    /// The kernel, if set-up has got it.
    pub fn cached(self) -> Option<Kernel> {
        self.dir().ok().map(Kernel).filter(|kernel| kernel.image().exists())
    }

    /// The kernel, fetched or built if need be: from the Debian package `deb`, or else through apt.
    pub fn set_up(self, deb: Option<&Path>) -> Result<Kernel> {
        ensure!(cfg!(target_arch = "x86_64"), "guests are x86-64, so this host needs a Binder driver of its own; `amsd doctor` says more");
        let dir = self.dir()?;
        match (self.cached(), deb) {
            (Some(kernel), None) => return Ok(kernel),
            (Some(_), Some(_)) => bail!("{} has a kernel already; remove it first", dir.display()),
            (None, _) => {}
        }
        make_once(&dir, |dir| {
            if self == Self::Binderfs {
                packages::install(packages::KERNEL_BUILD)?;
            }
            let tree = dir.join("package");
            let deb = match deb {
                Some(deb) => deb.to_owned(),
                None => self.download(dir)?,
            };
            program::output(program::command("dpkg-deb")?.arg("--extract").arg(&deb).arg(&tree))?;
            if deb.starts_with(dir) {
                fs::remove_file(deb)?;
            }
            match self {
                Self::Distro => pick_files(&tree, &Kernel(dir.to_owned()))?,
                Self::Binderfs => build(dir)?,
            }
            Ok(fs::remove_dir_all(&tree).at(&tree)?)
        })?;
        Ok(Kernel(dir))
    }

    fn download(self, dir: &Path) -> Result<PathBuf> {
        let fetch = || {
            let package = self.package()?;
            eprintln!("amsd: fetching {package} for the guest; nothing is installed");
            program::output(Command::new("apt-get").args(["download", &package]).current_dir(dir))?;
            file_named(dir, &package)
        };
        let (name, flag) = match self {
            Self::Distro => ("the package that linux-image-amd64 depends on", ""),
            Self::Binderfs => ("a linux-source package", " --kernel binderfs"),
        };
        let retry = |error| match program::find("apt-get") {
            Some(_) => packages::update().and_then(|()| fetch()),
            None => Err(error),
        };
        fetch().or_else(retry).with_context(|| {
            format!(
                "cannot get Debian's kernel through apt. Download {name} from \
                 https://packages.debian.org/stable/kernel/, and run\n  \
                 amsd setup{flag} --kernel-package FILE.deb\nThe cause"
            )
        })
    }

    fn package(self) -> Result<String> {
        let ask = |words: [&str; 2]| program::output(Command::new("apt-cache").args(words));
        let found = match self {
            Self::Distro => ask(["depends", "linux-image-amd64"])?
                .split_whitespace()
                .find(|word| word.starts_with("linux-image-") && *word != "linux-image-amd64")
                .map(String::from),
            Self::Binderfs => newest_source(&ask(["pkgnames", "linux-source-"])?).map(String::from),
        };
        found.context("apt knows no such package")
    }
}

fn newest_source(names: &str) -> Option<&str> {
    let version = |name: &str| -> Option<Vec<u32>> {
        name.strip_prefix("linux-source-")?.split('.').map(|part| part.parse().ok()).collect()
    };
    names.lines().filter(|name| version(name).is_some()).max_by_key(|name| version(name))
}

fn file_named(dir: &Path, prefix: &str) -> Result<PathBuf> {
    let mut entries = fs::read_dir(dir).into_iter().flatten().flatten();
    let found = entries.find(|entry| entry.file_name().to_string_lossy().starts_with(prefix));
    Ok(found.with_context(|| format!("the package has no {prefix}*"))?.path())
}

fn pick_files(tree: &Path, kernel: &Kernel) -> Result<()> {
    let image = fs::read(file_named(&tree.join("boot"), "vmlinuz")?)?;
    let config = fs::read_to_string(file_named(&tree.join("boot"), "config")?)?;
    // An emulated guest takes seconds to unpack itself. With PVH, QEMU boots the unpacked kernel.
    match xz_payload(&image) {
        Some(payload) if config.contains("\nCONFIG_PVH=y") => {
            let packed = kernel.image().with_extension("xz");
            fs::write(&packed, payload).at(&packed)?;
            program::output(program::command("xz")?.arg("--decompress").arg(packed))?;
        }
        _ => fs::write(kernel.image(), image).at(kernel.image())?,
    }
    modules::collect(tree, &kernel.modules())
}

/// The compressed kernel inside a bzImage, by the header of Linux's x86 boot protocol.
fn xz_payload(image: &[u8]) -> Option<&[u8]> {
    let word = |at| Some(u32::from_le_bytes(*image.get(at..)?.first_chunk()?) as usize);
    let start = (usize::from(*image.get(0x1f1)?) + 1) * 512 + word(0x248)?;
    // The last word is the unpacked size.
    let payload = image.get(start..(start + word(0x24c)?).checked_sub(4)?)?;
    if !payload.starts_with(b"\xfd7zXZ") {
        return None;
    }
    Some(payload)
}

/// Builds the source that is unpacked in `dir`, showing progress.
fn build(dir: &Path) -> Result<()> {
    eprintln!(
        "amsd: building the binderfs kernel, once; this takes about ten minutes on two cores"
    );
    fs::write(dir.join("binderfs.config"), CONFIG).at(dir)?;
    let log_file = dir.join("build.log");
    let mut log = File::create(&log_file).at(&log_file)?;
    let mut sh = Command::new("sh");
    sh.args(["-c", BUILD]).current_dir(dir).stdin(Stdio::null()).stdout(Stdio::piped());
    let mut child = sh.stderr(log.try_clone()?).spawn().at("sh")?;
    let mut compiled = 0;
    for line in BufReader::new(child.stdout.take().context("no output")?).lines() {
        let line = line?;
        writeln!(log, "{line}")?;
        if let Some(step) = line.strip_prefix("step: ") {
            writeln!(io::stderr(), "  {step}")?;
        } else if line.starts_with("  CC ") {
            compiled += 1;
            if compiled % 100 == 0 {
                writeln!(io::stderr(), "  {compiled} of about {OBJECTS} files")?;
            }
        }
    }
    if !child.wait()?.success() {
        bail!("the kernel did not build; from {}:{}", log_file.display(), program::tail(&log_file));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_of_the_source_compare_as_numbers() {
        let names = "linux-source-6.9\nlinux-source-6.12\nlinux-source-doc\nlinux-source-6.1\n";
        assert_eq!(newest_source(names), Some("linux-source-6.12"));
    }
}
