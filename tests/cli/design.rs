//! `design`, `inspect`, `export` and `paper`.

use crate::{shell::*, support::*};
use proptest::prelude::{any, proptest};
use qcpolar::{Algorithm, Code, Encoder};

#[test]
fn girths_match_the_shared_vectors() {
    let shell = Shell::new();
    for (toml, case) in vectors() {
        shell.write("c.toml", toml);
        assert_eq!(shell.json("inspect c.toml")["girth"], case["girth"]);
    }
}

/// Walks every simple path of the lifted graph.
fn count_cycles(spec: &Spec, length: usize) -> usize {
    fn closings(neighbours: &[Vec<usize>], path: &[usize], length: usize) -> usize {
        let next = &neighbours[path[path.len() - 1]];
        if path.len() == length {
            return usize::from(next.contains(&path[0]));
        }
        let fresh: Vec<usize> = next
            .iter()
            .copied()
            .filter(|vertex| *vertex > path[0] && !path.contains(vertex))
            .collect();
        fresh
            .into_iter()
            .map(|vertex| closings(neighbours, &[path, &[vertex][..]].concat(), length))
            .sum()
    }
    let (q, mut neighbours) = (spec.lifting, vec![Vec::new(); spec.lifting << spec.stages]);
    for ((top, bottom, shift), lane) in
        spec.units().into_iter().flat_map(|unit| (0..q).map(move |lane| (unit, lane)))
    {
        neighbours[top * q + lane].push(bottom * q + (lane + shift) % q);
        neighbours[bottom * q + (lane + shift) % q].push(top * q + lane);
    }
    (0..neighbours.len()).map(|start| closings(&neighbours, &[start], length)).sum::<usize>() / 2
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn cycle_counts_match_brute_force(seed in any::<u64>()) {
        let (shell, spec) = (Shell::new(), Spec::random(&mut rng(seed), 4, &[1, 2, 3, 4, 6]));
        shell.write("c.toml", spec.toml());
        let report = shell.json("inspect c.toml");
        for length in [4, 6, 8] {
            assert_eq!(report[format!("cycles_{length}")], count_cycles(&spec, length));
        }
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_modem_code_of_any_size_round_trips(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let bytes = rng.random_range(1..300);
        let sent = rng.random_range(9 * bytes + 100..50 * bytes + 200);
        let flags = ["", "", "--systematic", "--prune 0.6", "--construction beta"][rng.random_range(0..5)];
        let file = Shell::new().run(&format!("design --payload-bytes {bytes} --transmitted-bits {sent} --restarts 1 --effort 0.02 {flags}")).ok();
        let code = Code::from_toml(file).unwrap();
        assert_eq!((code.payload_bytes(), code.transmitted_bits()), (bytes, sent));
        let frames = Frames::random(&code, 2, rng);
        for algorithm in [Algorithm::Bp, Algorithm::Sc] {
            let (payloads, reports) = decode(&code, &options(|options| options.algorithm = algorithm), &frames.clean(20.0));
            assert!(payloads == frames.payloads && reports.iter().all(|report| report.is_ok() && report.corrected_bits == 0));
        }
    }
}

#[test]
fn the_predictions_match_what_the_prototype_measured() {
    let shell = Shell::new();
    shell.write("n8.toml", include_str!("../data/baseline-n8.toml"));
    let report = shell.json("inspect n8.toml --schedule round-robin --ebn0 1.5");
    assert!((number(&report["threshold_db"]) - 0.93).abs() < 0.05, "{report}");
    assert!(
        report["lowest_weight"] == 16 && (number(&report["floor_fer"]) / 0.027 - 1.0).abs() < 0.3,
        "{report}"
    );
    assert!((number(&report["predicted_ber"]) / 2.3e-6 - 1.0).abs() < 0.3, "{report}");
}

#[test]
fn a_design_beats_the_papers_girth_and_its_recorded_command_makes_it_again() {
    let shell = Shell::new();
    shell.run("design --stages 4 --lifting 256 --rate 0.5 --threads 2 -o c.toml").ok();
    let report = shell.json("inspect c.toml");
    assert!(number(&report["girth"]) >= 10.0 && report["payload_bits"] == 2048);
    let recipe = report["design"].as_str().unwrap().strip_prefix("qcpolar ").unwrap();
    assert_eq!(shell.run(&format!("{recipe} --threads 1")).ok(), shell.read("c.toml"));
}

#[test]
fn the_search_finds_the_best_of_all_frozen_sets() {
    let shell = Shell::new();
    let threshold = |file: &[u8]| {
        shell.write("c.toml", file);
        shell.json("inspect c.toml")["threshold_db"].as_f64().unwrap_or(f64::INFINITY)
    };
    let sets = (0..256u32).filter(|set| set.count_ones() == 4);
    let file = |set| {
        format!(
            "format = 1\nstages = 3\nlifting = 1\nfrozen = '{set:08b}'\nshifts = {:?}",
            [[0; 4]; 3]
        )
    };
    let best = sets.map(|set| threshold(file(set).as_bytes())).fold(f64::INFINITY, f64::min);
    assert!(
        threshold(&shell.run("design --stages 3 --lifting 1 --effort 0.1").ok()) <= best + 0.002
    );
}

#[test]
fn pruning_removes_its_fraction_and_spares_the_threshold() {
    let shell = Shell::new();
    let [whole, pruned] = ["0", "0.125"].map(|fraction| {
        shell
            .run(&format!(
                "design --stages 6 --lifting 8 --effort 0.1 --prune {fraction} -o c.toml"
            ))
            .ok();
        shell.json("inspect c.toml")
    });
    assert!(whole["pruned_units"] == 0 && pruned["pruned_units"] == 24);
    assert!(number(&pruned["threshold_db"]) <= number(&whole["threshold_db"]) + 0.01);
}

const RELIABILITY: &str = "8\nawgn\n0.75\n7 6 5 3 4 2 1 0\n";

#[test]
fn a_standard_code_is_u_times_the_kronecker_power() {
    let shell = Shell::new();
    let separated =
        [",", ";", "\t", "\n"].map(|separator| RELIABILITY.replace(' ', separator).into_bytes());
    for content in resaved(RELIABILITY)
        .into_iter()
        .chain(separated)
        .chain([RELIABILITY.replace('.', ",").into()])
    {
        shell.write("r.pc", content);
        let code =
            Code::from_toml(shell.run("design --reliability r.pc --info-bits 3").ok()).unwrap();
        for (message_bit, row) in [5, 6, 7].into_iter().enumerate() {
            let mut codeword = [0];
            Encoder::new(&code).encode(&[128 >> message_bit], &mut codeword).unwrap();
            assert_eq!(
                unpack(&codeword, 8),
                (0..8).map(|column| row & column == column).collect::<Vec<_>>()
            );
        }
    }
    for (from, to, cause) in [
        ("8\n", "", "line 1 should be N"),
        (" 0\n", "", "found 7 indices"),
        ("5 3", "5 5", "line 4: the index 5 appears twice"),
        ("7 6", "8 6", "not an index"),
    ] {
        shell.write("r.pc", RELIABILITY.replace(from, to));
        shell.run("design --reliability r.pc --info-bits 3").said(2, cause);
    }
}

#[test]
fn the_exported_matrix_generates_the_code() {
    let shell = Shell::new();
    for seed in 0..5 {
        let spec = Spec::random(&mut rng(seed), 4, &[3, 5]);
        shell.write("c.toml", spec.toml());
        let (k, n) = (spec.message_bits(), spec.lifting << spec.stages);
        let ones = |row: usize| {
            (1..)
                .zip(spec.encode(&(0..k).map(|bit| bit == row).collect::<Vec<_>>()))
                .filter_map(|(column, bit)| bit.then_some(column))
        };
        let lines = |format: &str| {
            let text =
                String::from_utf8(shell.run(&format!("export c.toml --format {format}")).ok())
                    .unwrap();
            let numbers = |line: &str| {
                line.split(' ')
                    .map(|number| number.parse().unwrap())
                    .filter(|&number| number > 0)
                    .collect::<Vec<usize>>()
            };
            text.lines().filter(|line| !line.starts_with('%')).map(numbers).collect::<Vec<_>>()
        };
        let entries: Vec<_> =
            (0..k).flat_map(|row| ones(row).map(move |column| vec![row + 1, column])).collect();
        assert_eq!(lines("mtx"), [vec![vec![k, n, entries.len()]], entries].concat());
        let alist = lines("alist");
        assert_eq!(
            (&alist[0], &alist[4 + n..]),
            (&vec![n, k], &(0..k).map(|row| ones(row).collect()).collect::<Vec<Vec<_>>>()[..])
        );
    }
}

#[test]
fn the_papers_two_stage_gain_is_reproduced() {
    let shell = Shell::new();
    let table = String::from_utf8(shell.run("paper n2 --quick -o figures").ok()).unwrap();
    let at_1e_3 = |line: usize| {
        table
            .lines()
            .nth(line)
            .unwrap()
            .split_whitespace()
            .nth_back(2)
            .unwrap()
            .parse::<f64>()
            .unwrap()
    };
    assert!((at_1e_3(1) - at_1e_3(3) - 0.9).abs() < 0.5, "{table}");
    assert!(shell.text("figures/paper-n2.svg").contains("Bit error rate"));
}

#[test]
fn figures_that_leave_out_the_outer_code_are_labelled() {
    let inspect =
        |code: &str| String::from_utf8(Shell::new().run(&format!("inspect {code}")).ok()).unwrap();
    let text = inspect("r12-4k");
    for figure in ["threshold", "BER", "floor"] {
        assert!(text.contains(&format!("\ninner {figure}")), "{text}");
    }
    assert!(!inspect("paper-n4").contains("inner"));
}
