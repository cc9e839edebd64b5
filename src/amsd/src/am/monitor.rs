//! `am monitor`: the task tree, the processes and the latest events, kept up to date.

use std::collections::VecDeque;
use std::io::{self, IsTerminal};
use std::time::Duration;

use amsd_app::ActivityManager;
use amsd_dump::activity::{ActivitiesDump, HistoryEvent, Stack};
use amsd_model::intent::Args;
use amsd_model::protocol::RunningProcess;
use amsd_model::text::Escaped;

use super::interrupt::Interrupt;
use crate::dumpsys;
use crate::verbs::{exactly, print, Outcome, Verb};

pub const VERBS: &[Verb] = &[Verb {
    names: &["monitor"],
    usage: "[--once] [--color] [--events COUNT]",
    about: "Show tasks, processes and events as they change, until Ctrl-C.
Without a terminal, each new picture is printed below the last.
Options:
  --once          Print one picture
  --color         Use colours even without a terminal
  --events COUNT  How many of the latest events to show (default 10)",
    example: "",
    run: monitor,
}];

const POLL_PERIOD: Duration = Duration::from_millis(200);

/// SGR parameters.
const BOLD: &str = "1";
const DIM: &str = "2";
const GREEN: &str = "32";
const YELLOW: &str = "33";
const CYAN: &str = "36";
const PLAIN: &str = "0";

/// A line of the picture, and its style.
type Line = (&'static str, String);

fn monitor(args: Args) -> Outcome {
    let terminal = io::stdout().is_terminal();
    let mut color = terminal && std::env::var_os("NO_COLOR").is_none();
    let (mut once, mut kept) = (false, 10);
    let others = args.operands(|option, args| {
        match option {
            "--once" => once = true,
            "--color" => color = true,
            "--events" => kept = args.number()?,
            _ => return Ok(false),
        }
        Ok(true)
    })?;
    exactly(others, [])?;
    let interrupt = Interrupt::catch()?;
    let manager = ActivityManager::connect()?;
    let screen = if terminal && !once { Some(Screen::enter()?) } else { None };
    let (mut next, mut events, mut shown) = (0, VecDeque::new(), String::new());
    loop {
        let history = dumpsys::history(next)?;
        next = history.next;
        events.extend(history.history);
        events.drain(..events.len().saturating_sub(kept));
        let activities: ActivitiesDump = dumpsys::section(&["activities"])?;
        let mut lines = task_lines(&activities.stacks);
        lines.extend(process_lines(manager.get_running_app_processes()?));
        lines.extend(event_lines(&events));
        let size = if screen.is_some() { amsd_sys::terminal::size(io::stdout()) } else { None };
        let picture = render(&lines, color, size);
        if picture != shown {
            match &screen {
                Some(_) => print(&format!("\x1b[H{}\x1b[J", picture.replace('\n', "\x1b[K\n")))?,
                None => print(&format!("{}{picture}", if shown.is_empty() { "" } else { "\n" }))?,
            }
            shown = picture;
        }
        if once || interrupt.arrives_within(POLL_PERIOD)? {
            return Ok(());
        }
    }
}

/// The terminal's alternate screen, with the cursor hidden.
struct Screen;

impl Screen {
    fn enter() -> Outcome<Self> {
        print("\x1b[?1049h\x1b[?25l")?;
        Ok(Self)
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        let _ = print("\x1b[?25h\x1b[?1049l");
    }
}

fn task_lines(stacks: &[Stack]) -> Vec<Line> {
    let branch = |last| if last { ("└─", "  ") } else { ("├─", "│ ") };
    let mut lines = vec![(BOLD, "TASKS".to_owned())];
    for stack in stacks {
        let home = if stack.id.0 == 0 { " (home)" } else { "" };
        lines.push((PLAIN, format!("stack {}{home}", stack.id)));
        for (index, task) in stack.tasks.iter().enumerate() {
            let (twig, trunk) = branch(index + 1 == stack.tasks.len());
            lines.push((PLAIN, format!("{twig} task {}", task.id)));
            for (index, activity) in task.activities.iter().enumerate() {
                let (twig, _) = branch(index + 1 == task.activities.len());
                let style = match &*activity.state {
                    "RESUMED" => GREEN,
                    "STOPPED" | "DESTROYED" => DIM,
                    _ => YELLOW,
                };
                let name = format!("{}#{}", activity.component.short(), activity.id);
                lines.push((style, format!("{trunk} {twig} {name:<52} {}", activity.state)));
            }
        }
    }
    lines
}

fn process_lines(mut processes: Vec<RunningProcess>) -> Vec<Line> {
    processes.sort_by_key(|process| process.adj);
    let heading = format!("{:<36} {:>6} {:>6} {:>5}  WHY", "PROCESSES", "PID", "UID", "ADJ");
    let rows = processes.into_iter().map(|process| {
        let RunningProcess { name, pid, uid, adj, reason, frozen, .. } = process;
        let (style, frozen) = match adj {
            _ if frozen => (CYAN, ", frozen"),
            0 => (GREEN, ""),
            900.. => (DIM, ""),
            _ => (PLAIN, ""),
        };
        (style, format!("{name:<36} {pid:>6} {uid:>6} {adj:>5}  {reason}{frozen}"))
    });
    [(PLAIN, String::new()), (BOLD, heading)].into_iter().chain(rows).collect()
}

fn event_lines(events: &VecDeque<HistoryEvent>) -> Vec<Line> {
    if events.is_empty() {
        return Vec::new();
    }
    let mut lines = vec![(PLAIN, String::new()), (BOLD, "EVENTS".to_owned())];
    for HistoryEvent { time_us, subject, what, value, .. } in events {
        let value = if *value == 0 && what != "adj" { String::new() } else { format!(" {value}") };
        let seconds = Duration::from_micros(*time_us).as_secs_f64();
        let (kind, name) = (subject.kind(), subject.short());
        lines.push((PLAIN, format!("{seconds:>9.3}  {kind:<9} {name} {what}{value}")));
    }
    lines
}

/// `size` is the rows and columns that the picture has to fit.
fn render(lines: &[Line], color: bool, size: Option<(u16, u16)>) -> String {
    let (rows, columns) = size.map_or((usize::MAX, usize::MAX), |it| (it.0.into(), it.1.into()));
    let mut picture = String::new();
    for (style, text) in lines.iter().take(rows.max(2) - 1) {
        let text: String = Escaped(text).to_string().chars().take(columns.max(2) - 1).collect();
        if color && *style != PLAIN {
            picture += &format!("\x1b[{style}m{text}\x1b[0m\n");
        } else {
            picture += &format!("{text}\n");
        }
    }
    picture
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_tree_is_drawn_escaped_and_cut_to_the_screen() {
        let activity = |id: u64, component: &str, state: &str| {
            json!({
                "id": id, "component": component, "alias": null, "state": state, "process": "a",
                "finishing": false, "visible": false, "intent": "", "flags": 0,
            })
        };
        let front = [activity(12, "a/a.\x1b", "RESUMED"), activity(11, "a/a.B", "STOPPED")];
        let tasks = json!([
            { "id": 7, "type": "standard", "activities": front },
            { "id": 6, "type": "standard", "activities": [activity(10, "b/b.C", "STOPPED")] },
        ]);
        let stack = serde_json::from_value(json!({ "id": 1, "tasks": tasks })).unwrap();
        let lines = task_lines(&[stack]);
        assert_eq!(
            render(&lines, false, Some((7, 16))),
            "TASKS\nstack 1\n├─ task 7\n│  ├─ a/.\\u{1b}\n│  └─ a/.B#11  \n└─ task 6\n"
        );
    }
}
