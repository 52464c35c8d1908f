//! Several arms on one target.

use super::*;
use crate::inference::Wald;
use crate::numeric::distribution::two_sided_p;
use crate::spec::Estimand::{self, Ate, Att};

const SCHEMES: [&str; 5] = ["nearest", "ipw", "overlap", "entropy", "balance"];

fn analysed(csv: &str, changes: &str) -> Analysis {
    run(csv, &format!("{THREE_ARMS} {changes}")).unwrap()
}

fn refusal(csv: &str, changes: &str) -> String {
    run(csv, &format!("{THREE_ARMS} {changes}")).unwrap_err().to_string()
}

/// The estimate of the row with these labels.
fn found<'a>(analysis: &'a Analysis, section: &str, estimand: Estimand, labels: &[&str]) -> &'a Estimate {
    let rows = analysis.section(section).unwrap().under(estimand);
    let row = rows.into_iter().find(|row| row.key.labels.iter().map(ToString::to_string).eq(labels.iter().copied()));
    row.unwrap().found.as_ref().unwrap()
}

fn joint_test(analysis: &Analysis) -> Wald {
    analysis.section("contrasts").unwrap().test_under(analysis.estimand()).unwrap()
}

#[test]
fn the_means_and_their_standard_errors_are_those_of_the_formulas_in_r() {
    let answers: serde_json::Value = serde_json::from_str(include_str!("../../../tests/reference/arms.json")).unwrap();
    for (name, changes) in [
        ("ipw", "matching.method=ipw"),
        ("sampled", "matching.method=ipw columns.weight=w"),
        ("overlap", "matching.method=overlap"),
        ("nearest", ""),
    ] {
        let analysis = analysed(ARMS, &format!("model.nuisance=linear inference.variance=cluster-robust {changes}"));
        assert_eq!(analysis.estimates.len(), answers[name].as_object().unwrap().len());
        for estimand in analysis.estimates.iter().map(|own| own.estimand) {
            let expected = &answers[name][estimand.name()];
            for (number, arm) in ["open", "restricted", "closed"].into_iter().enumerate() {
                let mean = found(&analysis, "arm_means", estimand, &[arm]);
                assert_close(mean.uncorrected, expected["matched"][number].as_f64().unwrap(), 1e-6);
                assert_close(mean.estimate, expected["corrected"][number].as_f64().unwrap(), 1e-6);
            }
            let contrast = found(&analysis, "contrasts", estimand, &["closed", "restricted"]);
            assert_close(contrast.se.unwrap(), expected["se"].as_f64().unwrap(), 1e-6);
        }
    }
}

#[test]
fn every_contrast_is_of_the_arms_means_whatever_else_the_study_has() {
    let lost = edited(ARMS, "y", |row, cell| if row % 9 == 0 { String::new() } else { cell("y") });
    let blank = edited(ARMS, "x", |row, cell| if row % 11 == 0 { String::new() } else { cell("x") });
    let studies = [
        (ARMS, "columns.weight=w"),
        (ARMS, "inference.average=clusters"),
        (ARMS, "matching.trim=0.15"),
        (ARMS, "model.nuisance=spline"),
        (&lost, ""),
        (&blank, "prepare.missing=impute prepare.imputations=3"),
    ];
    for scheme in SCHEMES {
        for (csv, changes) in studies {
            let analysis = analysed(csv, &format!("matching.method={scheme} {changes}"));
            let estimand = analysis.estimand();
            let mean = |arm| found(&analysis, "arm_means", estimand, &[arm]).estimate;
            for [arm, versus] in [["restricted", "open"], ["closed", "open"], ["closed", "restricted"]] {
                let contrast = found(&analysis, "contrasts", estimand, &[arm, versus]);
                assert_close(contrast.estimate, mean(arm) - mean(versus), 1e-9);
            }
            assert_eq!(found(&analysis, "contrasts", estimand, &["closed", "open"]).ci, analysis.asked().ci);
            assert_eq!(joint_test(&analysis).df, 2);
        }
    }
}

#[test]
fn every_arm_has_the_targets_whole_weight_where_calipers_drop_rows() {
    for changes in ["matching.caliper=0.02", "matching.calipers.x=0.01 columns.weight=w", "matching.distance=logit"] {
        let analysis = analysed(ARMS, changes);
        for estimand in [Ate, Att] {
            let weights = analysis.design().weights(estimand);
            assert_eq!(weights.dropped > 0, changes.contains("caliper"), "{changes}");
            for arm in 0..3 {
                let total: f64 = (0..analysis.cohort().len()).map(|row| weights.in_numbered(row, arm)).sum();
                assert_close(total, weights.total(), 1e-9);
            }
        }
    }
}

#[test]
fn the_order_of_the_list_changes_no_number() {
    for scheme in SCHEMES {
        let [listed, turned] = ["open,restricted,closed", "closed,open,restricted"]
            .map(|arms| analysed(ARMS, &format!("matching.method={scheme} columns.arms={arms}")));
        let [first, second] =
            [&listed, &turned].map(|own| found(own, "contrasts", own.estimand(), &["restricted", "open"]));
        assert_same(first, second, |same| same);
        assert_close(joint_test(&listed).statistic, joint_test(&turned).statistic, 1e-6);
    }
}

#[test]
fn the_order_of_the_list_changes_no_test_of_hazard_ratios() {
    let survival = "derive.time=exp(y) derive.died=round(1000*y)%%6>0 columns.outcome=time columns.event=died";
    let [listed, turned] = ["open,restricted,closed", "restricted,closed,open"]
        .map(|arms| joint_test(&analysed(ARMS, &format!("{survival} matching.method=ipw columns.arms={arms}"))));
    assert_close(listed.p_value.ln(), turned.p_value.ln(), 1e-6);
}

#[test]
fn the_joint_test_of_many_small_arms_draws_on_all_their_clusters() {
    let csv = synthetic("site,protection,x,y", 400, 1, |row, draws| {
        let [x, noise] = [(); 2].map(|()| rand::RngExt::random::<f64>(draws));
        [(row / 10) as f64, (row / 40) as f64, x, (row / 40) as f64 / 20.0 + x + noise]
    });
    let one_mixed = edited(&csv, "protection", |row, cell| if row == 0 { "5".into() } else { cell("protection") });
    for (csv, changes) in [(&csv, ""), (&one_mixed, ""), (&csv, "inference.variance=cluster-robust")] {
        let keys = "columns.arms=0,1,2,3,4,5,6,7,8,9 columns.cluster_covariates= matching.method=ipw";
        let test = joint_test(&analysed(csv, &format!("{keys} {changes}")));
        assert!(test.denominator_df.is_some_and(|df| (8.0..30.0).contains(&df)) && test.p_value < 0.01, "{test:?}");
    }
}

#[test]
fn the_full_bootstrap_of_an_arms_mean_redraws_that_mean() {
    let se = |variance: &str| {
        let keys = "columns.arms=open,closed matching.method=ipw model.nuisance=linear inference.replicates=300";
        let analysis =
            analysed(ARMS, &format!("{keys} derive.far=y+20*z columns.outcome=far inference.variance={variance}"));
        found(&analysis, "arm_means", Att, &["closed"]).se.unwrap()
    };
    assert_close(se("full-bootstrap") / se("cluster-robust"), 1.0, 0.2);
}

#[test]
fn two_listed_arms_give_the_numbers_of_a_treated_and_a_control_arm() {
    let redrawn = "version=2 matching.method=ipw inference.variance=full-bootstrap";
    for changes in ["", "matching.method=ipw", "matching.method=greedy", redrawn] {
        let listed = analysed(ARMS, &format!("columns.arms=open,closed inference.replicates=20 {changes}"));
        let named =
            format!("columns.arms= columns.treated=closed columns.control=open inference.replicates=20 {changes}");
        assert_eq!(reported(&listed), reported(&analysed(ARMS, &named)));
        assert_eq!(found(&listed, "contrasts", Att, &["closed", "open"]).ci, listed.estimate(Att).ci);

        let means = ["open", "closed"].map(|arm| found(&listed, "arm_means", Att, &[arm]).estimate);
        assert_close(means[1] - means[0], listed.estimate(Att).estimate, 1e-9);
    }
}

#[test]
fn the_att_is_of_the_arm_that_is_named() {
    let analysis = analysed(ARMS, "columns.treated=restricted");
    let own = analysis.cohort().values_in(1, &analysis.outcome.values).collect::<Vec<_>>();
    assert_eq!((analysis.estimand(), analysis.asked().units), (Att, own.len()));
    assert_close(
        found(&analysis, "arm_means", Att, &["restricted"]).estimate,
        crate::numeric::summary::mean(&own),
        1e-9,
    );
}

#[test]
fn ratios_subgroups_and_other_outcomes_have_every_contrast() {
    let csv = edited(ARMS, "high", |_, cell| u8::from(number(cell, "y") > 0.0).to_string());
    let csv = edited(&csv, "half", |row, _| (row % 2).to_string());
    let ratios = analysed(&csv, "columns.outcome=high inference.measure=ratio columns.subgroup=half");
    let risks = ["restricted", "closed"].map(|arm| found(&ratios, "arm_means", Ate, &[arm]).estimate);
    assert_close(
        found(&ratios, "contrasts", Ate, &["closed", "restricted"]).estimate,
        (risks[1] / risks[0]).ln(),
        1e-9,
    );
    assert_eq!(
        found(&ratios, "subgroup_contrasts", Ate, &["1", "closed", "open"]),
        found(&ratios, "subgroups", Ate, &["1"])
    );

    let among_others = analysed(&csv, "columns.other_outcomes=high");
    let alone = analysed(&csv, "columns.outcome=high");
    let expected = found(&alone, "contrasts", Ate, &["restricted", "open"]);
    assert_same(found(&among_others, "outcome_contrasts", Ate, &["high", "restricted", "open"]), expected, |same| same);
}

#[test]
fn doses_in_order_are_tested_for_a_trend_which_for_three_is_the_outer_contrast() {
    let doses = |name: String| ["open", "restricted", "closed"].iter().position(|own| *own == name).unwrap() * 5;
    let csv = edited(ARMS, "dose", |_, cell| doses(cell("protection")).to_string());
    let trend = |changes: &str| analysed(&csv, changes).section("contrasts").unwrap().trend_under(Ate);
    assert!(trend("").is_none() && trend("columns.treatment=dose columns.arms=0,10,5").is_none());

    let outer = analysed(&csv, "").asked().clone();
    for changes in ["inference.trend=true", "columns.treatment=dose columns.arms=0,5,10"] {
        let test = trend(changes).unwrap();
        assert_close(test.statistic.sqrt(), outer.estimate / outer.se.unwrap(), 1e-6);
        assert_close(test.p_value, two_sided_p(test.statistic.sqrt(), test.denominator_df), 1e-9);
    }
}

#[test]
fn balance_is_each_arms_from_the_target_and_the_worst_pairs() {
    let analysis = analysed(ARMS, "");
    let cohort = analysis.cohort();
    let term = &analysis.matched.balance_under(Ate)[0];
    let z: Vec<f64> = (0..cohort.len()).map(|row| cohort.features[0].values.get(row)).collect();
    let sd = (term.arms.iter().map(|arm| arm.before.sd.powi(2)).sum::<f64>() / 3.0).sqrt();
    for (number, arm) in term.arms.iter().enumerate() {
        assert_close(
            arm.smd_before.unwrap(),
            (cohort.mean_in(number, &z) - crate::numeric::summary::mean(&z)) / sd,
            1e-9,
        );
    }
    let widest = cohort.pairs().into_iter().map(|pair| term.imbalance_between(pair)).fold(0.0, f64::max);
    assert_close(term.imbalance(), widest, 1e-12);
    assert!(analysed(ARMS, "matching.method=entropy").matched.worst_imbalance(Ate) < 1e-6);
}

#[test]
fn the_verdict_names_the_arm_that_is_thin() {
    let verdict = analysed(ARMS, "prepare.keep=protection!='restricted'|site<=15").verdict().message;
    assert!(verdict.contains("few clusters (restricted)"), "{verdict}");
    let narrow = analysed(ARMS, "prepare.keep=protection!='restricted'|abs(z)<0.3");
    assert!(warning(&narrow, Code::PoorOverlap).contains("no counterpart in `restricted`"));
    assert!(narrow.verdict().message.contains("poor overlap (restricted)"), "{}", narrow.verdict().message);
}

#[test]
fn bad_lists_are_refused_with_the_arm_that_is_at_fault() {
    let lone =
        edited(ARMS, "protection", |_, cell| if cell("site") == "1" { "lone".into() } else { cell("protection") });
    let apart = edited(ARMS, "x", |_, cell| {
        let shift = ["open", "restricted", "closed"].iter().position(|own| *own == cell("protection")).unwrap();
        (number(cell, "x").tanh() + 1.2 * shift as f64).to_string()
    });
    for (csv, changes, words) in [
        (ARMS, "columns.arms=open,restricted,close", "`close`. Did you mean `closed`?"),
        (ARMS, r#"columns.arms=["open",["restricted","open"],"closed"]"#, "`open` is in two arms"),
        (ARMS, "columns.arms=a,b,c,d,e,f,g,h,i,j,k", "11 arms, and takes from 2 to the limit of 10"),
        (ARMS, "columns.arms=open,closed columns.treated=restricted", "not an arm"),
        (&lone, "columns.arms=open,lone,closed", "the arm `lone` has only one cluster"),
        (&apart, "", "separates the arms `open` and `closed`"),
    ] {
        let message = refusal(csv, changes);
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn what_needs_two_arms_is_refused_by_name() {
    for (changes, name) in [
        ("matching.method=greedy", "`greedy`"),
        ("matching.method=subclass", "`subclass`"),
        ("inference.estimand=ATC", "ATC"),
        ("inference.variance=abadie-imbens", "`abadie-imbens`"),
        ("matching.method=ipw inference.variance=full-bootstrap", "`full-bootstrap`"),
        ("prepare.lasso=true", "`prepare.lasso`"),
        ("columns.score=w", "`columns.score`"),
        ("columns.control=open", "`columns.control`"),
    ] {
        let message = refusal(ARMS, changes);
        assert!(message.contains(name) && message.contains("`columns.arms`"), "{message}");
    }
}

#[test]
fn clusters_get_no_intercepts_unless_they_link_every_arm() {
    for is_linked in [true, false] {
        let csv = synthetic("ward,x,treated,y", 3000, 1, |row, draws| {
            let [x, noise, draw] = [(); 3].map(|()| rand::RngExt::random::<f64>(draws));
            let ward = row / 30;
            let apart = if ward < 20 { 0.0 } else { 1.0 + (2.0 * draw).floor() };
            let arm = if is_linked { (3.0 * draw).floor() } else { apart };
            [ward as f64, x, arm, x + noise + (ward % 7) as f64 + f64::from(ward < 20) * 9.0]
        });
        let roles = "columns.cluster_covariates= columns.unit_covariates=x columns.arms=0,1,2";
        let analysis = run(&csv, &format!("{NEWEST} {roles}")).unwrap();
        assert_eq!(analysis.learnt().unwrap().has_intercepts, is_linked);
    }
}

#[test]
fn an_arm_that_shares_no_cluster_leaves_the_others_compared_inside_theirs() {
    // There is no effect. A ward's level goes with its share of arm 1.
    let csv = synthetic("ward,x,treated,y", 4000, 1, |row, draws| {
        let [x, noise] = [(); 2].map(|()| rand::RngExt::random::<f64>(draws));
        let ward = row / 40;
        let share = 0.1 + 0.08 * (ward % 11) as f64;
        [ward as f64, x, if ward < 15 { 2.0 } else { flip(share, draws) }, x + noise + 4.0 * share]
    });
    for (arms, most) in [("0,2,1", 0.1), ("0,1,2", 0.7), ("1,0,2", 0.7)] {
        let roles = format!("columns.cluster_covariates= columns.unit_covariates=x columns.arms={arms}");
        let estimate = run(&csv, &format!("{NEWEST} {roles}")).unwrap().asked().estimate;
        assert!(estimate.abs() < most, "{arms}: {estimate}");
    }
}
