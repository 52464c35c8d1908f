//! The `clustmatch-tui` program.

fn main() -> std::process::ExitCode {
    clustmatch_tui::main()
}
