//! The oom adjuster's own state in the handover schema.

use amsd_handover::processes as saved;

use super::adjuster::OomAdjuster;
use super::freezer::CachedAppOptimizer;
use super::inputs::Components;
use super::lru::LruBuckets;
use super::memory::LowMemoryKiller;
use crate::event::Pressure;
use crate::processes::ProcessList;
use crate::stats::ProcessStatsService;

same_enum!(Pressure, saved::Pressure { Moderate, Low, Critical });

pub(crate) fn save(adjuster: &OomAdjuster) -> saved::Oom {
    let LowMemoryKiller { level, warned, sent_low_memory } = adjuster.low_memory.clone();
    saved::Oom {
        previous: adjuster.previous,
        freezer_unavailable: adjuster.freezer.unavailable,
        pressure: level.map(Into::into),
        warned: warned.into_iter().collect(),
        sent_low_memory,
        stats: adjuster.stats.save(),
    }
}

/// The LRU buckets start empty, and are filled by the update that every process is waiting for.
pub(crate) fn load(
    processes: &mut ProcessList,
    components: Components,
    state: saved::Oom,
) -> OomAdjuster {
    // Otherwise that update would take each activity's present state for a change.
    let all: Vec<_> = processes.all().map(|record| record.id).collect();
    for process in all {
        if let Some(record) = processes.get_mut(process) {
            record.oom.activities = components.activities.summary_for(process);
        }
    }
    OomAdjuster {
        previous: state.previous,
        lru: LruBuckets::default(),
        freezer: CachedAppOptimizer { unavailable: state.freezer_unavailable },
        low_memory: LowMemoryKiller {
            level: state.pressure.map(Into::into),
            warned: state.warned.into_iter().collect(),
            sent_low_memory: state.sent_low_memory,
        },
        stats: ProcessStatsService::load(state.stats),
    }
}
