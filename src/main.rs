//! The `mapchain` program.

fn main() -> std::process::ExitCode {
    mapchain::run_command_line()
}
