//! Calipers in own units, trimming, the user's score and matching inside clusters, from the file to the result.

use super::*;
use crate::matching::Estimand;

fn partners(analysis: &Analysis, row: usize) -> Vec<usize> {
    let matches = analysis.design().plans[0].matches.as_ref().unwrap();
    matches.partners_of(analysis.cohort(), row).map(|partner| partner as usize).collect()
}

#[test]
fn a_caliper_is_inclusive_and_in_the_files_units_whatever_the_transform() {
    let csv = "treated,age,y\n1,0.8,1\n0,0.7,2\n1,5,3\n0,5.11,4\n1,0.6,5\n0,9,6\n";
    let changes = format!("{NO_CLUSTERS} columns.unit_covariates=age prepare.log=age matching.calipers.age=0.1");
    for method in ["nearest", "greedy matching.distance=logit", "optimal"] {
        let analysis = run(csv, &format!("{changes} matching.method={method}")).unwrap();
        assert_eq!(analysis.estimate(Estimand::Att).units, if method == "nearest" { 2 } else { 1 }, "{method}");
    }
    assert!(run(WARDS, "matching.calipers.region=1").unwrap_err().to_string().contains("categories"));
    assert!(run(WARDS, "matching.calipers.y=1").unwrap_err().to_string().contains("outcome"));
}

#[test]
fn trimmed_rows_have_no_weight_and_the_score_stays() {
    let whole = run(WARDS, "matching.distance=logit").unwrap();
    let trimmed = run(WARDS, "matching.distance=logit matching.trim=0.3").unwrap();
    assert_eq!(whole.matched.scores, trimmed.matched.scores);

    let weights = trimmed.design().weights(Estimand::Ate);
    assert!(weights.dropped > 0);
    for (row, score) in trimmed.matched.scores.iter().enumerate() {
        assert_eq!(weights.size(row) > 0.0, (0.3..=0.7).contains(score));
    }
    assert!(spec("").set("matching.trim=most").unwrap_err().to_string().contains("support"));
}

#[test]
fn the_users_score_stands_in_for_the_fitted_one() {
    let fitted = run(WARDS, "matching.distance=logit matching.caliper=0.2").unwrap();
    let at = |row: usize| fitted.cohort().source.iter().position(|&source| source as usize == row).unwrap();
    let csv = edited(WARDS, "ps", |row, _| fitted.matched.scores[at(row)].to_string());
    let own = run(&csv, "columns.score=ps matching.caliper=0.2").unwrap();
    assert_same(&own.estimates[1], &fitted.estimates[1], |estimate| estimate);
    assert_eq!(warning(&own, Code::ReversedScore), "");

    let reversed = run(&csv, "derive.other=1-ps columns.score=other").unwrap();
    assert!(warning(&reversed, Code::ReversedScore).contains("other arm"));
    assert!(
        run(WARDS, "columns.score=age columns.unit_covariates=dose")
            .unwrap_err()
            .to_string()
            .contains("between 0 and 1")
    );
}

#[test]
fn preferring_the_own_cluster_keeps_its_partners_and_drops_nobody() {
    let csv = edited(WARDS, "treated", |row, _| u8::from(row * 7 % 10 < 3).to_string());
    let always = run(&csv, "matching.within=always matching.caliper=0.25").unwrap();
    let anywhere = run(&csv, "").unwrap();
    let prefer = run(&csv, "matching.within=prefer").unwrap();
    assert!(always.estimates[0].dropped > 0 && prefer.estimates[0].dropped == 0);

    let cluster = &always.cohort().cluster;
    for row in 0..cluster.len() {
        let inside = partners(&always, row);
        assert!(inside.iter().all(|&partner| cluster[partner] == cluster[row]));
        assert_eq!(partners(&prefer, row), if inside.is_empty() { partners(&anywhere, row) } else { inside });
    }
}
