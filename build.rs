//! Packs `codes/` into the catalog, and records the compiler and target for benchmark reports.

#[allow(dead_code, reason = "only the library unpacks")]
#[path = "src/code/file/value.rs"]
mod value;

use std::{env, error::Error, fmt::Write, fs, path::Path, process::Command};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=codes");
    let mut names = Vec::new();
    for entry in fs::read_dir("codes")? {
        let file = entry?.file_name().to_string_lossy().into_owned();
        names.extend(file.strip_suffix(".toml").map(str::to_owned));
    }
    names.sort_by_cached_key(|name| place_in_catalog(name));
    let mut catalog = String::from("&[\n");
    for name in names {
        let path = format!("codes/{name}.toml");
        let table = value::parse_toml(&fs::read_to_string(&path)?);
        let packed = value::Packer::pack(&table.map_err(|error| format!("{path}: {error}"))?);
        writeln!(catalog, "({name:?}, b\"{}\"),", packed.escape_ascii())?;
    }
    fs::write(Path::new(&env::var("OUT_DIR")?).join("catalog.rs"), catalog + "]")?;

    let compiler = Command::new(env::var("RUSTC")?).arg("--version").output()?.stdout;
    println!("cargo::rustc-env=QCPOLAR_COMPILER={}", String::from_utf8_lossy(&compiler).trim());
    println!("cargo::rustc-env=QCPOLAR_TARGET={}", env::var("TARGET")?);
    Ok(())
}

/// The newest generation comes first. Within it, rates rise, and then lengths fall.
fn place_in_catalog(name: &str) -> (bool, usize, usize, String) {
    let part = |index: usize, order: &[&str]| {
        let part = name.split('-').nth(index);
        order.iter().position(|&known| Some(known) == part).unwrap_or(order.len())
    };
    let rate = part(0, &["r14", "r13", "r12", "r23", "r34", "r56", "r910"]);
    (!name.ends_with("-v2"), rate, part(1, &["1m", "64k", "16k", "4k", "1k"]), name.to_owned())
}
