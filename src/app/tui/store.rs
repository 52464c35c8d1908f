//! The spec and history, kept in the user's state directory after each change.
//!
//! Each running copy holds a lock on a file of its own, so two copies never write the same one.
//! Each reads them all, so that no spec that was tried goes uncounted.

use engine::history::History;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Sender, channel};
use std::thread::JoinHandle;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::event::Event;
use base::error::{Cause, Failure, Result, refuse};
use base::files::{Existing, write_atomically};
use engine::history::{Reveal, Trial, as_in_a_file};
use engine::spec::Spec;

/// The format of state files that this program writes, and the newest that it reads.
/// Format 2 lets a trial lack its estimates and adds optional fields, so format 1 reads as it is.
pub const VERSION: u32 = 2;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub version: u32,
    /// Of the data when this was written.
    pub checksum: String,
    #[serde(with = "as_in_a_file")]
    pub spec: Spec,
    pub blind: bool,
    pub trials: Vec<Trial>,
    pub reveals: Vec<Reveal>,
    /// Whether the user quit, rather than lost the program.
    pub closed: bool,
}

impl State {
    /// Fails if the file is unreadable, damaged or from a newer release, and leaves it as it is.
    pub fn read(path: &Path) -> Result<Self> {
        let text = fs::read(path).map_err(|cause| Failure::reading(path, cause))?;
        let damaged = |cause| {
            Failure::new(
                Cause::File,
                format!("Earlier work in {} is damaged ({cause}), and is left as it is.", path.display()),
            )
        };
        let value: serde_json::Value = serde_json::from_slice(&text).map_err(damaged)?;
        if value["version"].as_u64().is_some_and(|version| version > u64::from(VERSION)) {
            refuse!(File, "Earlier work in {} is from a newer release. Upgrade to open it.", path.display());
        }
        serde_json::from_value(value).map_err(damaged)
    }
}

/// `clustmatch-tui` under `XDG_STATE_HOME` if that is an absolute path, or else under `~/.local/state`.
/// `None` if the user has no home folder either.
pub fn home() -> Option<PathBuf> {
    let given = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    Some(given.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("clustmatch-tui"))
}

/// The folder of all work on one data file.
pub fn folder(home: &Path, data: &Path) -> PathBuf {
    let path = data.canonicalize().unwrap_or_else(|_| data.to_owned());
    home.join(&format!("{:x}", Sha256::digest(path.as_os_str().as_encoded_bytes()))[..16])
}

/// The state files in a folder, the latest first.
fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut files: Vec<_> =
        entries.filter_map(|entry| Some((entry.metadata().ok()?.modified().ok()?, entry.path()))).collect();
    files.retain(|file| file.1.extension().is_some_and(|extension| extension == "json"));
    files.sort();
    files.into_iter().rev().map(|(_, path)| path).collect()
}

/// Every history in the folder that can be read, even of a copy that is running.
pub fn histories(folder: &Path) -> Vec<History> {
    let states = files(folder).into_iter().filter_map(|path| State::read(&path).ok());
    states.map(|state| History { trials: state.trials, reveals: state.reveals }).collect()
}

/// A state file that this copy alone may write.
#[derive(Debug)]
pub struct Claim {
    path: PathBuf,
    lock: Option<File>,
}

impl Claim {
    /// A name that no other copy has. Nothing is written until there is work to keep.
    pub fn fresh(folder: &Path) -> Self {
        let now = chrono::Utc::now().timestamp_micros();
        Self { path: folder.join(format!("{now}-{}.json", std::process::id())), lock: None }
    }

    /// False if another copy holds it. Where locks do not work, as on some network disks, it is taken anyway.
    fn lock(&mut self) -> bool {
        self.lock = self
            .lock
            .take()
            .or_else(|| File::options().append(true).create(true).open(self.path.with_extension("lock")).ok());
        !self.lock.as_ref().is_some_and(|file| matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock)))
    }

    /// The latest work in the folder that no running copy holds, and what was wrong with any that was later still.
    pub fn latest(folder: &Path) -> (Option<(Self, State)>, Option<Failure>) {
        let mut problem = None;
        for path in files(folder) {
            let mut claim = Self { path, lock: None };
            match claim.lock().then(|| State::read(&claim.path)) {
                Some(Ok(state)) => return (Some((claim, state)), problem),
                Some(Err(error)) => problem = problem.or(Some(error)),
                None => {}
            }
        }
        (None, problem)
    }

    fn write(&mut self, state: &State) -> Result<()> {
        let mut builder = fs::DirBuilder::new();
        // The history holds results, which on a shared server are the user's own business.
        std::os::unix::fs::DirBuilderExt::mode(builder.recursive(true), 0o700);
        builder.create(base::files::folder_of(&self.path)).map_err(|cause| Failure::writing(&self.path, cause))?;
        self.lock();
        let text = serde_json::to_vec_pretty(state).map_err(|cause| Failure::writing(&self.path, cause))?;
        write_atomically(&self.path, &text, Existing::Replace)
    }
}

/// Writes on a thread of its own, so that a slow disk never delays a key. Dropping it waits for the last write.
pub struct Store {
    states: Option<Sender<State>>,
    writer: Option<JoinHandle<()>>,
}

impl Store {
    /// Starts the thread that writes the claimed file. A write that fails comes back as [`Event::StoreFailed`].
    pub fn new<App: 'static>(mut claim: Claim, events: Sender<Event<App>>) -> Self {
        let (states, inbox) = channel::<State>();
        let writer = std::thread::spawn(move || {
            while let Ok(state) = inbox.recv() {
                if let Err(error) = claim.write(&inbox.try_iter().last().unwrap_or(state)) {
                    events.send(Event::StoreFailed(error.to_string())).ok();
                }
            }
        });
        Self { states: Some(states), writer: Some(writer) }
    }

    /// Queues the state and returns at once. Of several that are waiting, only the newest is written.
    pub fn keep(&self, state: State) {
        if let Some(states) = &self.states {
            states.send(state).ok();
        }
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.states = None;
        self.writer.take().map(JoinHandle::join);
    }
}
