//! The scorecard's files and its comparison.

use super::{column, printed};
use crate::shell::*;
use serde_json::{Value, json};

fn keys(object: &Value) -> Vec<&String> {
    object.as_object().unwrap().keys().collect()
}

#[test]
fn it_checks_and_measures_each_back_end_in_the_rows_of_bench_and_latency() {
    let shell = Shell::new();
    let summary = shell
        .run("scorecard --quick --seconds 0.001 --repeats 1 -o new/folder")
        .said(0, "measuring");
    assert!(String::from_utf8(summary).unwrap().contains("passed"));
    let card: Value = serde_json::from_slice(&shell.read("new/folder/scorecard.json")).unwrap();
    assert!(card["format"] == 1 && card["self_check"]["ok"] == true, "{}", card["self_check"]);
    assert!(number(&card["machine"]["clock_ghz"]) > 0.0 && card["machine"]["cpu"].is_string());

    let mut measured = column(&card["throughput"], "isa");
    measured.dedup();
    for isa in qcpolar::Isa::available().map(|isa| json!(isa.name())) {
        assert!(measured.contains(&&isa));
        assert!(card["self_check"]["isas"].as_array().unwrap().contains(&isa));
    }
    // A row has the frames that `simulate` draws, and the keys of `bench` or `latency`.
    let rows = card["throughput"].as_array().unwrap();
    let row = rows.iter().find(|row| row["code"] == "r12-4k-v2").unwrap();
    let simulate = format!("simulate r12-4k-v2 --ebn0 1.7 --max-frames {}", row["distinct_frames"]);
    let point = &shell.json(&simulate)["points"][0];
    assert!(["fer", "mean_work"].iter().all(|key| row[key] == point[key]), "{row}");
    assert!(keys(row).starts_with(&keys(&shell.json("bench paper-n4 --memory 1 --seconds 0.01"))));
    assert!(
        keys(&card["latency"][0]).starts_with(&keys(&shell.json("latency paper-n2 --frames 1")))
    );

    let page = shell.text("new/folder/scorecard.html");
    assert!(page.matches("<svg").count() >= 4 && !page.contains("NaN"));
    assert!(printed(&shell, "plot new/folder/scorecard.json").contains("portable"));
    let same = printed(&shell, "scorecard --load new/folder --compare new/folder");
    let count = ["throughput", "encoding", "latency"].map(|list| column(&card[list], "code").len());
    let count: usize = count.iter().sum();
    assert!(
        same.contains(&format!("Of {count} rows with the same settings in both, {count} agree"))
    );

    shell.run("scorecard -o new/folder --compare new/folder").said(2, "name another folder");
    assert_eq!(shell.text("new/folder/scorecard.html"), page);
}

/// A small scorecard, in which every text is `text`.
fn card(text: &str, isa: &str, mbps: f64) -> Value {
    let speed = |ebn0_db: f64| {
        json!({
            "code": text, "ebn0_db": ebn0_db, "isa": isa, "threads": 1, "options": text,
            "payload_mbps": mbps, "payload_mbps_min": 0.9 * mbps, "payload_mbps_max": 1.1 * mbps,
            "groups": ["curves", "ebn0", "threads", "options"],
        })
    };
    let latency = json!({ "code": text, "ebn0_db": 1, "frames": 10, "p50_us": 5, "max_us": 9 });
    json!({
        "format": 1, "rounds": text, "seconds": 1,
        "machine": { "cpu": text, "governor": text, "caches": [{ "name": text, "bytes": 1024 }] },
        "self_check": { "ok": true, "isas": [text] },
        "throughput": [speed(1.0), speed(2.0)], "latency": [latency, latency],
    })
}

#[test]
fn a_comparison_gives_ratios_and_names_another_instruction_set() {
    let (shell, compare) = (Shell::new(), "scorecard --load a.json --compare b.json");
    shell.write("a.json", card("x", "avx2", 300.0).to_string());
    shell.write("b.json", card("x", "neon", 100.0).to_string());
    for text in [printed(&shell, compare), shell.text("scorecard.html")] {
        assert!(text.contains("3.00x (2.45 to 3.67)") && text.contains("isa neon"), "{text}");
    }
    for (mbps, verdict) in [(100.0, "both, 0 agree"), (280.0, "both, 2 agree")] {
        shell.write("b.json", card("x", "avx2", mbps).to_string());
        assert!(printed(&shell, compare).contains(verdict));
    }
    assert!(!shell.path("scorecard.json").exists());
}

#[test]
fn saved_text_stays_text() {
    let (shell, markup) = (Shell::new(), "</title></svg><script>&\u{1b}[2J");
    shell.write("a.json", card(markup, markup, 1.0).to_string());
    shell.write("b.json", card(markup, "<img>", 1.0).to_string());
    assert!(!printed(&shell, "scorecard --load a.json --compare b.json").contains('\u{1b}'));
    let page = shell.text("scorecard.html");
    assert!(page.contains("&lt;script&gt;&amp;") && page.contains("&lt;img&gt;"));
    assert!(!page.contains("<script") && !page.contains("<img") && !page.contains('\u{1b}'));
}

#[test]
fn a_failed_self_check_is_plain_to_see_and_other_files_are_refused() {
    let shell = Shell::new();
    let failed = json!({ "format": 1, "self_check": { "ok": false, "failures": ["wrong bits"] } });
    shell.write("a.json", failed.to_string());
    let summary = shell.run("scorecard --load a.json").said(1, "the self-check failed");
    for text in [String::from_utf8(summary).unwrap(), shell.text("scorecard.html")] {
        assert!(text.contains("FAILED: wrong bits"));
    }
    let later = failed.to_string().replace("\"format\":1", "\"format\":2");
    for (content, cause) in
        [(&*later, "has format 2"), ("[]", "not the JSON"), ("", "not the JSON")]
    {
        shell.write("a.json", content);
        shell.run("scorecard --compare a.json").said(2, cause);
    }
}
