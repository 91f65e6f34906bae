//! The `qcpolar` command.

fn main() -> std::process::ExitCode {
    qcpolar::cli::main()
}
