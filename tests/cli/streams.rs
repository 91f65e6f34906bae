//! `encode`, `channel` and `decode` in pipes and on files.

use crate::{shell::*, support::*};
use std::{
    fs,
    io::{Read, Write},
};

#[test]
fn a_file_comes_back_through_a_noisy_link() {
    let (shell, rng) = (Shell::new(), &mut rng(1));
    shell.write("n8.toml", include_str!("../data/baseline-n8.toml"));
    let file: Vec<u8> = (0..50_001).map(|_| rng.random()).collect();
    for (code, llr, threads) in [("n8.toml", "f32", 1), ("r12-1k", "i8", 3), ("r34-4k", "text", 2)]
    {
        let sent = shell.pipe(&format!("encode {code} --pad"), &file).ok();
        let llrs = shell.pipe(&format!("channel {code} --ebn0 5 --llr {llr}"), sent).ok();
        let decoded = shell
            .pipe(&format!("decode {code} --llr {llr} --threads {threads} --report r.jsonl"), llrs)
            .ok();
        assert!(
            decoded.starts_with(&file) && decoded[file.len()..].iter().all(|&byte| byte == 0),
            "{code}"
        );
        for (frame, line) in shell.text("r.jsonl").lines().enumerate() {
            assert!(
                line.starts_with(&format!(r#"{{"frame":{frame},"ok":true,"iterations":"#)),
                "{line}"
            );
        }
    }
}

#[test]
fn bits_may_be_packed_unpacked_or_text() {
    let shell = Shell::new();
    assert_eq!(
        shell.pipe("encode paper-n2 --bits text", "0001\n1.0, 0, 0, 0").ok(),
        b"01011001\n10001000\n"
    );
    assert_eq!(
        shell.pipe("encode paper-n2 --bits unpacked", [0, 0, 0, 1]).ok(),
        [0, 1, 0, 1, 1, 0, 0, 1]
    );
    assert_eq!(
        shell.pipe("encode paper-n2", [0b0001_0000, 0b1000_0000]).ok(),
        [0b0101_1001, 0b1000_1000]
    );
    shell.pipe("encode paper-n2", [0xFF]).said(0, "the rest of its last byte is dropped");
    shell.pipe("encode paper-n2 --bits unpacked", b"0001").said(2, "an unpacked bit is 0 or 1");
    shell.pipe("encode paper-n2 --bits text", "00\n21").said(2, "line 2: `21` is not a bit");
    assert_eq!(
        shell.pipe("decode paper-n2 --bits text --llr text", "5 -5 5 -5 -5 5 5 -5").ok(),
        b"0001\n"
    );
}

#[test]
fn each_frame_of_a_live_pipe_comes_out_before_the_next_goes_in() {
    let (payloads, llrs) = received("r12-1k", 3, 5.0);
    let shell = Shell::new();
    let mut child = shell.command("decode r12-1k --threads 2").spawn().unwrap();
    let (mut stdin, mut stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    for (payload, frame) in payloads.chunks(payloads.len() / 3).zip(llrs.chunks(1024)) {
        stdin.write_all(&f32_bytes(frame)).unwrap();
        let mut decoded = vec![0; payload.len()];
        stdout.read_exact(&mut decoded).unwrap();
        assert_eq!(decoded, payload);
    }
    // The input stays open: only the closed output can end the run.
    drop(stdout);
    stdin.write_all(&f32_bytes(&llrs[..1024])).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
#[cfg(target_os = "linux")]
fn each_worker_is_pinned_to_its_core() {
    let cores: Vec<usize> =
        core_affinity::get_core_ids().unwrap().iter().rev().take(3).map(|core| core.id).collect();
    let list = cores.iter().map(usize::to_string).collect::<Vec<_>>().join(",");
    // Only in f32 do threads share a frame.
    for mode in ["throughput", "latency --precision f32"] {
        let shell = Shell::new();
        let mut child = shell
            .command(&format!("decode paper-n2 --threads 3 --cores {list} --mode {mode}"))
            .spawn()
            .unwrap();
        child.stdin.as_mut().unwrap().write_all(&f32_bytes(&[5.0; 8])).unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        let tasks = fs::read_dir(format!("/proc/{}/task", child.id())).unwrap();
        let statuses: Vec<String> = tasks
            .map(|task| fs::read_to_string(task.unwrap().path().join("status")).unwrap())
            .collect();
        for worker in 0..3 {
            let status = statuses
                .iter()
                .find(|status| status.starts_with(&format!("Name:\tqcpolar-{worker}\n")))
                .unwrap();
            assert!(
                status.contains(&format!("Cpus_allowed_list:\t{}\n", cores[worker % cores.len()])),
                "{status}"
            );
        }
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn a_failed_frame_is_written_and_sets_the_status() {
    let (payloads, llrs) = received("r12-1k", 2, -2.0);
    assert_eq!(
        Shell::new().pipe("decode r12-1k", f32_bytes(&llrs)).said(1, "2 of 2 frames failed").len(),
        payloads.len()
    );
}

#[test]
fn a_frame_that_is_cut_short_loses_nothing() {
    let (shell, (payloads, llrs)) = (Shell::new(), received("r12-1k", 3, 5.0));
    let (cut, whole) = (&f32_bytes(&llrs)[..2 * 4096 + 100], &payloads[..payloads.len() / 3 * 2]);
    assert_eq!(
        shell
            .pipe("decode r12-1k", cut)
            .said(2, "frame 2 is cut short: expected 4096 bytes, found 100"),
        whole
    );
    shell.pipe("decode r12-1k -o new", cut).said(2, "cut short");
    assert_eq!(shell.read("new"), whole);
    shell.write("old", "good");
    shell.pipe("decode r12-1k -o old", cut).said(2, "old.partial");
    assert_eq!((shell.text("old"), shell.read("old.partial")), ("good".into(), whole.to_vec()));
    assert_eq!(
        shell
            .pipe("encode paper-n4", [7; 300])
            .said(2, "expected 256 bytes, found 44; --pad")
            .len(),
        512
    );
}

#[test]
fn an_input_is_never_written_over() {
    let shell = Shell::new();
    shell.write("data", [7; 512]);
    shell.write("code.toml", shell.run("inspect paper-n4 --toml").ok());
    fs::hard_link(shell.path("data"), shell.path("alias")).unwrap();
    let lines = [
        "encode paper-n4 -i data -o ./data",
        "channel paper-n4 --ebn0 1 -i data -o alias",
        "decode paper-n4 -i data --report data",
        "decode paper-n4 -i data -o out --report out",
        "encode code.toml -i data -o code.toml",
        "simulate code.toml --ebn0 1 -o code.toml",
        "export code.toml -o code.toml",
    ];
    for line in lines {
        shell.run(line).said(2, "same file");
    }
    let redirected = shell
        .command("encode paper-n4 -o data")
        .stdin(fs::File::open(shell.path("data")).unwrap())
        .output()
        .unwrap();
    assert_eq!((redirected.status.code(), shell.read("data")), (Some(2), vec![7; 512]));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    for line in [
        "encode paper-n4 --pad -o /dev/full",
        "decode paper-n2 -o /dev/full",
        "decode paper-n2 --report /dev/full",
    ] {
        Shell::new().pipe(line, f32_bytes(&[5.0; 8])).said(2, "No space left");
    }
}

#[test]
fn a_retransmission_is_combined_and_soft_output_is_written() {
    let (shell, (payloads, _)) = (Shell::new(), received("r12-4k", 2, 0.0));
    let sent = shell.pipe("encode r12-4k", &payloads).ok();
    for seed in [1, 2] {
        shell.pipe(&format!("channel r12-4k --ebn0 -0.5 --seed {seed} -o {seed}.f32"), &sent).ok();
    }
    shell.run("decode r12-4k -i 1.f32").said(1, "failed");
    assert_eq!(
        shell.run("decode r12-4k -i 1.f32 --combine 2.f32 --soft-output soft").ok(),
        payloads
    );
    assert_eq!(
        pack(&shell.read("soft").chunks(4).map(|float| float[3] >= 128).collect::<Vec<_>>()),
        sent
    );
}

#[test]
fn each_copy_of_unknown_scale_is_weighed_by_its_own_reliability() {
    let (shell, rng) = (Shell::new(), &mut rng(1));
    let frames = Frames::random(&qcpolar::Code::named("r12-16k").unwrap(), 6, rng);
    // The Eb/N0 and the RMS of each copy. Added with the right weights, each case has 1.4 dB or more.
    let cases: [&[(f32, f32)]; 6] = [
        &[(-1.5, 300.0), (-1.5, 3000.0)],
        &[(6.0, 300.0), (-8.0, 3000.0)],
        &[(-7.0, 1000.0), (0.7, 1000.0)],
        &[(-60.0, 1000.0), (1.4, 1000.0)],
        &[(-1.0, 100.0), (-60.0, 1000.0), (-2.0, 3000.0)],
        &[(-4.5, 100.0), (-4.5, 400.0), (-4.5, 1000.0), (-4.5, 3000.0)],
    ];
    for copies in cases {
        let mut line = String::from("decode r12-16k --llr i16");
        for (index, &(ebn0_db, rms)) in copies.iter().enumerate() {
            let llrs = frames.noisy(ebn0_db, rng);
            let power = llrs.iter().map(|llr| llr * llr).sum::<f32>() / llrs.len() as f32;
            let stored =
                llrs.iter().flat_map(|llr| ((llr * rms / power.sqrt()) as i16).to_le_bytes());
            shell.write(&index.to_string(), stored.collect::<Vec<_>>());
            line += &format!(" {} {index}", if index == 0 { "-i" } else { "--combine" });
        }
        assert!(shell.run(&line).stdout == frames.payloads, "{copies:?}");
    }
}
