//! QEMU's command line.

use std::fs::{self, File};
use std::path::Path;

use super::{Instance, Machine};

/// The emulator.
pub const QEMU: &str = "qemu-system-x86_64";

/// Whether the host can run a guest at full speed. Some machines show a `/dev/kvm` that cannot.
pub fn has_kvm() -> bool {
    let cpu = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    cpu.split_whitespace().any(|flag| flag == "vmx" || flag == "svm")
        && File::options().read(true).write(true).open("/dev/kvm").is_ok()
}

/// The arguments that boot `machine`. The serial port of the shell is QEMU's standard input.
pub fn arguments(machine: &Machine, instance: &Instance, disk: Option<&Path>) -> Vec<String> {
    let emulated = machine.instruction_clock || !has_kvm();
    let mut fixed =
        String::from("-M q35 -nodefaults -no-user-config -display none -nic none -no-reboot");
    fixed += match (machine.instruction_clock, emulated) {
        (true, _) => " -accel tcg -icount shift=0,sleep=off -cpu qemu64,+rdrand",
        (_, true) => " -accel tcg,thread=multi -cpu qemu64,+rdrand",
        _ => " -accel kvm -cpu host",
    };
    fixed += " -chardev socket,id=shell,fd=0 -device virtio-serial-pci,max_ports=2";
    fixed += " -device virtserialport,chardev=shell -serial chardev:console";
    let mut arguments: Vec<String> = fixed.split(' ').map(String::from).collect();
    let mut add = |option: &str, value: String| arguments.extend([option.to_owned(), value]);

    // A busy host starves the guest's timers, which the kernel would take for broken hardware.
    let mut boot =
        String::from("console=ttyS0 quiet panic=-1 reboot=t no_timer_check tsc=reliable");
    boot += " cryptomgr.notests ipv6.disable=1";
    if emulated && !machine.instruction_clock {
        // QEMU translates a program again at each new address, which quadruples the time to exec.
        boot += " norandmaps";
    }
    add("-append", boot);
    add("-kernel", machine.kernel.image().display().to_string());
    add("-initrd", instance.image().display().to_string());
    add("-m", machine.memory_mb.to_string());
    add("-smp", if machine.instruction_clock { 1 } else { machine.cpus }.to_string());
    add("-chardev", format!("file,id=console,path={}", escape(&instance.console())));
    if let Some(disk) = disk {
        let cache = if machine.fresh { "unsafe" } else { "writeback" };
        add("-drive", format!("if=virtio,format=raw,cache={cache},file.filename={}", escape(disk)));
    }
    for (tag, dir) in machine.tagged_shares() {
        let folder =
            format!("local,id={tag},security_model=none,multidevs=remap,path={}", escape(dir));
        add("-fsdev", folder);
        add("-device", format!("virtio-9p-pci,fsdev={tag},mount_tag={tag}"));
    }
    arguments
}

/// A path as the value of an option, where a comma would start the next one.
fn escape(path: &Path) -> String {
    path.display().to_string().replace(',', ",,")
}
