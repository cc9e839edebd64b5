//! A task, and the identity by which starts and the recent tasks know it.

use std::sync::Arc;

use amsd_model::intent::flags;
use amsd_model::protocol::ActivityType;
use amsd_model::{
    ActivityId, ActivityInfo, ComponentName, DocumentLaunchMode, Intent, StackId, TaskId, Uid, Uri,
};
use serde::{Deserialize, Serialize};

use super::record::Affinity;

/// What a task takes from the activity that it was made for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct TaskIdentity {
    /// The intent that reopens the task, without extras or grants.
    pub intent: Intent,
    /// The class that the intent led to.
    pub component: ComponentName,
    pub uid: Uid,
    pub affinity: Option<Affinity>,
    /// Whether the task leaves the recent tasks with its last activity.
    pub auto_remove: bool,
    /// Whether another activity of the same uid may give the task its identity instead.
    pub relinquishes: bool,
}

impl TaskIdentity {
    pub fn of(info: &ActivityInfo, uid: Uid, intent: &Intent) -> Self {
        let unretained_document = intent.has_flags(flags::ACTIVITY_NEW_DOCUMENT)
            && !intent.has_flags(flags::ACTIVITY_RETAIN_IN_RECENTS)
            && info.document_launch_mode == DocumentLaunchMode::None;
        Self {
            intent: Intent {
                flags: intent.flags & !flags::GRANT_MASK,
                selector: None,
                ..intent.without_extras()
            },
            component: info.real_name().clone(),
            uid,
            affinity: Affinity::of(info, uid),
            auto_remove: info.auto_remove_from_recents || unretained_document,
            relinquishes: info.relinquish_task_identity,
        }
    }

    pub fn is_document(&self) -> bool {
        self.intent.has_flags(flags::ACTIVITY_NEW_DOCUMENT)
    }

    pub fn is_excluded_from_recents(&self) -> bool {
        self.intent.has_flags(flags::ACTIVITY_EXCLUDE_FROM_RECENTS)
    }

    /// Whether `intent`, which leads to the same class, asks for the same thing. The name that it
    /// reaches the class by, and the package that it was confined to, do not count.
    pub fn has_same_filter(&self, intent: &Intent) -> bool {
        let own = &self.intent;
        own.action == intent.action
            && own.data == intent.data
            && own.mime_type == intent.mime_type
            && own.identifier == intent.identifier
            && own.categories == intent.categories
    }
}

/// What a start looks a task up by.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum TaskKey {
    /// The class that the task was made for, and its data if it is a document.
    Made(ComponentName, Option<Uri>),
    /// The affinity that a task which is no document began with.
    Affinity(Affinity),
}

impl TaskKey {
    pub fn made_for(component: &ComponentName, data: &Option<Uri>, is_document: bool) -> Self {
        Self::Made(component.clone(), if is_document { data.clone() } else { None })
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Task {
    pub id: TaskId,
    pub stack: StackId,
    pub activity_type: ActivityType,
    /// Root first. Finishing activities stay until they are destroyed.
    pub activities: Vec<ActivityId>,
    pub identity: Arc<TaskIdentity>,
    /// The first identity's affinity, which relinquishing does not change.
    pub root_affinity: Option<Affinity>,
    /// Whether home is put behind the task whenever it comes forward.
    pub on_home: bool,
    pub has_been_visible: bool,
}

impl Task {
    pub fn keys(&self) -> impl Iterator<Item = TaskKey> {
        let TaskIdentity { intent, component, .. } = &*self.identity;
        let is_document = self.identity.is_document();
        let affinity =
            if is_document { None } else { self.root_affinity.clone().map(TaskKey::Affinity) };
        affinity.into_iter().chain([TaskKey::made_for(component, &intent.data, is_document)])
    }
}
