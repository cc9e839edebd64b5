//! Processes in the handover schema.

use std::time::Duration;

use amsd_handover::processes as saved;

use super::app_errors::{AppErrors, CrashCount};
use super::list::ProcessList;
use super::observers::UidFilter;
use super::oom_state::ProcessStateRecord;
use super::reattach::ReattachQueue;
use super::record::{ActiveInstrumentation, FreezeState, ProcessKind, ProcessRecord, StartCause};
use super::start_state::{DebugRequest, StartState};
use crate::effect::{KernelPriority, SchedGroup};

same_enum!(ProcessKind, saved::ProcessKind { System, App, Client });
same_enum!(
    StartCause,
    saved::StartCause {
        Activity,
        Service,
        IsolatedService,
        Broadcast,
        Provider,
        Persistent,
        Instrumentation
    }
);
same_enum!(FreezeState, saved::FreezeState { Exempt, Pending, Frozen });
same_enum!(SchedGroup, saved::SchedGroup { Background, Default, TopApp });
same_struct!(ActiveInstrumentation, saved::Instrumentation { start, watcher, wait });
same_struct!(DebugRequest, saved::DebugRequest { package, options, expires });
same_struct!(ReattachQueue, saved::ReattachQueue { began, progressed, owed_since });

pub(crate) fn save(list: &ProcessList) -> saved::Processes {
    let StartState { debug, last_isolated_uid, restart_delays } = list.starts.clone();
    let AppErrors { counts, last_anr } = list.app_errors.clone();
    let crashes = counts.into_iter().map(|((uid, name), count)| {
        let CrashCount { latest, window_began, in_window, bad } = count;
        saved::CrashCount { uid, name, latest, window_began, in_window, bad }
    });
    let uids = list.uids.all().map(|(uid, it)| saved::UidRecord {
        uid,
        state: it.state,
        adj: it.adj,
        idle: it.idle,
    });
    let observers = list.observers.all.iter().map(|(&(process, id), filter)| saved::Observer {
        process,
        id,
        watch: filter.as_ref().map(|filter| filter.watch.clone()),
        told_above: filter.iter().flat_map(|filter| filter.told_above.clone()).collect(),
    });
    saved::Processes {
        last_id: list.ids.last(),
        uses: list.uses,
        records: list.all().cloned().map(save_record).collect(),
        uids: uids.collect(),
        uid_sequence: list.uids.sequence,
        observers: observers.collect(),
        crashes: crashes.collect(),
        last_anr,
        debug: debug.map(Into::into),
        last_isolated_uid,
        restart_delays: restart_delays.into_iter().collect(),
        reattach_queue: list.reattach_queue.clone().into(),
    }
}

/// Fills a list that has no process yet. Every process is left waiting for an oom adj update.
pub(crate) fn load(
    list: &mut ProcessList,
    now: Duration,
    state: saved::Processes,
) -> Result<(), String> {
    list.ids.skip_past(state.last_id);
    list.uses = state.uses;
    list.reattach_queue = state.reattach_queue.into();
    for record in state.records {
        list.insert(load_record(now, record));
    }
    list.uids.sequence = state.uid_sequence;
    for saved::UidRecord { uid, state, adj, idle } in state.uids {
        let record = list.uids.get_mut(uid).ok_or_else(|| format!("uid {uid} has no process"))?;
        (record.state, record.adj, record.idle) = (state, adj, idle);
    }
    for saved::Observer { process, id, watch, told_above } in state.observers {
        let uid = list.get(process).ok_or("an observer has no process")?.uid;
        let told_above = told_above.into_iter().collect();
        list.observers.insert(
            uid,
            (process, id),
            watch.map(|watch| UidFilter { watch, told_above }),
        );
    }
    let counts = state.crashes.into_iter().map(|count| {
        let saved::CrashCount { uid, name, latest, window_began, in_window, bad } = count;
        ((uid, name), CrashCount { latest, window_began, in_window, bad })
    });
    list.app_errors = AppErrors { counts: counts.collect(), last_anr: state.last_anr };
    list.starts = StartState {
        debug: state.debug.map(Into::into),
        last_isolated_uid: state.last_isolated_uid,
        restart_delays: state.restart_delays.into_iter().collect(),
    };
    Ok(())
}

fn save_record(record: ProcessRecord) -> saved::Process {
    let oom = record.oom;
    saved::Process {
        id: record.id,
        kind: record.kind.into(),
        name: record.name,
        uid: record.uid,
        owner: record.owner,
        package: record.package,
        other_packages: record.other_packages,
        pid: record.pid,
        attached: record.attached,
        protocol: record.protocol,
        persistent: record.persistent,
        dying: record.dying,
        shell: record.shell,
        started: record.started,
        started_for: record.started_for.map(Into::into),
        debug: record.debug,
        instrumentation: record.instrumentation.map(|run| (*run).into()),
        messages_sent: record.messages_sent,
        last_use: record.last_use,
        freeze_state: record.freeze_state.into(),
        oom: saved::ProcessOom {
            has_shown_ui: oom.has_shown_ui,
            left_top: oom.left_top,
            provider_used: oom.provider_used,
            task_removed: oom.task_removed,
            kernel_adj: oom.kernel.adj,
            kernel_group: oom.kernel.group.into(),
            reported_state: oom.reported_state,
            reported_foreground_activities: oom.reported_foreground_activities,
            reported_foreground_services: oom.reported_foreground_services,
            trim_level: oom.trim_level,
            pending_ui_clean: oom.pending_ui_clean,
        },
    }
}

fn load_record(now: Duration, record: saved::Process) -> ProcessRecord {
    let oom = record.oom;
    let ProcessStateRecord { activities, current, updated_at, lru, .. } =
        ProcessStateRecord::new(now);
    ProcessRecord {
        id: record.id,
        kind: record.kind.into(),
        name: record.name,
        uid: record.uid,
        owner: record.owner,
        package: record.package,
        other_packages: record.other_packages,
        pid: record.pid,
        attached: record.attached,
        protocol: record.protocol,
        persistent: record.persistent,
        dying: record.dying,
        shell: record.shell,
        started: record.started,
        started_for: record.started_for.map(Into::into),
        debug: record.debug,
        instrumentation: record.instrumentation.map(|run| Box::new(run.into())),
        messages_sent: record.messages_sent,
        last_use: record.last_use,
        freeze_state: record.freeze_state.into(),
        oom: ProcessStateRecord {
            has_shown_ui: oom.has_shown_ui,
            left_top: oom.left_top,
            provider_used: oom.provider_used,
            task_removed: oom.task_removed,
            kernel: KernelPriority { adj: oom.kernel_adj, group: oom.kernel_group.into() },
            reported_state: oom.reported_state,
            reported_foreground_activities: oom.reported_foreground_activities,
            reported_foreground_services: oom.reported_foreground_services,
            trim_level: oom.trim_level,
            pending_ui_clean: oom.pending_ui_clean,
            // These are computed again, by the new build's rules.
            activities,
            current,
            updated_at,
            lru,
        },
    }
}
