use crate::shell::*;

const QUICK: &str = "--effort 0.05 --restarts 2";

#[test]
fn a_modem_design_is_routed_scrambled_and_the_same_on_any_threads() {
    let shell = Shell::new();
    let design =
        |threads| shell.run(&format!("design --payload-bytes 60 {QUICK} --threads {threads}")).ok();
    shell.write("code.toml", design(1));
    assert_eq!(shell.read("code.toml"), design(2));
    let facts = shell.json("inspect code.toml");
    assert!(facts["routes"] == 1 && facts["scrambled"] == true && facts["interleaved"] == true);
    let result = shell.json("simulate code.toml --ebn0 4 --max-frames 200");
    assert!(result["settings"]["schedule"] == "routed" && result["points"][0]["frame_errors"] == 0);
}

#[test]
fn added_routes_keep_the_codewords_and_a_result_keeps_its_schedule() {
    let shell = Shell::new();
    shell.write("code.toml", shell.run("inspect r12-1k --toml").ok());
    let simulate = |more: &str| shell.json(&format!("simulate code.toml --ebn0 2 {more}"));
    let unbroken = simulate("--max-frames 400");
    simulate("--max-frames 200 -o run.json");
    let before = shell.pipe("encode code.toml --pad", "some bytes").ok();
    shell.run(&format!("design --add-routes code.toml {QUICK} -o routed.toml")).ok();
    shell.write("code.toml", shell.read("routed.toml"));
    assert_eq!(shell.pipe("encode code.toml --pad", "some bytes").ok(), before);
    assert_eq!(simulate("--max-frames 9")["settings"]["schedule"], "routed");
    let resumed = simulate("--max-frames 400 --resume run.json");
    for key in ["frames", "bit_errors", "iterations"] {
        assert_eq!(resumed["points"][0][key], unbroken["points"][0][key]);
    }
}

#[test]
fn the_worked_plan_of_the_manual_is_the_compiler_s() {
    let (shell, manual) = (Shell::new(), include_str!("../../docs/architecture.md"));
    let fenced = |language: &str| {
        manual.split_once(&format!("```{language}\n")).unwrap().1.split_once("```").unwrap().0
    };
    shell.write("code.toml", fenced("toml"));
    let plan = shell.run("inspect code.toml --plan --schedule routed").ok();
    assert_eq!(String::from_utf8(plan).unwrap(), fenced("text"));
}

#[test]
fn a_shorter_route_is_drawn_for_a_better_channel() {
    let shell = Shell::new();
    let [hard, easy] =
        [1, 3].map(|ebn0| shell.run(&format!("inspect r12-64k-v2 --route --ebn0 {ebn0}")).ok());
    assert!(easy.len() > 100 && hard.len() > easy.len());
    shell.run("inspect paper-n4 --route").said(2, "route");
}

#[test]
fn bench_compares_itself_with_a_saved_result() {
    let (shell, bench) = (Shell::new(), "bench r12-1k-v2 --seconds 0.01 --memory 1");
    let mut saved = shell.json(&format!("{bench} --ebn0 3"));
    for (key, mbps) in [("payload_mbps", 10), ("payload_mbps_min", 5), ("payload_mbps_max", 20)] {
        saved[key] = mbps.into();
    }
    shell.write("saved.json", saved.to_string());
    let rows = shell.json(&format!("{bench} --ebn0 3,4 --compare saved.json"));
    for (ratio, own, mbps) in
        [("ratio", "", 10.0), ("ratio_min", "_min", 20.0), ("ratio_max", "_max", 5.0)]
    {
        assert!(
            (number(&rows[0][ratio]) * mbps / number(&rows[0][format!("payload_mbps{own}")]) - 1.0)
                .abs()
                < 1e-9
        );
    }
    assert!(rows[1]["ratio"].is_null());
    shell.write("saved.json", "{}");
    shell
        .run(&format!("{bench} --compare saved.json"))
        .said(2, "not the JSON that `bench --json` writes");
}

#[test]
fn a_stuck_frame_of_a_deep_code_of_low_rate_is_not_taken_for_noise() {
    // Each seed has a frame that rests with nearly as much doubt as noise, and then decodes.
    for seed in [8, 204, 254] {
        let line = format!("simulate r14-64k-v2 --ebn0 0.02 --seed {seed} --max-frames 10");
        assert_eq!(Shell::new().json(&line)["points"][0]["frame_errors"], 0, "seed {seed}");
    }
}
