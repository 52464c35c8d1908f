//! A table with what the workbench shows of its columns.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;

use base::error::Result;
use base::job::{Job, Stage};
use base::parallel;
use base::words::count;
use engine::cohort::{clusters_of, doubt_about, natural_level, why_unusable};
use engine::shape::{self, Repeats, Shaped};
use engine::spec::{Input, Level, Spec};
use table::{Kind, Profile, Table};

pub struct Dataset {
    /// As it was read.
    pub file: Arc<Table>,
    /// As the spec shapes it, and the first table of that.
    pub shaped: Shaped,
    pub table: Arc<Table>,
    pub profiles: Vec<Profile>,
    /// The options that it was read with, and the part of the spec that it was shaped by.
    pub input: Input,
    pub shaping: shape::Options,
    /// If its rows look like a panel's.
    pub repeats: Option<Repeats>,
    stamp: Option<Stamp>,
}

/// What changes when a file is written or replaced, even if its time of modification is put back.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Stamp {
    bytes: u64,
    inode: u64,
    changed: (i64, i64),
}

fn stamp(path: &Path) -> Option<Stamp> {
    let metadata = path.metadata().ok()?;
    Some(Stamp { bytes: metadata.len(), inode: metadata.ino(), changed: (metadata.ctime(), metadata.ctime_nsec()) })
}

fn panel_in(table: &Table) -> Option<Repeats> {
    Repeats::find(table).into_iter().find(|repeats| repeats.is_over_time)
}

fn profiles(table: &Table, job: &Job) -> Result<Vec<Profile>> {
    parallel::try_map(&table.columns, |column| job.check().map(|()| Profile::measure(column)))
}

impl Dataset {
    /// It is not yet shaped. A pipe gives its bytes only once, so those of the `earlier` table serve again.
    pub fn read(path: &Path, earlier: Option<&Table>, spec: &Spec, job: &Job) -> Result<Self> {
        job.begin(Stage::Reading, 0)?;
        let stamp = stamp(path);
        let file = Arc::new(match earlier {
            Some(Table { piped: Some(bytes), name, .. }) => readers::from_piped(bytes.clone(), name, &spec.input, job)?,
            _ => readers::open(path, &spec.input, job)?,
        });
        let profiles = profiles(&file, job)?;
        let repeats = panel_in(&file);
        Ok(Self {
            shaped: Shaped::new(&file, &shape::Options::default())?,
            table: Arc::clone(&file),
            file,
            profiles,
            input: spec.input.clone(),
            shaping: shape::Options::default(),
            repeats,
            stamp,
        })
    }

    /// Applies the spec's derived columns, filter and panel afresh to the table as it was read, without opening the
    /// file again.
    pub fn reshaped(&self, spec: &Spec, job: &Job) -> Result<Self> {
        job.begin(Stage::Preparing, 0)?;
        let shaped = spec.shape(&self.file)?;
        let table = Arc::clone(shaped.table());
        let profiles = profiles(&table, job)?;
        let repeats = if spec.panel.is_set() { None } else { panel_in(&table) };
        Ok(Self {
            file: Arc::clone(&self.file),
            shaped,
            table,
            profiles,
            input: self.input.clone(),
            shaping: spec.shaping(),
            repeats,
            stamp: self.stamp,
        })
    }

    /// Whether the file is untouched since it was read. Piped data always are.
    pub fn is_current(&self, path: &Path) -> bool {
        self.table.piped.is_some() || stamp(path) == self.stamp
    }

    /// What the spec calls the column at this position in the shaped table.
    pub fn name(&self, column: usize) -> &str {
        &self.table.columns[column].name
    }

    /// The level at which each column varies, given the cluster column.
    pub fn levels(&self, spec: &Spec, job: &Job) -> Result<Vec<Level>> {
        let clusters = clusters_of(&self.table, &spec.columns, &spec.input).unwrap_or_default();
        parallel::try_map(&self.table.columns, |column| job.check().map(|()| natural_level(column, clusters.as_ref())))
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
            Kind::Number if doubt_about(column, &spec.settled_columns()).is_some() => "codes?".to_owned(),
            Kind::Number => "number".to_owned(),
            Kind::Date => "date".to_owned(),
            Kind::Text | Kind::Labelled => format!("{} levels", count(profile.distinct)),
        }
    }
}
