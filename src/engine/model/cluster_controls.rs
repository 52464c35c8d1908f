//! Cluster-level controls, or Mundlak (1978) terms, as features that a model may take up.

use crate::cohort::{Cohort, Feature, Values};
use crate::numeric::summary::{Components, mean, range, sorted};
use crate::spec::{ClusterControl, Level};

/// With fewer clusters than this, no cluster-level term can be tested.
const FEW_CLUSTERS: usize = 8;
/// A category with more levels than this has too many shares to try.
const MOST_SHARES: usize = 6;
/// With this share of the treatment's variance inside clusters, their own intercepts cost little and are always used.
const MOSTLY_WITHIN: f64 = 2.0 / 3.0;
/// With less than this share, too few clusters hold both arms to rest an estimate on.
const HARDLY_WITHIN: f64 = 0.1;

/// If fewer clusters than this differ from the usual size, size would only single them out.
const FEWEST_UNUSUAL: usize = 4;
/// Means that vary less than this many times as much as chance would make them are mostly noise.
const BEYOND_CHANCE: f64 = 2.0;

/// A trait all but separates the arms if it orders this share of the pairs of a treated and a control cluster,
const ALL_BUT: f64 = 0.95;
/// and that is this many SEs beyond chance.
const CLEAR: f64 = 3.0;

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
    let spread = |in_arm: usize, rows: usize| (in_arm * (rows - in_arm)) as f64 / rows as f64;
    let mut inside = 0.0;
    let mut in_all = 0.0;
    for arm in cohort.arm_numbers() {
        let counts: Vec<usize> = cohort.spans().map(|span| rows_of(arm, span, cohort)).collect();
        inside += counts.iter().zip(cohort.spans()).map(|(&count, span)| spread(count, span.len())).sum::<f64>();
        in_all += spread(counts.iter().sum(), cohort.len());
    }
    inside / in_all
}

/// The arms in groups, each of which is joined by pairs of arms that often share a cluster. A contrast between two
/// groups lies wholly between clusters, whose intercepts would hide its noise. Two arms are always one group.
pub fn linked_arms(cohort: &Cohort) -> Vec<Vec<usize>> {
    if !cohort.has_several_arms() {
        return vec![cohort.arm_numbers().collect()];
    }
    let arms = cohort.arm_numbers();
    let counts: Vec<Vec<usize>> =
        arms.clone().map(|arm| cohort.spans().map(|span| rows_of(arm, span, cohort)).collect()).collect();
    let spread = |one: usize, other: usize| (one * other) as f64 / (one + other).max(1) as f64;
    let are_linked = |one: usize, other: usize| {
        let inside: f64 = counts[one].iter().zip(&counts[other]).map(|(&one, &other)| spread(one, other)).sum();
        inside * (arms.len() - 1) as f64 >= HARDLY_WITHIN * spread(counts[one].iter().sum(), counts[other].iter().sum())
    };

    let mut groups: Vec<Vec<usize>> = Vec::new();
    for arm in arms.clone() {
        let joined = groups.extract_if(.., |group| group.iter().any(|&other| are_linked(arm, other)));
        let group = joined.flatten().chain([arm]).collect();
        groups.push(group);
    }
    groups
}

/// An arm's share of each cluster, less what the cluster's rows of its `group` would give it on average.
/// It is zero in a cluster with none of them, which thus counts as an average one.
fn share_in_group(cohort: &Cohort, arm: usize, group: &[usize]) -> Option<Feature> {
    let in_group = |span: std::ops::Range<usize>| -> f64 {
        group.iter().map(|&member| rows_of(member, span.clone(), cohort) as f64).sum()
    };
    let overall = cohort.count(arm) as f64 / in_group(0..cohort.len());
    by_cluster(cohort, format!("share {}", cohort.arm_label(arm)), |span| {
        (rows_of(arm, span.clone(), cohort) as f64 - overall * in_group(span.clone())) / span.len() as f64
    })
}

/// Every arm's share but one's, in each group of linked arms.
fn shares_of_arms(cohort: &Cohort) -> Vec<Feature> {
    let groups = linked_arms(cohort);
    if groups.len() > 1 {
        let each =
            groups.iter().flat_map(|group| group[1..].iter().map(move |&arm| share_in_group(cohort, arm, group)));
        return each.flatten().collect();
    }
    let each = cohort.indicated_arms().into_iter().map(|arm| {
        let whose = if cohort.has_several_arms() { cohort.arm_label(arm) } else { "treated" };
        share(cohort, format!("share {whose}"), |row| cohort.number(row) == arm)
    });
    each.flatten().collect()
}

/// How many of these rows are in the arm.
fn rows_of(arm: usize, span: std::ops::Range<usize>, cohort: &Cohort) -> usize {
    span.filter(|&row| cohort.number(row) == arm).count()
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
        candidates.extend(shares_of_arms(cohort).into_iter().map(|share| (ClusterControl::Intercepts, share)));
    }
    candidates
}

/// Whether more than a few clusters differ from the usual size.
pub fn sizes_vary(cohort: &Cohort) -> bool {
    let sizes = sorted(cohort.spans().map(|span| span.len() as f64).collect());
    let median = sizes[sizes.len() / 2];
    sizes.iter().filter(|&&size| size != median).count() >= FEWEST_UNUSUAL
}

/// Whether a cluster's `control` is its mean of a covariate that is dealt among the clusters as if at random.
pub fn is_mostly_noise(control: &Feature, features: &[Feature], cohort: &Cohort) -> bool {
    let of_units = features.iter().filter(|feature| feature.level == Level::Unit);
    let mut sources = of_units.filter_map(|feature| match &feature.values {
        Values::Numbers { values, .. } => (*control.name == format!("mean {}", feature.name)).then_some(values),
        Values::Levels { .. } => None,
    });
    sources.next().is_some_and(|values| {
        let Components { between, within } = Components::estimate(cohort.spans().map(|span| &values[span]));
        within + between * (cohort.len() as f64 / cohort.clusters() as f64) < BEYOND_CHANCE * within
    })
}

/// Whether the treatment seems to settle a cluster's trait, as a small class does its size. To adjust for such a
/// trait is to adjust for the treatment. It is judged by Mann and Whitney's statistic over the clusters.
pub fn is_settled_by_treatment(feature: &Feature, cohort: &Cohort) -> bool {
    if share_within(cohort) >= HARDLY_WITHIN {
        return false;
    }
    let mut values = vec![Vec::new(); cohort.arm_numbers().len()];
    for span in cohort.spans() {
        let commonest = cohort.arm_numbers().rev().max_by_key(|&arm| rows_of(arm, span.clone(), cohort));
        values[commonest.unwrap_or(0)].push(feature.values.get(span.start));
    }

    let values: Vec<Vec<f64>> = values.into_iter().map(sorted).collect();
    cohort.pairs().into_iter().any(|pair| all_but_separates(&values[pair.control], &values[pair.treated]))
}

/// Each list has a value for each of an arm's clusters, in rising order.
fn all_but_separates(controls: &[f64], treated: &[f64]) -> bool {
    let mut ordered = 0.0;
    for &value in treated {
        let (below, not_above) =
            (controls.partition_point(|&own| own < value), controls.partition_point(|&own| own <= value));
        ordered += (below + not_above) as f64 / 2.0;
    }
    let pairs = (controls.len() * treated.len()) as f64;
    let beyond_chance = (ordered / pairs - 0.5).abs();
    let se = ((controls.len() + treated.len() + 1) as f64 / (12.0 * pairs)).sqrt();
    beyond_chance >= ALL_BUT - 0.5 && beyond_chance >= CLEAR * se
}
