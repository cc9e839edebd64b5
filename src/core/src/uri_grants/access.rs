//! Who may open a provider, read and write which of its URIs, and pass that right on.

use std::sync::Arc;

use amsd_model::intent::flags::{
    GRANT_PREFIX_URI_PERMISSION as PREFIX, GRANT_READ_URI_PERMISSION as READ,
    GRANT_WRITE_URI_PERMISSION as WRITE,
};
use amsd_model::protocol::Caller;
use amsd_model::text::{truncated, Escaped};
use amsd_model::{Error, Intent, ProviderInfo, Result, Uid, Uri, SYSTEM_UID};

use super::manager::{Grant, NeededGrants, Revocation, UriGrantsManager};
use crate::content_path::{checked_authority, content_authority, path_key};
use crate::env::Env;
use crate::packages::{Denial, InstalledPackage, PackageManager};

/// Checks access to content URIs. It changes nothing.
pub(crate) struct UriAccess<'a> {
    env: &'a Env,
    packages: &'a PackageManager,
    grants: &'a UriGrantsManager,
}

/// Using a provider.
impl<'a> UriAccess<'a> {
    pub fn new(env: &'a Env, packages: &'a PackageManager, grants: &'a UriGrantsManager) -> Self {
        Self { env, packages, grants }
    }

    /// The provider of `authority`, if there is anything in it that the caller may use.
    pub fn open_provider(&self, caller: Caller, authority: &str) -> Result<&'a Arc<ProviderInfo>> {
        self.env.enforce_not_isolated(caller, "opening a provider")?;
        let info = self.packages.resolver().known_provider(authority)?;
        let (owner, permissions) = (self.owner_of(info), self.packages.permissions());
        let check = |permission| permissions.may_access(caller, owner, info.exported, permission);
        let Err(denial) = check(info.read_permission.as_deref()) else { return Ok(info) };
        let by_path =
            info.path_permissions.iter().flat_map(|it| [&it.read_permission, &it.write_permission]);
        if check(info.write_permission.as_deref()).is_ok()
            || by_path.flatten().any(|permission| check(Some(permission)).is_ok())
            || info.authorities.iter().any(|authority| self.grants.any_in(caller.uid, authority))
        {
            return Ok(info);
        }
        let what = format_args!("opening provider {}", Escaped(&info.name));
        Err(permissions.denial(caller, what, denial))
    }

    /// Refuses a caller that may not use `uri` in each way that `mode` names, by permission or
    /// grant.
    pub fn enforce(&self, caller: Caller, info: &ProviderInfo, uri: &Uri, mode: u32) -> Result<()> {
        for way in ways(mode) {
            let Err(denial) = self.check_manifest(caller, info, uri, way) else { continue };
            if !self.grants.is_granted(caller.uid, uri, way, false) {
                let verb = if way == READ { "reading" } else { "writing" };
                let what =
                    format!("{verb} {} uri {}", info.name.class, truncated(uri.as_str(), 200));
                let mut error = self.packages.permissions().denial(caller, Escaped(what), denial);
                error.message.push_str(", or grantUriPermission()");
                return Err(error);
            }
        }
        Ok(())
    }

    /// For the provider `caller`, about its own URI: refuses unless `client` may use it.
    pub fn enforce_for_provider(
        &self,
        caller: Caller,
        client: Caller,
        uri: &Uri,
        mode: u32,
    ) -> Result<()> {
        let authority =
            content_authority(uri).ok_or_else(|| Error::illegal_argument("Not a content URI"))?;
        let info = self.packages.resolver().known_provider(authority)?;
        self.packages.permissions().enforce_own_package(caller, &info.name.package)?;
        self.enforce(client, info, uri, checked_mode(mode)?)
    }

    /// Whether `uid` is root or has been granted `uri`. An isolated process is told no.
    pub fn check_uri_permission(
        &self,
        caller: Caller,
        uri: &Uri,
        uid: Uid,
        mode: u32,
    ) -> Result<bool> {
        let granted =
            uid == SYSTEM_UID || self.grants.is_granted(uid, uri, checked_mode(mode)?, false);
        Ok(granted && !self.env.config.is_isolated_uid(caller.uid))
    }

    fn owner_of(&self, info: &ProviderInfo) -> Uid {
        self.packages.uid_of(&info.name.package).unwrap_or(SYSTEM_UID)
    }

    /// Whether the manifest alone lets `caller` use `uri` in each way that `mode` names.
    fn check_manifest<'i>(
        &self,
        caller: Caller,
        info: &'i ProviderInfo,
        uri: &Uri,
        mode: u32,
    ) -> Result<(), Denial<'i>> {
        let (owner, path) = (self.owner_of(info), uri.path().unwrap_or_default());
        let permissions = self.packages.permissions();
        let check = |permission| permissions.may_access(caller, owner, info.exported, permission);
        for way in ways(mode) {
            let pick = |read: &'i Option<String>, write: &'i Option<String>| {
                if way == READ {
                    read.as_deref()
                } else {
                    write.as_deref()
                }
            };
            let matching = info.path_permissions.iter().filter(|it| it.path.matches(&path));
            let by_path = matching.filter_map(|it| pick(&it.read_permission, &it.write_permission));
            // Any one of these is enough. The URI is open to all only if there is none.
            let sufficient: Vec<_> = pick(&info.read_permission, &info.write_permission)
                .into_iter()
                .chain(by_path)
                .collect();
            if !sufficient.iter().any(|permission| check(Some(permission)).is_ok()) {
                check(sufficient.last().copied())?;
            }
        }
        Ok(())
    }
}

/// Granting and revoking.
impl UriAccess<'_> {
    /// The grants that `intent` makes to `target`, or the refusal if the caller may not make them.
    pub fn check_intent_grants(
        &self,
        caller: Caller,
        target: &str,
        intent: &Intent,
    ) -> Result<NeededGrants> {
        self.check_grants(caller, target, intent.data.iter().chain(&intent.clip_uris), intent.flags)
    }

    /// The grant that grantUriPermission makes.
    pub fn check_explicit_grant(
        &self,
        caller: Caller,
        target: &str,
        uri: &Uri,
        mode: u32,
    ) -> Result<NeededGrants> {
        self.env.enforce_not_isolated(caller, "grantUriPermission()")?;
        self.packages.resolver().known_provider(checked_authority(&self.env.config, uri)?)?;
        let flags = checked_mode(mode)? | mode & PREFIX;
        if self.packages.get(target).is_none() {
            let target = Escaped(truncated(target, 200));
            return Err(Error::illegal_argument(format!("Unknown package: {target}")));
        }
        self.check_grants(caller, target, [uri].into_iter(), flags)
    }

    /// The grants of `uri`, and of all under it, that the caller may take back.
    ///
    /// A caller that may use the URI by permission takes anybody's. Any other takes only those that
    /// it has made or been given.
    pub fn check_revoke(
        &self,
        caller: Caller,
        target: Option<&str>,
        uri: &Uri,
        mode: u32,
    ) -> Result<Revocation> {
        let mode = checked_mode(mode)?;
        let authority = checked_authority(&self.env.config, uri)?;
        let Some(info) = self.packages.resolver().provider_by_authority(authority) else {
            return Ok(Revocation { grants: Vec::new(), mode });
        };
        let revocable = self.grants.under(authority, &path_key(uri)).filter(|(_, grant)| {
            target.is_none_or(|target| *grant.target == *target)
                && ([grant.granter, grant.target_uid].contains(&caller.uid)
                    || self.check_manifest(caller, info, &grant.uri, mode).is_ok())
        });
        Ok(Revocation { grants: revocable.map(|(id, _)| id).collect(), mode })
    }

    fn check_grants<'u>(
        &self,
        caller: Caller,
        target: &str,
        uris: impl Iterator<Item = &'u Uri>,
        flags: u32,
    ) -> Result<NeededGrants> {
        if flags & (READ | WRITE) == 0 {
            return Ok(NeededGrants::default());
        }
        let Some(target) = self.packages.get(target) else { return Ok(NeededGrants::default()) };
        let (made, limit) = (&self.grants.made, self.env.config.limit_uri_grants);
        let mut needed = Vec::new();
        for uri in uris.filter(|uri| content_authority(uri).is_some()) {
            needed.extend(self.check_grant(caller, target, uri, flags)?);
            made.enforce_room(caller.uid, needed.len(), "limit.uri_grants", limit, "URI grants")?;
        }
        Ok(NeededGrants(needed))
    }

    /// The grant of one URI, unless none is needed.
    fn check_grant(
        &self,
        caller: Caller,
        target: &InstalledPackage,
        uri: &Uri,
        flags: u32,
    ) -> Result<Option<Grant>> {
        let (mode, prefix) = (flags & (READ | WRITE), flags & PREFIX != 0);
        let authority = checked_authority(&self.env.config, uri)?;
        let Some(info) = self.packages.resolver().provider_by_authority(authority) else {
            return Ok(None);
        };
        let receiver = Caller { uid: target.uid, pid: 0, shell: false };
        if !prefix && self.check_manifest(receiver, info, uri, mode).is_ok() {
            return Ok(None);
        }
        let (path, shown) = (uri.path().unwrap_or_default(), Escaped(truncated(uri.as_str(), 200)));
        let patterns = &info.grant_uri_patterns;
        let is_listed = patterns.is_empty() || patterns.iter().any(|it| it.matches(&path));
        if !info.grant_uri_permissions || !is_listed {
            let name = Escaped(&info.name);
            return Err(Error::security(format!(
                "Provider {name} does not allow granting of Uri permissions (uri {shown})"
            )));
        }
        for way in ways(mode) {
            let Err(denial) = self.check_manifest(caller, info, uri, way) else { continue };
            if !self.grants.is_granted(caller.uid, uri, way, prefix) {
                let what = format_args!("granting {shown} to {}", target.info.name);
                return Err(self.packages.permissions().denial(caller, what, denial));
            }
        }
        Ok(Some(Grant {
            uri: uri.clone(),
            prefix,
            mode,
            source: info.name.package.clone(),
            target: target.info.name.clone(),
            target_uid: target.uid,
            granter: caller.uid,
        }))
    }
}

/// The read and write flags that are set in `mode`, one at a time.
fn ways(mode: u32) -> impl Iterator<Item = u32> {
    [READ, WRITE].into_iter().filter(move |way| mode & way != 0)
}

fn checked_mode(flags: u32) -> Result<u32> {
    match flags & (READ | WRITE) {
        0 => Err(Error::illegal_argument("the mode is neither to read nor to write")),
        mode => Ok(mode),
    }
}
