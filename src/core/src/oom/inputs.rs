//! Everything that an oom adj depends on.

use std::time::Duration;

use amsd_model::config::Config;
use amsd_model::ProcessId;

use crate::activities::ActivityTaskManager;
use crate::broadcasts::BroadcastController;
use crate::processes::ProcessList;
use crate::providers::ContentProviderHelper;
use crate::services::ActiveServices;

/// The areas whose components run in processes.
#[derive(Clone, Copy)]
pub(crate) struct Components<'a> {
    pub activities: &'a ActivityTaskManager,
    pub services: &'a ActiveServices,
    pub broadcasts: &'a BroadcastController,
    pub providers: &'a ContentProviderHelper,
}

impl<'a> Components<'a> {
    /// The processes whose services or providers `client` uses, some of them more than once.
    pub(super) fn hosts_of(&self, client: ProcessId) -> impl Iterator<Item = ProcessId> + 'a {
        self.services.hosts_of(client).chain(self.providers.hosts_of(client))
    }
}

pub(super) struct Inputs<'a> {
    pub config: &'a Config,
    pub processes: &'a ProcessList,
    pub components: Components<'a>,
    /// The process whose activity last left the screen, and when.
    pub previous: Option<(ProcessId, Duration)>,
}

/// Reads the time for one process, and remembers when an answer that it gave will next change.
pub(super) struct Clock {
    now: Duration,
    pub next_change: Option<Duration>,
}

impl Clock {
    pub fn at(now: Duration) -> Self {
        Self { now, next_change: None }
    }

    /// Whether less than `span` has passed since `then`.
    pub fn within(&mut self, span: Duration, then: Duration) -> bool {
        let end = then.saturating_add(span);
        if self.now < end {
            self.next_change = Some(self.next_change.map_or(end, |next| next.min(end)));
        }
        self.now < end
    }
}
