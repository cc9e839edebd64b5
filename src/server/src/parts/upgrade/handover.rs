//! Converts between the server's state and the handover's schema.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use amsd_core::Core;
use amsd_handover::Handover;
use amsd_model::protocol::Transaction;
use amsd_model::ProcessId;
use amsd_sys::AtPath;
use anyhow::{anyhow, Result};

use crate::parts::delivery::Outbox;
use crate::parts::recovery::Recovered;

/// All that a server of another build needs besides the stored files.
pub(crate) fn encode_handover(
    core: &Core,
    ready: bool,
    outboxes: BTreeMap<ProcessId, Outbox>,
) -> Result<Vec<u8>> {
    let outboxes = outboxes
        .into_iter()
        .map(|(process, outbox)| amsd_handover::Outbox {
            process,
            messages: outbox.into_messages(),
        })
        .collect();
    Ok(Handover { core: core.hand_over(), ready, outboxes }.encode()?)
}

/// Puts the handover in `file` into `recovered`, which holds only the stored files.
pub(crate) fn read_handover(file: &Path, mut recovered: Recovered) -> Result<Recovered> {
    let handover = Handover::decode(&fs::read(file).at(file)?)?;
    let effects = recovered.core.take_handover(handover.core).map_err(|cause| anyhow!(cause))?;
    recovered.ready = handover.ready;
    for amsd_handover::Outbox { process, messages } in handover.outboxes {
        let outbox = recovered.outboxes.entry(process).or_default();
        for (sequence, message) in messages {
            outbox.push(Transaction { sequence, items: vec![message] });
        }
    }
    recovered.add_effects(effects);
    Ok(recovered)
}
