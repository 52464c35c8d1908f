//! What a search found, and how two searches' findings are joined and named.

use crate::cohort::Feature;
use crate::model::shape::Discovery;

/// A find is named to the user only if its t statistic passes the bound by this much.
const CONVINCING: f64 = 1.0;

/// What a search found.
#[derive(Debug, Clone, Default)]
pub struct Findings {
    /// The optional features that earned a place.
    pub admitted: Vec<Admitted>,
    /// The features that are curved.
    pub curved: Vec<usize>,
    pub discoveries: Vec<Discovery>,
}

/// An optional feature, by its position.
#[derive(Debug, Clone, Copy)]
pub struct Admitted {
    pub feature: usize,
    /// Zero, unless it is taken only in part.
    pub restraint: f64,
}

impl Findings {
    /// The features that are curved, or have a term to themselves.
    pub fn bent(&self) -> Vec<usize> {
        let alone = self.discoveries.iter().filter_map(|found| {
            let first = found.parts.first()?.factor.feature;
            found.parts.iter().all(|part| part.factor.feature == first).then_some(first)
        });
        alone.chain(self.curved.iter().copied()).collect()
    }

    /// The same after the features have moved to new positions.
    pub fn renumbered(mut self, new_position: impl Fn(usize) -> usize) -> Self {
        let parts = self.discoveries.iter_mut().flat_map(|discovery| &mut discovery.parts);
        let admitted = self.admitted.iter_mut().map(|admitted| &mut admitted.feature);
        for feature in admitted.chain(&mut self.curved).chain(parts.map(|part| &mut part.factor.feature)) {
            *feature = new_position(*feature);
        }
        self
    }

    /// All that either search found.
    pub fn with(mut self, other: Self) -> Self {
        for admitted in other.admitted {
            match self.admitted.iter_mut().find(|known| known.feature == admitted.feature) {
                Some(known) => known.restraint = known.restraint.min(admitted.restraint),
                None => self.admitted.push(admitted),
            }
        }
        add_new(&mut self.curved, other.curved);
        for discovery in other.discoveries {
            match self.discoveries.iter_mut().find(|known| known.parts == discovery.parts) {
                Some(known) => known.restraint = known.restraint.min(discovery.restraint),
                None => self.discoveries.push(discovery),
            }
        }
        self
    }

    /// Each kind of term that is hardly chance, the strongest first. A curve's many pieces are one bend.
    pub fn names(&self, features: &[Feature]) -> Vec<String> {
        let mut convincing: Vec<&Discovery> =
            self.discoveries.iter().filter(|found| found.margin > CONVINCING).collect();
        convincing.sort_by(|a, b| b.margin.total_cmp(&a.margin));
        let named = convincing.into_iter().map(|discovery| match discovery.parts[..] {
            [part] if self.curved.contains(&part.factor.feature) => {
                format!("a bend in {}", features[part.factor.feature].name)
            }
            _ => discovery.name(features),
        });
        let mut names = Vec::new();
        add_new(&mut names, named);
        names
    }
}

fn add_new<T: PartialEq>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    for item in items {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}
