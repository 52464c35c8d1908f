//! What following a piece of advice does to a spec.

use crate::spec::{Cure, Interval, Missing, On, Spec};

impl Cure {
    pub fn applied_to(&self, spec: &Spec) -> Spec {
        let mut spec = spec.clone();
        match self.clone() {
            Self::Caliper(width) | Self::WiderCaliper(width) | Self::NarrowerCaliper(width) => {
                spec.matching.caliper = Some(width)
            }
            Self::Weigh(name, weight) => drop(spec.matching.weights.insert(name, weight)),
            Self::Exact(name) => spec.matching.exact.push(name),
            Self::NotExact(name) => spec.matching.exact.retain(|exact| *exact != name),
            Self::Matches(matches) => spec.matching.matches = Some(matches),
            Self::BothLevels => spec.matching.on = On::Both,
            Self::NoLasso => spec.prepare.lasso = false,
            Self::FillBlanks => spec.prepare.missing = Missing::Indicator,
            Self::Method(method) => spec.set_method(method),
            Self::Model(nuisance) => spec.model.nuisance = Some(nuisance),
            Self::Variance(variance) => {
                spec.inference.variance = Some(variance);
                spec.inference.interval = Interval::Normal;
            }
        }
        spec
    }
}
