use proptest::prelude::*;

use super::*;
use crate::testing::seeded;
use table::Delimiter;

const VERSION_1: &str = include_str!("../../../tests/stored/spec-v1.toml");
const VERSION_2: &str = include_str!("../../../tests/stored/spec-v2.toml");
const VERSION_3: &str = include_str!("../../../tests/stored/spec-v3.toml");
const SCHEMES: &str = include_str!("../../../tests/stored/spec-v2-schemes.toml");
const STUDY: &str = include_str!("../../../tests/stored/spec-v2-study.toml");

#[test]
fn a_spec_of_each_format_opens_whole() {
    for text in [VERSION_1, VERSION_2, VERSION_3, STUDY, SCHEMES] {
        let spec = Spec::from_toml(text).unwrap();
        let stored = text.parse::<toml::Table>().unwrap();
        crate::testing::assert_keeps(&serde_json::json!(spec.to_table()), &serde_json::json!(stored));
        assert_eq!(Spec::from_toml(&spec.to_full_toml()).unwrap(), spec);
    }
    assert_eq!(Spec::from_toml("").unwrap().version, Version::One);
}

#[test]
fn the_manual_has_every_key_and_choice() {
    fn names<T: Choice>() -> Vec<String> {
        T::ALL.iter().map(|choice| choice.name().to_owned()).collect()
    }
    let manual = [include_str!("../../../docs/spec.md"), include_str!("../../../docs/input.md")].concat();
    let keys = parse::KNOWN_KEYS.iter().map(|key| key.rsplit('.').next().unwrap().to_owned());
    let choices = [
        names::<Method>(),
        names::<Distance>(),
        names::<Nuisance>(),
        names::<Variance>(),
        names::<Order>(),
        names::<Delimiter>(),
    ];
    for name in keys.chain(choices.concat()) {
        assert!(manual.contains(&format!("`{name}`")), "{name}");
    }
}

#[test]
fn mistakes_get_the_nearest_known_word() {
    let cases = [
        ("[matching]\ncalliper = 0.2", "caliper"),
        ("[model]\nnuisance = 'splines'", "spline"),
        ("[matchng]\nmatches = 1", "matching"),
        ("outcome = 'y'", "columns"),
        ("[matching]\nmatches = 'three'", "matches"),
        ("version = 4", "version"),
        ("[columns\n", "line 1"),
    ];
    for (text, word) in cases {
        let error = Spec::from_toml(text).unwrap_err().to_string();
        assert!(error.contains(word), "{text}: {error}");
    }
}

#[test]
fn set_takes_bare_words_lists_and_resets() {
    let mut spec = Spec::default();
    for assignment in [
        "matching.caliper=0.2",
        "columns.unit_covariates=a,b",
        "model.nuisance=forest",
        "columns.outcome=2020",
        "matching.caliper=",
    ] {
        spec.set(assignment).unwrap();
    }
    let expected =
        "version = 3\n[columns]\noutcome = '2020'\nunit_covariates = ['a', 'b']\n[model]\nnuisance = 'forest'";
    assert_eq!(spec, Spec::from_toml(expected).unwrap());
}

#[test]
fn saving_keeps_comments_and_changes_only_what_changed() {
    let text = "# Agreed in March\n[columns]\noutcome = 'y'  # primary\nunit_covariates = [\n  'age', # at entry\n  'sex',\n]\n";
    let mut spec = Spec::from_toml(text).unwrap();
    assert_eq!(spec.to_toml_over(text).replace("version = 1\n", "").trim(), text.trim());
    spec.columns.set_covariate("sex", None);
    spec.columns.set_covariate("dose", Some(Level::Unit));
    spec.columns.outcome = Some("z".to_owned());
    spec.matching.caliper = Some(0.2);
    let saved = spec.to_toml_over(text);
    assert!(
        ["# Agreed in March", "# primary", "# age: at entry"].iter().all(|comment| saved.contains(comment)),
        "{saved}"
    );
    assert_eq!(Spec::from_toml(&saved).unwrap(), spec);
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn no_bytes_make_the_spec_reader_panic(damage in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4), noise in ".{0,40}") {
        let mut bytes = VERSION_1.as_bytes().to_vec();
        damage.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        for text in [&*String::from_utf8_lossy(&bytes), &noise] {
            match Spec::from_toml(text) {
                Ok(spec) => prop_assert_eq!(Spec::from_toml(&spec.to_full_toml()).unwrap(), spec),
                Err(error) => prop_assert!(!error.to_string().is_empty()),
            }
        }
    }
}
