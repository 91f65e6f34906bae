//! Running the command in a folder of its own.

use serde_json::Value;
use std::{
    fs,
    io::Write,
    path::PathBuf,
    process::{Command, Stdio},
    thread,
};
use tempfile::TempDir;

pub struct Shell(TempDir);

pub struct Outcome {
    pub status: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub fn ok(self) -> Vec<u8> {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self.stdout
    }

    /// It ended with this status, and said this.
    #[track_caller]
    pub fn said(self, status: i32, words: &str) -> Vec<u8> {
        assert!(
            self.status == status && self.stderr.contains(words),
            "status {}, wanted {status} and `{words}`: {}",
            self.status,
            self.stderr
        );
        self.stdout
    }
}

impl Shell {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn command(&self, line: &str) -> Command {
        self.program(env!("CARGO_BIN_EXE_qcpolar"), line.split_whitespace())
    }

    fn program<'a>(&self, program: &str, args: impl IntoIterator<Item = &'a str>) -> Command {
        let mut command = Command::new(program);
        command.args(args).current_dir(&self.0);
        // The tests may themselves run under a cluster's launcher.
        for (name, _) in std::env::vars_os() {
            let prefixes = ["OMPI_", "MV2_", "PMI", "FLUX_", "PALS_", "SLURM_"];
            if prefixes.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
                command.env_remove(name);
            }
        }
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn pipe(&self, line: &str, input: impl AsRef<[u8]>) -> Outcome {
        Self::finish(self.command(line), input)
    }

    /// Runs a line of `sh`, in which `qcpolar` is the command.
    pub fn script(&self, script: &str) -> Outcome {
        let script = format!(r#"qcpolar() {{ "$0" "$@"; }}; {script}"#);
        Self::finish(self.program("sh", ["-c", &script, env!("CARGO_BIN_EXE_qcpolar")]), [])
    }

    fn finish(mut command: Command, input: impl AsRef<[u8]>) -> Outcome {
        let mut child = command.spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref().to_vec());
        thread::spawn(move || stdin.write_all(&input));
        let output = child.wait_with_output().unwrap();
        Outcome {
            status: output.status.code().unwrap(),
            stdout: output.stdout,
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    pub fn run(&self, line: &str) -> Outcome {
        self.pipe(line, [])
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_slice(&self.run(&format!("{line} --json")).ok()).unwrap()
    }
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

pub fn f32_bytes(llrs: &[f32]) -> Vec<u8> {
    llrs.iter().flat_map(|llr| llr.to_le_bytes()).collect()
}

/// Random payloads of a catalog code, and their noisy LLRs.
pub fn received(name: &str, frames: usize, ebn0_db: f32) -> (Vec<u8>, Vec<f32>) {
    let rng = &mut crate::support::rng(1);
    let frames = crate::support::Frames::random(&qcpolar::Code::named(name).unwrap(), frames, rng);
    let llrs = frames.noisy(ebn0_db, rng);
    (frames.payloads, llrs)
}

pub fn npy(descr: &str, fortran_order: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let dictionary =
        format!("{{'descr': '{descr}', 'fortran_order': {fortran_order}, 'shape': {shape}, }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{dictionary:<117}\n").as_bytes(), data].concat()
}
