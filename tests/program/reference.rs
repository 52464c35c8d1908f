//! R's answers on our own synthetic sample, and the numbers that each released version of the spec gave.

use super::*;

fn run_wards(assignments: &[String]) -> Value {
    let options = assignments.iter().flat_map(|assignment| ["--set", assignment]);
    json(&["run", WARDS].into_iter().chain(options).collect::<Vec<_>>())
}

fn assignments(case: &Value) -> Vec<String> {
    serde_json::from_value(case["set"].clone()).unwrap()
}

/// Each expected figure that the result misses.
fn misses(result: &Value, case: &Value, tolerance: f64) -> Vec<String> {
    let mut misses = Vec::new();
    for (pointer, expected) in case["expect"].as_object().unwrap() {
        let found = result.pointer(pointer).unwrap().as_f64().unwrap();
        let expected = expected.as_f64().unwrap();
        if (found - expected).abs() > tolerance * expected.abs() + 1e-12 {
            misses.push(format!("{} {} {pointer}: {found}, not {expected}", result["spec"]["version"], case["set"]));
        }
    }
    misses
}

/// tests/reference/make.R makes the answers. Under later versions, version 1's defaults are asked for by name.
#[test]
fn results_agree_with_r_under_each_version() {
    let answers: Value = serde_json::from_str(include_str!("../reference/answers.json")).unwrap();
    let mut wrong = Vec::new();
    for case in answers["cases"].as_array().unwrap() {
        let tolerance = case["tolerance"].as_f64().unwrap();
        let mut set = assignments(case);
        let first = run_wards(&set);
        wrong.extend(misses(&first, case, tolerance));

        for key in ["matching.distance", "model.nuisance", "inference.variance", "inference.interval"] {
            let value = first["spec"].pointer(&format!("/{}", key.replace('.', "/")));
            set.extend(value.map(|value| format!("{key}={value}")));
        }
        // Later versions give pairs in clusters a model's residuals, and R's answer knows of neither.
        let variance = first["spec"]["inference"]["variance"].as_str().unwrap();
        if ["paired", "independent", "pair-bootstrap"].contains(&variance) {
            let covariates = "columns.unit_covariates=beds,age,dose,smoker,region";
            set.extend(["columns.cluster=", "columns.cluster_covariates=", covariates].map(String::from));
        }
        for version in 2..=3 {
            set.push(format!("version={version}"));
            wrong.extend(misses(&run_wards(&set), case, tolerance));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// The stored numbers are those that the release of each version printed.
#[test]
fn a_spec_of_a_released_version_keeps_its_numbers() {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../stored/numbers.json")).unwrap();
    let wrong: Vec<String> = cases.iter().flat_map(|case| misses(&run_wards(&assignments(case)), case, 1e-9)).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
