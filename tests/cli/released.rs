//! Files that the first release wrote. Nothing in `tests/released` may be written again.

use crate::shell::*;

const PAYLOADS: &[u8] = include_bytes!("../released/payloads.bin");

fn shell() -> Shell {
    let shell = Shell::new();
    shell.write("code.toml", include_str!("../released/code.toml"));
    shell.write("results.json", include_str!("../released/results.json"));
    shell.write("results.csv", include_str!("../released/results.csv"));
    shell
}

#[test]
fn its_code_file_gives_the_same_codewords() {
    let shell = shell();
    let codewords = shell.pipe("encode code.toml", PAYLOADS).ok();
    assert_eq!(codewords, include_bytes!("../released/codewords.bin"));
    let llrs = shell.pipe("channel code.toml --ebn0 6", codewords).ok();
    assert_eq!(shell.pipe("decode code.toml", llrs).ok(), PAYLOADS);
}

#[test]
fn its_results_are_merged_resumed_and_plotted() {
    let shell = shell();
    let stored: serde_json::Value = serde_json::from_str(&shell.text("results.json")).unwrap();
    let merged = shell.json("merge results.json");
    for (key, value) in stored["points"][1].as_object().unwrap() {
        assert_eq!(&merged["points"][1][key], value, "{key}");
    }

    let resumed =
        shell.json("simulate code.toml --ebn0 1,2 --max-frames 201 --resume results.json");
    assert_eq!(resumed["points"][1]["frames"], 201);

    shell.run("plot results.json results.csv -o curves.svg").ok();
    assert!(shell.text("curves.svg").contains("<polyline"));
}
