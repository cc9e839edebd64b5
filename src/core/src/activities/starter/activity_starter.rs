//! The calls that start activities.

use amsd_model::intent::flags;
use amsd_model::protocol::{Caller, StartCode, StartRequest, StartResult, RESULT_CANCELED};
use amsd_model::{permission, ComponentName, Error, Intent, Result, TaskId, Uid, WaitId};
use serde::{Deserialize, Serialize};

use super::apply::PlanExecutor;
use super::plan::{Outcome, Plan};
use super::reason::Reason;
use super::resolve::{resolve_start, Resolved, Start};
use crate::activities::record::ResultLink;
use crate::activities::supervisor::ActivityTaskSupervisor;
use crate::activities::task_order::raise_task;
use crate::activities::tree::TaskTree;
use crate::activities::waits::WaitAddress;
use crate::context::Context;
use crate::env::{Env, Quota};

/// What `am explain` and `dumpsys activity starter` say about the latest start.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::activities) struct LastStart {
    /// As it was sent, without extras.
    pub(super) intent: Intent,
    pub(super) resolved_type: Option<String>,
    pub(super) calling_uid: Uid,
    pub(super) component: Option<ComponentName>,
    pub(super) reasons: Vec<Reason>,
    pub(super) result: StartResult,
}

/// Resolves a request, plans where it lands, and has the plan carried out.
pub(crate) struct ActivityStarter<'a> {
    pub(in crate::activities) supervisor: &'a mut ActivityTaskSupervisor,
    pub(in crate::activities) last_start: &'a mut Option<LastStart>,
    pub(in crate::activities) cx: Context<'a>,
}

impl ActivityStarter<'_> {
    pub fn start_activity(&mut self, caller: Caller, request: StartRequest) -> Result<StartResult> {
        self.start(caller, request, None)
    }

    pub fn start_activities(
        &mut self,
        caller: Caller,
        requests: Vec<StartRequest>,
    ) -> Result<StartResult> {
        let limit = self.cx.env.config.limit_activities;
        if requests.len() > limit {
            return Err(Error::limit("limit.activities", limit, "too many starts at once"));
        }
        for request in &requests {
            let resolved = resolve_start(self.supervisor, self.cx.view(), caller, request.clone())?;
            if let Resolved::Refused(result, _) = resolved {
                return Ok(result);
            }
        }
        let mut last: Option<StartResult> = None;
        for mut request in requests {
            if let Some(previous) = last {
                let previous = previous.activity.and_then(|id| self.supervisor.tree.get(id));
                match previous.filter(|record| record.uid == caller.uid || caller.is_privileged()) {
                    Some(record) => request.source = Some(record.id),
                    None => request.intent.flags |= flags::ACTIVITY_NEW_TASK,
                }
            }
            last = Some(self.start_activity(caller, request)?);
        }
        last.ok_or_else(|| Error::illegal_argument("there is no intent to start"))
    }

    pub fn start_activity_from_recents(
        &mut self,
        caller: Caller,
        task: TaskId,
        wait: Option<WaitId>,
    ) -> Result<StartResult> {
        self.cx.enforce_permission(
            caller,
            permission::START_TASKS_FROM_RECENTS,
            "start a recent task",
        )?;
        let wait = self.supervisor.waiters.check(&self.cx, caller, wait)?;
        let tree = &self.supervisor.tree;
        let top = tree.tasks.get(&task).and_then(|task| tree.top_of(task.id)).map(|top| top.id);
        let result = if top.is_some() {
            raise_task(self.supervisor, self.cx.env, task, true);
            StartResult { activity: top, task: Some(task), ..StartCode::TaskToFront.into() }
        } else {
            let unknown = || Error::illegal_argument(format!("Task {task} is not a recent task"));
            let intent =
                self.supervisor.recents.get(task).ok_or_else(unknown)?.identity.intent.clone();
            let intent =
                intent.with_flags(flags::ACTIVITY_LAUNCHED_FROM_HISTORY | flags::ACTIVITY_NEW_TASK);
            // The task's creator was allowed to start it, so the caller needs no right of its own.
            self.start(Caller::SYSTEM, StartRequest::new(intent), Some(task))?
        };
        if !result.code.is_error() {
            self.add_waiter(wait);
        }
        Ok(result)
    }

    /// Starts the home activity, or brings it forward.
    pub(in crate::activities) fn start_home(&mut self, extra_flags: u32) -> Result<()> {
        let intent = Intent::home()
            .with_component(self.cx.packages.resolver().home_activity().name.clone())
            .with_flags(flags::ACTIVITY_NEW_TASK | extra_flags);
        let result = self.start_activity(Caller::SYSTEM, StartRequest::new(intent))?;
        if result.code.is_error() {
            return Err(Error::illegal_state(format!("{:?}", result.code)));
        }
        Ok(())
    }

    /// `recent` is the recent task to start again under its old id, if that is what is asked.
    fn start(
        &mut self,
        caller: Caller,
        request: StartRequest,
        recent: Option<TaskId>,
    ) -> Result<StartResult> {
        let wait = self.supervisor.waiters.check(&self.cx, caller, request.wait)?;
        let (intent, resolved_type) =
            (request.intent.without_extras(), request.resolved_type.clone());
        let (mut calling_uid, mut component, mut reasons) = (caller.uid, None, Vec::new());
        let result = match resolve_start(self.supervisor, self.cx.view(), caller, request)? {
            Resolved::Refused(result, link) => {
                if let Some(link) = link {
                    enforce_room_for_result(self.cx.env, &self.supervisor.tree, link)?;
                    self.supervisor.send_result(&mut self.cx, link, RESULT_CANCELED, None);
                }
                result
            }
            Resolved::Start(start) => {
                let mut plan = match recent {
                    Some(task) => Plan::reopening(task, &start),
                    None => Plan::new(&self.supervisor.tree, &start),
                };
                enforce_limits(self.cx.env, &self.supervisor.tree, &start, &plan)?;
                (calling_uid, component) = (start.calling_uid, Some(start.info.name.clone()));
                reasons = std::mem::take(&mut plan.reasons);
                let mut executor =
                    PlanExecutor { supervisor: self.supervisor, cx: self.cx.reborrow() };
                let result = executor.execute(*start, plan, &mut reasons);
                self.add_waiter(wait);
                result
            }
        };
        *self.last_start = Some(LastStart {
            intent,
            resolved_type,
            calling_uid,
            component,
            reasons,
            result: result.clone(),
        });
        Ok(result)
    }

    /// Has `wait` answered once the activity that is now on top is resumed.
    fn add_waiter(&mut self, wait: Option<WaitAddress>) {
        let Some(wait) = wait else { return };
        let Some(top) = self.supervisor.tree.top() else { return };
        self.supervisor.waiters.add(self.cx.env.now, wait, top);
        self.supervisor.changed = true;
    }
}

/// A result without data is never refused, so there must be room for it when it is asked for.
fn enforce_room_for_result(env: &Env, tree: &TaskTree, link: ResultLink) -> Result<()> {
    env.enforce_quota(tree[link.to].uid, Quota::Deliveries, 0)
}

pub(super) fn enforce_limits(env: &Env, tree: &TaskTree, start: &Start, plan: &Plan) -> Result<()> {
    if let Some(link) = start.result_to {
        enforce_room_for_result(env, tree, link)?;
    }
    match plan.outcome {
        Outcome::Create => env.enforce_quota(start.payer, Quota::Activities, start.bytes),
        Outcome::Deliver(_) | Outcome::Reorder(_) => {
            env.enforce_quota(start.payer, Quota::Deliveries, start.bytes)
        }
        Outcome::Front | Outcome::Return => Ok(()),
    }
}
