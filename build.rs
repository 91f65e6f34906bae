//! Compiles `codes/` into the catalog, and records the compiler and target for benchmark reports.

use std::{env, error::Error, fmt::Write, fs, path::Path, process::Command};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=codes");
    let mut names = Vec::new();
    for entry in fs::read_dir("codes")? {
        let file = entry?.file_name().to_string_lossy().into_owned();
        names.extend(file.strip_suffix(".toml").map(str::to_owned));
    }
    names.sort();
    let mut catalog = String::from("&[\n");
    for name in names {
        let path = format!(r#"concat!(env!("CARGO_MANIFEST_DIR"), "/codes/{name}.toml")"#);
        writeln!(catalog, "({name:?}, include_str!({path})),")?;
    }
    fs::write(Path::new(&env::var("OUT_DIR")?).join("catalog.rs"), catalog + "]")?;

    let compiler = Command::new(env::var("RUSTC")?).arg("--version").output()?.stdout;
    println!("cargo::rustc-env=QCPOLAR_COMPILER={}", String::from_utf8_lossy(&compiler).trim());
    println!("cargo::rustc-env=QCPOLAR_TARGET={}", env::var("TARGET")?);
    Ok(())
}
