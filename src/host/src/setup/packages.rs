//! The host's packages: installed where apt is, and named elsewhere.

use std::fs;
use std::path::Path;

use anyhow::{bail, Context, Result};

use crate::guest::qemu::QEMU;
use crate::program;

/// Something that the host must have, and its package in Debian, Fedora and Arch.
#[derive(Clone, Copy, Debug)]
pub struct Requirement {
    /// A program, or the absolute path of a file.
    pub file: &'static str,
    packages: [&'static str; 3],
}

const fn need(file: &'static str, packages: [&'static str; 3]) -> Requirement {
    Requirement { file, packages }
}

/// For any guest.
pub const GUEST: &[Requirement] = &[
    need(QEMU, ["qemu-system-x86", "qemu-system-x86-core", "qemu-system-x86"]),
    need("busybox", ["busybox-static", "busybox", "busybox"]),
    need("mke2fs", ["e2fsprogs"; 3]),
    need("dpkg-deb", ["dpkg"; 3]),
    need("xz", ["xz-utils", "xz", "xz"]),
];

/// For building a kernel.
pub const KERNEL_BUILD: &[Requirement] = &[
    need("gcc", ["gcc"; 3]),
    need("make", ["make"; 3]),
    need("flex", ["flex"; 3]),
    need("bison", ["bison"; 3]),
    need("bc", ["bc"; 3]),
    need("lz4", ["lz4"; 3]),
    need("perl", ["perl"; 3]),
    need("/usr/include/gelf.h", ["libelf-dev", "elfutils-libelf-devel", "libelf"]),
];

/// The families of distributions, in the order of [`Requirement::packages`].
const FAMILIES: [(&str, &str); 3] =
    [("debian", "apt-get install"), ("fedora", "dnf install"), ("arch", "pacman -S")];
const DEBIAN: usize = 0;

fn family(os_release: &str) -> Option<usize> {
    let ids = os_release
        .lines()
        .filter_map(|line| line.strip_prefix("ID=").or(line.strip_prefix("ID_LIKE=")));
    let mut ids = ids.flat_map(|ids| ids.trim_matches(['"', '\'']).split(' '));
    ids.find_map(|id| FAMILIES.iter().position(|(name, _)| *name == id))
}

fn own_family() -> Option<usize> {
    family(&fs::read_to_string("/etc/os-release").unwrap_or_default())
}

/// Those of `needs` that this host lacks.
pub fn missing(needs: &[Requirement]) -> Vec<Requirement> {
    let present = |file: &str| {
        if file.starts_with('/') {
            Path::new(file).exists()
        } else {
            program::find(file).is_some()
        }
    };
    needs.iter().filter(|need| !present(need.file)).copied().collect()
}

/// What to do about `missing` by hand.
fn advice(missing: &[Requirement], family: Option<usize>) -> String {
    let names =
        |pick: &dyn Fn(&Requirement) -> &'static str| missing.iter().map(pick).collect::<Vec<_>>();
    match family {
        Some(index) => {
            format!("sudo {} {}", FAMILIES[index].1, names(&|need| need.packages[index]).join(" "))
        }
        None => {
            format!("install the packages that provide {}", names(&|need| need.file).join(", "))
        }
    }
}

/// What to do about `missing` by hand, on this host.
pub fn own_advice(missing: &[Requirement]) -> String {
    advice(missing, own_family())
}

/// Installs what is missing of `needs`, or fails with what to install.
pub fn install(needs: &[Requirement]) -> Result<()> {
    let missing = missing(needs);
    if missing.is_empty() {
        return Ok(());
    }
    let by_hand = format!(
        "this host lacks programs that amsd needs. To get them:\n  {}",
        own_advice(&missing)
    );
    if own_family() != Some(DEBIAN) {
        bail!(by_hand);
    }
    let packages: Vec<_> = missing.iter().map(|need| need.packages[DEBIAN]).collect();
    eprintln!("amsd: installing {}", packages.join(" "));
    let mut install = apt_get();
    install.args(["install", "--yes", "--no-install-recommends"]).args(packages);
    update().and_then(|()| program::run(&mut install)).context(by_hand)
}

/// Refreshes apt's lists, which are empty on a new machine and name withdrawn files on an old one.
pub fn update() -> Result<()> {
    program::run(apt_get().arg("update"))
}

fn apt_get() -> std::process::Command {
    let mut apt = program::as_root("env");
    apt.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", "-o", "Dpkg::Use-Pty=0"]);
    apt.args(["-o", "DPkg::Lock::Timeout=300"]);
    apt
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_distribution_is_told_what_to_install() {
        let told = |os_release| advice(&GUEST[..2], family(os_release));
        assert_eq!(
            told("ID=ubuntu\nID_LIKE=debian"),
            "sudo apt-get install qemu-system-x86 busybox-static"
        );
        assert_eq!(
            told("ID=\"rocky\"\nID_LIKE=\"rhel centos fedora\""),
            "sudo dnf install qemu-system-x86-core busybox"
        );
        assert_eq!(
            told("ID=void"),
            "install the packages that provide qemu-system-x86_64, busybox"
        );
    }
}
