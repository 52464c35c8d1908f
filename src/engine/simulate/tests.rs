use super::clustered::{Clustered, Size, Variant};
use super::pairs::Pairs;
use super::*;
use crate::numeric::random::{Purpose, stream};
use crate::spec::{Nuisance, On, Spec, Variance};
use crate::study::analyse;
use crate::testing::assert_close;
use base::arm::Arm;
use base::job::Job;
use table::Case;

/// 300 runs give a Monte Carlo error of 1.3 points; the bounds are three of those from 95%.
#[test]
fn the_default_interval_covers_and_one_that_ignores_clusters_does_not() {
    let study = clustered_study::ClusteredStudy {
        design: Clustered::new(40, Size::Between(25, 25), Variant::Paper).unwrap(),
        runs: 300,
        schemes: vec![On::Both],
        models: vec![Spec::default().nuisance()],
        variances: vec![Spec::default().variance(), Variance::AbadieImbens],
        spec: Clustered::spec(),
    };
    for row in study.rows(&Job::default()).unwrap() {
        let allowed = if row.variance == Variance::AbadieImbens { 0.0..0.8 } else { 0.912..0.988 };
        assert!(row.nuisance == Nuisance::Auto && allowed.contains(&row.coverage), "{row:?}");
    }
}

#[test]
fn the_pairs_design_has_the_papers_constants_and_pair_count() {
    let design = Pairs::solve(0.1);
    assert_close(design.treatment_intercept, -2.740, 0.01);
    assert_close(design.outcome_intercept, -2.739, 0.01);
    assert_close(design.log_odds_ratio, -0.174, 0.002);
    let study = pairs_study::PairsStudy {
        design,
        rows: 5000,
        runs: 60,
        replicates: 4,
        score: pairs_study::Score::Estimated,
        seed: 1,
    };
    let rows = study.rows(&Job::default()).unwrap();
    assert_eq!(rows.len(), 3 * 3 * 7);
    let survival = &rows[21 + 14];
    assert_close(survival.mean_pairs, survival.paper_mean_pairs.unwrap(), 10.0);
    assert_close(survival.bias, 0.0, 0.025);
}

#[test]
fn the_sample_has_the_papers_shape_and_its_confounding_can_be_removed() {
    let table = mpa::draw(&mut stream(1, Purpose::Simulation, 0));
    let levels = |name| table.column(name, "").unwrap().categories(Case::Fold).levels.len();
    assert_eq!(
        (table.rows(), ["mpa_id", "habitat", "ecoregion", "country", "protocol"].map(levels)),
        (9987, [215, 16, 56, 32, 6])
    );
    let analysis = analyse(&table.into(), &Spec::from_toml(mpa::SPEC).unwrap()).unwrap();
    let cohort = analysis.cohort();
    let ate = &analysis.estimates[0];
    let mut sizes: Vec<usize> = cohort.spans().map(|span| span.len()).collect();
    sizes.sort_unstable();
    assert!(
        sizes[107] == 8 && (1400..1800).contains(&sizes[214]) && (3..15).contains(&cohort.mixed_clusters()),
        "{sizes:?}"
    );
    assert_close(cohort.count(Arm::Treated) as f64 / 9987.0, 0.6, 0.02);
    assert!((ate.raw.unwrap() - mpa::EFFECT).abs() > 3.0 * (ate.estimate - mpa::EFFECT).abs());
}
