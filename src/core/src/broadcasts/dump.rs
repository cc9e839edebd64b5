//! `dumpsys activity broadcasts`.

use std::fmt::{self, Write};

use amsd_model::text::Escaped;
use amsd_model::{BroadcastId, Result, Uid};
use serde_json::{json, Value};

use super::queue::{Item, Queue};
use super::receivers::Registration;
use super::sticky::Sticky;
use super::{BroadcastRecord, Host, Summary};
use crate::{Core, DumpOptions};

/// The records that a dump shows. With `-p`, those of that package's uid.
struct Shown<'a> {
    receivers: Vec<&'a Registration>,
    under_way: Vec<(&'a BroadcastId, &'a BroadcastRecord)>,
    queues: Vec<(&'a Host, &'a Queue)>,
    stickies: Vec<&'a Sticky>,
    finished: Vec<&'a Summary>,
}

impl Core {
    pub(crate) fn dump_broadcasts(&self, options: &DumpOptions) -> Result<String> {
        let only = options.package.as_deref().map(|package| self.package_uid(package));
        let shows = |uid: Uid| only.is_none_or(|only| only == Some(uid));
        let shows_host =
            |host: &Host| only.is_none() || matches!(host, Host::App(uid, _) if shows(*uid));
        let all = &self.broadcasts;
        let shown = Shown {
            receivers: all
                .receivers
                .registrations
                .values()
                .filter(|it| shows(it.owner.uid))
                .collect(),
            under_way: all.records.iter().filter(|(_, it)| shows(it.sender.uid)).collect(),
            queues: all.queues.iter().filter(|(host, _)| shows_host(host)).collect(),
            stickies: all.stickies.all().filter(|it| shows(it.sender.uid)).collect(),
            finished: all.finished.iter().rev().filter(|it| shows(it.sender)).collect(),
        };
        if options.json {
            return Ok(self.broadcasts_json(&shown).to_string());
        }
        let mut text =
            String::from("ACTIVITY MANAGER BROADCAST STATE (dumpsys activity broadcasts)\n");
        let _ = self.write_broadcasts(&mut text, &shown);
        Ok(text)
    }

    fn write_broadcasts(&self, out: &mut String, shown: &Shown<'_>) -> fmt::Result {
        writeln!(out, "  Registered Receivers:")?;
        for Registration { process, receiver, owner, filter, permission, exported, .. } in
            &shown.receivers
        {
            let name = Escaped(self.name_of_peer(*process));
            writeln!(
                out,
                "  * ReceiverList{{{:x} {} {name}/{}/u0}} process=#{process}",
                receiver.0, owner.pid, owner.uid
            )?;
            for (label, values) in [
                ("Action", &filter.actions),
                ("Category", &filter.categories),
                ("Scheme", &filter.schemes),
                ("Type", &filter.types),
            ] {
                values
                    .iter()
                    .try_for_each(|value| writeln!(out, "      {label}: \"{}\"", Escaped(value)))?;
            }
            let permission = Escaped(permission.as_deref().unwrap_or("null"));
            writeln!(
                out,
                "      mPriority={} exported={exported} requiredPermission={permission}",
                filter.priority
            )?;
        }
        writeln!(out, "\n  Active broadcasts:")?;
        for (id, record) in &shown.under_way {
            let BroadcastRecord { intent, sender, ordered, outstanding, .. } = record;
            let (age, waiting) =
                (self.now.saturating_sub(record.sent).as_millis(), record.waiting.len());
            writeln!(out, "  * BroadcastRecord{{{:x} u0}} {}", id.0, Escaped(intent))?;
            writeln!(out, "      callingUid={} ordered={ordered} enqueueTime=-{age}ms queued={outstanding} waiting={waiting}", sender.uid)?;
        }
        writeln!(out, "\n  Per-process queues:")?;
        for (host, queue) in &shown.queues {
            writeln!(out, "  * {}", Escaped(self.name_of_host(host)))?;
            for (state, Item { broadcast, receiver }) in self.items_of(queue) {
                writeln!(
                    out,
                    "      {state} BroadcastRecord{{{:x} u0}} to {receiver}",
                    broadcast.0
                )?;
            }
        }
        writeln!(out, "\n  Sticky broadcasts for user 0:")?;
        for Sticky { intent, sender, .. } in &shown.stickies {
            writeln!(out, "  * {} callingUid={}", Escaped(intent), sender.uid)?;
        }
        writeln!(out, "\n  Historical broadcasts summary:")?;
        for (number, Summary { action, sender, ordered, took, tally, .. }) in
            shown.finished.iter().enumerate()
        {
            let (action, took) = (Escaped(action), took.as_millis());
            write!(out, "  #{number}: act={action} callingUid={sender} ordered={ordered}")?;
            writeln!(
                out,
                " delivered={} skipped={} took={took}ms",
                tally.delivered, tally.skipped
            )?;
            if let Some((receiver, why)) = &tally.first_skipped {
                writeln!(out, "      skipped {receiver}: {why}")?;
            }
        }
        Ok(())
    }

    fn broadcasts_json(&self, shown: &Shown<'_>) -> Value {
        let receivers = shown.receivers.iter().map(|it| {
            json!({
                "id": it.receiver, "process": self.name_of_peer(it.process), "pid": it.owner.pid, "uid": it.owner.uid,
                "actions": it.filter.actions, "priority": it.filter.priority, "exported": it.exported,
                "permission": it.permission,
            })
        });
        let under_way = shown.under_way.iter().map(|(id, it)| {
            json!({
                "id": id, "intent": it.intent.to_string(), "action": it.intent.action, "uid": it.sender.uid,
                "ordered": it.ordered, "queued": it.outstanding, "waiting": it.waiting.len(),
            })
        });
        let queues = shown.queues.iter().map(|(host, queue)| {
            let items = self.items_of(queue).map(|(state, item)| {
                json!({ "broadcast": item.broadcast, "receiver": item.receiver.to_string(), "state": state })
            });
            let delivery = queue.busy.and_then(|process| self.broadcasts.active.get(&process)?.delivery);
            json!({ "process": self.name_of_host(host), "delivery": delivery, "items": Vec::from_iter(items) })
        });
        let stickies = shown.stickies.iter().map(|it| {
            json!({ "intent": it.intent.to_string(), "action": it.intent.action, "uid": it.sender.uid })
        });
        let finished = shown.finished.iter().map(|it| {
            let skipped = it.tally.first_skipped.as_ref();
            json!({
                "id": it.id, "action": &*it.action, "uid": it.sender, "ordered": it.ordered,
                "took_ms": it.took.as_millis() as u64, "delivered": it.tally.delivered, "skipped": it.tally.skipped,
                "first_skipped": skipped.map(|(who, why)| json!({ "receiver": who.to_string(), "reason": why.to_string() })),
            })
        });
        json!({
            "receivers": Vec::from_iter(receivers),
            "broadcasts": Vec::from_iter(under_way),
            "broadcast_queues": Vec::from_iter(queues),
            "sticky_broadcasts": Vec::from_iter(stickies),
            "finished_broadcasts": Vec::from_iter(finished),
        })
    }

    /// The items of a queue in the order of delivery, each with its state.
    fn items_of<'a>(&'a self, queue: &'a Queue) -> impl Iterator<Item = (&'static str, &'a Item)> {
        let active = queue.busy.and_then(|process| self.broadcasts.active.get(&process));
        let active =
            active.map(|it| (if it.delivery.is_some() { "RUNNING" } else { "STARTING" }, &it.item));
        active
            .into_iter()
            .chain(queue.urgent.iter().chain(&queue.normal).map(|item| ("PENDING", item)))
    }

    fn name_of_host<'a>(&'a self, host: &'a Host) -> &'a str {
        match host {
            Host::App(_, name) => name,
            Host::Client(process) => self.name_of_peer(*process),
        }
    }
}
