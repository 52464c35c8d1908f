//! Scores that run away.

use super::*;
use crate::numeric::distribution::expit;
use crate::numeric::random::normal;

const PAIRS: &str = "columns.cluster= columns.cluster_covariates= matching.method=greedy matching.caliper=0.2";

/// `x` confounds and the effect is 0. `extra` is given the arm, and makes `a` and `b`.
fn confounded(extra: impl Fn(usize, f64, &mut Stream) -> [f64; 2]) -> String {
    synthetic("x,treated,a,b,y", 3000, 0, |row, draws| {
        let x = normal(draws);
        let treated = flip(expit(1.3 * x - 0.3), draws);
        let [a, b] = extra(row, treated, draws);
        [x, treated, a, b, 2.0 * x + normal(draws)]
    })
}

fn count_in(arm: f64, row: usize, treated: f64, draws: &mut Stream) -> f64 {
    f64::from(treated == arm) * flip(0.15, draws) * (1 + row % 5) as f64
}

#[test]
fn separated_rows_leave_the_caliper_as_it_would_be_without_them() {
    let in_treated = confounded(|row, treated, draws| [count_in(1.0, row, treated, draws), 0.0]);
    let in_controls = confounded(|row, treated, draws| [-count_in(0.0, row, treated, draws), 0.0]);
    let amount = confounded(|row, treated, draws| [count_in(1.0, row, treated, draws) * normal(draws).exp(), 0.0]);
    let in_a_difference = confounded(|row, treated, draws| {
        let b = (row % 7) as f64;
        [b + count_in(1.0, row, treated, draws), b]
    });

    for csv in [in_treated, in_controls, amount, in_a_difference] {
        let analysis = run(&csv, &format!("{PAIRS} columns.unit_covariates=x,a,b")).unwrap();
        let is_plain = |line: &&str| {
            line.starts_with('x') || {
                let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
                cells[2] == cells[3]
            }
        };
        let rest: Vec<&str> = csv.lines().filter(is_plain).collect();
        let without = run(&rest.join("\n"), &format!("{PAIRS} columns.unit_covariates=x,b")).unwrap();

        assert_close(
            analysis.design().space.eligibility.calipers[0].width,
            without.design().space.eligibility.calipers[0].width,
            1e-4,
        );
        assert_close(analysis.estimates[0].estimate, 0.0, 0.3);
        let separated = analysis.design().space.propensity.as_ref().unwrap().separated.as_ref().unwrap();
        assert_eq!(separated.count(), 3001 - rest.len());

        // Only the treated are the ATT's target.
        let cohort = analysis.cohort();
        let treated = cohort.rows_in(base::arm::Arm::Treated).into_iter().filter(|&row| separated.holds(row)).count();
        let said = warning(&analysis, Code::Separation);
        assert_eq!(said.contains(&format!("{treated} rows")) && said.contains("`a`"), treated > 0, "{said}");
        assert!(!said.contains("`x`"), "{said}");
    }
}

#[test]
fn a_count_in_one_arm_is_named_even_with_no_score() {
    let csv = confounded(|row, treated, draws| [count_in(1.0, row, treated, draws), 0.0]);
    let analysis = run(&csv, &format!("{NO_CLUSTERS} columns.unit_covariates=x,a")).unwrap();
    assert!(warning(&analysis, Code::OneArmLevel).starts_with("`a` has one value in every control row"));
}

#[test]
fn a_caliper_that_extreme_scores_stretch_is_called_out_and_its_replicates_keep_theirs() {
    let csv = confounded(|row, treated, draws| [count_in(1.0, row, treated, draws), 0.0]);
    let first_control = csv.lines().skip(1).position(|line| line.split(',').nth(1) == Some("0")).unwrap();
    let csv = edited(&csv, "a", |row, cell| if row == first_control { "1".to_owned() } else { cell("a") });
    let analysis = run(&csv, &format!("{PAIRS} columns.unit_covariates=x,a")).unwrap();
    let advised =
        |code| analysis.warnings.iter().filter(move |given| given.code == code).flat_map(|given| &given.cures);
    let narrower = advised(Code::WideCaliper).next().unwrap();
    assert!(
        analysis
            .matched
            .warnings
            .iter()
            .filter(|given| given.code != Code::PossibleCodes)
            .flat_map(|given| &given.cures)
            .all(|cure| cure == narrower),
        "{:?}",
        analysis.warnings
    );

    let cohort = analysis.cohort();
    let rest = cohort.subset((0..cohort.len()).filter(|&row| cohort.source[row] != first_control as u32)).cohort;
    let replicate = analysis.design().rebuild(rest.into(), None, &analysis.design().options, &Job::default()).unwrap();
    assert!(replicate.space.eligibility.calipers[0].width < 0.3, "{:?}", replicate.space.eligibility.calipers[0].width);
}

#[test]
fn strong_or_collinear_covariates_are_not_taken_for_separation() {
    let strong = confounded(|_, treated, draws| [3.0 * treated + normal(draws), normal(draws).exp().powi(2)]);
    let collinear = confounded(|row, _, draws| {
        let a = normal(draws);
        [a, a + 1e-6 * (row % 3) as f64]
    });
    for csv in [strong, collinear] {
        let analysis = run(&csv, &format!("{PAIRS} columns.unit_covariates=x,a,b")).unwrap();
        assert_eq!(warning(&analysis, Code::Separation), "");
    }
}

#[test]
fn no_wider_caliper_is_advised_for_rows_whose_arm_is_certain() {
    let csv = synthetic("x,treated,a,y", 600, 0, |row, draws| {
        let treated = row % 2;
        [(row / 2 % 5) as f64, treated as f64, (treated * (row % 3)) as f64, normal(draws)]
    });
    let analysis = run(&csv, &format!("{PAIRS} columns.unit_covariates=x,a")).unwrap();
    let said = warning(&analysis, Code::RowsUnmatched);
    assert!(said.starts_with("200 of 300") && !said.contains("Try"), "{said}");
}

/// Covariates on a grid put controls equally far above and below a treated row, and the last bit of `exp` then matters too.
#[cfg(all(target_arch = "x86_64", target_env = "gnu"))]
#[test]
fn version_1_keeps_its_pairs_where_only_rounding_tells_two_controls_apart() {
    let mut csv = "treated,age,smoker,region,y\n".to_owned();
    for row in 0..400usize {
        let treated = u8::from(row.pow(3) % 101 % 10 < 3);
        let region = ["a", "b", "c"][row * row * 5 % 211 % 3];
        csv += &format!("{treated},{},{},{region},{}\n", row * row % 101 % 7, row % 2, row * 37 % 101);
    }
    for (method, released) in [("greedy", -4.617886178861795), ("optimal", -4.089430894308947)] {
        let changes = format!("{NO_CLUSTERS} columns.unit_covariates=age,smoker,region matching.method={method}");
        assert_close(run(&csv, &changes).unwrap().estimates[0].estimate, released, 1e-10);
    }
}
