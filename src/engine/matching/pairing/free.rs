//! Finds the next position that has not been taken, in nearly constant time.

pub struct Free {
    next: Vec<u32>,
}

impl Free {
    /// Starts with every position in `0..positions` free.
    pub fn all(positions: usize) -> Self {
        Self { next: (0..=positions as u32).collect() }
    }

    /// The first free position at or after `from`; the number of positions if there is none.
    pub fn first(&mut self, from: usize) -> usize {
        let mut at = from;
        while self.next[at] as usize != at {
            self.next[at] = self.next[self.next[at] as usize];
            at = self.next[at] as usize;
        }
        at
    }

    /// Marks a position as used for good, so that [`Self::first`] skips it.
    pub fn take(&mut self, position: usize) {
        self.next[position] = position as u32 + 1;
    }
}
