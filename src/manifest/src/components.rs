//! The children of `<application>`, with Android's defaults applied.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use amsd_model::configuration::changes;
use amsd_model::package::Component;
use amsd_model::{
    ActivityInfo, ComponentInfo, ComponentName, DocumentLaunchMode, LaunchMode, PackageInfo,
    PathPermission, ProviderInfo, ReceiverInfo, ServiceInfo,
};

use crate::attributes::Attributes;
use crate::themes::{self, Opacity};
use crate::tree::{Element, Namespace, Value};
use crate::{names, Result};

const LAUNCH_MODES: [(&str, LaunchMode); 5] = [
    ("standard", LaunchMode::Standard),
    ("singleTop", LaunchMode::SingleTop),
    ("singleTask", LaunchMode::SingleTask),
    ("singleInstance", LaunchMode::SingleInstance),
    ("singleInstancePerTask", LaunchMode::SingleInstancePerTask),
];

const DOCUMENT_LAUNCH_MODES: [(&str, DocumentLaunchMode); 4] = [
    ("none", DocumentLaunchMode::None),
    ("intoExisting", DocumentLaunchMode::IntoExisting),
    ("always", DocumentLaunchMode::Always),
    ("never", DocumentLaunchMode::Never),
];

#[rustfmt::skip]
const FOREGROUND_SERVICE_TYPES: [(&str, u32); 13] = [
    ("dataSync", 0x1), ("mediaPlayback", 0x2), ("phoneCall", 0x4), ("location", 0x8),
    ("connectedDevice", 0x10), ("mediaProjection", 0x20), ("camera", 0x40), ("microphone", 0x80),
    ("health", 0x100), ("remoteMessaging", 0x200), ("systemExempted", 0x400),
    ("shortService", 0x800), ("specialUse", 0x4000_0000),
];

/// Reads the components of one `<application>` into a package.
pub struct ComponentReader<'a> {
    read: &'a mut Attributes,
    info: &'a mut PackageInfo,
    /// What relative class names are relative to.
    namespace: &'a str,
    application: &'a Element,
    permission: Option<String>,
    task_affinity: Option<Arc<str>>,
    warned_themes: BTreeSet<&'a str>,
}

impl<'a> ComponentReader<'a> {
    pub fn read(
        read: &'a mut Attributes,
        info: &'a mut PackageInfo,
        namespace: &'a str,
        application: &'a Element,
    ) -> Result<()> {
        let task_affinity = Some(info.name.clone());
        let mut reader = Self {
            read,
            info,
            namespace,
            application,
            permission: None,
            task_affinity,
            warned_themes: BTreeSet::new(),
        };
        reader.permission = reader.permission(application, "permission", &None)?;
        reader.task_affinity = reader.task_affinity(application)?;
        reader.info.process = reader.process(application)?;
        reader.read_children()
    }

    fn read_children(&mut self) -> Result<()> {
        let mut activities = BTreeMap::new();
        for element in &self.application.children {
            match element.name.as_str() {
                "activity" => {
                    let activity = Arc::new(self.activity(element)?);
                    activities.insert(activity.name.class.clone(), activity.clone());
                    self.info.activities.push(activity);
                }
                "activity-alias" => self.alias(element, &activities)?.add_to(self.info),
                "service" => self.service(element)?.add_to(self.info),
                "receiver" => ReceiverInfo { base: self.component(element)? }.add_to(self.info),
                "provider" => self.provider(element)?.add_to(self.info),
                "intent-filter" | "uses-permission" | "permission" | "instrumentation" => {
                    self.read
                        .warn(element, "does not belong directly in <application>, and is ignored");
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn activity(&mut self, element: &'a Element) -> Result<ActivityInfo> {
        let base = self.component(element)?;
        let (task_affinity, translucent) =
            (self.task_affinity(element)?, self.is_translucent(element));
        let config_changes = self.config_changes(element)?;
        let read = &mut *self.read;
        let reparenting = read.flag(self.application, "allowTaskReparenting")?;
        Ok(ActivityInfo {
            base,
            target_activity: None,
            task_affinity,
            launch_mode: read.choice(element, "launchMode", &LAUNCH_MODES)?.unwrap_or_default(),
            document_launch_mode: read
                .choice(element, "documentLaunchMode", &DOCUMENT_LAUNCH_MODES)?
                .unwrap_or_default(),
            config_changes,
            translucent,
            allow_task_reparenting: read
                .boolean(element, "allowTaskReparenting")?
                .unwrap_or(reparenting),
            always_retain_task_state: read.flag(element, "alwaysRetainTaskState")?,
            auto_remove_from_recents: read.flag(element, "autoRemoveFromRecents")?,
            clear_task_on_launch: read.flag(element, "clearTaskOnLaunch")?,
            exclude_from_recents: read.flag(element, "excludeFromRecents")?,
            finish_on_task_launch: read.flag(element, "finishOnTaskLaunch")?,
            no_history: read.flag(element, "noHistory")?,
            relinquish_task_identity: read.flag(element, "relinquishTaskIdentity")?,
            resume_while_pausing: read.flag(element, "resumeWhilePausing")?,
            state_not_needed: read.flag(element, "stateNotNeeded")?,
        })
    }

    /// An alias has its own name, filters and access rules, and everything else of its target.
    fn alias(
        &mut self,
        element: &Element,
        activities: &BTreeMap<Arc<str>, Arc<ActivityInfo>>,
    ) -> Result<ActivityInfo> {
        let class = self.read.class(element, "targetActivity", self.namespace)?;
        let target = activities.get(class.as_str()).ok_or_else(|| {
            element
                .diagnostic(format_args!("names {class}, but no such <activity> comes before it"))
        })?;
        let base = ComponentInfo {
            process: target.process.clone(),
            permission: self.permission(element, "permission", &None)?,
            ..self.component(element)?
        };
        // The target's filters are left behind, as they may be many.
        Ok(ActivityInfo {
            base,
            target_activity: Some(target.name.clone()),
            task_affinity: target.task_affinity.clone(),
            ..**target
        })
    }

    fn service(&mut self, element: &Element) -> Result<ServiceInfo> {
        Ok(ServiceInfo {
            base: self.component(element)?,
            isolated_process: self.read.flag(element, "isolatedProcess")?,
            stop_with_task: self.read.flag(element, "stopWithTask")?,
            foreground_service_type: self.read.bits(
                element,
                "foregroundServiceType",
                &FOREGROUND_SERVICE_TYPES,
            )?,
        })
    }

    fn provider(&mut self, element: &Element) -> Result<ProviderInfo> {
        let mut base = self.component(element)?;
        let fallback = base.permission.take();
        let (mut grant_uri_patterns, mut path_permissions) = (Vec::new(), Vec::new());
        for child in element.children("grant-uri-permission") {
            grant_uri_patterns.extend(self.read.patterns(child, "path")?);
        }
        for child in element.children("path-permission") {
            let fallback = self.permission(child, "permission", &None)?;
            let read_permission = self.permission(child, "readPermission", &fallback)?;
            let write_permission = self.permission(child, "writePermission", &fallback)?;
            let path = self.read.patterns(child, "path")?.pop();
            match path {
                Some(path) if read_permission.is_some() || write_permission.is_some() => {
                    path_permissions.push(PathPermission {
                        path,
                        read_permission,
                        write_permission,
                    });
                }
                _ => self.read.warn(child, "needs a path and a permission, and is ignored"),
            }
        }
        Ok(ProviderInfo {
            base,
            authorities: self.authorities(element)?,
            read_permission: self.permission(element, "readPermission", &fallback)?,
            write_permission: self.permission(element, "writePermission", &fallback)?,
            grant_uri_permissions: self.read.flag(element, "grantUriPermissions")?
                || !grant_uri_patterns.is_empty(),
            grant_uri_patterns,
            path_permissions,
            init_order: self.read.integer(element, "initOrder")?.unwrap_or(0),
        })
    }

    fn authorities(&mut self, provider: &Element) -> Result<Vec<String>> {
        let amends_library = provider.attributes.iter().any(|it| it.namespace == Namespace::Tools);
        let listed = match provider.attribute(Namespace::Android, "authorities") {
            None if amends_library => {
                self.read.warn(provider, "has no android:authorities, so it cannot be reached");
                return Ok(Vec::new());
            }
            // Many apps have a resource or a placeholder of the same name, and must not collide.
            Some(Value::Reference(_) | Value::Unfilled(_)) => {
                format!("{}.{}", self.info.name, self.read.required(provider, "authorities")?)
            }
            _ => self.read.required(provider, "authorities")?,
        };
        Ok(listed.split(';').map(str::trim).filter(|it| !it.is_empty()).map(Into::into).collect())
    }

    fn component(&mut self, element: &Element) -> Result<ComponentInfo> {
        let class = self.read.class(element, "name", self.namespace)?;
        let mut filters = Vec::new();
        for child in element.children("intent-filter") {
            let filter = self.read.filter(child)?;
            let needs_action = !matches!(&*element.name, "service" | "provider");
            if needs_action && filter.actions.is_empty() {
                self.read.warn(child, "has no <action>, and is ignored");
            } else {
                filters.push(filter);
            }
        }
        // Providers were open to all until Android 4.2.
        let open = if element.name == "provider" {
            self.info.target_sdk < 17
        } else {
            !filters.is_empty()
        };
        Ok(ComponentInfo {
            name: ComponentName::new(self.info.name.clone(), class),
            process: self.process(element)?,
            enabled: self.read.boolean(element, "enabled")?.unwrap_or(true),
            exported: self.read.boolean(element, "exported")?.unwrap_or(open),
            permission: self.permission(element, "permission", &self.permission.clone())?,
            filters,
        })
    }

    fn process(&mut self, element: &Element) -> Result<Arc<str>> {
        match self.read.known_text(element, "process")?.filter(|name| !name.is_empty()) {
            Some(name) => self.process_or_affinity(element, "process", &name),
            None => Ok(self.info.process.clone()),
        }
    }

    fn task_affinity(&mut self, element: &Element) -> Result<Option<Arc<str>>> {
        match self.read.known_text(element, "taskAffinity")?.as_deref() {
            None => Ok(self.task_affinity.clone()),
            Some("") => Ok(None),
            Some(name) => self.process_or_affinity(element, "taskAffinity", name).map(Some),
        }
    }

    fn process_or_affinity(
        &self,
        element: &Element,
        attribute: &str,
        name: &str,
    ) -> Result<Arc<str>> {
        element.named(attribute, names::process_or_affinity(&self.info.name, name)).map(Into::into)
    }

    /// An empty name lifts the `inherited` permission.
    fn permission(
        &mut self,
        element: &Element,
        attribute: &str,
        inherited: &Option<String>,
    ) -> Result<Option<String>> {
        match self.read.text(element, attribute)? {
            None => Ok(inherited.clone()),
            Some(name) if name.is_empty() => Ok(None),
            Some(name) => element.named(attribute, names::plain(name)).map(Some),
        }
    }

    fn config_changes(&mut self, activity: &Element) -> Result<u32> {
        let declared = self.read.bits(activity, "configChanges", &changes::NAMES)?;
        let recreate = self.read.bits(activity, "recreateOnConfigChanges", &changes::NAMES)?;
        // An app from before these two changes existed cannot have declared them.
        let too_new = if self.info.target_sdk < 13 {
            changes::SCREEN_SIZE | changes::SMALLEST_SCREEN_SIZE
        } else {
            0
        };
        Ok(declared | too_new | ((changes::MCC | changes::MNC) & !recreate))
    }

    fn is_translucent(&mut self, activity: &'a Element) -> bool {
        let themed = [activity, self.application].into_iter();
        let theme = themed.filter_map(|it| it.attribute(Namespace::Android, "theme")).next();
        let Some(Value::Reference(theme)) = theme else { return false };
        let opacity = themes::opacity(theme);
        if opacity == Opacity::Doubtful && self.warned_themes.insert(theme) {
            let advice = format_args!(
                "android:theme is the resource {theme}, which cannot be resolved, so it is taken as \
                 opaque: if it is not, give --placeholder {theme}=@android:style/Theme.Translucent"
            );
            self.read.warn(activity, advice);
        }
        opacity == Opacity::Translucent
    }
}
