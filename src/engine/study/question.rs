//! The one question that a study asks.

use base::error::Result;

use crate::matching::Design;
use crate::spec::{Estimand, Spec};

/// An estimand, and the rows that it describes in these data.
#[derive(Debug, Clone, Copy)]
pub struct Question {
    pub estimand: Estimand,
    /// The target rows that found a partner.
    pub units: usize,
    /// Those that did not.
    pub dropped: usize,
}

impl Question {
    /// It fails if the spec names an estimand that these rows do not allow.
    pub(super) fn put(spec: &Spec, design: &Design) -> Result<Self> {
        if spec.has_one_question() {
            design.require(&[spec.estimand()])?;
        }
        let weights = design.weights(spec.estimand());
        Ok(Self { estimand: weights.estimand, units: weights.units, dropped: weights.dropped })
    }
}
