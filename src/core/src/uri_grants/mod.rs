//! Permissions on single URIs, which travel with intents and end with their owners.

mod dump;
mod table;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use amsd_model::intent::flags::{
    GRANT_PREFIX_URI_PERMISSION as PREFIX, GRANT_READ_URI_PERMISSION as READ,
    GRANT_WRITE_URI_PERMISSION as WRITE,
};
use amsd_model::protocol::Caller;
use amsd_model::text::{truncated, Escaped};
use amsd_model::{ActivityId, Error, Intent, ProcessId, Result, ServiceId, Uid, Uri};
use serde::{Deserialize, Serialize};

use self::table::Grant;
pub(crate) use self::table::UriGrants;
use crate::content_path::{content_authority, path_key};
use crate::Core;

/// What a grant lasts as long as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum GrantOwner {
    Activity(ActivityId),
    /// One start of a service, by its start id.
    ServiceStart(ServiceId, i32),
    Process(ProcessId),
    /// It was made by a call, and lasts until it is revoked.
    Explicit,
}

/// Grants that have been checked, and wait for their owner to exist.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct NeededGrants(Vec<Grant>);

/// What the other areas ask of this one.
impl Core {
    /// The grants that `intent` makes to `target`, or the refusal if the caller may not make them.
    pub(crate) fn check_intent_grants(
        &self,
        caller: Caller,
        target: &str,
        intent: &Intent,
    ) -> Result<NeededGrants> {
        self.check_grants(caller, target, intent.data.iter().chain(&intent.clip_uris), intent.flags)
    }

    pub(crate) fn grant_uris(&mut self, needed: NeededGrants, owner: GrantOwner) {
        for grant in needed.0 {
            // Either package may have gone since the check.
            if self.package_uid(&grant.target) == Some(grant.target_uid)
                && self.package(&grant.source).is_some()
            {
                self.uri_grants.insert(owner, grant);
            }
        }
    }

    /// Ends the grants of `owner`.
    pub(crate) fn release_uri_grants(&mut self, owner: GrantOwner) {
        self.uri_grants.release(owner, owner);
    }

    /// Ends the grants of the starts of `service` up to the start id `last`.
    pub(crate) fn release_start_grants(&mut self, service: ServiceId, last: i32) {
        let start = |id| GrantOwner::ServiceStart(service, id);
        self.uri_grants.release(start(i32::MIN), start(last));
    }

    /// Whether `uid` has been granted `uri` in each way that `mode` names, and with `whole`, all under it too.
    pub(crate) fn is_granted(&self, uid: Uid, uri: &Uri, mode: u32, whole: bool) -> bool {
        let covering = self.uri_grants.covering(uid, uri).filter(|grant| grant.prefix || !whole);
        let granted = covering.fold(0, |granted, grant| granted | grant.mode);
        mode != 0 && granted & mode == mode
    }

    /// Whether `uid` has been granted any URI of `authority`.
    pub(crate) fn has_grant_in(&self, uid: Uid, authority: &str) -> bool {
        self.uri_grants.any_in(uid, authority)
    }

    /// Ends the grants to `package`, and those of its providers' URIs.
    pub(crate) fn uri_grants_on_package_stop(&mut self, package: &str) {
        self.uri_grants
            .remove_where(|grant| *grant.source == *package || *grant.target == *package);
    }

    fn check_grants<'a>(
        &self,
        caller: Caller,
        target: &str,
        uris: impl Iterator<Item = &'a Uri>,
        flags: u32,
    ) -> Result<NeededGrants> {
        let mut needed = Vec::new();
        let Some(target) = (flags & (READ | WRITE) != 0).then(|| self.package(target)).flatten()
        else {
            return Ok(NeededGrants(needed));
        };
        for uri in uris.filter(|uri| content_authority(uri).is_some()) {
            needed.extend(self.check_grant(caller, (&target.info.name, target.uid), uri, flags)?);
            let limit = self.config.limit_uri_grants;
            self.uri_grants.made.admit(
                caller.uid,
                needed.len(),
                "limit.uri_grants",
                limit,
                "URI grants",
            )?;
        }
        Ok(NeededGrants(needed))
    }

    /// The grant of one URI, unless none is needed.
    fn check_grant(
        &self,
        caller: Caller,
        (target, target_uid): (&Arc<str>, Uid),
        uri: &Uri,
        flags: u32,
    ) -> Result<Option<Grant>> {
        let (mode, prefix) = (flags & (READ | WRITE), flags & PREFIX != 0);
        let Some(info) = self.provider_by_authority(self.checked_authority(uri)?) else {
            return Ok(None);
        };
        let receiver = Caller { uid: target_uid, pid: 0, shell: false };
        if !prefix && self.manifest_access(receiver, info, uri, mode).is_ok() {
            return Ok(None);
        }
        let (path, shown) = (uri.path().unwrap_or_default(), Escaped(truncated(uri.as_str(), 200)));
        let patterns = &info.grant_uri_patterns;
        if !info.grant_uri_permissions
            || !(patterns.is_empty() || patterns.iter().any(|it| it.matches(&path)))
        {
            let name = Escaped(&info.name);
            return Err(Error::security(format!(
                "Provider {name} does not allow granting of Uri permissions (uri {shown})"
            )));
        }
        for way in [READ, WRITE].into_iter().filter(|way| mode & way != 0) {
            match self.manifest_access(caller, info, uri, way) {
                Err(denial) if !self.is_granted(caller.uid, uri, way, prefix) => {
                    return Err(self.permission_denial(
                        caller,
                        format_args!("granting {shown} to {target}"),
                        denial,
                    ));
                }
                _ => {}
            }
        }
        let (source, target) = (info.name.package.clone(), target.clone());
        Ok(Some(Grant {
            uri: uri.clone(),
            prefix,
            mode,
            source,
            target,
            target_uid,
            granter: caller.uid,
        }))
    }

    pub(crate) fn check_uri_grants(&self) -> Result<(), String> {
        self.uri_grants.check()?;
        for (owner, grant) in self.uri_grants.all() {
            let owned = match owner {
                GrantOwner::Activity(activity) => self.activity_exists(activity),
                GrantOwner::ServiceStart(service, _) => self.service_name(service).is_some(),
                GrantOwner::Process(process) => self.process(process).is_some(),
                GrantOwner::Explicit => true,
            };
            if !owned || self.package_uid(&grant.target) != Some(grant.target_uid) {
                return Err(format!(
                    "the grant of {} to {} has outlived it or {owner:?}",
                    grant.uri.as_str(),
                    grant.target
                ));
            }
        }
        Ok(())
    }
}

/// Calls from apps and clients.
impl Core {
    /// Lets `package` use `uri` until that is revoked, or either package is stopped.
    pub fn grant_uri_permission(
        &mut self,
        caller: Caller,
        package: String,
        uri: Uri,
        mode: u32,
    ) -> Result<()> {
        self.enforce_not_isolated(caller, "grantUriPermission()")?;
        self.known_provider(self.checked_authority(&uri)?)?;
        let mode = checked_mode(mode)? | mode & PREFIX;
        if self.package(&package).is_none() {
            return Err(Error::illegal_argument(format!(
                "Unknown package: {}",
                Escaped(truncated(&package, 200))
            )));
        }
        let needed = self.check_grants(caller, &package, [&uri].into_iter(), mode)?;
        self.grant_uris(needed, GrantOwner::Explicit);
        Ok(())
    }

    /// Takes back grants of `uri` and of all under it.
    ///
    /// A caller that may use the URI by permission takes anybody's. Any other takes only those that
    /// it has made or been given.
    pub fn revoke_uri_permission(
        &mut self,
        caller: Caller,
        package: Option<String>,
        uri: Uri,
        mode: u32,
    ) -> Result<()> {
        let (mode, authority) = (checked_mode(mode)?, self.checked_authority(&uri)?);
        let Some(info) = self.provider_by_authority(authority).cloned() else { return Ok(()) };
        let under = self.uri_grants.under(authority, &path_key(&uri)).filter(|(_, grant)| {
            package.as_deref().is_none_or(|package| *grant.target == *package)
                && ([grant.granter, grant.target_uid].contains(&caller.uid)
                    || self.manifest_access(caller, &info, &grant.uri, mode).is_ok())
        });
        for id in under.map(|(id, _)| id).collect::<Vec<_>>() {
            self.uri_grants.withdraw(id, mode);
        }
        Ok(())
    }

    /// Whether `uid` is root or has been granted `uri`. An isolated process is told no.
    pub fn check_uri_permission(
        &self,
        caller: Caller,
        uri: Uri,
        uid: Uid,
        mode: u32,
    ) -> Result<bool> {
        let granted =
            uid == amsd_model::SYSTEM_UID || self.is_granted(uid, &uri, checked_mode(mode)?, false);
        Ok(granted && !self.config.is_isolated_uid(caller.uid))
    }
}

fn checked_mode(flags: u32) -> Result<u32> {
    match flags & (READ | WRITE) {
        0 => Err(Error::illegal_argument("the mode is neither to read nor to write")),
        mode => Ok(mode),
    }
}
