//! Covariates as numbers and levels.

use std::sync::Arc;

use super::faults::{labels, numbers, refuse_fault};
use super::transform::{Applied, Transform};
use super::{Cohort, Notes};
use crate::arm::ByArm;
use crate::error::{Result, refuse};
use crate::job::Job;
use crate::limits;
use crate::numeric::gather;
use crate::numeric::summary::{Scale, mean};
use crate::spec::{Level, Spec};
use crate::table::{Categories, Column, MISSING, Profile, Table, Value};
use crate::warning::{Warning, warn_of};
use crate::words::{count, counted, quoted};

/// One variable made from a covariate. Most covariates make one; a was-missing flag and the
/// shares of a category within clusters make more.
#[derive(Debug, Clone)]
pub struct Feature {
    /// The column that it came from.
    pub covariate: Arc<str>,
    pub name: Arc<str>,
    pub level: Level,
    pub values: Values,
}

#[derive(Debug, Clone)]
pub enum Values {
    /// `binary` if every value is 0 or 1.
    Numbers {
        values: Arc<[f64]>,
        scale: Scale,
        binary: bool,
    },
    Levels {
        codes: Arc<[u32]>,
        names: Arc<[String]>,
    },
}

impl Values {
    pub fn numbers(values: Vec<f64>) -> Self {
        let binary = values.iter().all(|&value| value == 0.0 || value == 1.0);
        Self::Numbers { scale: Scale::measure(&values), values: values.into(), binary }
    }

    /// The number, or the level's code.
    #[inline]
    pub fn get(&self, row: usize) -> f64 {
        match self {
            Self::Numbers { values, .. } => values[row],
            Self::Levels { codes, .. } => f64::from(codes[row]),
        }
    }

    /// How many levels a category or a 0/1 number has.
    pub fn levels(&self) -> Option<usize> {
        match self {
            Self::Numbers { binary, .. } => binary.then_some(2),
            Self::Levels { names, .. } => Some(names.len()),
        }
    }

    /// For a category or a 0/1 number, each arm's rows at each level.
    pub fn counts_by_arm(&self, treated: &[bool]) -> Option<Vec<ByArm<usize>>> {
        let mut counts = vec![ByArm::default(); self.levels()?];
        for (row, &treated) in treated.iter().enumerate() {
            counts[self.get(row) as usize][treated.into()] += 1;
        }
        Some(counts)
    }
}

impl Feature {
    pub fn at(&self, rows: &[u32]) -> Self {
        let values = match &self.values {
            Values::Numbers { values, scale, binary } => {
                Values::Numbers { values: gather(values, rows), scale: *scale, binary: *binary }
            }
            Values::Levels { codes, names } => Values::Levels { codes: gather(codes, rows), names: Arc::clone(names) },
        };
        Self { values, ..self.clone() }
    }

    pub fn rescaled(mut self) -> Self {
        if let Values::Numbers { values, scale, .. } = &mut self.values {
            *scale = Scale::measure(values);
        }
        self
    }

    /// The name of one level's indicator.
    pub fn term(&self, level: usize) -> String {
        match &self.values {
            Values::Numbers { .. } => format!("{}={level}", self.name),
            Values::Levels { names, .. } => format!("{}={}", self.name, names[level]),
        }
    }

    /// What a column would be in this sample if it were a covariate, with any blanks filled and flagged.
    pub fn of_column(
        table: &Table,
        column: &Column,
        level: Level,
        cohort: &Cohort,
        spec: &Spec,
        job: &Job,
    ) -> Result<Vec<Self>> {
        let mut notes = Notes::default();
        Covariate::read(table, column, level, spec, &mut notes.warnings)?.features(table, cohort, spec, &mut notes, job)
    }
}

/// A column chosen as a covariate, before rows are chosen.
pub struct Covariate<'a> {
    pub column: &'a Column,
    pub level: Level,
    pub categories: Option<Categories>,
}

impl<'a> Covariate<'a> {
    pub fn read(
        table: &Table,
        column: &'a Column,
        level: Level,
        spec: &Spec,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let declared = spec.columns.categorical.contains(&column.name);
        if !declared {
            refuse_fault(table, column)?;
        }
        let categories =
            if declared || !column.is_quantity() { Some(labels(table, column, spec, warnings)?) } else { None };
        let identifier = match &categories {
            Some(categories) => Profile::labels_name_rows(
                categories.levels.len(),
                categories.codes.iter().filter(|&&code| code != MISSING).count(),
            ),
            None => column.numbers_name_rows(),
        };
        let name = quoted(&column.name);
        if identifier {
            refuse!(
                Data,
                "{name} looks like an identifier: nearly every row has its own value. Take it out of the covariates{}.",
                if categories.is_some() {
                    ", or list it in `input.numeric` if it is a quantity"
                } else {
                    ", or rename it if it is a quantity"
                }
            );
        }
        let starts_with_digit =
            |text: &str| text.trim_start_matches(['-', '<', '>']).starts_with(|c: char| c.is_ascii_digit());
        let measured = |levels: &[Value]| {
            levels.len() > 20 && levels.iter().all(|level| level.number.is_nan() && starts_with_digit(&level.text))
        };
        if let Some(categories) = categories.as_ref().filter(|categories| !declared && measured(&categories.levels)) {
            refuse!(
                Data,
                "{name} looks like a quantity written as text, such as {}. Make it plain numbers; \
                 or, if it holds categories, list it in `columns.categorical`.",
                quoted(&categories.levels[0].text)
            );
        }
        if categories.is_none() && column.is_named_like_id() {
            warn_of!(
                warnings,
                Input,
                "{name} is named like an identifier, and is used as a quantity. If it holds codes, list it in `columns.categorical`."
            );
        }
        if categories.is_some()
            && (spec.prepare.log.contains(&column.name) || spec.prepare.box_cox.contains(&column.name))
        {
            refuse!(
                Data,
                "{name} holds categories, which take no transform. Take it out of `prepare.log` and `prepare.box_cox`."
            );
        }
        Ok(Self { column, level, categories })
    }

    pub fn features(
        &self,
        table: &Table,
        cohort: &Cohort,
        spec: &Spec,
        notes: &mut Notes,
        job: &Job,
    ) -> Result<Vec<Feature>> {
        let name = &self.column.name;
        let blank: Vec<bool> = cohort.source.iter().map(|&row| self.column.is_blank(row as usize)).collect();
        let mut parts = Vec::new();
        if let Some(categories) = &self.categories {
            parts.push((name.clone(), self.levels(categories, &cohort.source)?));
        } else {
            let mut values = numbers(table, self.column, &cohort.source)?;
            let transform = Transform::apply(table, self.column, &cohort.source, &mut values, spec, job)?;
            notes.transforms.extend(transform.map(|transform| Applied { column: name.clone(), transform }));
            if blank.contains(&true) {
                if self.level == Level::Cluster {
                    cohort.spans().for_each(|span| fill_with_mean(&mut values[span]));
                }
                parts.push((
                    format!("{name} (missing)"),
                    Values::numbers(values.iter().map(|value| f64::from(value.is_nan())).collect()),
                ));
                fill_with_mean(&mut values);
                values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
            }
            parts.insert(0, (name.clone(), Values::numbers(values)));
        }
        if blank.contains(&true) {
            let touched = cohort.spans().filter(|span| blank[span.clone()].contains(&true)).count();
            let blanks =
                |arm| blank.iter().zip(&cohort.treated).filter(|&(&blank, &treated)| blank && treated == arm).count();
            warn_of!(
                notes.warnings,
                Filled,
                "{} is blank in {} treated and {} control rows{}; they are kept and flagged as missing.",
                quoted(name),
                count(blanks(true)),
                count(blanks(false)),
                if cohort.clustered { format!(", in {}", counted(touched, "cluster")) } else { String::new() }
            );
        }
        let varies = |values: &Values| {
            cohort.spans().any(|span| span.clone().any(|row| values.get(row) != values.get(span.start)))
        };
        if self.level == Level::Cluster && parts.iter().any(|part| varies(&part.1)) {
            let summary = if self.categories.is_some() { "shares are" } else { "mean is" };
            warn_of!(
                notes.warnings,
                ClusterMean,
                "{} varies inside clusters, so its cluster {summary} used.",
                quoted(name)
            );
            parts = parts
                .into_iter()
                .map(|(name, values)| cluster_means(name, &values, cohort))
                .collect::<Result<Vec<_>>>()?
                .concat();
        }
        let feature = |(term, values): (String, _)| Feature {
            covariate: name.as_str().into(),
            name: term.into(),
            level: self.level,
            values,
        };
        Ok(parts.into_iter().map(feature).collect())
    }

    /// The levels that occur in `rows`; blanks make one more.
    fn levels(&self, categories: &Categories, rows: &[u32]) -> Result<Values> {
        let blank = categories.levels.len();
        let old = |&row: &u32| (categories.codes[row as usize] as usize).min(blank);
        let (mut new, mut names) = (vec![MISSING; blank + 1], Vec::new());
        rows.iter().for_each(|row| new[old(row)] = 0);
        for (level, code) in new.iter_mut().enumerate().filter(|entry| *entry.1 != MISSING) {
            *code = names.len() as u32;
            names.push(categories.levels.get(level).map_or("(missing)", |value| &value.text).to_owned());
        }
        if names.len() > limits::LEVELS {
            refuse!(
                TooLarge,
                "{} has {} levels, past the limit of {}. Group them, or list it in `matching.exact` instead.",
                quoted(&self.column.name),
                count(names.len()),
                count(limits::LEVELS)
            );
        }
        Ok(Values::Levels { codes: rows.iter().map(|row| new[old(row)]).collect(), names: names.into() })
    }
}

fn fill_with_mean(values: &mut [f64]) {
    let centre = mean(&values.iter().copied().filter(|value| !value.is_nan()).collect::<Vec<_>>());
    values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = centre);
}

fn cluster_means(name: String, values: &Values, cohort: &Cohort) -> Result<Vec<(String, Values)>> {
    let averaged = |mut values: Vec<f64>| {
        for span in cohort.spans() {
            let centre = mean(&values[span.clone()]);
            values[span].fill(centre);
        }
        Values::numbers(values)
    };
    match values {
        Values::Numbers { values, .. } => Ok(vec![(name, averaged(values.to_vec()))]),
        Values::Levels { names, .. } if names.len() * cohort.len() > limits::COORDINATES => refuse!(
            TooLarge,
            "the shares of {} need more than the limit of {} values. Group its levels.",
            quoted(&name),
            count(limits::COORDINATES)
        ),
        Values::Levels { codes, names } => {
            let share = |level: u32| averaged(codes.iter().map(|&code| f64::from(code == level)).collect());
            Ok(names.iter().zip(0..).map(|(label, level)| (format!("{name}={label}"), share(level))).collect())
        }
    }
}
