//! The workbench: key, action, state, view. It computes no statistics itself.
//!
//! `terminal` turns keys and signals into [`Event`]s, and `keys` names the action that a key stands for.
//! [`App`] is all of the state: an action changes it, and `view` draws it. What the `worker` should be
//! doing follows from the state, and its results come back as events too. `store` keeps the history.

mod alternatives;
mod app;
mod dataset;
mod event;
mod keys;
mod review;
mod settings;
mod store;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod view;
mod worker;

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use crate::source::{Overrides, Source};
use app::{App, Request};
use event::Event;
use terminal::Screen;
use theme::Theme;
pub use worker::give_way_to_keys;

/// How often a progress bar is redrawn. With no job running, nothing is.
const TICK: Duration = Duration::from_millis(80);

/// Runs the workbench until the user quits, on `file` or else on a file picker.
/// The terminal is restored before any error is returned, such as that `file` could not be opened.
pub fn open(file: Option<PathBuf>, overrides: Overrides, blind: bool) -> anyhow::Result<()> {
    anyhow::ensure!(
        file.as_deref() != Some("-".as_ref()),
        "the workbench cannot read data from standard input. Give a file, or use `run -`."
    );
    let source = file.map(|file| Source::locate(&file, &overrides)).transpose()?;
    let (events, inbox) = channel();
    let mut app = App::new(source, overrides, blind, store::home(), events.clone());
    let mut screen = Screen::enter(events)?;
    let ended = run(&mut app, &mut screen, &inbox);
    drop(screen);
    app.finish().and(ended)
}

fn run(app: &mut App, screen: &mut Screen, inbox: &Receiver<Event<App>>) -> anyhow::Result<()> {
    let theme = Theme::from_environment();
    loop {
        app.schedule();
        screen.draw(|frame| view::draw(frame, app, theme))?;
        let first = match if app.shows_progress() {
            inbox.recv_timeout(TICK)
        } else {
            inbox.recv().map_err(RecvTimeoutError::from)
        } {
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            received => received.ok(),
        };
        // Keys that came in a burst are all handled before the next frame.
        for event in first.into_iter().chain(inbox.try_iter()) {
            match app.handle(event) {
                Some(Request::Quit) => return Ok(()),
                Some(Request::Suspend) => screen.suspend()?,
                Some(Request::Copy(text)) => screen.copy(&text)?,
                None => {}
            }
        }
    }
}
