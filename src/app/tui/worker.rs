//! One background thread that runs one job at a time. A job that is dropped is cancelled.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Sender, channel};

use super::event::Event;
use base::error::{Cause, Failure, Result};
use base::job::Job;

/// Lowers this thread's priority, so that a frame is drawn at once while every core is busy.
pub fn give_way_to_keys() {
    // Elsewhere the call would lower the whole process.
    if cfg!(target_os = "linux") {
        // SAFETY: it takes and returns a plain integer.
        unsafe { libc::nice(10) };
    }
}

pub struct Worker<State> {
    queue: Sender<Box<dyn FnOnce() + Send>>,
    events: Sender<Event<State>>,
    tickets: u64,
}

pub struct Running {
    pub ticket: u64,
    pub job: Job,
}

/// A job's way to send news before it ends.
pub struct Post<State> {
    ticket: u64,
    events: Sender<Event<State>>,
}

impl<State> Post<State> {
    /// Queues a change for the drawing thread to make, which it ignores if this job is no longer wanted.
    pub fn send(&self, news: impl FnOnce(&mut State) + Send + 'static) {
        self.events.send(Event::Worker(self.ticket, Box::new(news))).ok();
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.job.cancel();
    }
}

impl<State: 'static> Worker<State> {
    /// Starts the thread, at a lower priority on Linux. Jobs run in the order given, and report through `events`.
    pub fn new(events: Sender<Event<State>>) -> Self {
        let (queue, jobs) = channel::<Box<dyn FnOnce() + Send>>();
        std::thread::spawn(move || {
            give_way_to_keys();
            jobs.into_iter().for_each(|job| job());
        });
        Self { queue, events, tickets: 0 }
    }

    /// Runs `work` in the background, and then `apply` on the drawing thread.
    pub fn start<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&Job, &Post<State>) -> Result<T> + Send + 'static,
        apply: impl FnOnce(&mut State, Result<T>) + Send + 'static,
    ) -> Running {
        self.tickets += 1;
        let job = Job::default();
        let post = Post { ticket: self.tickets, events: self.events.clone() };
        let running = Running { ticket: self.tickets, job: job.clone() };
        let run =
            move || {
                let result =
                    job.check().and_then(|()| {
                        catch_unwind(AssertUnwindSafe(|| work(&job, &post))).unwrap_or_else(|panic| {
                    let cause =
                        panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
                    Err(Failure::new(Cause::Data, format!(
                        "a fault in this program stopped the work ({}). Press u to undo, and please report it.",
                        cause.unwrap_or("unknown")
                    )))
                })
                    });
                post.send(|state| apply(state, result));
            };
        self.queue.send(Box::new(run)).ok();
        running
    }
}
