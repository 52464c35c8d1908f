//! Cluster-level controls, or Mundlak (1978) terms, as features that a model may take up.

use crate::cohort::{Cohort, Feature, Values};
use crate::numeric::summary::{mean, range};
use crate::spec::{ClusterControl, Level};
use base::arm::Arm;

/// With fewer clusters than this, no cluster-level term can be tested.
const FEW_CLUSTERS: usize = 8;
/// A category with more levels than this has too many shares to try.
const MOST_SHARES: usize = 6;
/// With this share of the treatment's variance inside clusters, their own intercepts cost little and are always used.
const MOSTLY_WITHIN: f64 = 2.0 / 3.0;
/// With less than this share, too few clusters hold both arms to rest an estimate on.
const HARDLY_WITHIN: f64 = 0.1;

fn by_cluster(cohort: &Cohort, name: String, value: impl Fn(std::ops::Range<usize>) -> f64) -> Option<Feature> {
    let mut values = Vec::with_capacity(cohort.len());
    for span in cohort.spans() {
        values.resize(span.end, value(span));
    }

    let (low, high) = range(values.iter().copied());
    let varies = high - low > 1e-9 * low.abs().max(high.abs());
    varies.then(|| Feature {
        covariate: name.as_str().into(),
        name: name.into(),
        level: Level::Cluster,
        values: Values::numbers(values),
    })
}

fn share(cohort: &Cohort, name: String, holds: impl Fn(usize) -> bool) -> Option<Feature> {
    by_cluster(cohort, name, |span| span.clone().filter(|&row| holds(row)).count() as f64 / span.len() as f64)
}

fn members_means(cohort: &Cohort, feature: &Feature) -> Vec<Feature> {
    match &feature.values {
        Values::Numbers { values, .. } => {
            by_cluster(cohort, format!("mean {}", feature.name), |span| mean(&values[span])).into_iter().collect()
        }
        Values::Levels { names, .. } if names.len() > MOST_SHARES => Vec::new(),
        Values::Levels { codes, names } => (0..names.len())
            .filter_map(|level| {
                share(cohort, format!("share of {}", feature.term(level)), |row| codes[row] as usize == level)
            })
            .collect(),
    }
}

/// The share of the treatment's variance that lies inside clusters.
fn share_within(cohort: &Cohort) -> f64 {
    let spread = |treated: usize, rows: usize| (treated * (rows - treated)) as f64 / rows as f64;
    let inside = cohort.spans().map(|span| spread(span.clone().filter(|&row| cohort.treated[row]).count(), span.len()));
    inside.sum::<f64>() / spread(cohort.count(Arm::Treated), cohort.len())
}

/// Whether each cluster gets its own intercept, with no test.
pub fn needs_no_test_for_intercepts(cohort: &Cohort, allowed: &[ClusterControl]) -> bool {
    allowed.contains(&ClusterControl::Intercepts) && share_within(cohort) >= MOSTLY_WITHIN
}

/// The features to try, each with the control that it stands for. The treated share stands for the intercepts:
/// if it predicts the outcome, comparisons between clusters disagree with those inside them (Mundlak 1978).
pub fn candidates(cohort: &Cohort, features: &[Feature], allowed: &[ClusterControl]) -> Vec<(ClusterControl, Feature)> {
    let mut candidates = Vec::new();
    if cohort.clusters() < FEW_CLUSTERS || cohort.clusters() == cohort.len() {
        return candidates;
    }

    if allowed.contains(&ClusterControl::Means) {
        for feature in features.iter().filter(|feature| feature.level == Level::Unit) {
            candidates.extend(members_means(cohort, feature).into_iter().map(|mean| (ClusterControl::Means, mean)));
        }
    }
    if allowed.contains(&ClusterControl::Size) {
        let size = by_cluster(cohort, "log size".to_owned(), |span| (span.len() as f64).ln());
        candidates.extend(size.map(|size| (ClusterControl::Size, size)));
    }
    if allowed.contains(&ClusterControl::Intercepts) && share_within(cohort) >= HARDLY_WITHIN {
        let treated = share(cohort, "share treated".to_owned(), |row| cohort.treated[row]);
        candidates.extend(treated.map(|treated| (ClusterControl::Intercepts, treated)));
    }
    candidates
}
