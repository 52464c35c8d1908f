//! One checker for every scheme. It judges who may be a partner from the file and the spec, and not from the engine.

use std::collections::BTreeMap;

use proptest::prelude::*;
use rand::RngExt;

use super::*;
use crate::cohort::Cohort;
use crate::numeric::globe::Place;
use crate::numeric::random::normal;
use crate::numeric::summary::{mean, range, sd};
use crate::spec::Spec;
use crate::spec::{Choice, Method, Trim, Within};
use crate::testing::{assert_close, flip, seeded, spec, synthetic, table};
use base::arm::{Arm, ByArm};
use base::error::Cause;
use base::job::Job;
use table::Table;

#[derive(Debug, Clone)]
struct Case {
    csv: String,
    spec: Spec,
}

fn cases(rows: std::ops::Range<usize>, methods: &'static [Method]) -> impl Strategy<Value = Case> {
    let maybe =
        |words: &'static str| prop::option::weighted(0.4, prop::sample::select(words.split(' ').collect::<Vec<_>>()));
    let options = [
        maybe("matching.caliper=0.3 matching.caliper=1"),
        maybe("matching.calipers.age=1 matching.calipers.age=0 matching.calipers.propensity=0.1"),
        maybe("matching.trim=support matching.trim=0.25"),
        maybe("matching.within=always matching.within=prefer"),
        maybe("matching.ratio=2 matching.ratio=3"),
        maybe("matching.exact=region"),
        maybe("matching.radius_km=150 matching.radius_km=400"),
        maybe("matching.distance=euclidean matching.distance=propensity"),
        maybe("matching.ties=random matching.bins.dose=2 columns.weight=w"),
    ];
    (rows, prop::sample::select(methods), options, any::<bool>(), 0..1_000_000usize).prop_map(
        |(rows, method, options, has_ties, seed)| {
            let wards = if method == Method::ClusterPairs { rows.div_ceil(2) } else { 3 };
            let csv = synthetic("ward,treated,region,age,dose,ps,w,y,lon,lat", rows, seed, |row, draws| {
                let ward = row % wards;
                let is_whole = method == Method::ClusterPairs;
                let treated = if is_whole || row < 2 { ((ward + seed) % 2) as f64 } else { flip(0.45, draws) };
                let region = if is_whole { (ward / 2 % 2) as f64 } else { flip(0.3, draws) };
                let grain = if has_ties { 1.0 } else { 1e6 };
                let score = 0.1 + 0.1 * (8.0 * draws.random::<f64>() * grain).round() / grain;
                let dose = (normal(draws) * grain).round() / grain;
                [ward as f64, treated, region, normal(draws).round(), dose, score, draws.random_range(0.5..2.0), 0.0, f64::from(draws.random_range(178..183)), f64::from(draws.random_range(0..3))]
            });

            let changes: Vec<&str> = options.into_iter().flatten().collect();
            let mut spec = spec(&format!(
                "columns.cluster_covariates= columns.unit_covariates=age,dose columns.score=ps columns.longitude=lon columns.latitude=lat {}",
                changes.join(" ")
            ));
            spec.matching.method = method;
            spec.drop_refused_options();
            Case { csv, spec }
        },
    )
}

/// A case as its file has it, in the cohort's order. Under `cluster-pairs` each row has its cluster's means.
struct Facts<'a> {
    spec: &'a Spec,
    cohort: &'a Cohort,
    ward: Vec<f64>,
    region: Vec<f64>,
    age: Vec<f64>,
    score: Vec<f64>,
    logit_sd: f64,
    places: Vec<Place>,
}

fn logit(score: f64) -> f64 {
    (score / (1.0 - score)).ln()
}

impl<'a> Facts<'a> {
    fn read(table: &Table, cohort: &'a Cohort, spec: &'a Spec) -> Self {
        let is_whole = spec.matching.method == Method::ClusterPairs;
        let column = |name| {
            let column = table.column(name, "").unwrap();
            let mut values: Vec<f64> = cohort.source.iter().map(|&row| column.number(row as usize)).collect();
            for span in cohort.spans().filter(|_| is_whole) {
                let centre = mean(&values[span.clone()]);
                values[span].fill(centre);
            }
            values
        };
        let score = column("ps");
        let units: Vec<usize> =
            if is_whole { cohort.spans().map(|span| span.start).collect() } else { (0..cohort.len()).collect() };
        let logit_sd = sd(&units.iter().map(|&row| logit(score[row])).collect::<Vec<_>>());
        let degrees = ["lon", "lat"].map(|name| table.column(name, "").unwrap());
        let mut places: Vec<Place> = cohort
            .source
            .iter()
            .map(|&row| Place::from_degrees(degrees[0].number(row as usize), degrees[1].number(row as usize)))
            .collect();
        for span in cohort.spans().filter(|_| is_whole) {
            let centre = Place::centre(places[span.clone()].iter().copied());
            places[span].fill(centre);
        }
        Self {
            spec,
            cohort,
            places,
            ward: column("ward"),
            region: column("region"),
            age: column("age"),
            score,
            logit_sd,
        }
    }

    fn is_kept(&self, row: usize) -> bool {
        let within = |(low, high): (f64, f64)| (low - 1e-13..=high + 1e-13).contains(&self.score[row]);
        match self.spec.matching.trim {
            Some(Trim::Support) => {
                Arm::BOTH.into_iter().all(|arm| within(range(self.cohort.values_in(arm, &self.score))))
            }
            Some(Trim::Tails(tail)) => within((tail, 1.0 - tail)),
            None => true,
        }
    }

    fn cell(&self, row: usize) -> [u64; 2] {
        let options = &self.spec.matching;
        let region = self.region[row] * f64::from(!options.exact.is_empty());
        [region as u64, (self.ward[row] * f64::from(options.within == Some(Within::Always))) as u64]
    }

    fn may_match(&self, a: usize, b: usize) -> bool {
        let options = &self.spec.matching;
        let is_near = |gap: f64, width: Option<f64>| width.is_none_or(|width| gap.abs() <= width + 1e-11);
        self.cohort.treated[a] != self.cohort.treated[b]
            && self.is_kept(a)
            && self.is_kept(b)
            && self.cell(a) == self.cell(b)
            && is_near(self.places[a].km_to(self.places[b]), options.radius_km)
            && is_near(self.age[a] - self.age[b], options.calipers.get("age").copied())
            && is_near(self.score[a] - self.score[b], options.calipers.get("propensity").copied())
            && is_near(logit(self.score[a]) - logit(self.score[b]), options.caliper.map(|sds| sds * self.logit_sd))
    }

    fn has_counterpart(&self, row: usize) -> bool {
        (0..self.cohort.len()).any(|other| self.may_match(row, other))
    }

    fn check_weights(&self, design: &Design, estimand: Estimand) {
        let weights = design.weights(estimand);
        let mut totals = BTreeMap::<[u64; 2], (f64, ByArm<f64>)>::new();
        for (row, arm) in self.cohort.arms().enumerate() {
            assert!(weights.size(row) >= 0.0 && (weights.size(row) == 0.0 || self.has_counterpart(row)));
            let (target, arms) = totals.entry(self.cell(row)).or_default();
            *target += weights.target(row);
            arms[arm] += weights.size(row);
        }
        for (target, arms) in totals.values() {
            assert_close(arms.control, *target, 1e-8);
            assert_close(arms.treated, *target, 1e-8);
        }
        assert_eq!(weights.units + weights.dropped, self.cohort.arms().filter(|&arm| estimand.targets(arm)).count());
    }

    fn check_partners(&self, design: &Design, plan: &Plan) {
        let cohort = self.cohort;
        let partners = |row: usize| -> Vec<usize> {
            plan.matches
                .iter()
                .flat_map(|matches| matches.partners_of(cohort, row))
                .map(|other| other as usize)
                .collect()
        };
        for row in 0..cohort.len() {
            let own = partners(row);
            assert!(own.iter().all(|&other| self.may_match(row, other)), "a match breaks a rule");
            assert_eq!(own.iter().collect::<std::collections::BTreeSet<_>>().len(), own.len());

            let form = design.offer.form;
            if matches!(form, Form::Partners | Form::Full | Form::Weights) {
                assert_eq!(plan.usage.matched[row], self.has_counterpart(row), "a row is dropped for no reason");
            }
            match form {
                Form::Pairs => assert!(own.len() <= if cohort.treated[row] { self.spec.ratio() } else { 1 }),
                Form::Full => assert!(own.len() == 1 || own.iter().all(|&other| partners(other) == [row])),
                Form::ClusterPairs if !own.is_empty() => {
                    assert!(own.iter().copied().eq(cohort.span(cohort.cluster[own[0]] as usize)))
                }
                _ => {}
            }
        }
    }
}

impl Case {
    /// Builds the design, checks it, and hands it on. Nothing happens if the data allow none.
    fn check<T>(&self, more: impl FnOnce(&Facts, &Design) -> T) -> Option<T> {
        let table = table(&self.csv);
        let (options, _) = crate::options::Options::resolve(&self.spec);
        let cohort = std::sync::Arc::new(Cohort::read(&table, &options.cohort, &Job::default()).ok()?);
        let facts = Facts::read(&table, &cohort, &self.spec);
        let design = match Design::build(cohort.clone(), None, &options.matching, None, &Job::default()) {
            Ok(design) => design,
            Err(failure) => {
                let must_match = failure.cause == Cause::NoMatch && self.spec.offer().has(Knob::Distance);
                assert!(
                    failure.cause.lies_in_the_data()
                        && !(must_match && (0..cohort.len()).any(|row| facts.has_counterpart(row)))
                );
                return None;
            }
        };

        for &estimand in design.offer.estimands {
            facts.check_weights(&design, estimand);
            facts.check_partners(&design, design.plan(estimand));
        }
        Some(more(&facts, &design))
    }
}

/// How many of `treated` have a first partner, a second and a third, and minus the total distance. More is better.
type Merit = ([usize; 3], f64);

/// The best over every way of giving out the controls. `taken` counts each treated row's partners so far.
fn best_pairs(facts: &Facts, space: &Space, treated: &[u32], controls: &[u32], taken: &mut [usize]) -> Merit {
    let Some((&control, rest)) = controls.split_first() else {
        return ([1, 2, 3].map(|least| taken.iter().filter(|&&count| count >= least).count()), 0.0);
    };
    let mut best = best_pairs(facts, space, treated, rest, taken);
    for (position, &row) in treated.iter().enumerate() {
        if taken[position] < facts.spec.ratio() && facts.may_match(row as usize, control as usize) {
            taken[position] += 1;
            let (counts, saving) = best_pairs(facts, space, treated, rest, taken);
            taken[position] -= 1;
            let found = (counts, saving - space.distance(row, control));
            best = if found > best { found } else { best };
        }
    }
    best
}

/// The least cost of links that touch every row with a counterpart, over every subset of rows.
fn best_cover(facts: &Facts, space: &Space) -> f64 {
    let rows = facts.cohort.len();
    let mut least = vec![0.0; 1 << rows];
    for left in 1..least.len() {
        let row = left.trailing_zeros() as usize;
        let links = (0..rows).filter(|&other| facts.may_match(row, other));
        let costs =
            links.map(|other| space.distance(row as u32, other as u32) + least[left & !(1 << row) & !(1 << other)]);
        least[left] = costs.reduce(f64::min).unwrap_or(least[left & !(1 << row)]);
    }
    least[least.len() - 1]
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn every_scheme_keeps_its_calipers_strata_and_reuse(case in cases(6..90, Method::ALL)) {
        case.check(|_, _| ());
    }

    #[test]
    fn optimal_sets_and_cluster_pairs_equal_brute_force(mut case in cases(5..13, &[Method::Optimal, Method::ClusterPairs])) {
        case.spec.matching.within.take_if(|within| *within == Within::Prefer);
        case.check(|facts, design| {
            let cohort = facts.cohort;
            let is_whole = design.offer.form == Form::ClusterPairs;
            let mut units = ByArm::from_fn(|arm| cohort.rows_in(arm));
            for arm in Arm::BOTH.into_iter().filter(|_| is_whole) {
                units[arm].dedup_by_key(|row| cohort.cluster[*row as usize]);
            }
            let (counts, saving) = best_pairs(facts, &design.space, &units.treated, &units.control, &mut vec![0; units.treated.len()]);

            let sizes: Vec<usize> = design.plans[0].sets().unwrap().iter().map(|set| if is_whole { 1 } else { set.control.len() }).collect();
            assert_eq!([1, 2, 3].map(|least| sizes.iter().filter(|&&size| size >= least).count()), counts);
            assert_close(design.total_distance().unwrap(), -saving, 1e-8);
        });
    }

    #[test]
    fn full_matching_equals_brute_force(case in cases(4..13, &[Method::Full])) {
        case.check(|facts, design| assert_close(design.total_distance().unwrap(), best_cover(facts, &design.space), 1e-8));
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn the_sweeps_along_a_score_equal_the_dense_solver(mut case in cases(30..250, &[Method::Optimal, Method::Full])) {
        case.spec.matching.within.take_if(|within| *within == Within::Prefer);
        let swept = case.check(|_, design| design.total_distance().unwrap());
        case.spec.matching.calipers.insert("dose".to_owned(), 1e9);
        let dense = case.check(|_, design| design.total_distance().unwrap());
        assert_close(swept.unwrap_or(0.0), dense.unwrap_or(0.0), 1e-6);
    }
}

#[test]
fn most_cases_of_every_scheme_give_a_design_to_check() {
    use proptest::strategy::ValueTree;
    let mut runner = proptest::test_runner::TestRunner::deterministic();
    for method in Method::ALL.chunks(1) {
        let checked =
            (0..40).filter_map(|_| cases(6..90, method).new_tree(&mut runner).unwrap().current().check(|_, _| ()));
        assert!(checked.count() > 20, "{method:?}");
    }
}
