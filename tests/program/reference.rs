//! R's answers on our own synthetic sample. tests/reference/make.R makes both.

use super::*;

#[test]
fn results_agree_with_r() {
    let answers: Value = serde_json::from_str(include_str!("../reference/answers.json")).unwrap();
    let mut wrong = Vec::new();
    for case in answers["cases"].as_array().unwrap() {
        let options =
            case["set"].as_array().unwrap().iter().flat_map(|assignment| ["--set", assignment.as_str().unwrap()]);
        let result = json(&["run", WARDS].into_iter().chain(options).collect::<Vec<_>>());
        for (pointer, expected) in case["expect"].as_object().unwrap() {
            let found = result.pointer(pointer).unwrap().as_f64().unwrap();
            let expected = expected.as_f64().unwrap();
            if (found - expected).abs() > case["tolerance"].as_f64().unwrap() * expected.abs() + 1e-12 {
                wrong.push(format!("{} {pointer}: {found}, and R has {expected}", case["set"]));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
