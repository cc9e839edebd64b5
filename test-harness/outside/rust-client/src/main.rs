//! `outside-client PACKAGE CLASS`: starts that activity, and prints the running tasks.

include!(concat!(env!("OUT_DIR"), "/aidl.rs"));

use amsd::activities::{StartCode::StartCode, StartRequest::StartRequest};
use amsd::content::ComponentName::ComponentName;
use android::app::IActivityManager::IActivityManager;
use rsbinder::{hub, FromIBinder, ProcessState, Strong};

const FLAG_ACTIVITY_NEW_TASK: i32 = 0x1000_0000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, package, class] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: outside-client PACKAGE CLASS".into());
    };
    // On a kernel without binderfs, amsd links this path to /dev/binder.
    ProcessState::init("/dev/binderfs/binder", 0)?;
    let service = hub::try_get_service("activity")?.ok_or("there is no activity manager")?;
    let manager: Strong<dyn IActivityManager> = FromIBinder::try_from(service)?;

    let mut request = StartRequest::default();
    request.intent.flags = FLAG_ACTIVITY_NEW_TASK;
    request.intent.component =
        Some(ComponentName { packageName: package.clone(), className: class.clone() });
    let result = manager.startActivity(&request)?;
    if result.code != StartCode::SUCCESS {
        return Err(format!("not started: {:?}", result.code).into());
    }
    for task in manager.getTasks(10)? {
        let top = task.topActivity.unwrap_or_default();
        println!("task {}: {}/{}", task.id, top.packageName, top.className);
    }
    Ok(())
}
