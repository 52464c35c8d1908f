//! The steps from a table to a sample.

use std::sync::Arc;

use rayon::prelude::*;

use super::arms::{Arms, Membership};
use super::faults::labels;
use super::feature::Covariate;
use super::rows::{self, SortKey};
use super::{Applied, Cohort, Notes, Outcome, Transform, screen};
use crate::arm::Arm;
use crate::error::Result;
use crate::job::{Job, Stage};
use crate::numeric::lists::Lists;
use crate::numeric::{gather, number_by_appearance};
use crate::spec::{Level, Missing, Spec};
use crate::table::{Categories, Column, Table};
use crate::warning::{Warning, warn_of};
use crate::words::{quoted, quoted_list};

/// The columns that a spec uses.
struct Parts<'a> {
    outcome: &'a Column,
    event: Option<&'a Column>,
    treatment: &'a Column,
    cluster: Option<(&'a Column, Categories)>,
    exact: Vec<(&'a Column, Categories)>,
    /// Cluster level first, then in the table's order, so that the order in the spec changes nothing.
    covariates: Vec<Covariate<'a>>,
}

impl<'a> Parts<'a> {
    fn find(table: &'a Table, spec: &Spec, warnings: &mut Vec<Warning>) -> Result<Self> {
        let columns = &spec.columns;
        let find = |name: &str| table.column(name, "columns");
        let mut labelled =
            |name: &String| find(name).and_then(|column| Ok((column, labels(table, column, spec, warnings)?)));
        let cluster = columns.cluster.as_ref().map(&mut labelled).transpose()?;
        let exact = spec.matching.exact.iter().map(labelled).collect::<Result<_>>()?;
        let mut covariates = Vec::new();
        for level in [Level::Cluster, Level::Unit] {
            for column in table.columns.iter().filter(|column| columns.level_of(&column.name) == Some(level)) {
                covariates.push(Covariate::read(table, column, level, spec, warnings)?);
            }
        }
        Ok(Self {
            outcome: find(columns.outcome.as_deref().unwrap_or_default())?,
            event: columns.event.as_deref().map(find).transpose()?,
            treatment: find(columns.treatment.as_deref().unwrap_or_default())?,
            cluster,
            exact,
            covariates,
        })
    }

    /// The columns, other than the treatment, in which a blank costs the row.
    fn needed(&self, missing: Missing) -> Vec<&'a Column> {
        let mut needed = vec![self.outcome];
        let labelled = self.cluster.iter().chain(&self.exact).map(|part| part.0);
        let covariates = self.covariates.iter().filter(|_| missing == Missing::Drop).map(|covariate| covariate.column);
        for column in self.event.into_iter().chain(labelled).chain(covariates) {
            if !needed.iter().any(|known| known.name == column.name) {
                needed.push(column);
            }
        }
        needed
    }

    /// Quantities come first because their order survives a change of units or labels. Rows that are
    /// alike go by the rest of the table, so that every choice of outcome gets the same matches.
    fn keys<'b>(&'b self, table: &'b Table, arms: &'b Arms) -> Vec<SortKey<'b>> {
        let by_number = |column: &'b Column| Box::new(move |row| column.number(row)) as SortKey<'b>;
        let by_label =
            |categories: &'b Categories| Box::new(move |row: usize| f64::from(categories.codes[row])) as SortKey<'b>;
        let quantities = self.covariates.iter().rev().filter(|covariate| covariate.categories.is_none());
        let mut keys: Vec<SortKey<'b>> = quantities.map(|covariate| by_number(covariate.column)).collect();
        keys.extend(self.covariates.iter().filter_map(|covariate| covariate.categories.as_ref()).map(by_label));
        keys.push(Box::new(|row| f64::from(arms.of_row[row] == Membership::In(Arm::Treated))));
        let rest = table.columns.iter().filter(|column| !column.is_named_like_id());
        keys.extend(rest.map(|column| Box::new(move |row| rows::rank(column, row)) as SortKey<'b>));
        keys.extend([self.outcome].into_iter().chain(self.event).map(by_number));
        keys.extend(self.cluster.iter().chain(&self.exact).map(|part| by_label(&part.1)));
        keys
    }

    fn strata(&self, rows: &[u32]) -> (Vec<u32>, Vec<String>) {
        let mut stratum = vec![0; rows.len()];
        let mut firsts = Vec::new();
        for (_, categories) in &self.exact {
            (stratum, firsts) = number_by_appearance(
                stratum.iter().zip(rows).map(|(&old, &row)| (old, categories.codes[row as usize])),
            );
        }
        let name = |&first: &u32| {
            let label = |(column, categories): &(&Column, Categories)| {
                format!(
                    "{}={}",
                    column.name, categories.levels[categories.codes[rows[first as usize] as usize] as usize].text
                )
            };
            self.exact.iter().map(label).collect::<Vec<_>>().join(" & ")
        };
        (stratum, firsts.iter().map(name).collect())
    }
}

/// Brings each cluster's rows together. Gives each row's cluster, and the clusters' names.
fn group(rows: &mut Vec<u32>, clusters: &Categories) -> (Vec<u32>, Vec<String>) {
    let (cluster, firsts) = number_by_appearance(rows.iter().map(|&row| clusters.codes[row as usize]));
    let name = |&first: &u32| clusters.levels[clusters.codes[rows[first as usize] as usize] as usize].text.to_string();
    let names = firsts.iter().map(name).collect();
    let order = Lists::positions(firsts.len(), &cluster);
    *rows = gather(rows, order.items());
    (gather(&cluster, order.items()), names)
}

impl Cohort {
    /// The spec must have passed its checks, with the table's own spellings.
    pub fn read(table: &Table, spec: &Spec, job: &Job) -> Result<Self> {
        job.begin(Stage::Preparing, 0)?;
        let mut notes = Notes::default();
        let parts = Parts::find(table, spec, &mut notes.warnings)?;
        let arms = Arms::read(table, parts.treatment, spec, &mut notes.warnings)?;
        let clusters = parts.cluster.as_ref().map(|part| &part.1);
        let (mut source, losses) =
            rows::complete(&arms, parts.treatment, &parts.needed(spec.prepare.missing), clusters)?;
        rows::sort(&mut source, &parts.keys(table, &arms), job)?;
        let cluster;
        (cluster, notes.clusters) = match clusters {
            Some(clusters) => group(&mut source, clusters),
            None => ((0..source.len() as u32).collect(), Vec::new()),
        };
        let starts = (0..=source.len()).filter(|&row| row == 0 || cluster.get(row) != cluster.get(row - 1));
        let (outcome, transform) =
            Outcome::read(table, (parts.outcome, parts.event), &source, spec, &mut notes.warnings, job)?;
        notes.transforms.extend(transform.map(|transform| Applied { column: parts.outcome.name.clone(), transform }));
        let stratum;
        (stratum, notes.strata) = parts.strata(&source);
        let mut cohort = Self {
            treated: source.iter().map(|&row| arms.of_row[row as usize] == Membership::In(Arm::Treated)).collect(),
            starts: starts.map(|row| row as u32).collect(),
            source,
            outcome,
            cluster,
            clustered: clusters.is_some(),
            stratum,
            features: Vec::new(),
            notes: Arc::default(),
        };
        let prepare = |covariate: &Covariate| {
            let mut notes = Notes::default();
            job.check()
                .and_then(|()| covariate.features(table, &cohort, spec, &mut notes, job))
                .map(|features| (features, notes))
        };
        for prepared in parts.covariates.par_iter().map(prepare).collect::<Vec<_>>() {
            let (features, more) = prepared?;
            cohort.features.extend(features);
            notes.transforms.extend(more.transforms);
            notes.warnings.extend(more.warnings);
        }
        screen::drop_redundant(&mut cohort, &mut notes.warnings, job)?;
        screen::check_overlap(&cohort, spec, &mut notes.warnings)?;
        let fillable = |name: &str| {
            spec.columns.level_of(name).is_some() && !spec.matching.exact.iter().any(|exact| exact == name)
        };
        losses.warn(losses.by_column.iter().any(|lost| fillable(&lost.name)), &mut notes.warnings);
        warn_of_reading(table, &parts, &mut notes);
        cohort.notes = Arc::new(Notes { arms: arms.names, losses, ..notes });
        Ok(cohort)
    }
}

fn warn_of_reading(table: &Table, parts: &Parts, notes: &mut Notes) {
    let used = parts.needed(Missing::Drop);
    for note in table.notes.iter().chain(used.iter().filter_map(|column| column.note.as_ref())) {
        warn_of!(notes.warnings, Input, "{note}");
    }
    let logged =
        notes.transforms.iter().filter(|applied| applied.transform == Transform::Log).map(|applied| &applied.column);
    if logged.clone().next().is_some() {
        warn_of!(notes.warnings, Transformed, "On the log scale: {}.", quoted_list(logged));
    }
    for applied in notes.transforms.iter().filter(|applied| applied.transform != Transform::Log) {
        warn_of!(
            notes.warnings,
            Transformed,
            "{} is transformed: {}.",
            quoted(&applied.column),
            applied.transform.describe()
        );
    }
}
