//! Starting an activity: resolve the request, [`plan`] where it lands, and carry the plan out.
//!
//! Planning changes nothing, so a refused start leaves no trace and `am explain` can try one dry.

mod apply;
mod explain;
mod launch_flags;
mod plan;
mod reason;
mod reset;
mod resolve;

use amsd_model::intent::flags;
use amsd_model::protocol::{Caller, StartCode, StartRequest, StartResult, RESULT_CANCELED};
use amsd_model::{permission, ComponentName, Error, Intent, Result, TaskId, Uid, WaitId};
use serde::{Deserialize, Serialize};

use self::plan::{Outcome, Plan};
pub(super) use self::reason::launch_mode_name;
use self::reason::Reason;
pub(super) use self::resolve::{is_main_with, recents_activity};
use self::resolve::{Resolved, Start};
use super::record::ResultLink;
use crate::quota::Held;
use crate::Core;

/// What `am explain` and `dumpsys activity starter` say about the latest start.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct LastStart {
    /// As it was sent, without extras.
    intent: Intent,
    resolved_type: Option<String>,
    calling_uid: Uid,
    component: Option<ComponentName>,
    reasons: Vec<Reason>,
    result: StartResult,
}

impl Core {
    /// Starts an activity, or brings its task forward.
    pub fn start_activity(&mut self, caller: Caller, request: StartRequest) -> Result<StartResult> {
        self.start_in_task(caller, request, None)
    }

    /// Makes several starts in one step, so that only the last activity is launched.
    ///
    /// Each comes from the activity before it, if the caller could speak for that one, and else
    /// goes into a task of its own. None is made unless all resolve.
    pub fn start_activities(
        &mut self,
        caller: Caller,
        requests: Vec<StartRequest>,
    ) -> Result<StartResult> {
        let limit = self.config.limit_activities;
        if requests.len() > limit {
            return Err(Error::limit("limit.activities", limit, "too many starts at once"));
        }
        for request in &requests {
            if let Resolved::Refused(result, _) = self.resolve_start(caller, request.clone())? {
                return Ok(result);
            }
        }
        let mut last: Option<StartResult> = None;
        for mut request in requests {
            if let Some(previous) = last {
                let previous = previous.activity.and_then(|id| self.activities.tree.get(id));
                match previous.filter(|record| record.uid == caller.uid || caller.is_privileged()) {
                    Some(record) => request.source = Some(record.id),
                    None => request.intent.flags |= flags::ACTIVITY_NEW_TASK,
                }
            }
            last = Some(self.start_activity(caller, request)?);
        }
        last.ok_or_else(|| Error::illegal_argument("there is no intent to start"))
    }

    /// Brings a recent task forward. One that has no activity left is started again, under its old id.
    pub fn start_activity_from_recents(
        &mut self,
        caller: Caller,
        task: TaskId,
        wait: Option<WaitId>,
    ) -> Result<StartResult> {
        self.enforce_permission(
            caller,
            permission::START_TASKS_FROM_RECENTS,
            "start a recent task",
        )?;
        let wait = self.check_wait(caller, wait)?;
        let tree = &self.activities.tree;
        let top =
            tree.tasks.contains_key(&task).then(|| tree.top_of(task)).flatten().map(|top| top.id);
        let result = if top.is_some() {
            self.raise_task(task, true);
            StartResult { activity: top, task: Some(task), ..StartCode::TaskToFront.into() }
        } else {
            let unknown = || Error::illegal_argument(format!("Task {task} is not a recent task"));
            let intent = self.recent_identity(task).ok_or_else(unknown)?.intent.clone();
            let request = StartRequest::new(
                intent.with_flags(flags::ACTIVITY_LAUNCHED_FROM_HISTORY | flags::ACTIVITY_NEW_TASK),
            );
            // Whoever made the task was allowed to, which the list of recent tasks need not be.
            self.start_in_task(Caller::SYSTEM, request, Some(task))?
        };
        self.add_waiter(wait.filter(|_| !result.code.is_error()));
        Ok(result)
    }

    fn start_in_task(
        &mut self,
        caller: Caller,
        request: StartRequest,
        recent: Option<TaskId>,
    ) -> Result<StartResult> {
        let wait = self.check_wait(caller, request.wait)?;
        let (intent, resolved_type) =
            (request.intent.without_extras(), request.resolved_type.clone());
        let (mut calling_uid, mut component, mut reasons) = (caller.uid, None, Vec::new());
        let result = match self.resolve_start(caller, request)? {
            Resolved::Refused(result, link) => {
                if let Some(link) = link {
                    self.check_room_for_result(link)?;
                    self.send_result(link, RESULT_CANCELED, None);
                }
                result
            }
            Resolved::Start(start) => {
                let mut plan = match recent {
                    Some(task) => Plan::reopening(task, &start),
                    None => Plan::new(&self.activities.tree, &start),
                };
                self.check_start_limits(&start, &plan)?;
                (calling_uid, component) = (start.calling_uid, Some(start.info.name.clone()));
                reasons = std::mem::take(&mut plan.reasons);
                let result = self.carry_out(*start, plan, &mut reasons);
                self.add_waiter(wait);
                result
            }
        };
        let last = LastStart {
            intent,
            resolved_type,
            calling_uid,
            component,
            reasons,
            result: result.clone(),
        };
        self.activities.last_start = Some(last);
        Ok(result)
    }

    /// A result without data is never refused, so there must be room for it when it is asked for.
    fn check_room_for_result(&self, link: ResultLink) -> Result<()> {
        self.enforce_quota(self.activities.tree[link.to].uid, Held::Deliveries, 0)
    }

    fn check_start_limits(&self, start: &Start, plan: &Plan) -> Result<()> {
        start.result_to.map_or(Ok(()), |link| self.check_room_for_result(link))?;
        match plan.outcome {
            Outcome::Create => self.enforce_quota(start.payer, Held::Activities, start.bytes),
            Outcome::Deliver(_) | Outcome::Reorder(_) => {
                self.enforce_quota(start.payer, Held::Deliveries, start.bytes)
            }
            Outcome::Front | Outcome::Return => Ok(()),
        }
    }
}
