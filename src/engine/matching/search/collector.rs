//! The nearest points seen so far. What it ends with does not depend on the order of the offers.

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Found {
    /// Among the points of the index searched.
    pub position: u32,
    pub count: u32,
    pub squared: f64,
}

/// How far apart two squared distances near this one can be and still tie.
pub fn tie_margin(squared: f64) -> f64 {
    f64::max(1e-10, 1e-12 * squared)
}

#[derive(Debug, Clone)]
pub struct Collector {
    pub(super) wanted: usize,
    found: Vec<Found>,
    /// No point beyond this squared distance can join.
    pub reach: f64,
    /// If the offers are lower bounds b: the true squared distance is at most (b + first) × second.
    pub bounds: Option<(f64, f64)>,
}

impl Collector {
    /// An empty collector for the `wanted` nearest rows, and any that tie with the last of them.
    pub fn new(wanted: usize) -> Self {
        Self { wanted, found: Vec::with_capacity(wanted.min(16) + 1), reach: f64::INFINITY, bounds: None }
    }

    /// Forgets the points found and lifts the limit on distance, ready for another row's search.
    pub fn clear(&mut self) {
        self.found.clear();
        self.reach = f64::INFINITY;
    }

    /// Turns a shortlist of lower bounds into the exact answer.
    pub fn settle(&mut self, squared: impl Fn(u32) -> f64) {
        if self.bounds.take().is_some() {
            self.reach = f64::INFINITY;
            std::mem::take(&mut self.found)
                .into_iter()
                .for_each(|found| self.offer(Found { squared: squared(found.position), ..found }));
        }
    }

    /// Nearest first, and then by position.
    pub fn found(&self) -> &[Found] {
        &self.found
    }

    /// Keeps the point if it is among the nearest so far or ties with them, and drops any that it puts out of reach.
    #[inline(always)]
    pub fn offer(&mut self, new: Found) {
        if new.squared > self.reach {
            return;
        }
        let mut place = self.found.len();
        self.found.push(new);
        while place > 0 && (self.found[place - 1].squared, self.found[place - 1].position) > (new.squared, new.position)
        {
            self.found[place] = self.found[place - 1];
            place -= 1;
        }
        self.found[place] = new;
        if let Some(last) = Found::last_needed(&self.found, self.wanted) {
            let last = self.bounds.map_or(last, |(offset, factor)| (last + offset) * factor);
            self.reach = last + tie_margin(last);
            while self.found.pop_if(|found| found.squared > self.reach).is_some() {}
        }
    }
}

impl Found {
    /// The squared distance of the `wanted`-th nearest row, if there are that many.
    #[inline(always)]
    pub fn last_needed(found: &[Self], wanted: usize) -> Option<f64> {
        let mut rows = 0;
        let enough = |found: &&Self| {
            rows += found.count as usize;
            rows >= wanted
        };
        found.iter().find(enough).map(|found| found.squared)
    }
}
