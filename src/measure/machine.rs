//! What a benchmark ran on. What the system does not tell is null.

use super::Row;
use crate::frame::Isa;
use std::{fs, sync::LazyLock, thread};

const CPUS: &str = "/sys/devices/system/cpu";

/// Linux gives an ARM core no name, only the numbers of its designer and its part.
const ARM_CORES: [(&str, &str); 12] = [
    ("0x41 0xd03", "Cortex-A53"),
    ("0x41 0xd05", "Cortex-A55"),
    ("0x41 0xd07", "Cortex-A57"),
    ("0x41 0xd08", "Cortex-A72"),
    ("0x41 0xd09", "Cortex-A73"),
    ("0x41 0xd0b", "Cortex-A76"),
    ("0x41 0xd0c", "Neoverse N1"),
    ("0x41 0xd40", "Neoverse V1"),
    ("0x41 0xd41", "Cortex-A78"),
    ("0x41 0xd42", "Cortex-A78AE"),
    ("0x41 0xd49", "Neoverse N2"),
    ("0x41 0xd4f", "Neoverse V2"),
];

/// The CPU and the build, which every row of results names.
pub(crate) fn identity() -> Row {
    static CPU: LazyLock<String> = LazyLock::new(|| {
        let linux = read("/proc/cpuinfo").and_then(|text| linux_cpu(&text));
        let name = linux.or_else(|| sysctl("machdep.cpu.brand_string"));
        name.unwrap_or_else(|| std::env::consts::ARCH.into())
    });
    Row::default()
        .with("cpu", CPU.as_str())
        .with("compiler", env!("QCPOLAR_COMPILER"))
        .with("target", env!("QCPOLAR_TARGET"))
        .with("version", env!("CARGO_PKG_VERSION"))
}

/// The threads that this process can run at once.
pub(crate) fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// The instruction sets of this CPU, slowest first.
pub(crate) fn isas() -> Vec<Isa> {
    let mut isas: Vec<_> = Isa::available().collect();
    isas.dedup();
    isas
}

/// The identity, and all else that a speed depends on.
pub(super) fn details() -> Row {
    let first = core_affinity::get_core_ids().and_then(|cores| Some(cores.first()?.id));
    let core = format!("{CPUS}/cpu{}", first.unwrap_or(0));
    let cpuinfo = read("/proc/cpuinfo").filter(|text| text.contains("\nflags"));
    // Two builds of one version differ in this.
    let program = std::env::current_exe().and_then(fs::read).ok();
    identity()
        .with("build", program.map(|bytes| format!("{:08x}", crc32fast::hash(&bytes))))
        .with("debug_assertions", cfg!(debug_assertions))
        .with("kernel", read("/proc/sys/kernel/osrelease").or_else(|| sysctl("kern.osrelease")))
        .with("virtual", cpuinfo.map(|text| text.contains(" hypervisor")))
        .with("cores", cores())
        .with("smt", read(&format!("{CPUS}/smt/active")).map(|active| active == "1"))
        .with("isas", isas().into_iter().map(Isa::name).collect::<Vec<_>>())
        .with("caches", caches(&core))
        .with("governor", read(&format!("{core}/cpufreq/scaling_governor")))
}

/// Those that one core reaches.
fn caches(core: &str) -> Vec<Row> {
    let cache = |name: &str, bytes: u64| Row::default().with("name", name).with("bytes", bytes);
    let linux = (0..8).filter_map(|index| {
        let field = |name: &str| read(&format!("{core}/cache/index{index}/{name}"));
        let kind = match &*field("type")? {
            "Data" => "d",
            "Instruction" => "i",
            _ => "",
        };
        let kib: u64 = field("size")?.strip_suffix('K')?.parse().ok()?;
        Some(cache(&format!("L{}{kind}", field("level")?), kib << 10))
    });
    let macos = ["L1d", "L1i", "L2", "L3"].into_iter().filter_map(|name| {
        Some(cache(name, sysctl(&format!("hw.{}cachesize", name.to_lowercase()))?.parse().ok()?))
    });
    linux.chain(macos).collect()
}

pub(super) fn read(path: &str) -> Option<String> {
    Some(fs::read_to_string(path).ok()?.trim().to_owned())
}

fn linux_cpu(cpuinfo: &str) -> Option<String> {
    let values = |name: &str| -> Vec<&str> {
        let fields = cpuinfo.lines().filter_map(|line| line.split_once(':'));
        fields.filter(|(key, _)| key.trim() == name).map(|(_, value)| value.trim()).collect()
    };
    // Virtual machines shorten the name.
    if let [[name, ..], [family, ..], [model, ..]] =
        ["model name", "cpu family", "model"].map(values).each_ref().map(Vec::as_slice)
    {
        return Some(format!("{name} (family {family}, model {model})"));
    }
    let mut kinds = Vec::new();
    for (designer, part) in values("CPU implementer").into_iter().zip(values("CPU part")) {
        let known = ARM_CORES.iter().find(|(numbers, _)| *numbers == format!("{designer} {part}"));
        let kind = match known {
            Some((_, name)) => format!("ARM {name}"),
            None => format!("ARM implementer {designer}, part {part}"),
        };
        if !kinds.contains(&kind) {
            kinds.push(kind);
        }
    }
    (!kinds.is_empty()).then(|| kinds.join(" and "))
}

fn sysctl(name: &str) -> Option<String> {
    let mut sysctl = cfg!(target_os = "macos").then(|| std::process::Command::new("sysctl"))?;
    let output = sysctl.args(["-n", name]).output().ok()?;
    Some(String::from_utf8(output.stdout).ok()?.trim().to_owned()).filter(|text| !text.is_empty())
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_kind_of_arm_core_is_named_once() {
        let core =
            |part| format!("processor\t: 0\nCPU implementer\t: 0x41\nCPU part\t: {part}\n\n");
        let cpuinfo = ["0xd05", "0xd05", "0xfff", "0xd05"].map(core).concat();
        let expected = "ARM Cortex-A55 and ARM implementer 0x41, part 0xfff";
        assert_eq!(super::linux_cpu(&cpuinfo).unwrap(), expected);
    }
}
