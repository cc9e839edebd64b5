//! Puts packages into the simulated system.

use amsd_model::protocol::InstallOptions;
use amsd_model::{PackageInfo, Result, Uid};

use super::{Sim, SHELL};
use crate::{InstallRequest, InstalledPackage};

impl Sim {
    /// Adds a package as if it had been installed and opened before boot: nothing is broadcast.
    pub fn install(&mut self, info: PackageInfo) -> Uid {
        self.preinstall(info, false)
    }

    /// As [`install`](Self::install), for a system package.
    pub fn install_system(&mut self, info: PackageInfo) -> Uid {
        self.preinstall(info, true)
    }

    /// Installs or replaces a package as `pm install` does.
    pub fn pm_install(&mut self, info: PackageInfo) -> Result<Uid> {
        self.call(|core| core.install_package(SHELL, info.into()))
    }

    fn preinstall(&mut self, info: PackageInfo, system: bool) -> Uid {
        let options = InstallOptions { system, allow_shared_uid: true, ..Default::default() };
        let request = InstallRequest { options, ..info.into() };
        let package = self.core.plan_install(SHELL, request).unwrap();
        let uid = package.uid;
        self.core.base.packages.preinstall(InstalledPackage { stopped: false, ..package });
        uid
    }
}
