//! `am broadcast`.

use amsd_app::ActivityManager;
use amsd_model::intent::{flags, parse_args, Args};
use amsd_model::protocol::{BroadcastRequest, BroadcastResult};

use crate::verbs::{out, user_option, Outcome, Verb};

pub const VERBS: &[Verb] = &[Verb {
    names: &["broadcast"],
    usage: "[OPTIONS] INTENT",
    about: "Send an ordered broadcast, and print its result.
Options:
  --receiver-permission PERMISSION  Deliver it only to packages that hold PERMISSION
  --async                           Send a normal broadcast, and wait for no receiver
  --sticky                          Keep it for receivers that register later",
    example: "-a com.example.PING -p com.example.notes --es text hello",
    run: broadcast,
}];

fn broadcast(args: Args) -> Outcome {
    let mut request = BroadcastRequest { ordered: true, ..BroadcastRequest::default() };
    let intent = parse_args(args, |option, args| {
        match option {
            "--receiver-permission" => request.receiver_permission = Some(args.value()?),
            "--async" => request.ordered = false,
            "--sticky" => request.sticky = true,
            // Nothing restricts starts from the background here.
            "--allow-background-activity-starts" => {}
            _ => return user_option(option, args),
        }
        Ok(true)
    })?;
    request.intent = intent.with_flags(flags::RECEIVER_FROM_SHELL);
    let manager = ActivityManager::connect()?;
    out!("Broadcasting: {}", request.intent)?;
    if !request.ordered {
        return Ok(manager.send_broadcast(request)?);
    }
    let BroadcastResult { code, data, extras } = manager.send_ordered_broadcast(request)?.wait()?;
    let data = data.map(|data| format!(", data=\"{data}\"")).unwrap_or_default();
    let extras = extras.map(|extras| format!(", extras: {extras}")).unwrap_or_default();
    Ok(out!("Broadcast completed: result={code}{data}{extras}")?)
}
