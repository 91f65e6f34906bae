//! The command among redirections, links, signals and limits.
#![cfg(target_os = "linux")]

use crate::shell::*;
use std::{
    fs,
    io::{Read, Write},
    os::unix::{fs::symlink, process::ExitStatusExt},
    process::Command,
};

fn hidden_files(shell: &Shell) -> Vec<fs::DirEntry> {
    let entries = fs::read_dir(shell.path(".")).unwrap().map(Result::unwrap);
    entries.filter(|entry| entry.file_name().to_string_lossy().starts_with('.')).collect()
}

#[test]
fn any_name_of_an_open_stream_is_appended_to() {
    let (shell, (payloads, llrs)) = (Shell::new(), received("r12-1k", 2, 5.0));
    shell.write("llrs", f32_bytes(&llrs));
    symlink("/dev/stdout", shell.path("link")).unwrap();
    let outputs = [
        "/dev/stdout >>all",
        "/dev/stderr 2>>all",
        "/dev/fd/3 3>>all",
        "/proc/self/fd/1 >>all",
        "link >>all",
    ];
    for output in outputs {
        shell.write("all", "earlier");
        shell.script(&format!("qcpolar decode r12-1k -i llrs -o {output}")).ok();
        assert_eq!(shell.read("all"), [b"earlier", &payloads[..]].concat(), "{output}");
    }
    shell.write("all", "[");
    shell.script("qcpolar simulate r12-1k --ebn0 1,2 --max-frames 5 -o /dev/stdout >>all").ok();
    let results: serde_json::Value = serde_json::from_str(&(shell.text("all") + "]")).unwrap();
    assert_eq!(results[0]["points"][1]["frames"], 5);
}

#[test]
fn two_names_of_one_new_file_are_refused() {
    let shell = Shell::new();
    fs::create_dir(shell.path("sub")).unwrap();
    symlink(".", shell.path("here")).unwrap();
    symlink("new", shell.path("dangling")).unwrap();
    for name in ["./new", "sub/../new", "here/new", "dangling", "$PWD/new"] {
        shell.script(&format!("qcpolar decode r12-1k -o new --report {name}")).said(2, "same file");
    }
    shell.pipe("encode paper-n2 -o dangling", [0x10]).ok();
    assert_eq!(shell.read("new"), [0b0101_1001]);
}

#[test]
fn a_signal_leaves_whole_frames_under_a_visible_name() {
    let (payloads, llrs) = received("r12-1k", 3, 5.0);
    let (llrs, sent) = (f32_bytes(&llrs), Shell::new().pipe("encode r12-1k", &payloads).ok());
    let cases = [
        ("decode r12-1k -o new", 2, &llrs, "new", &payloads),
        ("decode r12-1k -o old", 15, &llrs, "old.partial", &payloads),
        ("encode r12-1k -o old", 2, &payloads, "old.partial", &sent),
    ];
    for (line, signal, input, name, expected) in cases {
        let shell = Shell::new();
        shell.write("old", "good");
        let mut child = shell.command(line).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(&[input, &input[..10]].concat()).unwrap();
        let is_written =
            |entry: &fs::DirEntry| entry.metadata().unwrap().len() == expected.len() as u64;
        while !hidden_files(&shell).iter().any(is_written) {
            assert_eq!(child.try_wait().unwrap(), None);
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        let kill = format!("kill -{signal} {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        let mut said = String::new();
        child.stderr.unwrap().read_to_string(&mut said).unwrap();
        assert!(
            said.contains("the whole frames are in") && said.trim_end().ends_with(name),
            "{said}"
        );
        assert_eq!((&shell.read(name), shell.text("old")), (expected, "good".into()));
        assert!(hidden_files(&shell).is_empty());
    }
}

#[test]
fn under_a_memory_limit_it_runs_or_says_why_not() {
    let limited = |line: &str| Shell::new().script(&format!("ulimit -v 1000000; qcpolar {line}"));
    limited("simulate r12-4k --ebn0 2 --max-frames 100 --threads 32").ok();
    limited("bench r12-64k --memory 2000").said(2, "out of memory");
    limited("simulate paper-n2 --ebn0 2 --threads 1024").said(2, "error: ");
}

/// Runs the command with a stdout whose reader has left.
fn with_stdout_closed(shell: &Shell, line: &str) -> Outcome {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = shell.command(line).stdout(writer).output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    Outcome { status: output.status.code().unwrap(), stdout: Vec::new(), stderr }
}

#[test]
fn a_closed_pipe_costs_no_other_output() {
    let (shell, (payloads, llrs)) = (Shell::new(), received("r12-1k", 3, 5.0));
    shell.write("llrs", f32_bytes(&llrs));
    shell.pipe("transmit r12-1k -o sent", &payloads).ok();
    let lines = [
        "decode r12-1k -i llrs --report /dev/stdout",
        "decode r12-1k -i llrs --soft-output -",
        "receive r12-1k -i sent --report /dev/stdout",
    ];
    for line in lines {
        shell.write("out", "stale");
        with_stdout_closed(&shell, &format!("{line} -o out")).ok();
        assert_eq!(shell.read("out"), payloads, "{line}");
    }
    with_stdout_closed(&shell, "simulate r12-1k --ebn0 1,2 --max-frames 5 -o rates.json").ok();
    assert_eq!(shell.json("merge rates.json")["points"][1]["frames"], 5);

    with_stdout_closed(&shell, "decode r12-1k -i llrs --soft-output out").said(2, "was closed");
    assert!(shell.read("out") == payloads && hidden_files(&shell).is_empty());
    with_stdout_closed(&shell, "decode r12-1k -i llrs --report /dev/null").ok();
    with_stdout_closed(&shell, "simulate r12-1k --ebn0 1 --max-frames 1e15").ok();
}

#[test]
fn outputs_that_could_meet_are_refused() {
    let shell = Shell::new();
    shell.write("y", "good");
    for command in ["decode r12-1k", "receive r12-1k"] {
        for (main, report) in [("y", "y.partial"), ("y.partial", "y"), ("y", "./y.partial.partial")]
        {
            shell.run(&format!("{command} -o {main} --report {report}")).said(2, "breaks off");
        }
        shell.run(&format!("{command} --report /dev/stdout")).said(2, "same file");
    }
    shell.run("decode r12-1k -o /dev/null --report /dev/null").ok();
    shell.run("decode r12-1k -o y --report y.partial.jsonl").ok();
}
