//! The AIDL's `@since` marks and `Message::since` give each message the same protocol version.

use std::collections::BTreeMap;

use amsd_ipc::call_types::*;

/// One of each message that is newer than version 1, by its union and member in the AIDL.
fn newer_messages() -> Vec<(&'static str, &'static str, Message)> {
    let dump = ServiceMessage::Dump { service: ServiceId(1), request: WaitId(1) };
    vec![("amsd.services.ServiceMessage", "dump", dump.into())]
}

#[test]
fn the_aidl_and_the_model_agree() {
    let recorded = std::fs::read_to_string("../../aidl/recorded.txt").unwrap();
    let mut in_aidl = BTreeMap::new();
    for line in recorded.lines() {
        if let [union, _, "@since", version, .., member] = Vec::from_iter(line.split(' '))[..] {
            in_aidl.insert((union, member), ProtocolVersion(version.parse().unwrap()));
        }
    }
    let mut in_model = BTreeMap::new();
    for (union, member, message) in newer_messages() {
        in_model.insert((union, member), message.since());
    }
    assert_eq!(in_aidl, in_model);
    assert_eq!(in_aidl.values().max(), Some(&ProtocolVersion::CURRENT));
}
