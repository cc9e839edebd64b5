//! `am stack` and `am task`.

use amsd_app::ActivityManager;
use amsd_model::intent::args::{parse_bool, parse_number};
use amsd_model::intent::Args;
use amsd_model::protocol::{StackInfo, TaskInfo};
use amsd_model::{ComponentName, StackId, TaskId};

use crate::verbs::{operands, out, Failure, Outcome, Verb, Verbs};

pub const STACK: Verbs = Verbs {
    name: "am stack",
    about: "List and arrange the stacks of tasks.",
    nested: &[],
    groups: &[&[
        Verb {
            names: &["list"],
            usage: "",
            about: "List the stacks and their tasks, front first.",
            example: "",
            run: |args| {
                operands(args, [])?;
                for stack in ActivityManager::connect()?.get_stacks()? {
                    print_stack(&stack)?;
                }
                Ok(())
            },
        },
        Verb {
            names: &["info"],
            usage: "STACK_ID",
            about: "List the tasks of one stack.",
            example: "0",
            run: |args| {
                let id = stack_id(args)?;
                let stacks = ActivityManager::connect()?.get_stacks()?;
                let stack = stacks.iter().find(|stack| stack.id == id);
                print_stack(stack.ok_or_else(|| Failure::error(format!("no stack {id}")))?)
            },
        },
        Verb {
            names: &["create"],
            usage: "",
            about: "Make an empty stack, and print its id.",
            example: "",
            run: |args| {
                operands(args, [])?;
                let stack = ActivityManager::connect()?.create_stack()?;
                Ok(out!("{stack}")?)
            },
        },
        Verb {
            names: &["move-task", "movetask"],
            usage: "TASK_ID STACK_ID true|false",
            about: "Move a task to the top (true) or the bottom (false) of a stack.",
            example: "7 2 true",
            run: |args| {
                let [task, stack, top] = operands(args, ["TASK_ID", "STACK_ID", "true|false"])?;
                let (task, stack) = (TaskId(parse_number(&task)?), StackId(parse_number(&stack)?));
                Ok(ActivityManager::connect()?.move_task_to_stack(
                    task,
                    stack,
                    parse_bool(&top)?,
                )?)
            },
        },
        Verb {
            names: &["focus"],
            usage: "STACK_ID",
            about: "Bring a stack to the front.",
            example: "2",
            run: |args| {
                let stack = stack_id(args)?;
                Ok(ActivityManager::connect()?.set_focused_stack(stack)?)
            },
        },
        Verb {
            names: &["remove"],
            usage: "STACK_ID",
            about: "Remove a stack and its tasks.",
            example: "2",
            run: |args| {
                let stack = stack_id(args)?;
                Ok(ActivityManager::connect()?.remove_stack(stack)?)
            },
        },
    ]],
};

pub const TASK: Verbs = Verbs {
    name: "am task",
    about: "List, reopen, move and remove tasks.",
    nested: &[],
    groups: &[&[
        Verb {
            names: &["list"],
            usage: "",
            about: "List the recent tasks, latest first.",
            example: "",
            run: |args| {
                operands(args, [])?;
                let tasks = ActivityManager::connect()?.get_recent_tasks(super::ALL, true)?;
                print_tasks("", &tasks)
            },
        },
        Verb {
            names: &["focus"],
            usage: "TASK_ID",
            about: "Bring a task to the front, as picking it from the recents does.",
            example: "7",
            run: |args| {
                let task = task_id(args)?;
                let manager = ActivityManager::connect()?;
                match manager.calls().start_activity_from_recents(task, None)?.code {
                    code if code.is_error() => {
                        Err(Failure::error(format!("task {task} cannot be reopened: {code:?}")))
                    }
                    _ => Ok(()),
                }
            },
        },
        Verb {
            names: &["back"],
            usage: "TASK_ID",
            about: "Send a task behind all others.",
            example: "7",
            run: |args| {
                let task = task_id(args)?;
                Ok(ActivityManager::connect()?.move_task_to_back(task)?)
            },
        },
        Verb {
            names: &["remove"],
            usage: "TASK_ID",
            about: "Finish a task's activities and drop it from the recents.",
            example: "7",
            run: |args| {
                let task = task_id(args)?;
                if !ActivityManager::connect()?.remove_task(task)? {
                    return Err(Failure::error(format!("no task {task}")));
                }
                Ok(())
            },
        },
    ]],
};

fn stack_id(args: Args) -> Outcome<StackId> {
    let [id] = operands(args, ["STACK_ID"])?;
    Ok(StackId(parse_number(&id)?))
}

fn task_id(args: Args) -> Outcome<TaskId> {
    let [id] = operands(args, ["TASK_ID"])?;
    Ok(TaskId(parse_number(&id)?))
}

fn print_stack(stack: &StackInfo) -> Outcome {
    out!("RootTask id={} displayId=0 userId=0 focused={}", stack.id, stack.focused)?;
    print_tasks("  ", &stack.tasks)
}

fn print_tasks(indent: &str, tasks: &[TaskInfo]) -> Outcome {
    for task in tasks {
        print_task(indent, task)?;
    }
    Ok(())
}

fn print_task(indent: &str, task: &TaskInfo) -> Outcome {
    let base = task.base_activity.as_ref().or(task.base_intent.component.as_ref());
    let base = base.map_or_else(|| "unknown".to_owned(), ComponentName::to_string);
    let top = task.top_activity.as_ref().map(|top| format!(" topActivity=ComponentInfo{{{top}}}"));
    let TaskInfo { id, visible, .. } = task;
    Ok(out!("{indent}taskId={id}: {base} userId=0 visible={visible}{}", top.unwrap_or_default())?)
}
