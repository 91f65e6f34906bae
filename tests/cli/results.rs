//! Repeating, resuming, sharding, merging and plotting simulations.

use crate::shell::*;
use serde_json::Value;

const RUN: &str = "simulate r12-1k --ebn0 1:0.5:1.5";

/// The points, without their running time.
fn counts(mut results: Value) -> Value {
    results["points"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .for_each(|point| point["seconds"] = Value::Null);
    results["points"].take()
}

#[test]
fn counts_depend_on_the_seed_alone() {
    let run = |flags: &str| counts(Shell::new().json(&format!("{RUN} --frame-errors 40 {flags}")));
    let expected = run("--threads 1");
    assert_eq!(expected[1]["frame_errors"], 40);
    assert_eq!(
        [run("--threads 3"), run("--threads 2 --no-batch --isa portable")],
        [expected.clone(), expected.clone()]
    );
    assert_ne!(run("--seed 2"), expected);
}

#[test]
fn merged_shards_equal_one_process() {
    let shell = Shell::new();
    let run = format!("{RUN} --max-frames 500");
    shell.run(&format!("{run} --shard 0/3 -o r.0.json")).ok();
    for (rank, variables) in [
        ("1", ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"]),
        ("2", ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"]),
    ] {
        let mut launched = shell.command(&format!("{run} -o r.json"));
        assert!(
            launched
                .envs(variables.into_iter().zip([rank, "3"]))
                .output()
                .unwrap()
                .status
                .success()
        );
    }
    shell.run("merge r.0.json r.2.json -o part.json").said(0, "only 2 of 3");
    assert_eq!(counts(shell.json("merge part.json r.1.json")), counts(shell.json(&run)));

    shell.run("merge part.json r.2.json").said(2, "shard 2/3 is given twice");
    let others = [
        (format!("{run} --iterations 5"), "`max_iterations`"),
        (format!("{run} --seed 9"), "`seed`"),
        (run.replace("r12-1k", "paper-n2"), "codes differ"),
    ];
    for (other, cause) in others {
        shell.run(&format!("{other} --shard 1/3 -o other.json")).ok();
        shell.run("merge part.json other.json").said(2, cause);
    }
}

#[test]
fn a_resumed_run_equals_an_unbroken_one() {
    let shell = Shell::new();
    shell.run("simulate r12-1k --ebn0 1.5 --max-frames 100 -o r.json").ok();
    let run = format!("{RUN} --max-frames 300");
    assert_eq!(counts(shell.json(&format!("{run} --resume r.json"))), counts(shell.json(&run)));
    shell.run(&format!("{run} --resume r.json --precision f32")).said(2, "`precision`");
}

#[test]
#[cfg(unix)]
fn ctrl_c_keeps_what_was_counted() {
    use std::io::{BufRead, BufReader};
    let shell = Shell::new();
    let mut child =
        shell.command("simulate r12-1k --ebn0 0,20 --frame-errors 10 -o r.json").spawn().unwrap();
    // After the heading and the first point, it is at one that would never end.
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    lines.nth(1).unwrap().unwrap();
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &format!("sleep 1; kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(child.wait().unwrap().code(), Some(130));
    let points = counts(serde_json::from_slice(&shell.read("r.json")).unwrap());
    assert!(points[0]["frame_errors"] == 10 && number(&points[1]["frames"]) > 0.0, "{points}");
}

#[test]
#[cfg(unix)]
fn a_run_under_nohup_outlives_a_hangup_but_not_a_termination() {
    use std::{
        io::{BufRead, BufReader},
        process::{Command, Stdio},
    };
    let mut child = Command::new("nohup")
        .arg(env!("CARGO_BIN_EXE_qcpolar"))
        .args("simulate r12-1k --ebn0 0,20 --frame-errors 10".split(' '))
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    lines.nth(1).unwrap().unwrap();
    let script = format!("kill -HUP {0}; sleep 1", child.id());
    assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
    assert_eq!(child.try_wait().unwrap(), None);
    let script = format!("kill -TERM {}", child.id());
    assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

#[test]
fn json_and_csv_results_give_the_same_plot() {
    let shell = Shell::new();
    let plots = ["r.json", "r.csv"].map(|file| {
        shell.run(&format!("simulate r12-1k --ebn0 0,1,9 --max-frames 50 -o {file}")).ok();
        String::from_utf8(shell.run(&format!("plot {file} --label mine")).ok()).unwrap()
    });
    assert_eq!(plots[0], plots[1]);
    assert!(["mine", "Frame error rate", "10⁻¹"].iter().all(|text| plots[0].contains(text)));
    // Two points with errors in each panel, and the legend's.
    assert_eq!(plots[0].matches("<polygon").count(), 5);
}

#[test]
#[cfg(unix)]
fn only_a_real_launch_shards() {
    let cases = [
        ("SLURM_PROCID=0 SLURM_NTASKS=8", "r.json", 80),
        ("SLURM_PROCID=0 SLURM_NTASKS=8 SLURM_STEP_ID=4294967290", "r.json", 80),
        ("SLURM_PROCID=0 SLURM_NTASKS=8 SLURM_STEP_NUM_TASKS=1", "r.json", 80),
        ("SLURM_PROCID=0 SLURM_NTASKS=8 SLURM_STEP_ID=0", "r.0.json", 10),
        ("SLURM_PROCID=1 SLURM_NTASKS=8 SLURM_STEP_NUM_TASKS=2", "r.1.json", 40),
        ("SLURM_PROCID=0 SLURM_NTASKS=8 PMI_RANK=3 PMI_SIZE=4", "r.3.json", 20),
    ];
    let run = "qcpolar simulate paper-n2 --ebn0 1 --max-frames 80 -o r.json";
    for (variables, file, frames) in cases {
        let shell = Shell::new();
        shell.script(&format!("export {variables}; {run}")).ok();
        let results: Value = serde_json::from_slice(&shell.read(file)).unwrap();
        assert_eq!(results["points"][0]["frames"], frames, "{variables}");
    }
    Shell::new().script(&format!("export PMIX_RANK=1; {run}")).said(2, "--shard");
}

#[test]
fn a_sweep_in_numpy_s_order_draws_a_message() {
    let run =
        |sweep: &str| Shell::new().run(&format!("simulate paper-n2 --max-frames 1 --ebn0 {sweep}"));
    run("0:3:0.5").said(0, "write 0:0.5:3");
    run("-2:2:0.5").said(0, "write -2:0.5:2");
    run("1:3:0.5").said(2, "the order is FROM:STEP:TO");
    for sweep in ["0:0.5:3", "-2:1:0", "3:-1:1", "1:1:2", "-3:0.5:-1", "0.5"] {
        assert_eq!(run(sweep).stderr, "", "{sweep}");
    }
}

#[test]
fn a_resaved_csv_gives_the_same_plot_and_an_empty_one_is_refused() {
    let shell = Shell::new();
    shell.run("simulate r12-1k --ebn0 0,0.5 --max-frames 20 -o r.csv").ok();
    let (text, expected) = (shell.text("r.csv"), shell.run("plot r.csv").ok());
    let european = text.replace(',', ";").replace('.', ",");
    let retyped = [text.replace(',', "\t"), format!("sep=;\n{european}"), european];
    for content in crate::support::resaved(&text).into_iter().chain(retyped.map(String::into_bytes))
    {
        shell.write("r.txt", content);
        assert!(shell.run("plot r.txt").ok() == expected, "{:?}", shell.read("r.txt"));
    }
    for (content, cause) in [("", "is empty"), (text.lines().next().unwrap(), "no points")] {
        shell.write("r.csv", content);
        shell.run("plot r.csv -o r.svg").said(2, cause);
    }
    assert!(!shell.path("r.svg").exists());
}

#[test]
fn anyone_s_table_of_error_rates_gives_the_same_plot() {
    let shell = Shell::new();
    let plot = |content: &[u8]| {
        shell.write("t", content);
        shell.run("plot t")
    };
    let expected = plot(b"ebn0_db,fer\n1,0.5\n2,0.025\n").ok();
    let text = String::from_utf8_lossy(&expected);
    assert!(text.contains("Frame error rate") && !text.contains("Bit error rate"));
    assert_eq!(text.matches("<polygon").count(), 2 + 1);

    let numbers = [1.0, 0.5, f64::NAN, 2.0, 0.025, f64::NAN].map(f64::to_le_bytes).concat();
    let header = "{'descr': [('ebn0_db', '<f8'), ('fer', '<f8'), ('mean_work', '<f8')], \
                  'fortran_order': False, 'shape': (2,), }\n";
    let records = [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), &numbers];
    let records = records.concat();
    let tables: [&[u8]; 8] = [
        b"# ebn0_db,fer,mean_work\n1.000e+00,5.000e-01,nan\n2.000e+00,2.500e-02,nan\n",
        b"# ebn0_db fer\n1  0.5\n# a remark\n2 0.025\n",
        b",ebn0_db,fer\n0,2,0.025\n1,1,0.5\n",
        b"My decoder\n\nEb/N0 (dB);BLER\n1,0;50%\n2,0;2,5%\n3,0;\n",
        br#"[{"ebn0_db": 1, "fer": 0.5, "mean_work": NaN}, {"ebn0_db": 2, "fer": 0.025}]"#,
        br#"{"ebn0_db": [1, 2], "fer": [0.5, 0.025]}"#,
        br#"{"ebn0_db": {"0": 1, "1": 2}, "fer": {"0": 0.5, "1": 0.025}}"#,
        &records,
    ];
    for table in tables {
        assert!(plot(table).ok() == expected, "{}", String::from_utf8_lossy(table));
    }

    let faulty: [(&[u8], &str); 8] = [
        (b"ebn0_db,fer\n1,0.5\n#REF!,0.1\n", "not a number"),
        (b"ebn0_db,FER,BLER\n1,0.5,0.4\n", "2 columns stand for `fer`"),
        (b"1,0.5\n2,0.025\n", "no line names the columns"),
        (b"ebn0_db,fer\n1,0,5\n", "line 2 has 3 cells"),
        (b"ebn0_db,fer\n1,0.5\n2,none yet\n", "row 2: `fer` is \"none yet\""),
        (b"ebn0_db,ber\n1,50\n", "not from 0 to 1"),
        (b"ebn0_db,fer\n,0.5\n", "no `ebn0_db`"),
        (&records[..records.len() - 24], "cut short"),
    ];
    for (table, cause) in faulty {
        plot(table).said(2, cause);
    }
    let two_codes = plot(b"code,ebn0_db,ber\nfirst,1,0.1\nsecond,1,0.2\nfirst,2,0.01\n").ok();
    let text = String::from_utf8(two_codes).unwrap();
    assert!(text.contains("t, first") && text.contains("t, second"));
}
