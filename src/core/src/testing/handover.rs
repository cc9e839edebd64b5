//! Checks that a handover to another build would lose nothing.

use amsd_handover::Handover;

use super::Sim;
use crate::{activities, broadcasts, Core};

impl Sim {
    /// The file that this core would hand over.
    pub fn handover(&self) -> Vec<u8> {
        Handover { core: self.core.hand_over(), ready: true, outboxes: Vec::new() }
            .encode()
            .unwrap()
    }

    /// A core that has only what this one keeps in stored files.
    pub fn core_from_disk(&self) -> Core {
        let mut core = Core::default();
        core.base.packages = self.core.base.packages.clone();
        core.base.processes.exit_info = self.core.base.processes.exit_info.clone();
        core
    }

    /// A core that takes the handover must equal this one byte for byte, once this one has also
    /// computed every oom adj again and dropped what is kept only for dumps.
    pub fn assert_handover_is_whole(&self) {
        let mut taken = self.core_from_disk();
        let effects =
            taken.take_handover(Handover::decode(&self.handover()).unwrap().core).unwrap();

        let mut own = self.core.clone();
        activities::handover::forget_diagnostics(&mut own.activities);
        broadcasts::handover::forget_diagnostics(&mut own.broadcasts);
        let update = |core: &mut Core| core.base.processes.enqueue_full_oom_adj_update();
        let ((), own_effects) = own.step(own.base.env.now, update);
        assert_eq!(effects, own_effects);
        let [taken, own] = [taken, own].map(|core| bincode::serialize(&core).unwrap());
        assert!(taken == own, "the handover has lost or changed something");
    }
}
