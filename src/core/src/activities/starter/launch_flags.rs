//! The first decisions of a start: the flags that the manifest and the source add or take away.

use amsd_model::intent::flags::{
    ACTIVITY_MULTIPLE_TASK as MULTIPLE_TASK, ACTIVITY_NEW_DOCUMENT as NEW_DOCUMENT,
    ACTIVITY_NEW_TASK as NEW_TASK,
};
use amsd_model::{DocumentLaunchMode, LaunchMode};

use super::plan::Planner;
use super::reason::Reason;

/// Each flag is changed at most once, by the first rule that applies, and the reason kept.
fn add_flags(planner: &mut Planner, flags: u32, reason: Reason) -> Option<Reason> {
    let old = planner.plan.flags;
    planner.plan.flags |= flags;
    (planner.plan.flags != old).then_some(reason)
}

fn drop_document_flags(planner: &mut Planner, reason: Reason) -> Option<Reason> {
    let old = planner.plan.flags;
    planner.plan.flags &= !(NEW_DOCUMENT | MULTIPLE_TASK);
    (planner.plan.flags != old).then_some(reason)
}

pub(super) fn apply_document_mode(planner: &mut Planner) -> Option<Reason> {
    let mode = planner.start.info.launch_mode;
    if planner.has(NEW_DOCUMENT) && planner.is_single() {
        return drop_document_flags(planner, Reason::SingleIsNoDocument);
    }
    match planner.start.info.document_launch_mode {
        DocumentLaunchMode::None => None,
        DocumentLaunchMode::IntoExisting | DocumentLaunchMode::Always => {
            add_flags(planner, NEW_DOCUMENT, Reason::DeclaredDocument)
        }
        // MULTIPLE_TASK alone is how a singleInstancePerTask activity gets a second task.
        DocumentLaunchMode::Never
            if mode == LaunchMode::SingleInstancePerTask && !planner.has(NEW_DOCUMENT) =>
        {
            None
        }
        DocumentLaunchMode::Never => drop_document_flags(planner, Reason::NeverDocument),
    }
}

pub(super) fn root_per_task_activity(planner: &mut Planner) -> Option<Reason> {
    let mode = planner.start.info.launch_mode;
    if mode != LaunchMode::SingleInstancePerTask {
        return None;
    }
    add_flags(planner, NEW_TASK, Reason::NewTaskForLaunchMode(mode))
}

/// Only a NEW_TASK that is set by now cancels the result. One that a later decision adds does
/// not.
pub(super) fn cancel_result_across_tasks(planner: &mut Planner) -> Option<Reason> {
    if !planner.has(NEW_TASK) {
        return None;
    }
    planner.plan.canceled = Some(planner.plan.result_to.take()?);
    Some(Reason::ResultCanceledByNewTask)
}

pub(super) fn give_document_a_task(planner: &mut Planner) -> Option<Reason> {
    if !planner.has(NEW_DOCUMENT) || planner.plan.result_to.is_some() {
        return None;
    }
    add_flags(planner, NEW_TASK, Reason::NewTaskForDocument)
}

pub(super) fn keep_documents_apart(planner: &mut Planner) -> Option<Reason> {
    let always = planner.start.info.document_launch_mode == DocumentLaunchMode::Always;
    if !always || !planner.has(NEW_TASK) {
        return None;
    }
    add_flags(planner, MULTIPLE_TASK, Reason::AlwaysNewDocument)
}

pub(super) fn imply_new_task(planner: &mut Planner) -> Option<Reason> {
    let reason = match planner.source() {
        None => Reason::NewTaskWithoutSource,
        Some(source) if source.info.launch_mode == LaunchMode::SingleInstance => {
            Reason::NewTaskFromSingleInstance
        }
        Some(_) if planner.is_single() => {
            Reason::NewTaskForLaunchMode(planner.start.info.launch_mode)
        }
        Some(_) => return None,
    };
    add_flags(planner, NEW_TASK, reason)
}
