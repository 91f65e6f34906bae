//! What a benchmark ran on.

use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Machine {
    pub cpu: String,
    pub compiler: &'static str,
    pub target: &'static str,
    pub version: &'static str,
}

impl Machine {
    pub fn this() -> Self {
        Self {
            cpu: linux_cpu()
                .or_else(macos_cpu)
                .unwrap_or_else(|| std::env::consts::ARCH.to_owned()),
            compiler: env!("QCPOLAR_COMPILER"),
            target: env!("QCPOLAR_TARGET"),
            version: env!("CARGO_PKG_VERSION"),
        }
    }
}

fn linux_cpu() -> Option<String> {
    let text = std::fs::read_to_string("/proc/cpuinfo").ok()?;
    let field = |name: &str| {
        let mut fields = text.lines().filter_map(|line| line.split_once(':'));
        fields.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim())
    };
    // Virtual machines shorten the name, and ARM kernels give none.
    let x86 = || {
        Some(format!(
            "{} (family {}, model {})",
            field("model name")?,
            field("cpu family")?,
            field("model")?
        ))
    };
    x86().or_else(|| {
        Some(format!("ARM implementer {}, part {}", field("CPU implementer")?, field("CPU part")?))
    })
}

fn macos_cpu() -> Option<String> {
    let mut sysctl = cfg!(target_os = "macos").then(|| std::process::Command::new("sysctl"))?;
    let output = sysctl.args(["-n", "machdep.cpu.brand_string"]).output().ok()?;
    Some(String::from_utf8(output.stdout).ok()?.trim().to_owned()).filter(|name| !name.is_empty())
}
