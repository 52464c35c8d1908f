//! First guesses at the columns' roles, for the user to confirm. Which arm is treated is never guessed.

use super::dataset::Dataset;
use crate::error::Result;
use crate::job::Job;
use crate::spec::{Level, Spec};

const CLUSTERS: [&str; 14] = [
    "cluster", "school", "hospital", "mpa", "site", "centre", "center", "clinic", "village", "class", "ward",
    "practice", "district", "group",
];
const TREATMENTS: [&str; 10] =
    ["treat", "policy", "arm", "expos", "interven", "program", "protect", "therapy", "group", "trt"];
const OUTCOMES: [&str; 9] = ["outcome", "response", "y", "score", "biomass", "achiev", "result", "death", "died"];
/// With more usable columns than this, none is proposed as a covariate.
const FEW: usize = 12;

/// The first candidate with a word that is, or starts with, the earliest hint.
fn hinted(data: &Dataset, candidates: &[usize], hints: &[&str]) -> Option<usize> {
    let has = |column: usize, hint: &str| {
        let name = data.name(column).to_lowercase();
        name.split(|c: char| !c.is_alphanumeric())
            .any(|word| word == hint || (hint.len() > 3 && word.starts_with(hint)))
    };
    hints.iter().find_map(|hint| candidates.iter().copied().find(|&column| has(column, hint)))
}

/// Fills the roles that the spec leaves open.
pub fn roles(data: &Dataset, spec: &mut Spec, job: &Job) -> Result<()> {
    let columns = &data.table.columns;
    let profiles = &data.profiles;
    let free = |spec: &Spec, suits: &dyn Fn(usize) -> bool| -> Vec<usize> {
        let taken =
            |name: &str| spec.columns.roles().any(|role| role.1 == name) || spec.columns.level_of(name).is_some();
        (0..columns.len()).filter(|&column| !taken(data.name(column)) && suits(column)).collect()
    };
    let name = |column: usize| data.name(column).to_owned();
    if spec.columns.cluster.is_none() {
        let groups = free(spec, &|column| {
            !profiles[column].fractional && (5..=data.table.rows() * 2 / 3).contains(&profiles[column].distinct)
        });
        let (ids, others): (Vec<usize>, Vec<usize>) =
            groups.iter().partition(|&&column| columns[column].is_named_like_id());
        let labels: Vec<usize> = others
            .into_iter()
            .filter(|&column| !columns[column].is_quantity() || CLUSTERS.contains(&&*name(column).to_lowercase()))
            .collect();
        spec.columns.cluster =
            hinted(data, &ids, &CLUSTERS).or(hinted(data, &labels, &CLUSTERS)).or(ids.first().copied()).map(name);
    }
    let levels = data.levels(spec.columns.cluster.as_deref(), job)?;
    if spec.columns.treatment.is_none() {
        let binary = free(spec, &|column| profiles[column].distinct == 2);
        let by_cluster = binary.iter().find(|&&column| levels[column] == Level::Cluster);
        spec.columns.treatment =
            hinted(data, &binary, &TREATMENTS).or(by_cluster.or(binary.first()).copied()).map(name);
    }
    if spec.columns.outcome.is_none() {
        let numbers = free(spec, &|column| columns[column].is_quantity() && data.unusable(column).is_none());
        let measured = numbers.iter().rfind(|&&column| levels[column] == Level::Unit && profiles[column].fractional);
        spec.columns.outcome = hinted(data, &numbers, &OUTCOMES).or(measured.or(numbers.last()).copied()).map(name);
    }
    let plain = |column: usize| columns[column].is_quantity() || profiles[column].distinct <= 20;
    let sound = |column: usize| {
        data.unusable(column).is_none() && columns[column].fault.is_none() && !columns[column].is_named_like_id()
    };
    let covariates = free(spec, &|column| sound(column) && plain(column) && profiles[column].blanks == 0);
    if spec.columns.covariates().next().is_none() && covariates.len() <= FEW {
        covariates.into_iter().for_each(|column| spec.columns.set_covariate(data.name(column), Some(levels[column])));
    }
    Ok(())
}
