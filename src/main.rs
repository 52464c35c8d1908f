//! The `clustmatch-tui` program.

/// The system allocator returns each matrix to the kernel, which cost a third of a run with many terms.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    clustmatch_tui::main()
}
