//! The first decisions of a start: the flags that the manifest and the source add or take away.

use amsd_model::intent::flags::{
    ACTIVITY_MULTIPLE_TASK as MULTIPLE_TASK, ACTIVITY_NEW_DOCUMENT as NEW_DOCUMENT,
    ACTIVITY_NEW_TASK as NEW_TASK,
};
use amsd_model::{DocumentLaunchMode, LaunchMode};

use super::plan::Planner;
use super::reason::Reason;

impl Planner<'_> {
    /// Each flag is changed at most once, by the first rule that applies, and the reason kept.
    fn add_flags(&mut self, flags: u32, reason: Reason) -> Option<Reason> {
        let old = self.plan.flags;
        self.plan.flags |= flags;
        (self.plan.flags != old).then_some(reason)
    }

    fn drop_document_flags(&mut self, reason: Reason) -> Option<Reason> {
        let old = self.plan.flags;
        self.plan.flags &= !(NEW_DOCUMENT | MULTIPLE_TASK);
        (self.plan.flags != old).then_some(reason)
    }

    pub(super) fn apply_document_mode(&mut self) -> Option<Reason> {
        let mode = self.start.info.launch_mode;
        if self.has(NEW_DOCUMENT) && self.is_single() {
            return self.drop_document_flags(Reason::SingleIsNoDocument);
        }
        match self.start.info.document_launch_mode {
            DocumentLaunchMode::None => None,
            DocumentLaunchMode::IntoExisting | DocumentLaunchMode::Always => {
                self.add_flags(NEW_DOCUMENT, Reason::DeclaredDocument)
            }
            // MULTIPLE_TASK alone is how a singleInstancePerTask activity gets a second task.
            DocumentLaunchMode::Never
                if mode == LaunchMode::SingleInstancePerTask && !self.has(NEW_DOCUMENT) =>
            {
                None
            }
            DocumentLaunchMode::Never => self.drop_document_flags(Reason::NeverDocument),
        }
    }

    pub(super) fn root_per_task_activity(&mut self) -> Option<Reason> {
        let mode = self.start.info.launch_mode;
        if mode != LaunchMode::SingleInstancePerTask {
            return None;
        }
        self.add_flags(NEW_TASK, Reason::NewTaskForLaunchMode(mode))
    }

    /// Only a NEW_TASK that is set by now cancels the result. One that a later decision adds does
    /// not.
    pub(super) fn cancel_result_across_tasks(&mut self) -> Option<Reason> {
        if !self.has(NEW_TASK) {
            return None;
        }
        self.plan.canceled = Some(self.plan.result_to.take()?);
        Some(Reason::ResultCanceledByNewTask)
    }

    pub(super) fn give_document_a_task(&mut self) -> Option<Reason> {
        if !self.has(NEW_DOCUMENT) || self.plan.result_to.is_some() {
            return None;
        }
        self.add_flags(NEW_TASK, Reason::NewTaskForDocument)
    }

    pub(super) fn keep_documents_apart(&mut self) -> Option<Reason> {
        let always = self.start.info.document_launch_mode == DocumentLaunchMode::Always;
        if !always || !self.has(NEW_TASK) {
            return None;
        }
        self.add_flags(MULTIPLE_TASK, Reason::AlwaysNewDocument)
    }

    pub(super) fn imply_new_task(&mut self) -> Option<Reason> {
        let reason = match self.source() {
            None => Reason::NewTaskWithoutSource,
            Some(source) if source.info.launch_mode == LaunchMode::SingleInstance => {
                Reason::NewTaskFromSingleInstance
            }
            Some(_) if self.is_single() => {
                Reason::NewTaskForLaunchMode(self.start.info.launch_mode)
            }
            Some(_) => return None,
        };
        self.add_flags(NEW_TASK, reason)
    }
}
