//! The `qcpolar` command.

#[global_allocator]
static ALLOCATOR: qcpolar::cli::Allocator = qcpolar::cli::Allocator;

fn main() -> std::process::ExitCode {
    qcpolar::cli::main()
}
