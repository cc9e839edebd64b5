//! `am trace`: the server's history in the Trace Event format, which Perfetto opens.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::time::{Duration, Instant};

use amsd_dump::activity::{HistoryDump, HistoryEvent, Subject};
use amsd_model::intent::Args;
use serde_json::{json, Value};

use super::interrupt::Interrupt;
use crate::dumpsys;
use crate::verbs::{exactly, Failure, Outcome, Verb};

pub const VERBS: &[Verb] = &[Verb {
    names: &["trace"],
    usage: "[-o FILE] [-t SECONDS | --follow]",
    about: "Write starts, lifecycle steps, broadcasts and oom adj changes as a trace for Perfetto.
The server always keeps its latest events, so the trace can be taken after the fact.
Options:
  -o FILE     Write to FILE, and not to standard output
  -t SECONDS  Record what happens in the next SECONDS instead
  --follow    Record until Ctrl-C instead",
    example: "-o /tmp/amsd.json",
    run: trace,
}];

const POLL_PERIOD: Duration = Duration::from_millis(200);

fn trace(args: Args) -> Outcome {
    let (mut file, mut duration) = (None, None);
    let others = args.operands(|option, args| {
        match option {
            "-o" => file = Some(args.value()?),
            "-t" => duration = Some(Duration::from_secs(args.number()?)),
            "--follow" => duration = Some(Duration::MAX),
            _ => return Ok(false),
        }
        Ok(true)
    })?;
    exactly(others, [])?;
    let interrupt = Interrupt::catch()?;
    let HistoryDump { history: earlier, next } = dumpsys::history(0)?;
    let out: Box<dyn Write> = match &file {
        Some(path) => {
            let refused = |error| Failure::error(format_args!("cannot write {path}: {error}"));
            Box::new(File::create(path).map_err(refused)?)
        }
        None => Box::new(io::stdout()),
    };
    let mut trace = Trace::default();
    for event in &earlier {
        trace.learn_name(event);
    }
    let events = match duration {
        Some(duration) => record(next, duration, &interrupt)?,
        None => earlier,
    };
    let mut out = BufWriter::new(out);
    amsd_dump::write_json(&mut out, &trace.render(&events))?;
    out.flush()?;
    if let Some(path) = file {
        let path = amsd_model::text::Escaped(path);
        eprintln!("Wrote {} events to {path}. Open it at https://ui.perfetto.dev", events.len());
    }
    Ok(())
}

fn record(mut next: u64, duration: Duration, interrupt: &Interrupt) -> Outcome<Vec<HistoryEvent>> {
    eprintln!("Recording. Ctrl-C ends it.");
    let (began, mut events) = (Instant::now(), Vec::new());
    loop {
        let left = duration.saturating_sub(began.elapsed());
        let last = interrupt.arrives_within(left.min(POLL_PERIOD))? || left <= POLL_PERIOD;
        let batch = dumpsys::history(next)?;
        if let Some(first) = batch.history.first().filter(|first| first.serial > next) {
            eprintln!("Warning: {} events came too fast, and are missing", first.serial - next);
        }
        next = batch.next;
        events.extend(batch.history);
        if last {
            return Ok(events);
        }
    }
}

/// A row of the picture: the server's id of a process, or 0 for itself, and a number within it.
type Track = (u64, u64);

#[derive(Default)]
struct Trace {
    out: Vec<Value>,
    process_names: BTreeMap<u64, String>,
    tracks: BTreeMap<(u64, String), u64>,
    /// The name and the start of the slice that each track is in.
    open: BTreeMap<Track, (String, u64)>,
}

impl Trace {
    fn render(mut self, events: &[HistoryEvent]) -> Value {
        for event in events {
            self.learn_name(event);
            self.add(event);
        }
        let end = events.last().map_or(0, |event| event.time_us);
        for track in Vec::from_iter(self.open.keys().copied()) {
            self.close(track, end);
        }
        let mut processes = Vec::from_iter(self.tracks.keys().map(|key| key.0));
        processes.dedup();
        for process in processes {
            let unknown = if process == 0 { "activity manager" } else { "process" };
            let name = self.process_names.get(&process).map_or(unknown, String::as_str);
            let args = json!({ "name": name });
            self.out.push(
                json!({ "ph": "M", "name": "process_name", "pid": pid(process), "args": args }),
            );
        }
        json!({ "displayTimeUnit": "ms", "traceEvents": self.out })
    }

    fn learn_name(&mut self, event: &HistoryEvent) {
        if let Subject::Process(name) = &event.subject {
            self.process_names.entry(event.id).or_insert_with(|| name.to_string());
        }
    }

    fn add(&mut self, event: &HistoryEvent) {
        use Subject::*;
        let HistoryEvent { subject, id, what, value, .. } = event;
        let (time, name) = (event.time_us, subject.short());
        let (process, title) = match subject {
            Process(_) => (*id, "process".to_owned()),
            _ => (event.process.map_or(0, u64::from), format!("{} {name}#{id}", subject.kind())),
        };
        let track = self.track(process, title);
        let is_state = what.starts_with(|c: char| c.is_ascii_uppercase());
        match (subject, &**what) {
            (Process(_), "adj") => {
                let args = json!({ "value": value });
                self.out.push(json!({ "ph": "C", "name": "oom_adj", "pid": pid(process), "ts": time, "args": args }));
            }
            (Process(_), "start") => self.begin(track, "starting", time),
            (Process(_), "attach" | "thaw") => self.begin(track, "running", time),
            (Process(_), "freeze") => self.begin(track, "frozen", time),
            (Process(_), "died") => {
                let tracks = self.open.range((process, 0)..=(process, u64::MAX));
                for track in Vec::from_iter(tracks.map(|entry| *entry.0)) {
                    self.close(track, time);
                }
                self.instant(track, event);
            }
            (Service(_), "create") => self.begin(track, &name, time),
            (Broadcast(_), "enqueue" | "deliver") => self.begin(track, &name, time),
            (Activity(_), "DESTROYED")
            | (Service(_), "destroy")
            | (Broadcast(_), "finish" | "done") => {
                self.close(track, time);
            }
            (Activity(_), _) if is_state => self.begin(track, what, time),
            _ => self.instant(track, event),
        }
    }

    fn track(&mut self, process: u64, name: String) -> Track {
        let unused = self.tracks.len() as u64 + 1;
        let number = *self.tracks.entry((process, name.clone())).or_insert(unused);
        if number == unused {
            let (pid, args) = (pid(process), json!({ "name": name }));
            self.out.push(json!({ "ph": "M", "name": "thread_name", "pid": pid, "tid": number, "args": args }));
        }
        (process, number)
    }

    fn begin(&mut self, track: Track, name: &str, time: u64) {
        self.close(track, time);
        self.open.insert(track, (name.to_owned(), time));
    }

    fn close(&mut self, track: Track, time: u64) {
        if let Some((name, began)) = self.open.remove(&track) {
            let (pid, length) = (pid(track.0), time.saturating_sub(began));
            self.out.push(json!({ "ph": "X", "name": name, "pid": pid, "tid": track.1, "ts": began, "dur": length }));
        }
    }

    fn instant(&mut self, track: Track, HistoryEvent { time_us, what, value, .. }: &HistoryEvent) {
        let (pid, args) = (pid(track.0), json!({ "value": value }));
        self.out.push(json!({ "ph": "i", "s": "t", "name": what, "pid": pid, "tid": track.1, "ts": time_us, "args": args }));
    }
}

/// Real pids are reused, and unknown while a process starts. Perfetto takes a thread whose number
/// equals a process's for its main thread, so processes are numbered far above the tracks.
fn pid(process: u64) -> u64 {
    1_000_000 + process
}

#[cfg(test)]
mod tests {
    use amsd_model::ProcessId;

    use super::*;

    #[test]
    fn states_become_slices_that_end_with_their_process() {
        let events = [
            (10, "process", "a.b", 3, "start", 0),
            (20, "process", "a.b", 3, "attach", 0),
            (30, "activity", "a.b/a.b.M", 9, "RESUMED", 0),
            (50, "activity", "a.b/a.b.M", 9, "PAUSED", 0),
            (60, "process", "a.b", 3, "adj", 900),
            (80, "process", "a.b", 3, "died", 0),
            (99, "broadcast", "\"\n", 1, "enqueue", 0),
        ];
        let events = events.map(|(time_us, kind, name, id, what, value)| {
            let (process, subject) = match kind {
                "process" => (Some(ProcessId(3)), Subject::Process(name.into())),
                "activity" => (Some(ProcessId(3)), Subject::Activity(name.parse().unwrap())),
                _ => (None, Subject::Broadcast(name.into())),
            };
            HistoryEvent { serial: 0, time_us, process, subject, id, what: what.into(), value }
        });
        let trace = Trace::default().render(&events);
        let of_phase = |phase: &str, show: fn(&Value) -> String| -> Vec<String> {
            let all = trace["traceEvents"].as_array().unwrap().iter();
            all.filter(|event| event["ph"] == phase).map(show).collect()
        };
        assert_eq!(
            of_phase("X", |it| format!(
                "{} {}+{}",
                it["name"].as_str().unwrap(),
                it["ts"],
                it["dur"]
            )),
            ["starting 10+10", "RESUMED 30+20", "running 20+60", "PAUSED 50+30", "\"\n 99+0"]
        );
        assert_eq!(of_phase("C", |it| it["args"]["value"].to_string()), ["900"]);
        assert_eq!(
            of_phase("M", |it| it["args"]["name"].as_str().unwrap().to_owned()),
            ["process", "activity a.b/.M#9", "broadcast \"\n#1", "activity manager", "a.b"]
        );
    }
}
