//! Files that the releases wrote. Nothing in `tests/released` may be written again.

use crate::shell::*;

/// The folder of each release, and the flags that its results were simulated with.
const RELEASES: [(&str, &str); 2] =
    [("tests/released", ""), ("tests/released/fb8bd47", "--modulation qpsk")];

fn shell_with_files_of(folder: &str) -> Shell {
    let shell = Shell::new();
    for name in ["code.toml", "payloads.bin", "codewords.bin", "results.json", "results.csv"] {
        shell.write(name, std::fs::read(format!("{folder}/{name}")).unwrap());
    }
    shell
}

#[test]
fn a_code_file_gives_the_same_codewords() {
    for (folder, _) in RELEASES {
        let shell = shell_with_files_of(folder);
        let codewords = shell.run("encode code.toml -i payloads.bin").ok();
        assert_eq!(codewords, shell.read("codewords.bin"));
        let llrs = shell.pipe("channel code.toml --ebn0 6", codewords).ok();
        assert_eq!(shell.pipe("decode code.toml", llrs).ok(), shell.read("payloads.bin"));
        assert_eq!(shell.run("inspect code.toml --toml").ok(), shell.read("code.toml"));
    }
}

#[test]
fn results_are_merged_resumed_and_plotted() {
    for (folder, flags) in RELEASES {
        let shell = shell_with_files_of(folder);
        let stored: serde_json::Value = serde_json::from_str(&shell.text("results.json")).unwrap();
        let merged = shell.json("merge results.json");
        for (key, value) in stored["points"][1].as_object().unwrap() {
            assert_eq!(&merged["points"][1][key], value, "{folder}: {key}");
        }

        let resume = "simulate code.toml --ebn0 1,2 --max-frames 201 --resume results.json";
        assert_eq!(shell.json(&format!("{resume} {flags}"))["points"][1]["frames"], 201);

        shell.run("plot results.json results.csv -o curves.svg").ok();
        assert!(shell.text("curves.svg").contains("<polyline"));
    }
}
