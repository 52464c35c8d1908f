//! A table with what the workbench shows of its columns.

use std::path::Path;
use std::time::SystemTime;

use rayon::prelude::*;

use crate::cohort::{doubt_about, natural_level, why_unusable};
use crate::error::Result;
use crate::job::{Job, Stage};
use crate::spec::{Input, Level, Spec};
use crate::table::{Case, Kind, Profile, Table};
use crate::words::count;

pub struct Dataset {
    pub table: Table,
    pub profiles: Vec<Profile>,
    /// The options that it was read with.
    pub input: Input,
    stamp: Option<(u64, SystemTime)>,
}

fn stamp(path: &Path) -> Option<(u64, SystemTime)> {
    let metadata = path.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

impl Dataset {
    /// A pipe gives its bytes only once, so those of the `earlier` table serve again.
    pub fn read(path: &Path, earlier: Option<&Table>, spec: &Spec, job: &Job) -> Result<Self> {
        job.begin(Stage::Reading, 0)?;
        let stamp = stamp(path);
        let table = match earlier {
            Some(Table { piped: Some(bytes), name, .. }) => Table::from_piped(bytes.clone(), name, &spec.input)?,
            _ => Table::open(path, &spec.input)?,
        };
        let profiles = table
            .columns
            .par_iter()
            .map(|column| job.check().map(|()| Profile::measure(column)))
            .collect::<Result<_>>()?;
        Ok(Self { table, profiles, input: spec.input.clone(), stamp })
    }

    pub fn is_current(&self, path: &Path) -> bool {
        self.table.piped.is_some() || stamp(path) == self.stamp
    }

    pub fn name(&self, column: usize) -> &str {
        &self.table.columns[column].name
    }

    /// The level at which each column varies, given the cluster column.
    pub fn levels(&self, cluster: Option<&str>, job: &Job) -> Result<Vec<Level>> {
        let clusters = cluster.and_then(|name| self.table.column(name, "columns.cluster").ok());
        let clusters = clusters.map(|column| column.categories(Case::for_column(column, &self.input)));
        self.table
            .columns
            .par_iter()
            .map(|column| job.check().map(|()| natural_level(column, clusters.as_ref())))
            .collect()
    }

    /// Why a column can never be a covariate.
    pub fn unusable(&self, column: usize) -> Option<&'static str> {
        why_unusable(&self.table.columns[column], &self.profiles[column])
    }

    /// The column's type in a word or two.
    pub fn kind(&self, column: usize, spec: &Spec) -> String {
        let (column, profile) = (&self.table.columns[column], &self.profiles[column]);
        match column.kind {
            _ if column.fault.is_some() => "unclear".to_owned(),
            _ if profile.identifier => "identifier".to_owned(),
            _ if profile.distinct == 2 => "binary".to_owned(),
            _ if spec.columns.categorical.contains(&column.name) => format!("{} levels", count(profile.distinct)),
            Kind::Number if doubt_about(column, spec).is_some() => "codes?".to_owned(),
            Kind::Number => "number".to_owned(),
            Kind::Date => "date".to_owned(),
            Kind::Text | Kind::Labelled => format!("{} levels", count(profile.distinct)),
        }
    }
}
