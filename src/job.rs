//! Cancellation and progress, shared between a computation and whoever watches it.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::error::{Cause, Failure, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Reading,
    Preparing,
    Selecting,
    Scoring,
    Matching,
    Balancing,
    Fitting,
    Variance,
    Repeating,
}

impl Stage {
    pub fn label(self) -> &'static str {
        match self {
            Self::Reading => "reading",
            Self::Preparing => "preparing",
            Self::Selecting => "selecting",
            Self::Scoring => "distances",
            Self::Matching => "matching",
            Self::Balancing => "balance",
            Self::Fitting => "fitting",
            Self::Variance => "variance",
            Self::Repeating => "repeating",
        }
    }
}

#[derive(Debug, Default)]
struct Progress {
    stages: Mutex<Vec<(Stage, Instant)>>,
    done: AtomicUsize,
    total: AtomicUsize,
}

/// A handle on one computation. Clones share its state.
#[derive(Debug, Clone, Default)]
pub struct Job {
    cancelled: Arc<AtomicBool>,
    progress: Arc<Progress>,
}

impl Job {
    /// A handle for part of this job: cancelled with it, but with progress of its own.
    pub fn part(&self) -> Self {
        Self { cancelled: Arc::clone(&self.cancelled), progress: Arc::default() }
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) { Err(Failure::new(Cause::Cancelled, "cancelled")) } else { Ok(()) }
    }

    /// Enters a stage of `steps` steps; zero if they cannot be counted.
    pub fn begin(&self, stage: Stage, steps: usize) -> Result<()> {
        self.progress.done.store(0, Relaxed);
        self.progress.total.store(steps, Relaxed);
        self.stages().push((stage, Instant::now()));
        self.check()
    }

    pub fn advance(&self, steps: usize) -> Result<()> {
        self.progress.done.fetch_add(steps, Relaxed);
        self.check()
    }

    /// The current stage and the share of it that is done.
    pub fn progress(&self) -> Option<(Stage, f64)> {
        let stage = self.stages().last()?.0;
        let done = self.progress.done.load(Relaxed) as f64;
        Some((stage, (done / self.progress.total.load(Relaxed).max(1) as f64).min(1.0)))
    }

    /// How long each stage took; the last is taken to end now.
    pub fn timings(&self) -> Vec<(Stage, Duration)> {
        let stages = self.stages();
        let ends = stages.iter().skip(1).map(|stage| stage.1).chain([Instant::now()]);
        stages.iter().zip(ends).map(|(&(stage, start), end)| (stage, end - start)).collect()
    }

    fn stages(&self) -> std::sync::MutexGuard<'_, Vec<(Stage, Instant)>> {
        self.progress.stages.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
