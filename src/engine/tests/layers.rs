//! The engine's modules stand in the order that lib.rs lists them. The compiler keeps only the crates apart.

use std::fs;
use std::path::{Path, PathBuf};

const ENGINE: &str = env!("CARGO_MANIFEST_DIR");

/// These are handed their options, and never see what the user wrote.
const STAGES: [&str; 9] =
    ["cohort", "shape", "model", "impute", "target", "matching", "diagnostics", "inference", "road"];

fn layers() -> Vec<&'static str> {
    include_str!("../lib.rs").lines().filter_map(|line| line.strip_prefix("pub mod ")?.strip_suffix(';')).collect()
}

/// The code of a file or a folder, without comments or tests.
fn sources(path: &Path) -> Vec<(PathBuf, String)> {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().flat_map(|entry| sources(&entry.unwrap().path())).collect();
    }
    if path.ends_with("tests.rs") || path.ends_with("invariants.rs") {
        return Vec::new();
    }
    let text = fs::read_to_string(path.with_extension("rs")).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    vec![(path.to_owned(), code.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n"))]
}

fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
}

/// The modules that follow `crate::`, alone or in braces.
fn modules_used(code: &str) -> Vec<&str> {
    let mut used = Vec::new();
    for rest in code.split("crate::").skip(1) {
        match rest.strip_prefix('{') {
            Some(list) => used.extend(words(list.split(';').next().unwrap())),
            None => used.extend(words(rest).next()),
        }
    }
    used
}

#[test]
fn a_module_uses_only_those_before_it() {
    let layers = layers();
    assert!(layers.len() > STAGES.len());
    for (place, layer) in layers.iter().enumerate() {
        for (path, code) in sources(&Path::new(ENGINE).join(layer)) {
            let later = modules_used(&code).into_iter().find(|module| layers[place + 1..].contains(module));
            assert_eq!(later, None, "{}", path.display());
        }
    }
}

#[test]
fn no_stage_reads_the_spec() {
    for (path, code) in STAGES.iter().flat_map(|stage| sources(&Path::new(ENGINE).join(stage))) {
        // `refuse!(Spec, ...)` and `Cause::Spec` only say where a fault lies.
        let imports = code.split(';').filter(|statement| statement.contains("spec::"));
        assert!(imports.flat_map(words).all(|word| word != "Spec"), "{}", path.display());
    }
}

#[test]
fn every_public_function_of_every_crate_has_a_doc() {
    let mut pending = vec![Path::new(ENGINE).join("..")];
    while let Some(path) = pending.pop() {
        if path.is_dir() && !path.ends_with("tests") {
            pending.extend(fs::read_dir(&path).unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "rs") && !path.ends_with("tests.rs") {
            let text = fs::read_to_string(&path).unwrap();
            let lines: Vec<&str> = text.lines().map(str::trim).filter(|line| !line.starts_with("#[")).collect();
            let bare = lines.windows(2).find(|pair| pair[1].starts_with("pub fn ") && !pair[0].starts_with("///"));
            assert_eq!(bare, None, "{}", path.display());
        }
    }
}
