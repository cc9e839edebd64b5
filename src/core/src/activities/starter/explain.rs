//! `am explain` for starts, and `dumpsys activity starter`.

use amsd_dump::activity::{ActivityStart, StarterDump};
use amsd_dump::DumpOptions;
use amsd_model::intent::flags;
use amsd_model::protocol::{Caller, StartCode, StartRequest, StartResult};
use amsd_model::text::Escaped;
use amsd_model::{permission, ComponentKind, Result};

use super::activity_starter::{enforce_limits, LastStart};
use super::plan::{Outcome, Plan};
use super::reset::Reset;
use super::resolve::{resolve_start, Resolved};
use crate::activities::record::Affinity;
use crate::activities::supervisor::ActivityTaskSupervisor;
use crate::context::View;
use crate::packages::explain_resolution;

/// Puts the reasons of a start into words.
pub(crate) struct StartExplainer<'a> {
    pub(in crate::activities) supervisor: &'a ActivityTaskSupervisor,
    pub(in crate::activities) last_start: Option<&'a LastStart>,
    pub(in crate::activities) view: View<'a>,
}

impl StartExplainer<'_> {
    /// Says where a start would land and why, without making it.
    pub fn explain_start(&self, caller: Caller, request: StartRequest) -> Result<String> {
        self.view.enforce_permission(caller, permission::DUMP, "explain a start")?;
        let (intent, resolved_type) =
            (request.intent.without_extras(), request.resolved_type.clone());
        let (calling_uid, component, reasons, result) =
            match resolve_start(self.supervisor, self.view, caller, request)? {
                Resolved::Refused(result, _) => (caller.uid, None, Vec::new(), result),
                Resolved::Start(start) => {
                    let tree = &self.supervisor.tree;
                    let mut plan = Plan::new(tree, &start);
                    let is_reset = plan.task.is_none()
                        && plan.flags & flags::ACTIVITY_RESET_TASK_IF_NEEDED != 0;
                    if is_reset {
                        if let Some(affinity) = Affinity::of(&start.info, start.uid) {
                            plan.reasons
                                .extend(Reset::of_new_task(tree, &affinity, &start.info).reason());
                        }
                    }
                    enforce_limits(self.view.env, tree, &start, &plan)?;
                    let activity = match plan.outcome {
                        Outcome::Deliver(activity) | Outcome::Reorder(activity) => Some(activity),
                        Outcome::Create | Outcome::Front | Outcome::Return => None,
                    };
                    let result = StartResult { activity, task: plan.task, ..plan.code.into() };
                    (start.calling_uid, Some(start.info.name.clone()), plan.reasons, result)
                }
            };
        let start = LastStart { intent, resolved_type, calling_uid, component, reasons, result };
        Ok(self.explanation("If this were started", &start))
    }

    /// Says where the last start landed and why.
    pub fn explain_last_start(&self, caller: Caller) -> Result<String> {
        self.view.enforce_permission(caller, permission::DUMP, "explain a start")?;
        Ok(match self.last_start {
            Some(last) => self.explanation("The last start", last),
            None => "Nothing has been started.\n".into(),
        })
    }

    fn explanation(&self, title: &str, start: &LastStart) -> String {
        let LastStart { intent, calling_uid, .. } = start;
        let lines: String =
            self.sentences(start).iter().map(|sentence| format!("  {sentence}\n")).collect();
        format!("{title}, by uid {calling_uid}: {}\n{lines}", Escaped(intent))
    }

    fn sentences(&self, start: &LastStart) -> Vec<String> {
        let LastStart { intent, resolved_type, component, reasons, result, .. } = start;
        let mut sentences = explain_resolution(
            self.view.packages,
            ComponentKind::Activity,
            intent,
            resolved_type.as_deref(),
        );
        sentences.extend(reasons.iter().map(ToString::to_string));
        let name =
            component.as_ref().map_or_else(String::new, |name| Escaped(name.short()).to_string());
        let task = result.task.map_or("a new task".into(), |task| format!("task {task}"));
        sentences.push(match result.code {
            StartCode::Success => format!("Result: a new instance of {name} in {task}."),
            StartCode::TaskToFront => {
                format!("Result: no new activity; {task} comes to the front.")
            }
            StartCode::DeliveredToTop => {
                format!("Result: no new activity; {task} is in front already.")
            }
            StartCode::ReturnIntentToCaller => {
                "Result: the caller handles the intent itself.".into()
            }
            StartCode::IntentNotResolved if result.candidates.is_empty() => {
                "Result: nothing starts, as nothing matches.".into()
            }
            StartCode::IntentNotResolved => {
                "Result: nothing starts, as several activities match equally.".into()
            }
            StartCode::ClassNotFound => {
                "Result: nothing starts, as there is no such activity.".into()
            }
            StartCode::ForwardAndRequestConflict => {
                "Result: nothing starts, as the start both forwards a result and asks for one."
                    .into()
            }
        });
        sentences
    }

    pub fn dump(&self, options: &DumpOptions) -> StarterDump {
        let Some(last) = self.last_start else {
            return StarterDump { last_start: None };
        };
        if !options.shows(last.component.as_ref().map_or("", |name| &name.package)) {
            return StarterDump { last_start: None };
        }
        let mut resolved = last.intent.clone();
        resolved.component = last.component.clone().or(resolved.component);
        let start = ActivityStart {
            intent: last.intent.to_string(),
            resolved_intent: resolved.to_string(),
            calling_uid: last.calling_uid,
            component: last.component.clone(),
            code: last.result.code as i32,
            activity: last.result.activity,
            task: last.result.task,
            reasons: self.sentences(last),
        };
        StarterDump { last_start: Some(start) }
    }
}
