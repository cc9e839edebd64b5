//! Who may open a provider, and who may read and write which of its URIs.

use std::sync::Arc;

use amsd_model::intent::flags::{
    GRANT_READ_URI_PERMISSION as READ, GRANT_WRITE_URI_PERMISSION as WRITE,
};
use amsd_model::protocol::Caller;
use amsd_model::text::{truncated, Escaped};
use amsd_model::{Error, Pid, ProviderInfo, Result, Uid, Uri, SYSTEM_UID};

use crate::content_path::content_authority;
use crate::packages::Denial;
use crate::Core;

impl Core {
    pub(crate) fn known_provider(&self, authority: &str) -> Result<&Arc<ProviderInfo>> {
        self.provider_by_authority(authority).ok_or_else(|| {
            Error::illegal_argument(format!(
                "Failed to find provider info for {}",
                Escaped(truncated(authority, 200))
            ))
        })
    }

    pub(crate) fn provider_owner(&self, info: &ProviderInfo) -> Uid {
        self.package_uid(&info.name.package).unwrap_or(SYSTEM_UID)
    }

    /// The provider of `authority`, if there is anything in it that the caller may use.
    pub(super) fn open_provider(
        &self,
        caller: Caller,
        authority: &str,
    ) -> Result<Arc<ProviderInfo>> {
        self.enforce_not_isolated(caller, "opening a provider")?;
        let info = self.known_provider(authority)?;
        let owner = self.provider_owner(info);
        let with = |permission| self.may_access(caller, owner, info.exported, permission);
        let by_path =
            info.path_permissions.iter().flat_map(|it| [&it.read_permission, &it.write_permission]);
        let denied = with(info.read_permission.as_deref()).err().filter(|_| {
            with(info.write_permission.as_deref()).is_err()
                && !by_path.flatten().any(|permission| with(Some(permission)).is_ok())
                && !info
                    .authorities
                    .iter()
                    .any(|authority| self.has_grant_in(caller.uid, authority))
        });
        match denied {
            Some(denial) => Err(self.permission_denial(
                caller,
                format_args!("opening provider {}", Escaped(&info.name)),
                denial,
            )),
            None => Ok(info.clone()),
        }
    }

    /// Whether the manifest alone lets `caller` use `uri` in each way that `mode` names.
    pub(crate) fn manifest_access<'a>(
        &self,
        caller: Caller,
        info: &'a ProviderInfo,
        uri: &Uri,
        mode: u32,
    ) -> Result<(), Denial<'a>> {
        let (owner, path) = (self.provider_owner(info), uri.path().unwrap_or_default());
        let with = |permission| self.may_access(caller, owner, info.exported, permission);
        for way in [READ, WRITE].into_iter().filter(|way| mode & way != 0) {
            let pick = |read: &'a Option<String>, write: &'a Option<String>| {
                if way == READ { read } else { write }.as_deref()
            };
            let matching = info.path_permissions.iter().filter(|it| it.path.matches(&path));
            let by_path = matching.filter_map(|it| pick(&it.read_permission, &it.write_permission));
            // Any one of them will do. Only where there is none is the URI open to all.
            let keys: Vec<_> = pick(&info.read_permission, &info.write_permission)
                .into_iter()
                .chain(by_path)
                .collect();
            if !keys.iter().any(|key| with(Some(key)).is_ok()) {
                with(keys.last().copied())?;
            }
        }
        Ok(())
    }

    /// Refuses a caller that may not use `uri` in each way that `mode` names, by permission or by grant.
    pub(crate) fn enforce_uri_access(
        &self,
        caller: Caller,
        info: &ProviderInfo,
        uri: &Uri,
        mode: u32,
    ) -> Result<()> {
        for (way, verb) in
            [(READ, "reading"), (WRITE, "writing")].into_iter().filter(|(way, _)| mode & way != 0)
        {
            match self.manifest_access(caller, info, uri, way) {
                Err(denial) if !self.is_granted(caller.uid, uri, way, false) => {
                    let what =
                        format!("{verb} {} uri {}", info.name.class, truncated(uri.as_str(), 200));
                    let mut error = self.permission_denial(caller, Escaped(what), denial);
                    error.message.push_str(", or grantUriPermission()");
                    return Err(error);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// For a provider, about its own URI: refuses unless `pid` and `uid` may use it as `mode` says.
    pub fn enforce_provider_access(
        &self,
        caller: Caller,
        uri: Uri,
        pid: Pid,
        uid: Uid,
        mode: u32,
    ) -> Result<()> {
        let authority =
            content_authority(&uri).ok_or_else(|| Error::illegal_argument("Not a content URI"))?;
        let info = self.known_provider(authority)?;
        self.enforce_own_package(caller, &info.name.package)?;
        if mode & (READ | WRITE) == 0 {
            return Err(Error::illegal_argument("the mode is neither to read nor to write"));
        }
        self.enforce_uri_access(self.caller_named(pid, uid), info, &uri, mode)
    }
}
