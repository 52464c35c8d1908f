//! Limits that allow for few events and for skewed outcomes.
//!
//! The variance of a skewed outcome's mean grows with the mean, so a sample that missed the tail has both too
//! low. Wilson's (1927) limit for a risk uses the variance at the limit, and not at the estimate. The same is
//! done here for the noise in each arm's mean, and the arms are combined as by Newcombe (1998).

/// The noise in one arm's mean. Were the truth further by δ, it would be `variance + growth·δ − bend·δ²`.
#[derive(Debug, Clone, Copy)]
pub struct Lean {
    pub variance: f64,
    /// Signed, by the side of the effect that the arm's tail lies on.
    pub growth: f64,
    /// Zero, but for a risk.
    pub bend: f64,
}

impl Lean {
    /// What the arm adds to the squared distance from the estimate to its limit on one `side`, −1 or 1.
    pub fn excess(self, side: f64, critical: f64) -> f64 {
        // The limit solves aδ² − bδ − c = 0. Wilson's b has critical² in it, which moves the centre too far:
        // this one moves it by the skewness term of a t statistic's expansion (Hall 1982).
        let squared = critical * critical;
        let a = 1.0 + squared * self.bend;
        let b = side * self.growth * (2.0 * squared + 1.0) / 3.0;
        let c = squared * self.variance;
        let distance = (b + (b * b + 4.0 * a * c).sqrt()) / (2.0 * a);
        distance * distance - c
    }
}
