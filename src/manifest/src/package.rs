//! `<manifest>` and `<application>`.

use std::collections::BTreeSet;

use amsd_model::package::PLATFORM_SDK;
use amsd_model::protocol::InstallOptions;
use amsd_model::{
    Code, ComponentName, InstrumentationInfo, PackageInfo, PermissionInfo, ProtectionLevel,
};

use crate::attributes::{integer, Attributes};
use crate::components::ComponentReader;
use crate::placeholders::Placeholders;
use crate::tree::{Element, Namespace, Value};
use crate::{limits, names, Diagnostic, Result};

/// The package that `root` declares, and the warnings about it.
pub fn read(
    mut root: Element,
    compiled: bool,
    options: &InstallOptions,
) -> Result<(PackageInfo, Vec<Diagnostic>)> {
    if root.name != "manifest" {
        return Err(root.diagnostic("is the root element, which must be <manifest>"));
    }
    let (name, namespace) = package_names(&root, options)?;
    let mut placeholders = Placeholders::new(&options.placeholders)?;
    placeholders.set_default("applicationId", &name);
    placeholders.set_default("packageName", &name);
    placeholders.fill_tree(&mut root, compiled)?;

    let mut reader =
        PackageReader { read: Attributes::default(), info: PackageInfo::new(&*name), namespace };
    reader.read_manifest(&root, compiled)?;
    let PackageReader { read, info, .. } = reader;

    let mut warnings = placeholders.warnings;
    warnings.extend(read.warnings);
    warnings.sort_by_key(|warning| warning.line);
    if warnings.len() > limits::WARNINGS {
        let omitted = warnings.drain(limits::WARNINGS..).count();
        warnings.push(Diagnostic::new(format_args!("and {omitted} more warnings")));
    }
    Ok((info, warnings))
}

/// The package's name, and the name that its classes are relative to.
///
/// As with Gradle's `applicationId`, giving a package another name does not rename its classes.
fn package_names(root: &Element, options: &InstallOptions) -> Result<(String, String)> {
    let mut placeholders = Placeholders::new(&options.placeholders)?;
    let declared = match root.attribute(Namespace::None, "package") {
        Some(Value::Text(text)) => Some(placeholders.fill(text.trim(), root.line)?),
        _ => None,
    };
    let declared = match declared {
        Some(Value::Text(name)) if !name.is_empty() => Some(name),
        _ => None,
    };
    let name = options.package.clone().or(declared.clone()).ok_or_else(|| {
        root.diagnostic("names no package: give it with --package NAME (Gradle's namespace)")
    })?;
    names::check_package(&name).map_err(|cause| match options.package {
        Some(_) => Diagnostic::new(format_args!("the package name {cause}")),
        None => Diagnostic::at(root.line, format_args!("the package name {cause}")),
    })?;
    let namespace = declared.filter(|declared| names::check_package(declared).is_ok());
    Ok((name.clone(), namespace.unwrap_or(name)))
}

struct PackageReader {
    read: Attributes,
    info: PackageInfo,
    namespace: String,
}

impl PackageReader {
    fn read_manifest(&mut self, root: &Element, compiled: bool) -> Result<()> {
        // No behaviour depends on the version, so one that cannot be resolved is not warned about.
        let is_given =
            |name| !matches!(root.attribute(Namespace::Android, name), Some(Value::Reference(_)));
        if is_given("versionCode") {
            let code = self.read.integer(root, "versionCode")?;
            self.info.version_code = code.map_or(0, |code| u64::from(code as u32));
        }
        if is_given("versionName") {
            self.info.version_name = self.read.known_text(root, "versionName")?;
        }
        let shared_user = self.read.known_text(root, "sharedUserId")?.filter(|it| !it.is_empty());
        self.info.shared_user =
            root.named("sharedUserId", shared_user.map(names::plain).transpose())?;
        // Gradle keeps the target out of the source manifest, while an APK without one is ancient.
        self.info.target_sdk =
            self.target_sdk(root)?.unwrap_or(if compiled { 1 } else { PLATFORM_SDK });

        let (mut requested, mut has_application) = (BTreeSet::new(), false);
        for element in &root.children {
            match element.name.as_str() {
                "application" if has_application => {
                    return Err(element.diagnostic("occurs a second time"));
                }
                "application" => {
                    has_application = true;
                    self.read_application(element)?;
                }
                "permission" => self.read_permission(element)?,
                "uses-permission" | "uses-permission-sdk-23" | "uses-permission-sdk-m" => {
                    let name = element
                        .named("name", names::plain(self.read.required(element, "name")?))?;
                    let last_sdk =
                        self.read.integer(element, "maxSdkVersion")?.filter(|it| *it > 0);
                    if last_sdk.is_none_or(|it| it as u32 >= PLATFORM_SDK)
                        && requested.insert(name.clone())
                    {
                        self.info.requested_permissions.push(name);
                    }
                }
                "instrumentation" => {
                    let class = self.read.class(element, "name", &self.namespace)?;
                    self.info.instrumentation.push(InstrumentationInfo {
                        name: ComponentName::new(self.info.name.clone(), class),
                        target_package: self.read.required(element, "targetPackage")?,
                    });
                }
                "activity" | "activity-alias" | "service" | "receiver" | "provider"
                | "meta-data" => {
                    self.read.warn(element, "is outside <application>, and is ignored");
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn target_sdk(&mut self, root: &Element) -> Result<Option<u32>> {
        let Some(uses_sdk) = root.children("uses-sdk").last() else { return Ok(None) };
        // What is not a number is the code name of a release to come.
        let level = |text: &str| Some(integer(text).map_or(PLATFORM_SDK, |it| it.max(1) as u32));
        let mut read = |name| self.read.typed(uses_sdk, name, "an API level", level, Some);
        match uses_sdk.attribute(Namespace::Android, "targetSdkVersion") {
            Some(_) => Ok(read("targetSdkVersion")?.or(Some(PLATFORM_SDK))),
            None => read("minSdkVersion"),
        }
    }

    fn read_permission(&mut self, element: &Element) -> Result<()> {
        let name = self.read.required(element, "name")?;
        let name = match name.find('.') {
            Some(0) => format!("{}{name}", self.info.name),
            None => format!("{}.{name}", self.info.name),
            Some(_) => name,
        };
        let level = self.read.typed(
            element,
            "protectionLevel",
            "normal, dangerous or signature",
            protection_level,
            |bits| {
                // The lowest four bits are the level, and the rest are further ways to get it.
                Some(match bits & 0xf {
                    0 => ProtectionLevel::Normal,
                    1 => ProtectionLevel::Dangerous,
                    _ => ProtectionLevel::Signature,
                })
            },
        )?;
        let name = element.named("name", names::plain(name))?;
        self.info.permissions.push(PermissionInfo { name, level: level.unwrap_or_default() });
        Ok(())
    }

    fn read_application(&mut self, application: &Element) -> Result<()> {
        let Self { read, info, namespace } = self;
        let class = read.known_text(application, "name")?.filter(|name| !name.is_empty());
        info.application_class =
            application.named("name", class.map(|it| names::class(namespace, &it)).transpose())?;
        info.enabled = read.boolean(application, "enabled")?.unwrap_or(true);
        info.persistent = read.flag(application, "persistent")?;
        info.debuggable = read.flag(application, "debuggable")?;
        for meta_data in application.children("meta-data") {
            let kind = match meta_data.attribute(Namespace::Android, "name") {
                Some(Value::Text(name)) if name == "amsd.library" => Code::Library,
                Some(Value::Text(name)) if name == "amsd.executable" => Code::Executable,
                _ => continue,
            };
            if info.code.path().is_some() {
                return Err(meta_data.diagnostic("names the package's code a second time"));
            }
            let path = names::relative_path(read.required(meta_data, "value")?);
            info.code = kind(meta_data.named("value", path)?);
        }
        ComponentReader::read(read, info, namespace, application)
    }
}

fn protection_level(text: &str) -> Option<ProtectionLevel> {
    text.split('|').find_map(|word| match word.trim() {
        "normal" => Some(ProtectionLevel::Normal),
        "dangerous" => Some(ProtectionLevel::Dangerous),
        "signature" | "signatureOrSystem" | "internal" | "system" | "privileged" => {
            Some(ProtectionLevel::Signature)
        }
        _ => None,
    })
}
