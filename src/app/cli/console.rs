//! Standard output, standard error and the progress bar.

use base::words::wrap;
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use anyhow::Context;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use super::arguments::Format;
use base::job::Job;
use base::words::printable;
use engine::warning::Warning;
use report::csv;

/// Writes the bytes unchanged to standard output and flushes. A closed pipe is an error here, where `print!` panics.
pub fn print(bytes: &[u8]) -> anyhow::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(bytes).and_then(|()| out.flush()).context("cannot write the results to standard output")
}

/// Whether the reader of the output went away, as `head` does; the program then ends as a success.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

/// Builds and prints only the form asked for, with `records` as the CSV.
/// Control characters are replaced if the output is a terminal.
pub fn print_as(
    format: Format,
    text: impl FnOnce() -> String,
    json: impl FnOnce() -> String,
    records: &[impl Serialize],
) -> anyhow::Result<()> {
    let mut bytes = Vec::new();
    match format {
        Format::Text => bytes = text().into_bytes(),
        Format::Json => bytes = json().into_bytes(),
        Format::Csv => csv::records(records, &mut bytes)?,
    }
    if io::stdout().is_terminal() {
        bytes = harmless(&String::from_utf8_lossy(&bytes)).into_bytes();
    }
    print(&bytes)
}

/// Lines that cannot steer a terminal. A file or a pipe gets users' text exactly as it was.
fn harmless(text: &str) -> String {
    text.lines().map(|line| printable(line) + "\n").collect()
}

/// Says what was wrong with the arguments, which may hold anything, and gives the exit status for that.
pub fn wrong_usage(message: &str) -> ExitCode {
    write!(io::stderr(), "{}", harmless(message)).ok();
    ExitCode::from(2)
}

/// A line on standard error, wrapped for a terminal. If that cannot be written there is nowhere left to say so.
pub fn tell(kind: &str, message: &str) {
    let line = format!("{kind}: {}", printable(message));
    let lines = if io::stderr().is_terminal() { wrap(&line, report::text::WIDTH) } else { vec![line] };
    writeln!(io::stderr(), "{}", lines.join("\n")).ok();
}

/// Puts each on a line of standard error, after "note:" or "warning:", so that the results stay apart.
pub fn warn<'a>(warnings: impl IntoIterator<Item = &'a Warning>) {
    warnings
        .into_iter()
        .for_each(|warning| tell(if warning.is_note() { "note" } else { "warning" }, &warning.with_severity()));
}

/// Does the work, with a progress bar if standard error is a terminal.
pub fn watching<T>(job: &Job, work: impl FnOnce() -> T) -> T {
    if !io::stderr().is_terminal() {
        return work();
    }
    let (running, finished) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let style = ProgressStyle::with_template("{msg:10} [{bar:36}] {percent:>3}% {elapsed}")
                .map(|style| style.progress_chars("=> "));
            let bar = ProgressBar::new(1000).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
            while finished.recv_timeout(Duration::from_millis(80)) == Err(RecvTimeoutError::Timeout) {
                if let Some((stage, share)) = job.progress() {
                    bar.set_message(stage.label());
                    bar.set_position((1000.0 * share) as u64);
                }
            }
            bar.finish_and_clear();
        });
        let _running = running;
        work()
    })
}
