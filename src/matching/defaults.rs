//! The options of a spec whose defaults depend on its scheme.

use super::{Knob, Offer};
use crate::spec::{Distance, Interval, Method, Nuisance, Order, Spec, Variance};

impl Spec {
    pub(crate) fn offer(&self) -> &'static Offer {
        self.matching.method.offer()
    }

    pub(crate) fn distance(&self) -> Distance {
        self.matching.distance.unwrap_or(self.offer().distance)
    }

    pub(crate) fn matches(&self) -> usize {
        if self.offer().has(Knob::Matches) { self.matching.matches.unwrap_or(3) } else { 1 }
    }

    pub(crate) fn nuisance(&self) -> Nuisance {
        if self.offer().has(Knob::Model) { self.model.nuisance.unwrap_or(Nuisance::Spline) } else { Nuisance::None }
    }

    pub(crate) fn variance(&self) -> Variance {
        let offer = self.offer();
        let usual =
            if self.columns.cluster.is_some() { offer.variance_with_clusters } else { offer.variance_without_clusters };
        self.inference.variance.unwrap_or(usual)
    }

    /// Whether matching needs a propensity score: for its distance, its caliper or its order.
    pub(crate) fn uses_score(&self) -> bool {
        let ordered = self.offer().has(Knob::Order) && matches!(self.matching.order, Order::Largest | Order::Smallest);
        !self.distance().takes_weights() || self.matching.caliper.is_some() || ordered
    }

    /// The option, if any, through which the matches themselves depend on the outcome.
    pub(crate) fn design_learns_by(&self) -> Option<&'static str> {
        if self.prepare.lasso {
            Some("lasso")
        } else {
            (self.distance() == Distance::DoubleScore).then_some("double-score")
        }
    }

    pub(crate) fn design_uses_outcome(&self) -> bool {
        self.design_learns_by().is_some()
    }

    /// Options that belong to one family of schemes go back to their defaults in another.
    pub(crate) fn set_method(&mut self, method: Method) {
        if method.offer().family != self.offer().family {
            self.matching.matches = None;
            self.matching.distance = None;
            self.model.nuisance = None;
            self.inference.variance = None;
            self.inference.interval = Interval::Normal;
        }
        self.matching.method = method;
    }

    /// The same analysis with every default written out.
    pub(crate) fn resolved(&self) -> Self {
        let mut spec = self.clone();
        spec.matching.distance = Some(self.distance());
        spec.matching.matches = Some(self.matches());
        spec.model.nuisance = Some(self.nuisance());
        spec.inference.variance = Some(self.variance());
        spec
    }
}
