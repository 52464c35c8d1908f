//! The same work on each of several items, shared among the threads.
//!
//! Prefer it to rayon's iterators, unless an item is as small as a row. Of several errors they give whichever
//! came soonest, which depends on the threads, and each use of them is slow to compile.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use crate::error::Result;
use crate::job::locked;

/// The items are cut into at least this many pieces, so that a slow one holds up few others.
const PIECES: usize = 1024;

/// The results in the items' order.
pub fn map<I: Send, T: Send>(items: impl IntoIterator<Item = I>, work: impl Fn(I) -> T + Sync) -> Vec<T> {
    until_failure(Vec::from_iter(items), &work, |_| false)
}

/// The same, or the error of the first item that has one.
pub fn try_map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    until_failure(Vec::from_iter(items), &work, Result::is_err).into_iter().collect()
}

/// Items after one that has failed may be left out.
fn until_failure<I: Send, T: Send>(items: Vec<I>, work: &(dyn Fn(I) -> T + Sync), failed: fn(&T) -> bool) -> Vec<T> {
    let mut slots = Vec::with_capacity(items.len());
    for item in items {
        slots.push(Mutex::new((Some(item), None)));
    }
    share(slots.len(), &|position| {
        let (item, result) = &mut *locked(&slots[position]);
        *result = item.take().map(work);
        result.as_ref().is_some_and(failed)
    });

    let mut results = Vec::with_capacity(slots.len());
    for slot in &slots {
        results.extend(locked(slot).1.take());
    }
    results
}

fn share(count: usize, fails: &(dyn Fn(usize) -> bool + Sync)) {
    let first_failure = AtomicUsize::new(usize::MAX);
    (0..count).into_par_iter().with_max_len(count.div_ceil(PIECES).max(1)).for_each(|position| {
        if position < first_failure.load(Relaxed) && fails(position) {
            first_failure.fetch_min(position, Relaxed);
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::refuse;

    #[test]
    fn results_keep_the_items_order() {
        assert!(map(0..5000, |item| 2 * item).into_iter().eq((0..5000).map(|item| 2 * item)));
        assert_eq!(map(0..0, |item| item), [0; 0]);
    }

    #[test]
    fn the_first_items_error_is_given_though_a_later_one_failed_sooner() {
        let two_threads = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        let work = |item: usize| -> Result<()> {
            if item == 0 {
                std::thread::sleep(std::time::Duration::from_millis(20));
            }
            refuse!(Data, "item {item}")
        };
        assert_eq!(two_threads.install(|| try_map(0..4, work)).unwrap_err().to_string(), "item 0");
    }
}
