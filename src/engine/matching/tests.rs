use proptest::prelude::*;
use rand::RngExt;

use super::*;
use crate::cohort::Cohort;
use crate::model::logistic::Propensity;
use crate::numeric::distribution::expit;
use crate::numeric::random::{Purpose, Stream, normal, stream};
use crate::spec::Spec;
use crate::spec::{Distance, Method, Ties};
use crate::study::Study;
use crate::testing::{WARDS, assert_close, edited, number, run, seeded, spec, table};
use base::arm::Arm;
use base::job::Job;

#[derive(Debug, Clone, Copy)]
enum Cloud {
    Smooth,
    Tied,
    /// Apart by less than single precision can see.
    NearlyTied,
    BadlyScaled,
    FarFromOrigin,
}

fn coordinate(cloud: Cloud, dim: usize, draws: &mut Stream) -> f64 {
    match cloud {
        Cloud::Smooth => normal(draws),
        Cloud::Tied => normal(draws).round() * 0.1,
        Cloud::NearlyTied => normal(draws).round() + normal(draws) * 10f64.powi(draws.random_range(-11..-6)),
        Cloud::BadlyScaled => normal(draws) * 1e6f64.powi(dim as i32 % 5),
        Cloud::FarFromOrigin => 1e5 + 0.01 * normal(draws),
    }
}

#[derive(Debug)]
struct MatchingCase {
    cohort: Cohort,
    space: Space,
    spec: Spec,
}

fn problems(rows: std::ops::Range<usize>, methods: &'static [Method]) -> impl Strategy<Value = MatchingCase> {
    let clouds = prop::sample::select(
        &[Cloud::Smooth, Cloud::Tied, Cloud::NearlyTied, Cloud::BadlyScaled, Cloud::FarFromOrigin][..],
    );
    let shape = (rows, prop::sample::select(&[0, 0, 1, 2, 5, 9, 37][..]), clouds, 1..4usize, 0.2..0.8f64);
    let options =
        (prop::sample::select(methods), prop::option::of(0.01..1.0f64), 1..5usize, any::<[bool; 2]>(), any::<u32>());
    (shape, options).prop_map(
        |((rows, dims, cloud, strata, share), (method, caliper, matches, [random, on_logit], seed))| {
            let draws = &mut stream(seed.into(), Purpose::Simulation, 0);
            let line = |row: usize| {
                format!(
                    "{},{},{},{row}\n",
                    u8::from(row == 0 || (row > 2 && draws.random::<f64>() < share) || row == 2),
                    if row < 3 { 0 } else { row % strata },
                    row
                )
            };
            let csv = format!("treated,stratum,age,y\n{}", (0..rows).map(line).collect::<String>());
            let mut spec =
                spec("columns.cluster= columns.cluster_covariates= columns.unit_covariates=age matching.exact=stratum");
            spec.matching.method = method;
            spec.matching.matches = Some(matches);
            spec.matching.caliper = caliper;
            spec.matching.ties = if random { Ties::Random } else { Ties::Share };
            spec.matching.distance = Some(if dims == 0 { Distance::Logit } else { Distance::Euclidean });
            let cohort =
                Cohort::read(&table(&csv), &Study::resolve(spec.clone()).options.cohort, &Job::default()).unwrap();
            let logits: Vec<f64> =
                (0..rows).map(|_| coordinate(if random { Cloud::Tied } else { Cloud::Smooth }, 0, draws)).collect();
            let coordinates = match dims {
                0 => logits.iter().map(|&logit| if on_logit { logit } else { expit(logit) }).collect(),
                _ => (0..rows * dims).map(|cell| coordinate(cloud, cell % dims, draws)).collect(),
            };
            let on_score = caliper.map(|width| eligibility::Caliper {
                values: logits.as_slice().into(),
                width,
                is_on_score: true,
            });
            let eligibility = Eligibility { calipers: on_score.into_iter().collect(), ..Eligibility::default() };
            let propensity = Some(Propensity::given(logits));
            MatchingCase {
                cohort,
                spec,
                space: Space { dims: dims.max(1), coordinates, unit: 1.0, propensity, eligibility, ..Space::default() },
            }
        },
    )
}

impl MatchingCase {
    fn eligible(&self, a: u32, b: u32) -> bool {
        let cohort = &self.cohort;
        let gap = (self.space.logit(a) - self.space.logit(b)).abs();
        let a = a as usize;
        let b = b as usize;
        cohort.treated[a] != cohort.treated[b]
            && cohort.stratum[a] == cohort.stratum[b]
            && gap <= self.spec.matching.caliper.unwrap_or(f64::INFINITY)
    }

    /// Matches, and checks what must hold of every method. `None` if no two rows can match.
    fn solve(&self) -> Option<Matches> {
        let cohort = &self.cohort;
        let rows = self.cohort.all_rows();
        let plan::Find::Once(find) = self.spec.matching.method.scheme().find else { panic!("not one plan") };
        let given = plan::Given {
            cohort,
            features: &cohort.features,
            space: &self.space,
            options: &Study::resolve(self.spec.clone()).options.matching,
            job: &Job::default(),
        };
        let Plan { matches, usage, .. } = find(&given).unwrap();
        let matches = matches.unwrap();
        if !usage.matched.contains(&true) {
            assert!(rows.iter().all(|&a| rows.iter().all(|&b| !self.eligible(a, b))));
            return None;
        }
        let mut uses = vec![0; rows.len()];
        for &row in &rows {
            let partners: Vec<u32> = matches.partners_of(cohort, row as usize).collect();
            assert!(
                partners.iter().all(|&partner| self.eligible(row, partner)),
                "a match crosses an arm, stratum or caliper"
            );
            assert_eq!(partners.iter().collect::<std::collections::BTreeSet<_>>().len(), partners.len());
            partners.iter().for_each(|&partner| uses[partner as usize] += 1);
        }
        assert!(
            self.spec.offer().form == Form::Partners || uses.iter().all(|&times| times <= 1),
            "a row is used twice"
        );
        let weights = Weights::new(Estimand::Att, None, cohort, &usage);
        assert_eq!(weights.units + weights.dropped, cohort.count(Arm::Treated));
        assert_close((0..rows.len()).map(|row| weights.as_partner(row)).sum(), weights.units as f64, 1e-8);
        Some(matches)
    }

    /// The most pairs, and the least total distance for so many.
    fn exhaustive(&self, treated: &[u32], free: &mut Vec<u32>) -> (usize, f64) {
        let Some((&row, rest)) = treated.split_first() else { return (0, 0.0) };
        let mut best = self.exhaustive(rest, free);
        for position in 0..free.len() {
            let control = free.remove(position);
            if self.eligible(row, control) {
                let (pairs, total) = self.exhaustive(rest, free);
                let found = (pairs + 1, total + self.space.distance(row, control));
                best = if (found.0, -found.1) > (best.0, -best.1) { found } else { best };
            }
            free.insert(position, control);
        }
        best
    }
}

fn sets(matches: &Matches) -> &Sets {
    let Matches::Sets(sets) = matches else { panic!("not sets") };
    sets
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn the_search_finds_what_brute_force_finds(problem in problems(4..1300, &[Method::Nearest])) {
        let Some(matches) = problem.solve() else { return Ok(()) };
        let rows = problem.cohort.all_rows();
        let wanted = problem.spec.matches();
        for &row in rows.iter().step_by(3) {
            let mut all: Vec<(f64, u32)> = rows.iter().filter(|&&other| problem.eligible(row, other)).map(|&other| (problem.space.squared(row, other), other)).collect();
            all.sort_by(|a, b| a.0.total_cmp(&b.0));
            let last = all.get(wanted - 1).map_or(f64::MAX, |found| found.0);
            let within = |limit: f64| all.iter().filter(|found| found.0 <= limit).map(|found| found.1).collect::<std::collections::BTreeSet<_>>();
            let (found, margin): (std::collections::BTreeSet<u32>, _) = (matches.partners_of(&problem.cohort, row as usize).collect(), search::tie_margin(last));
            if problem.spec.matching.ties == Ties::Share {
                prop_assert_eq!(found, within(last + margin));
            } else {
                prop_assert!(found.len() == wanted.min(all.len()) && found.is_subset(&within(last + margin)) && found.is_superset(&within(last - 2.0 * margin)));
            }
        }
    }

    #[test]
    fn each_greedy_row_takes_the_nearest_control_still_free(mut problem in problems(4..700, &[Method::Greedy])) {
        problem.spec.matching.order = crate::spec::Order::Data;
        let Some(matches) = problem.solve() else { return Ok(()) };
        let mut free = problem.cohort.rows_in(Arm::Control);
        for row in problem.cohort.rows_in(Arm::Treated) {
            let least = free.iter().filter(|&&other| problem.eligible(row, other)).map(|&other| problem.space.squared(row, other)).reduce(f64::min);
            let partner = matches.partners_of(&problem.cohort, row as usize).next();
            prop_assert_eq!(partner.is_some(), least.is_some());
            prop_assert!(partner.zip(least).is_none_or(|(partner, least)| problem.space.squared(row, partner) <= least + search::tie_margin(least)));
            free.retain(|&other| Some(other) != partner);
        }
    }

    #[test]
    fn optimal_on_a_score_equals_the_dense_assignment(mut problem in problems(20..300, &[Method::Optimal]).prop_filter("on a score", |problem| problem.spec.distance().is_score())) {
        let summary = |problem: &MatchingCase| problem.solve().map(|matches| (sets(&matches).len(), matches.total_distance(&problem.cohort, &problem.space))).unwrap_or_default();
        let swept = summary(&problem);
        problem.spec.matching.distance = Some(Distance::Euclidean);
        let dense = summary(&problem);
        prop_assert_eq!(swept.0, dense.0);
        assert_close(swept.1, dense.1, 1e-8);
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn optimal_equals_exhaustive_search(problem in problems(4..13, &[Method::Optimal])) {
        let Some(matches) = problem.solve() else { return Ok(()) };
        let (pairs, total) = problem.exhaustive(&problem.cohort.rows_in(Arm::Treated), &mut problem.cohort.rows_in(Arm::Control));
        prop_assert_eq!(sets(&matches).len(), pairs);
        assert_close(matches.total_distance(&problem.cohort, &problem.space), total, 1e-9 * (1.0 + total));
    }
}

#[test]
fn optimal_matching_takes_100_000_rows_on_a_score_and_refuses_them_otherwise() {
    let draws = &mut stream(1, Purpose::Simulation, 0);
    let lines: String = (0..100_000)
        .map(|row| format!("{},{},0\n", u8::from(row % 4 == 0), normal(draws) + f64::from(row % 4 == 0)))
        .collect();
    let csv = format!("treated,age,y\n{lines}");
    let changes = "columns.cluster= columns.cluster_covariates= columns.unit_covariates=age matching.method=optimal";
    assert_eq!(run(&csv, changes).unwrap().estimates[0].units, 25_000);
    assert!(
        run(&csv, &format!("{changes} matching.distance=mahalanobis"))
            .unwrap_err()
            .to_string()
            .contains("limit of 25,000,000")
    );
}

#[test]
fn tied_controls_are_not_chosen_by_their_outcome() {
    let lines: String =
        (0..4000).map(|row| format!("{},{},{}\n", u8::from(row % 20 < 2), row % 2, row * 37 % 101)).collect();
    for method in ["method=greedy", "method=optimal", "method=greedy matching.distance=euclidean", "ties=random"] {
        let changes =
            format!("columns.cluster= columns.cluster_covariates= columns.unit_covariates=age matching.{method}");
        let analysis = run(&format!("treated,age,y\n{lines}"), &changes).unwrap();
        assert!(analysis.estimate(Estimand::Att).uncorrected.abs() < 8.0, "{method}");
    }
}

fn squared_distances(csv: &str, changes: &str) -> (Design, Vec<f64>) {
    let options = crate::testing::options(changes);
    let job = Job::default();
    let cohort = Cohort::read(&table(csv), &options.cohort, &job).unwrap();
    let design = Design::build(cohort.into(), None, &options.matching, None, &job).unwrap();
    let at = |source: u32| design.cohort.source.iter().position(|&row| row == source).unwrap() as u32;
    let squares = (1..design.cohort.len() as u32).map(|row| design.space.distance(at(0), at(row)).powi(2)).collect();
    (design, squares)
}

#[test]
fn euclidean_distance_is_on_the_values_as_they_are_and_weights_multiply_squares() {
    let by_hand = edited(WARDS, "gap", |_, cell| {
        let first: Vec<&str> = WARDS.lines().nth(1).unwrap().split(',').collect();
        let gap = |name, position: usize| (number(cell, name) - first[position].parse::<f64>().unwrap()).powi(2);
        (gap("beds", 1)
            + 4.0 * gap("age", 2)
            + gap("dose", 3)
            + gap("smoker", 4)
            + 2.0 * f64::from(cell("region") != first[5]))
        .to_string()
    });
    let (_, squares) = squared_distances(WARDS, "matching.distance=euclidean matching.weights={age=4}");
    for (found, line) in squares.into_iter().zip(by_hand.lines().skip(2)) {
        assert_close(found, line.rsplit(',').next().unwrap().parse().unwrap(), 1e-7);
    }
}

#[test]
fn equal_levels_gives_the_cluster_level_half_the_spread() {
    let (design, _) = squared_distances(WARDS, "matching.equal_levels=true");
    let variance = |dim: usize| {
        crate::numeric::summary::variance(
            &design.space.coordinates.iter().copied().skip(dim).step_by(design.space.dims).collect::<Vec<_>>(),
        )
    };
    assert_close(variance(0), (1..design.space.dims).map(variance).sum(), 1e-8);
    let doubled = squared_distances(WARDS, "matching.weights={beds=2,age=2,dose=2,smoker=2,region=2}").1;
    doubled
        .iter()
        .zip(squared_distances(WARDS, "").1)
        .for_each(|(&doubled, plain)| assert_close(doubled, 2.0 * plain, 1e-8));
}
