//! What `bench` and `latency` report. How fast they are is no matter for a test.

mod scorecard;

use crate::shell::*;
use qcpolar::Isa;
use serde_json::{Value, json};

const BRIEFLY: &str = "--seconds 0.01 --memory 1";
const FOREIGN_ISA: &str = if cfg!(target_arch = "aarch64") { "avx2" } else { "neon" };

fn column<'a>(rows: &'a Value, key: &str) -> Vec<&'a Value> {
    rows.as_array().unwrap().iter().map(|row| &row[key]).collect()
}

fn printed(shell: &Shell, line: &str) -> String {
    String::from_utf8(shell.run(line).ok()).unwrap()
}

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

#[test]
fn bench_needs_no_code_and_one_line_serves_every_cpu() {
    let shell = Shell::new();
    let bare = shell.json(&format!("bench {BRIEFLY}"));
    assert_eq!(column(&bare, "ebn0_db"), [1.0, 1.2, 1.5, 2.0]);
    assert_eq!(bare[0]["code"], "r12-64k-v2");

    let bench = format!("bench paper-n2 {BRIEFLY} --isa");
    let mut isas: Vec<_> = Isa::available().map(Isa::name).collect();
    isas.dedup();
    assert_eq!(column(&shell.json(&format!("{bench} all")), "isa"), isas);
    let skipped = shell.run(&format!("{bench} portable,{FOREIGN_ISA} --json")).said(0, "skipping");
    assert_eq!(column(&serde_json::from_slice(&skipped).unwrap(), "isa"), ["portable"]);
    shell.run(&format!("{bench} {FOREIGN_ISA}")).said(2, "this CPU has no");
    shell.run("simulate paper-n2 --ebn0 1 --isa all").said(2, "only `bench` and `latency`");
}

#[test]
fn more_threads_than_cores_draw_a_warning() {
    let (shell, cores) = (Shell::new(), std::thread::available_parallelism().unwrap().get());
    for command in ["bench paper-n4 --seconds 0.01", "latency paper-n4 --frames 5"] {
        let run = |threads| shell.run(&format!("{command} --memory 1 --threads {threads}"));
        run(cores + 1).said(0, "more threads");
        assert!(!run(cores).stderr.contains("more threads"));
    }
}

#[test]
fn a_hidden_scale_is_estimated_and_named() {
    let shell = Shell::new();
    for command in ["bench r12-4k --seconds 0.01", "latency r12-4k --frames 256"] {
        let [stated, hidden] = ["standard", "auto"]
            .map(|scale| shell.json(&format!("{command} --memory 1 --ebn0 2 --llr-scale {scale}")));
        assert_ne!(stated["mean_work"], hidden["mean_work"]);
        assert_eq!([&stated["options"], &hidden["options"]], ["", "--llr-scale auto"]);
    }
}

#[test]
fn a_comparison_matches_like_with_like_and_names_what_differs() {
    let (shell, bench) = (Shell::new(), format!("bench r12-4k --ebn0 3 --isa portable {BRIEFLY}"));
    let row = shell.json(&bench);
    let changed = |changes: Value| {
        let mut row = row.clone();
        row.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        row
    };
    let others = [
        (json!({ "isa": "neon" }), "isa neon"),
        (json!({ "threads": 8 }), "threads 8"),
        (json!({ "code": "mine", "precision": "f32" }), "code mine, precision f32"),
        (json!({ "options": "--no-batch" }), "options --no-batch"),
    ];
    let compare = format!("{bench} --compare saved.json");
    for (changes, named) in &others {
        shell.write("saved.json", changed(changes.clone()).to_string());
        assert_eq!(shell.json(&compare)["differences"], *named);
        assert!(printed(&shell, &compare).contains(named));
    }

    let mut rows = others.map(|(changes, _)| changed(changes)).to_vec();
    rows.insert(2, changed(json!({ "payload_mbps": 0.5, "cpu": "Other CPU" })));
    shell.write("saved.json", Value::from(rows).to_string());
    let compared = shell.json(&compare);
    assert!(compared["differences"] == "" && compared["saved_payload_mbps"] == 0.5, "{compared}");
    assert!(printed(&shell, &compare).contains("saved on: Other CPU"));

    // The first release saved no `options`.
    let mut released = changed(json!({ "frames_in_batch": 99 }));
    released.as_object_mut().unwrap().remove("options");
    shell.write("saved.json", released.to_string());
    assert_eq!(shell.json(&compare)["differences"], "frames_in_batch 99");
}

#[test]
fn latency_sweeps_and_its_results_and_those_of_bench_are_plotted() {
    let shell = Shell::new();
    let sweep = "r12-1k r12-4k --ebn0 3,4 --memory 1";
    let cases = [
        ("latency", "--frames 100", "Median latency", "latencies"),
        ("bench", "--seconds 0.01", "Payload Mb/s", "speeds"),
    ];
    for (command, length, axis, kind) in cases {
        for format in ["json", "csv"] {
            shell.write(command, shell.run(&format!("{command} {sweep} {length} --{format}")).ok());
            let plot = printed(&shell, &format!("plot {command}"));
            assert!([axis, "Eb/N0", "r12-1k", "r12-4k"].iter().all(|text| plot.contains(text)));
            assert!(plot.matches("<polygon").count() >= 4 + 2, "{kind} as {format}");
        }
    }
    shell.run("plot bench latency").said(2, "latencies, which cannot share a plot with speeds");

    let rows = shell.json("latency r12-1k --ebn0 3 --frames 20 --arrival-rate 1e4,1e5 --svg l.svg");
    assert_eq!(column(&rows, "arrival_rate"), [1e4, 1e5]);
    assert!(
        ["Percentile", "100000 frames/s"].iter().all(|text| shell.text("l.svg").contains(text))
    );
    assert_eq!(printed(&shell, &format!("latency {sweep} --frames 5")).lines().count(), 2 + 4);
    shell.run(&format!("latency {sweep} --trace t.json")).said(2, "not of a sweep");
}

#[test]
#[cfg(target_os = "linux")]
fn frames_that_a_stopped_process_delays_are_marked_as_preempted() {
    let shell = Shell::new();
    let run = "latency r12-4k --ebn0 3 --memory 1 --frames 800 --arrival-rate 1000 --trace t.json";
    let stops =
        "while kill -STOP $!; do sleep 0.2; kill -CONT $!; sleep 0.1; test -s out && break; done";
    shell.script(&format!(r#""$0" {run} --json >out & {stops}; wait"#)).ok();
    let result: Value = serde_json::from_slice(&shell.read("out")).unwrap();
    let Some(preempted) = result["preempted_frames"].as_u64() else {
        return eprintln!("skipped: this system has no fine CPU clock");
    };
    // About 200 frames arrive during each stop.
    assert!(preempted >= 100 && number(&result["max_us"]) > 1.5e5, "{result}");
    assert!(result["unpreempted_max_us"].as_f64() < Some(1e5), "{result}");
    assert_eq!(shell.text("t.json").matches("preempted").count() as u64, preempted);
}

#[test]
fn the_sustained_rate_is_the_highest_that_kept_the_deadline() {
    let shell = Shell::new();
    let search = "latency r12-4k --ebn0 2 --frames 300 --miss-share 0.01 --threads 2";
    let easy = shell.json(&format!("{search} --deadline-us 1e8"));
    let share = number(&easy["sustained_rate"]) / number(&easy["capacity_rate"]);
    assert!(
        (0.99..1.0).contains(&share) && easy["arrival_rate"] == easy["sustained_rate"],
        "{easy}"
    );
    assert!(easy["mode"] == "throughput" && easy["frames"] == 300 && easy["deadline_misses"] == 0);

    let impossible = shell.json(&format!("{search} --deadline-us 0.01"));
    assert!(impossible["sustained_rate"].is_null());
    assert!(impossible["trials"][0]["passes"] == false && impossible["frames"] != 300);
    assert!(printed(&shell, &format!("{search} --deadline-us 0.01")).contains("no rate"));
    shell.run(search).said(2, "--deadline-us");
}
