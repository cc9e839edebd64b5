//! A message goes only to a process whose protocol version has it. `Service.dump` is of version 2.

use super::*;
use crate::Core;

/// `.S` runs in a process that attached with `protocol`.
fn running(protocol: ProtocolVersion) -> Sim {
    let (mut sim, _) = world();
    sim.protocol = Some(protocol);
    sim.start_s("A");
    sim.expect_calls(&[".S onCreate", ".S onStartCommand A id=1 flags=0"]);
    sim
}

fn request_dump(core: &mut Core) -> Result<ProcessId> {
    core.request_service_dump(SHELL, ComponentName::new(HOST, ".S"), WaitId(1))
}

#[test]
fn a_process_of_the_messages_version_or_a_later_one_is_sent_it() {
    for protocol in [ProtocolVersion::V2, ProtocolVersion(ProtocolVersion::CURRENT.0 + 1)] {
        let mut sim = running(protocol);
        assert_eq!(sim.call(request_dump).ok(), sim.process(HOST));
        sim.expect_calls(&[".S dump"]);
    }
}

#[test]
fn an_older_process_is_not_sent_it_and_gets_the_rest_of_the_transaction() {
    let mut sim = running(ProtocolVersion::V1);
    let asked = sim.call(|core| {
        core.start_service(SHELL, to(".S").with_action("B"), None, false).unwrap();
        let asked = request_dump(core);
        core.stop_service(SHELL, to(".S"), None).unwrap();
        asked
    });
    assert_eq!(asked.unwrap_err().kind, ErrorKind::Unsupported);
    sim.expect_calls(&[".S onStartCommand B id=2 flags=0", ".S onDestroy"]);
    sim.expect_no_services();
}

#[test]
fn a_process_keeps_its_version_when_another_server_takes_over() {
    for (protocol, calls) in [(ProtocolVersion::V1, &[][..]), (ProtocolVersion::V2, &[".S dump"])] {
        let mut sim = running(protocol);
        sim.protocol = None;
        sim.restart_server();
        sim.run();
        assert_eq!(sim.call(request_dump).is_ok(), !calls.is_empty());
        sim.expect_calls(calls);
    }
}

#[test]
fn a_dump_needs_the_permission_and_a_running_service() {
    let (mut sim, user) = world();
    assert_eq!(sim.call(request_dump).unwrap_err().kind, ErrorKind::IllegalState);
    sim.start_s("A");
    let name = ComponentName::new(HOST, ".S");
    let refused = sim.call(|core| core.request_service_dump(user, name, WaitId(1)));
    assert_eq!(refused.unwrap_err().kind, ErrorKind::Security);
}

#[test]
fn a_newer_message_that_bypassed_the_check_is_still_left_out_of_the_transaction() {
    let mut sim = running(ProtocolVersion::V1);
    let (host, service) = (sim.process(HOST).unwrap(), sim.token_of_s());
    sim.call(|core| {
        let message = ServiceMessage::Dump { service, request: WaitId(1) };
        core.base.env.output.add_message(host, message.into());
        core.stop_service(SHELL, to(".S"), None).unwrap();
    });
    sim.expect_calls(&[".S onDestroy"]);
}
