//! Turns a request into a start: who makes it, what it starts, and whether it may.

use std::sync::Arc;

use amsd_model::intent::{flags, ACTION_MAIN, CATEGORY_HOME};
use amsd_model::protocol::{ActivityType, Caller, StartCode, StartRequest, StartResult};
use amsd_model::text::Escaped;
use amsd_model::{permission, ActivityId, ActivityInfo, ComponentName, Error, Intent, Result, Uid};

use crate::activities::record::{ActivityRecord, ResultLink};
use crate::activities::supervisor::ActivityTaskSupervisor;
use crate::context::View;
use crate::packages::{Resolution, HOME_PACKAGE};
use crate::uri_grants::NeededGrants;

/// A start that is allowed, and has yet to be given a place.
pub(super) struct Start {
    /// Its component is that of `info`.
    pub intent: Intent,
    pub bytes: usize,
    pub info: Arc<ActivityInfo>,
    pub uid: Uid,
    pub activity_type: ActivityType,
    pub calling_uid: Uid,
    /// Whose limits it counts against.
    pub payer: Uid,
    pub source: Option<ActivityId>,
    pub result_to: Option<ResultLink>,
    pub only_if_needed: bool,
    pub grants: NeededGrants,
}

pub(super) enum Resolved {
    Start(Box<Start>),
    /// The start cannot be made, which the activity that asked for its result must be told.
    Refused(StartResult, Option<ResultLink>),
}

/// The activity that APP_SWITCH shows.
pub(in crate::activities) fn recents_activity() -> ComponentName {
    ComponentName::new(RECENTS.0, RECENTS.1)
}

const RECENTS: (&str, &str) = (HOME_PACKAGE, "amsd.home.Recents");

/// Whether `intent` is MAIN with just this category, and no data.
pub(in crate::activities) fn is_main_with(intent: &Intent, category: &str) -> bool {
    intent.action.as_deref() == Some(ACTION_MAIN)
        && intent.categories.iter().eq([category])
        && intent.data.is_none()
        && intent.mime_type.is_none()
}

pub(super) fn resolve_start(
    supervisor: &ActivityTaskSupervisor,
    view: View,
    caller: Caller,
    request: StartRequest,
) -> Result<Resolved> {
    let StartRequest { mut intent, resolved_type, source, request_code, only_if_needed, .. } =
        request;
    view.env.enforce_not_isolated(caller, "start an activity")?;
    let bytes = view.env.enforce_intent_size(&intent)?;
    let (caller, source) = source_of_start(supervisor, view, caller, source)?;

    let asked = source.filter(|source| !source.finishing).zip(request_code);
    let asked = asked.map(|(source, request_code)| ResultLink { to: source.id, request_code });
    let forwards = intent.has_flags(flags::ACTIVITY_FORWARD_RESULT);
    let result_to = match source {
        Some(_) if forwards && request_code.is_some() => {
            return Ok(Resolved::Refused(StartCode::ForwardAndRequestConflict.into(), None));
        }
        Some(source) if forwards => {
            source.result_to.filter(|link| supervisor.tree.get(link.to).is_some())
        }
        _ => asked,
    };

    let is_explicit = intent.component.is_some();
    let info = match view.packages.resolver().resolve_activity(
        caller,
        &intent,
        resolved_type.as_deref(),
    ) {
        Resolution::Found(info, _) => info,
        Resolution::NotFound if is_explicit => {
            return Ok(Resolved::Refused(StartCode::ClassNotFound.into(), asked));
        }
        Resolution::NotFound => {
            return Ok(Resolved::Refused(StartCode::IntentNotResolved.into(), asked))
        }
        Resolution::Ambiguous(matches) => {
            let candidates = matches.iter().map(|info| info.name.clone()).collect();
            let result = StartResult { candidates, ..StartCode::IntentNotResolved.into() };
            return Ok(Resolved::Refused(result, asked));
        }
    };
    let Some(uid) = view.packages.uid_of(&info.name.package) else {
        return Ok(Resolved::Refused(StartCode::ClassNotFound.into(), asked));
    };
    intent.component = Some(info.name.clone());
    view.packages.permissions().enforce_component_access(
        caller,
        &info.base,
        format_args!("starting {}", Escaped(&intent)),
    )?;
    let grants = view.uri_access().check_intent_grants(caller, &info.name.package, &intent)?;
    if info.exclude_from_recents {
        intent.flags |= flags::ACTIVITY_EXCLUDE_FROM_RECENTS;
    }

    let manages_tasks =
        view.packages.permissions().holds(caller, permission::MANAGE_ACTIVITY_TASKS);
    let activity_type = if is_main_with(&intent, CATEGORY_HOME) && (!is_explicit || manages_tasks) {
        ActivityType::Home
    } else if (&*info.name.package, &*info.name.class) == RECENTS {
        ActivityType::Recents
    } else {
        ActivityType::Application
    };
    Ok(Resolved::Start(Box::new(Start {
        intent,
        bytes,
        info,
        uid,
        activity_type,
        calling_uid: caller.uid,
        // The launcher and the shell start apps on the user's behalf, not on their own.
        payer: if manages_tasks { uid } else { caller.uid },
        source: source.map(|source| source.id),
        result_to,
        only_if_needed,
        grants,
    })))
}

/// The activity that a start comes from, and the identity that the start has.
fn source_of_start<'a>(
    supervisor: &'a ActivityTaskSupervisor,
    view: View,
    caller: Caller,
    source: Option<ActivityId>,
) -> Result<(Caller, Option<&'a ActivityRecord>)> {
    let Some(token) = source else { return Ok((caller, None)) };
    match supervisor.tree.get(token) {
        Some(record) if caller.is_privileged() => {
            let pid = record.process().and_then(|process| view.processes.pid_of(process));
            Ok((Caller { uid: record.uid, pid: pid.unwrap_or(0), shell: false }, Some(record)))
        }
        None if caller.is_privileged() => {
            Err(Error::illegal_argument(format!("there is no activity {token}")))
        }
        // Any process of the app may name it: in startActivities it has no process yet.
        Some(record) if record.uid == caller.uid => Ok((caller, Some(record))),
        // An activity may make a start after it was destroyed, which then has no source.
        _ => Ok((caller, supervisor.own_activity(view.processes, caller, token)?)),
    }
}
