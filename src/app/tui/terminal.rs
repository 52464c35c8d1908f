//! Takes the terminal, and gives it back on quit, panic, signal and suspension.

use std::io::{self, BufWriter, Stdout, stdout};
use std::mem::ManuallyDrop;
use std::sync::mpsc::Sender;

use crossterm::clipboard::CopyToClipboard;
use crossterm::cursor::Show;
use crossterm::event::{self, DisableMouseCapture};
use crossterm::execute;
use crossterm::style::Print;
use crossterm::terminal::{
    Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen, disable_raw_mode, enable_raw_mode,
};
use ratatui::backend::CrosstermBackend;
use ratatui::{Frame, Terminal};
use signal_hook::consts::{SIGABRT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};

use super::event::Event;

/// Clicks and the wheel. Crossterm's own command also reports every movement, which is traffic over SSH.
const REPORT_CLICKS: &str = "\x1b[?1000h\x1b[?1006h";

/// Mouse reports off, the ordinary screen, and the cursor.
const RESTORE: &str = "\x1b[?1006l\x1b[?1000l\x1b[?1049l\x1b[?25h";

/// A failed allocation aborts, but so do other things, and the handler cannot tell which it was.
const ABORTED: &str = "error: the program was aborted. Your history is kept. If memory ran short, use fewer rows or terms; \
                       otherwise please report it.\n";

/// Never dropped: ratatui's drop prints, and so panics, if the terminal has gone.
pub struct Screen(ManuallyDrop<Terminal<CrosstermBackend<BufWriter<Stdout>>>>);

fn take() -> io::Result<Terminal<CrosstermBackend<BufWriter<Stdout>>>> {
    enable_raw_mode()?;
    execute!(stdout(), EnterAlternateScreen, Clear(ClearType::All), Print(REPORT_CLICKS))?;
    Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(1 << 16, stdout())))
}

/// If the terminal has gone there is nothing to restore, so failures are ignored.
fn give_back() {
    execute!(stdout(), DisableMouseCapture, LeaveAlternateScreen, Show).ok();
    disable_raw_mode().ok();
}

/// An abort can come at any moment, even inside the allocator, so its handler takes no lock and allocates nothing.
fn give_back_on_abort() -> io::Result<()> {
    // SAFETY: `termios` is plain data, which `tcgetattr` fills.
    let mut modes: libc::termios = unsafe { std::mem::zeroed() };
    if unsafe { libc::tcgetattr(libc::STDIN_FILENO, &mut modes) } != 0 {
        return Err(io::Error::last_os_error());
    }

    // SAFETY: `write`, `tcsetattr` and `emulate_default_handler` are all async-signal-safe.
    unsafe {
        signal_hook::low_level::register(SIGABRT, move || {
            libc::write(libc::STDOUT_FILENO, RESTORE.as_ptr().cast(), RESTORE.len());
            libc::tcsetattr(libc::STDIN_FILENO, libc::TCSANOW, &modes);
            libc::write(libc::STDERR_FILENO, ABORTED.as_ptr().cast(), ABORTED.len());
            signal_hook::low_level::emulate_default_handler(SIGABRT).ok();
        })
    }?;
    Ok(())
}

/// Waits for the terminal to go. One that does not control this process sends no signal, and crossterm would spin.
fn has_hung_up() -> bool {
    let mut watched = libc::pollfd { fd: libc::STDIN_FILENO, events: 0, revents: 0 };
    // SAFETY: `watched` is one valid entry. Asked for no events, `poll` reports only a hang-up or a failure.
    while unsafe { libc::poll(&mut watched, 1, -1) } < 0
        && io::Error::last_os_error().kind() == io::ErrorKind::Interrupted
    {}
    watched.revents & libc::POLLHUP != 0
}

impl Screen {
    /// Also starts the threads that turn keys and signals into events.
    pub fn enter<State: 'static>(events: Sender<Event<State>>) -> io::Result<Self> {
        let mut signals = signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP])?;
        let report_panic = std::panic::take_hook();
        let drawing = std::thread::current().id();
        // A worker's panic is caught and shown in its pane, so only this thread's ends the screen.
        std::panic::set_hook(Box::new(move |panic| {
            if std::thread::current().id() == drawing {
                give_back();
                report_panic(panic);
            }
        }));
        give_back_on_abort()?;
        let screen = Self(ManuallyDrop::new(take().inspect_err(|_| give_back())?));
        let keys = events.clone();
        let hung_up = events.clone();
        std::thread::spawn(move || has_hung_up() && hung_up.send(Event::Stop).is_ok());
        std::thread::spawn(move || {
            signals
                .forever()
                .try_for_each(|signal| events.send(if signal == SIGTSTP { Event::Suspend } else { Event::Stop }))
                .is_ok()
        });
        std::thread::spawn(move || {
            while event::read().is_ok_and(|input| keys.send(Event::Input(input)).is_ok()) {}
            keys.send(Event::Stop).is_ok()
        });
        Ok(screen)
    }

    /// Has `render` fill a frame, and sends the terminal only the cells that changed since the last.
    pub fn draw(&mut self, render: impl FnOnce(&mut Frame)) -> io::Result<()> {
        self.0.draw(render).map(drop)
    }

    /// Gives the terminal back and stops the process, as Ctrl-Z does. It returns once the shell resumes the program.
    pub fn suspend(&mut self) -> io::Result<()> {
        give_back();
        signal_hook::low_level::emulate_default_handler(SIGTSTP)?;
        self.0 = ManuallyDrop::new(take()?);
        Ok(())
    }

    /// Asks the terminal to put the text on the clipboard (OSC 52). One that ignores the request gives no error.
    pub fn copy(&mut self, text: &str) -> io::Result<()> {
        execute!(stdout(), CopyToClipboard::to_clipboard_from(text))
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        give_back();
    }
}
