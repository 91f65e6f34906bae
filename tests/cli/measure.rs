//! What `bench` and `latency` report. How fast they are is no matter for a test.

use crate::shell::*;
use serde_json::Value;

#[test]
fn bench_checks_the_frames_that_simulate_would() {
    let shell = Shell::new();
    let bench = shell.json("bench r12-1k --ebn0 1.5 --seconds 0.05 --memory 1 --threads 2");
    let point = &shell.json("simulate r12-1k --ebn0 1.5 --max-frames 1024")["points"][0];
    assert!(
        ["fer", "ber", "mean_iterations"].iter().all(|key| bench[key] == point[key]),
        "{bench}"
    );
    assert!(
        number(&bench["fer"]) > 0.0
            && bench["threads"] == 2
            && bench["cpu"].is_string()
            && bench["isa"] != "auto"
    );
    assert!((number(&bench["payload_mbps"]) * number(&bench["ns_per_bit"]) - 1e3).abs() < 1e-6);
    let sweep = shell
        .run("bench paper-n4 r12-1k --ebn0 3,4 --isa portable,auto --seconds 0.01 --memory 1 --csv")
        .ok();
    assert_eq!(String::from_utf8(sweep).unwrap().lines().count(), 1 + 8);
}

#[test]
fn latency_reports_quantiles_misses_phases_and_a_trace() {
    let shell = Shell::new();
    let result = shell
        .json("latency r12-4k --ebn0 1 --frames 50 --deadline-us 0.001 --trace t.json --svg h.svg");
    let quantiles = ["p50_us", "p99_us", "p999_us", "max_us"].map(|key| number(&result[key]));
    assert!(
        quantiles.is_sorted()
            && quantiles[0] > 0.0
            && number(&result["phase_us"]["iterations"]) > 0.0
    );
    assert!(result["deadline_misses"] == 50 && result["mean_iterations"] == 1.0);
    let trace: Value = serde_json::from_slice(&shell.read("t.json")).unwrap();
    let named = |name: &str| {
        trace["traceEvents"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|event| event["name"] == name && event["ph"] == "X")
            .count()
    };
    assert_eq!([named("frame"), named("iterations")], [50, 50]);
    assert!(shell.text("h.svg").contains("Latency"));
}

#[test]
fn waiting_in_the_queue_counts_as_latency() {
    let result =
        Shell::new().json("latency r12-4k --ebn0 2 --frames 200 --arrival-rate 1e9 --phases");
    // All frames arrive at once, so the last waits for the work of all.
    assert!(
        number(&result["max_us"]) > 190.0 * number(&result["phase_us"]["iterations"]),
        "{result}"
    );
}
