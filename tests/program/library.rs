//! The crate as another Rust program sees it.

use clustmatch_tui::{Error, Spec, Table, analyse};

use super::WARDS;

const DATA: &str = "tests/reference/wards.csv";

fn spec(more: &str) -> Spec {
    Spec::from_toml(&(std::fs::read_to_string(WARDS).unwrap() + more)).unwrap()
}

/// With the first `blanks` rows blank in `age` and the next as many in `region`.
fn wards_in_memory(blanks: usize) -> Table {
    let text = std::fs::read_to_string(DATA).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    let mut table = Table::new("wards");
    for (position, &name) in rows[0].iter().enumerate() {
        let mut cells: Vec<&str> = rows[1..].iter().map(|row| row[position]).collect();
        match name {
            "age" => cells[..blanks].fill("NaN"),
            "region" => cells[blanks..2 * blanks].fill(""),
            _ => {}
        }
        table = match name {
            "ward" | "region" => table.with_text(name, cells).unwrap(),
            _ => table.with_numbers(name, cells.iter().map(|cell| cell.parse::<f64>().unwrap())).unwrap(),
        };
    }
    table
}

#[test]
fn columns_in_memory_give_what_their_file_gives() {
    let spec = spec("");
    let from_file = analyse(&Table::read(DATA, &spec).unwrap(), &spec).unwrap();
    let in_memory = analyse(&wards_in_memory(0), &spec).unwrap();
    assert_eq!(in_memory.estimates(), from_file.estimates());
    assert_eq!(in_memory.balance(), from_file.balance());
    assert_eq!(analyse(&wards_in_memory(3), &spec).unwrap().estimates()[0].units, 410 - 6);
}

#[test]
fn columns_that_make_no_table_are_refused() {
    let one = Table::new("mine").with_numbers("x", [1, 2]).unwrap();
    for (name, values, cause) in [("y", vec![1], "1 value"), ("x", vec![1, 2], "already"), (" ", vec![1, 2], "no name")]
    {
        let error = one.clone().with_numbers(name, values).unwrap_err();
        assert!(matches!(&error, Error::Data(message) if message.contains(cause)), "{error}");
    }
    let coded = analyse(&wards_in_memory(0), &spec("[input]\nmissing = [-99]"));
    assert!(matches!(coded, Err(Error::Spec(message)) if message.contains("not read from a file")));
    assert!(analyse(&Table::new("empty"), &spec("")).is_err());
}

/// It names every public item, field and variant, as a program written against a release may.
#[test]
fn every_public_item_is_still_there() {
    use clustmatch_tui::{Analysis, Balance, Estimand, Estimate, Measure};

    let analysis: Analysis = analyse(&wards_in_memory(0), &spec("")).unwrap();
    let Estimate { estimand, measure, estimate, uncorrected, raw, se, ci, df, p_value, .. } = analysis.estimates()[0];
    let Estimate { units, dropped, treated_mean, control_mean, percent_change, percent_change_ci, .. } =
        analysis.estimates()[0];
    let _: ([f64; 2], [Option<f64>; 5], [usize; 2]) =
        ([estimate, uncorrected], [raw, se, df, p_value, percent_change], [units, dropped]);
    let _: [Option<[f64; 2]>; 2] = [ci, percent_change_ci];
    assert_eq!((estimand, measure), (Estimand::Ate, Measure::MeanDifference));
    assert!((treated_mean.unwrap() - control_mean.unwrap() - estimate).abs() < 1e-9);

    let Balance {
        estimand,
        term,
        covariate,
        smd_before,
        smd_after,
        variance_ratio_after,
        ks_after,
        smd_after_worst,
        ..
    } = analysis.balance()[0].clone();
    let _: ([Option<f64>; 4], f64) = ([smd_before, smd_after, variance_ratio_after, smd_after_worst], ks_after);
    assert_eq!((estimand, &*term, &*covariate), (Estimand::Ate, "beds", "beds"));
    assert!(analysis.warnings().any(|warning: &str| warning.contains("version 1")));

    let _ = [Estimand::Att, Estimand::Atc, Estimand::Ato];
    let _ = [Measure::RiskDifference, Measure::LogHazardRatio, Measure::LogRiskRatio];
    let _ = [Measure::LogMeanRatio, Measure::LogOddsRatio];
    assert_eq!(serde_json::json!(analysis.estimates()[0])["estimand"], "ATE");
}
