//! What wakes the drawing thread.

use crossterm::event::Event as Input;

/// `State` is what the worker's news acts on.
pub enum Event<State> {
    Input(Input),
    /// A task's news, with the ticket that says whether it is still wanted.
    Worker(u64, Box<dyn FnOnce(&mut State) + Send>),
    StoreFailed(String),
    Suspend,
    /// A signal to end, or the loss of the terminal.
    Stop,
}
