//! Cancellation and progress, shared between a computation and whoever watches it.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::error::{Cause, Failure, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Reading,
    Preparing,
    Imputing,
    Selecting,
    Scoring,
    Matching,
    Balancing,
    Fitting,
    Variance,
    Repeating,
}

impl Stage {
    /// One word in lower case, to show beside the stage's progress or its time.
    pub fn label(self) -> &'static str {
        match self {
            Self::Reading => "reading",
            Self::Preparing => "preparing",
            Self::Imputing => "imputing",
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
    /// The part of the stage that these steps cover, if it is not the whole.
    portion: Mutex<Option<Range<f64>>>,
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

    /// Asks the work and all its parts to stop at their next check, and does not wait for them.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Fails with [`Cause::Cancelled`] once the job is cancelled, so that `?` ends a long loop.
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) { Err(Failure::new(Cause::Cancelled, "cancelled")) } else { Ok(()) }
    }

    /// Enters a stage of `steps` steps; zero if they cannot be counted.
    pub fn begin(&self, stage: Stage, steps: usize) -> Result<()> {
        self.count(None, steps);
        locked(&self.progress.stages).push((stage, Instant::now()));
        self.check()
    }

    /// For a stage of several passes. The next `steps` steps are this `share` of what is left of it.
    pub fn begin_pass(&self, share: f64, steps: usize) -> Result<()> {
        let done = self.share_done();
        self.count(Some(done..done + share * (1.0 - done)), steps);
        self.check()
    }

    fn count(&self, portion: Option<Range<f64>>, steps: usize) {
        let mut current = locked(&self.progress.portion);
        *current = portion;
        self.progress.done.store(0, Relaxed);
        self.progress.total.store(steps, Relaxed);
    }

    /// Counts `steps` more steps as done, and fails if the job has been cancelled.
    pub fn advance(&self, steps: usize) -> Result<()> {
        self.progress.done.fetch_add(steps, Relaxed);
        self.check()
    }

    /// The current stage and the share of it that is done.
    pub fn progress(&self) -> Option<(Stage, f64)> {
        let stage = locked(&self.progress.stages).last()?.0;
        Some((stage, self.share_done()))
    }

    fn share_done(&self) -> f64 {
        let portion = locked(&self.progress.portion);
        let Range { start, end } = portion.clone().unwrap_or(0.0..1.0);
        let steps = self.progress.total.load(Relaxed);
        let done = self.progress.done.load(Relaxed).min(steps);
        start + (end - start) * done as f64 / steps.max(1) as f64
    }

    /// How long each stage took; the last is taken to end now.
    pub fn timings(&self) -> Vec<(Stage, Duration)> {
        let stages = locked(&self.progress.stages);
        let ends = stages.iter().skip(1).map(|stage| stage.1).chain([Instant::now()]);
        stages.iter().zip(ends).map(|(&(stage, start), end)| (stage, end - start)).collect()
    }
}

/// Waits for the lock, and takes it even if a thread panicked while holding it.
pub fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
