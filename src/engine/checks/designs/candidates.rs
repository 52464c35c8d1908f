//! The designs to try. Each keeps what the user asked of partners: exact columns, calipers in own units, `within`,
//! and any buffer or radius.

use crate::cohort::Cohort;
use crate::diagnostics::balance::{Balance, THRESHOLD};
use crate::spec::{Distance, Matching, Method, Spec, Trim, Within};

/// No covariate's weight in the distance goes above this.
const HEAVIEST: f64 = 1024.0;

/// The spec with this method and nothing else chosen, changed by `edit`. `None` if that is not valid.
fn variant(spec: &Spec, method: Method, edit: impl FnOnce(&mut Matching)) -> Option<Spec> {
    let Matching { on, exact, calipers, within, buffer_km, radius_km, .. } = spec.matching.clone();
    let mut new = spec.clone();
    new.set_method(method);
    new.prepare.lasso = false;
    new.matching = Matching { method, on, exact, calipers, within, buffer_km, radius_km, ..Matching::default() };
    new.matching.rho = spec.matching.rho.filter(|_| new.takes_rho());
    edit(&mut new.matching);

    if new.check_options().is_err() {
        new.inference.variance = None;
        new.inference.interval = None;
    }
    new.drop_idle_options();
    new.check_options().is_ok().then_some(new)
}

fn nearest(spec: &Spec, distance: Distance, matches: usize, edit: impl FnOnce(&mut Matching)) -> Option<Spec> {
    variant(spec, Method::Nearest, |options| {
        options.distance = Some(distance);
        options.matches = Some(matches);
        edit(options);
    })
}

/// The quick ones first.
pub fn list(spec: &Spec, cohort: &Cohort) -> Vec<Spec> {
    let all = [weights(spec), classes(spec, cohort), without_reuse(spec), with_reuse(spec), in_clusters(spec, cohort)];
    all.into_iter().flatten().flatten().filter(|candidate| !is_same(candidate, spec)).collect()
}

/// Whether two specs make the same design.
pub fn is_same(one: &Spec, other: &Spec) -> bool {
    one.resolved().matching == other.resolved().matching && one.prepare.lasso == other.prepare.lasso
}

fn weights(spec: &Spec) -> Vec<Option<Spec>> {
    let mut specs = vec![variant(spec, Method::Overlap, |_| ())];
    for trim in [None, Some(Trim::Support), Some(Trim::Tails(0.05)), Some(Trim::Tails(0.1))] {
        specs.push(variant(spec, Method::Ipw, |options| options.trim = trim));
    }
    for trim in [None, Some(Trim::Tails(0.1))] {
        specs.push(variant(spec, Method::Entropy, |options| options.trim = trim));
    }
    for lambda in [None, Some(0.1), Some(1.0), Some(100.0), Some(1000.0)] {
        specs.push(variant(spec, Method::Balance, |options| options.lambda = lambda));
    }
    specs.push(variant(spec, Method::Balance, |options| options.trim = Some(Trim::Tails(0.1))));
    specs
}

fn classes(spec: &Spec, cohort: &Cohort) -> Vec<Option<Spec>> {
    let quantities =
        cohort.features_on(spec.matching.on).into_iter().filter(|feature| feature.values.levels().is_none());
    let thirds = quantities.map(|feature| (feature.covariate.to_string(), 3)).collect();
    vec![
        variant(spec, Method::Subclass, |_| ()),
        variant(spec, Method::Subclass, |options| options.subclasses = Some(20)),
        variant(spec, Method::Coarsened, |_| ()),
        variant(spec, Method::Coarsened, |options| options.bins = thirds).filter(|spec| !spec.matching.bins.is_empty()),
    ]
}

fn without_reuse(spec: &Spec) -> Vec<Option<Spec>> {
    let mut specs = Vec::new();
    for caliper in [None, Some(0.2), Some(0.05)] {
        specs.push(variant(spec, Method::Full, |options| options.caliper = caliper));
        for ratio in [None, Some(2), Some(4)] {
            specs.push(variant(spec, Method::Greedy, |options| (options.caliper, options.ratio) = (caliper, ratio)));
        }
    }
    specs.push(variant(spec, Method::Optimal, |options| options.caliper = Some(0.2)));
    specs.push(variant(spec, Method::Greedy, |options| {
        (options.caliper, options.distance) = (Some(0.2), Some(Distance::Mahalanobis))
    }));
    specs
}

fn with_reuse(spec: &Spec) -> Vec<Option<Spec>> {
    let mut specs = Vec::new();
    for distance in [Distance::Logit, Distance::Mahalanobis] {
        for matches in [1, 3, 10, 30] {
            // That one begins the rounds of weighing.
            if (distance, matches) != (Distance::Mahalanobis, 3) {
                specs.push(nearest(spec, distance, matches, |_| ()));
            }
            specs.push(nearest(spec, distance, matches, |options| options.caliper = Some(0.2)));
        }
    }
    specs.push(nearest(spec, Distance::Auto, 10, |_| ()).filter(Spec::leans_on_score));
    specs
}

fn in_clusters(spec: &Spec, cohort: &Cohort) -> Vec<Option<Spec>> {
    if !cohort.clustered || spec.matching.within.is_some() {
        return Vec::new();
    }
    if cohort.mixed_clusters() == 0 {
        let calipers = [None, Some(0.5)].into_iter();
        return calipers
            .map(|caliper| variant(spec, Method::ClusterPairs, |options| options.caliper = caliper))
            .collect();
    }

    let mut specs = vec![variant(spec, Method::Full, |options| options.within = Some(Within::Always))];
    for within in [Some(Within::Always), Some(Within::Prefer)] {
        specs.push(nearest(spec, Distance::Mahalanobis, 3, |options| options.within = within));
        specs.push(variant(spec, Method::Greedy, |options| (options.caliper, options.within) = (Some(0.2), within)));
    }
    specs
}

/// Where the search for covariate weights starts.
pub fn to_weigh(spec: &Spec) -> Option<Spec> {
    nearest(spec, Distance::Mahalanobis, 3, |_| ())
}

/// With four times the weight on each covariate that is apart by over half as much as the worst.
/// `None` if all are balanced, or if that would change nothing.
pub fn reweighed(spec: &Spec, balance: &[Balance]) -> Option<Spec> {
    let worst = Balance::worst(balance)?.imbalance();
    let covariates: Vec<&Balance> = Balance::by_covariate(balance).filter_map(Balance::worst).collect();
    let apart: Vec<&&Balance> = covariates.iter().filter(|term| term.imbalance() > worst / 2.0).collect();

    let mut next = spec.clone();
    for term in &apart {
        let weight = next.matching.weights.entry(term.covariate.clone()).or_insert(1.0);
        *weight = HEAVIEST.min(4.0 * *weight);
    }
    (worst > THRESHOLD / 2.0 && apart.len() < covariates.len() && next != *spec).then_some(next)
}
