//! First guesses at the columns' roles, for the user to confirm. Which arm is treated is never guessed.

use std::cmp::Reverse;

use super::dataset::Dataset;
use super::nesting::Nesting;
use base::error::Result;
use base::job::Job;
use engine::cohort::likely_coordinates;
use engine::spec::{Level, Several, Spec};
use table::Column;

const CLUSTERS: [&str; 14] = [
    "cluster", "school", "hospital", "mpa", "site", "centre", "center", "clinic", "village", "class", "ward",
    "practice", "district", "group",
];
const IDENTIFIERS: [&str; 4] = ["identifier", "code", "psu", "key"];
/// Fewer groups than this are not taken for clusters on their structure alone.
const FEWEST_CLUSTERS: usize = 8;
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

/// A column that could be the cluster, and the others that never vary inside its groups.
struct Grouping {
    column: usize,
    constant: Vec<usize>,
}

/// Best is the coarsest grouping in which the treatment never varies. Next is a telling name, and then the most
/// columns that never vary. A plain number must show two such columns, since one may just be derived from it.
fn cluster(data: &Dataset, candidates: &[usize], treatment: Option<usize>, job: &Job) -> Result<Option<usize>> {
    let columns = &data.table.columns;
    let is_id = |column: usize| columns[column].is_named_like_id() || hinted(data, &[column], &IDENTIFIERS).is_some();
    let is_label =
        |column: usize| !columns[column].is_quantity() || CLUSTERS.contains(&&*data.name(column).to_lowercase());
    let size = |column: usize| data.profiles[column].distinct;

    let nesting = Nesting::survey(&data.table);
    let mut groupings = Vec::new();
    for &column in candidates.iter().filter(|&&column| size(column) >= FEWEST_CLUSTERS) {
        job.check()?;
        groupings.push(Grouping { column, constant: nesting.constant_within(column) });
    }
    let assigned =
        groupings.iter().filter(|found| treatment.is_some_and(|treatment| found.constant.contains(&treatment)));
    let coarsest = |is_named: &dyn Fn(usize) -> bool| {
        assigned.clone().map(|found| found.column).filter(|&column| is_named(column)).min_by_key(|&column| size(column))
    };
    let telling = groupings.iter().filter(|found| found.constant.len() >= 2);
    let fullest =
        telling.min_by_key(|found| Reverse((found.constant.len(), is_id(found.column), is_label(found.column))));

    let ids: Vec<usize> = candidates.iter().copied().filter(|&column| is_id(column)).collect();
    let labels: Vec<usize> = candidates.iter().copied().filter(|&column| is_label(column)).collect();
    Ok(coarsest(&|column| is_id(column) || is_label(column))
        .or_else(|| {
            assigned
                .clone()
                .filter(|found| found.constant.len() >= 2)
                .map(|found| found.column)
                .min_by_key(|&column| size(column))
        })
        .or_else(|| hinted(data, &ids, &CLUSTERS))
        .or_else(|| hinted(data, &labels, &CLUSTERS))
        .or(fullest.map(|found| found.column))
        .or_else(|| ids.into_iter().find(|&column| columns[column].is_named_like_id())))
}

/// Fills the roles that the spec leaves open.
pub fn roles(data: &Dataset, spec: &mut Spec, job: &Job) -> Result<()> {
    let columns = &data.table.columns;
    let profiles = &data.profiles;
    let free = |spec: &Spec, suits: &dyn Fn(usize) -> bool| -> Vec<usize> {
        let taken = |name: &str| spec.role_of(name).is_some() || spec.columns.level_of(name).is_some();
        (0..columns.len()).filter(|&column| !taken(data.name(column)) && suits(column)).collect()
    };
    let name = |column: usize| data.name(column).to_owned();
    // Coordinates with blanks would cost rows, so those are left for the user to choose.
    let is_free =
        |column: &&Column| spec.role_of(&column.name).is_none() && (0..column.len()).all(|row| !column.is_blank(row));
    let coordinates = likely_coordinates(&data.table).filter(|both| both.iter().all(is_free));
    if let Some([longitude, latitude]) =
        coordinates.filter(|_| spec.columns.longitude.is_none() && spec.columns.latitude.is_none())
    {
        spec.columns.longitude = Some(longitude.name.clone());
        spec.columns.latitude = Some(latitude.name.clone());
    }
    if spec.columns.cluster.is_none() {
        let groups = free(spec, &|column| {
            !profiles[column].fractional && (5..=data.table.rows() * 2 / 3).contains(&profiles[column].distinct)
        });
        let binary = free(spec, &|column| profiles[column].distinct == 2);
        let given = spec.columns.treatment.as_ref().and_then(|name| data.table.position(name, "").ok());
        spec.columns.cluster =
            cluster(data, &groups, given.or(hinted(data, &binary, &TREATMENTS)), job)?.map(name).map(Several::one);
    }
    let levels = data.levels(spec, job)?;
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
