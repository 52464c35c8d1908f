//! What a scheme is, and what it offers.

use super::{Estimand, Matches, Space};
use crate::cohort::Cohort;
use crate::error::Result;
use crate::job::Job;
use crate::spec::{Distance, Spec, Variance};

/// A way of choosing who is compared with whom. It never sees the outcome.
pub struct Scheme {
    pub offer: Offer,
    pub find: fn(&Cohort, &Space, &Spec, &Job) -> Result<Matches>,
    /// Its sentence in the methods paragraph.
    pub describe: fn(&Spec) -> String,
}

/// An option of the spec that only some schemes read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Knob {
    Matches,
    Ties,
    Order,
    /// The outcome model.
    Model,
}

/// What a scheme allows. The spec's defaults and checks, the Method pane and the reports all read this.
#[derive(Debug, Clone, Copy)]
pub struct Offer {
    /// Schemes of one family have the same defaults. Messages call them by this name.
    pub family: &'static str,
    /// What an estimate's `units` count, as a table's heading.
    pub units: &'static str,
    pub estimands: &'static [Estimand],
    pub knobs: &'static [Knob],
    pub variances: &'static [Variance],
    pub variance_with_clusters: Variance,
    pub variance_without_clusters: Variance,
    pub distance: Distance,
    /// Whether a row can be a partner more than once.
    pub reuses_rows: bool,
    /// Whether its weights suit a Cox model.
    pub survival: bool,
}

/// The first needs an outcome model.
static PAIR_VARIANCES: [Variance; 6] = [
    Variance::ClusterHoldout,
    Variance::ClusterRobust,
    Variance::Paired,
    Variance::Independent,
    Variance::PairBootstrap,
    Variance::FullBootstrap,
];

impl Offer {
    /// One-to-one matching without replacement, as Austin and Small (2014) analyse it.
    pub const PAIRS: Self = Self {
        family: "pair matching",
        units: "Pairs",
        estimands: &[Estimand::Att],
        knobs: &[],
        variances: PAIR_VARIANCES.split_at(1).1,
        variance_with_clusters: Variance::ClusterRobust,
        variance_without_clusters: Variance::Paired,
        distance: Distance::Logit,
        reuses_rows: false,
        survival: true,
    };

    /// The same with an outcome model, and the variance that needs one.
    pub fn with_model(self) -> Self {
        if self.has(Knob::Model) {
            return self;
        }
        Self {
            knobs: if self.has(Knob::Order) { &[Knob::Order, Knob::Model] } else { &[Knob::Model] },
            variances: &PAIR_VARIANCES,
            variance_with_clusters: Variance::ClusterHoldout,
            ..self
        }
    }

    pub fn has(&self, knob: Knob) -> bool {
        self.knobs.contains(&knob)
    }

    /// `estimand` if it is offered, and otherwise the first that is.
    pub fn nearest_to(&self, estimand: Estimand) -> Estimand {
        if self.estimands.contains(&estimand) { estimand } else { self.estimands[0] }
    }
}
