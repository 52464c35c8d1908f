//! A position in a list, and the part of the list in view.

use std::ops::Range;

#[derive(Debug, Clone, Default)]
pub struct Cursor {
    pub at: usize,
    /// The rows that the last frame showed.
    pub shown: Range<usize>,
}

impl Cursor {
    /// Moves down by `by` rows, or up if that is negative, and stops at the ends of a list of `len`.
    pub fn step(&mut self, by: isize, len: usize) {
        self.at = self.at.saturating_add_signed(by).min(len.saturating_sub(1));
    }

    /// Scrolls as little as will keep the cursor in view.
    pub fn window(&mut self, len: usize, height: usize) -> Range<usize> {
        self.step(0, len);
        let top =
            self.shown.start.max((self.at + 1).saturating_sub(height)).min(self.at).min(len.saturating_sub(height));
        self.shown = top..len.min(top + height);
        self.shown.clone()
    }

    /// For text with no selection: the cursor is the top row.
    pub fn page(&mut self, len: usize, height: usize) -> Range<usize> {
        self.at = self.at.min(len.saturating_sub(height));
        self.shown = self.at..len.min(self.at + height);
        self.shown.clone()
    }
}
