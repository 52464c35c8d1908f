//! The rows and variables that a search looks at.

use std::ops::Range;

use super::scan::Column;
use crate::cohort::{Cohort, Feature, Values};
use crate::model::basis::Variable;
use crate::model::product::Factor;
use crate::numeric::gather;
use crate::numeric::random::{Purpose, permutation, stream};
use crate::spec::Level;
use base::parallel;

/// A search looks at no more rows than about this. What it finds is then fitted to them all.
const MOST_ROWS: usize = 30_000;
/// Of a large cohort, it takes no more than this many rows from a cluster before it takes fewer clusters.
const FROM_A_CLUSTER: usize = 25;
/// A category's commonest levels are variables, up to this many.
const MOST_LEVELS: usize = 16;

pub struct Survey {
    pub rows: Vec<u32>,
    /// Each cluster's positions among those rows.
    pub spans: Vec<Range<usize>>,
    pub variables: Vec<Column>,
}

/// Every row, or of a large cohort a draw that no seed changes. They stand in the cohort's order.
pub fn surveyed_rows(cohort: &Cohort) -> Vec<u32> {
    if cohort.len() <= MOST_ROWS {
        return cohort.all_rows();
    }

    let mut draws = stream(0, Purpose::Survey, 0);
    let from_each = FROM_A_CLUSTER.max(MOST_ROWS / cohort.clusters());
    let mut rows = Vec::new();
    for cluster in permutation(&mut draws, cohort.clusters()) {
        let span = cohort.span(cluster as usize);
        let chosen = permutation(&mut draws, span.len()).into_iter().take(from_each);
        rows.extend(chosen.map(|offset| span.start as u32 + offset));
        if rows.len() >= MOST_ROWS {
            break;
        }
    }
    rows.sort_unstable();
    rows
}

fn factors(feature: usize, values: &Values, rows: &[u32]) -> Vec<Factor> {
    let Some(levels) = values.levels().filter(|&levels| levels > 2) else {
        return vec![Factor { feature, level: None }];
    };

    // Levels that are as common as each other go by where they first appear, which no recoding changes.
    let mut counts = vec![0usize; levels];
    let mut present = Vec::new();
    for level in rows.iter().map(|&row| values.get(row as usize) as usize) {
        if counts[level] == 0 {
            present.push(level);
        }
        counts[level] += 1;
    }
    present.sort_by_key(|&level| std::cmp::Reverse(counts[level]));
    present.into_iter().take(MOST_LEVELS).map(|level| Factor { feature, level: Some(level as u32) }).collect()
}

impl Survey {
    /// Standardises the features on the surveyed rows, with a variable for each common level of a larger category.
    /// Unless `with_unit_level`, it takes only the cluster-level features.
    pub fn take(cohort: &Cohort, rows: &[u32], features: &[Feature], with_unit_level: bool) -> Self {
        let rows = rows.to_vec();
        let mut spans = Vec::new();
        for members in rows.chunk_by(|&a, &b| cohort.cluster[a as usize] == cohort.cluster[b as usize]) {
            let start = spans.last().map_or(0, |span: &Range<usize>| span.end);
            spans.push(start..start + members.len());
        }

        let wanted =
            features.iter().enumerate().filter(|(_, feature)| with_unit_level || feature.level == Level::Cluster);
        let all = wanted.flat_map(|(index, feature)| factors(index, &feature.values, &rows));
        let variables = parallel::map(all, |factor| {
            let feature = &features[factor.feature];
            let z_scores = Variable::for_factor(factor, features).z_scores(&rows);
            Column::new(factor, feature.level, z_scores, feature.values.levels().is_none())
        });
        Self { variables, rows, spans }
    }

    /// The surveyed rows' entries in a list that has one for each of the cohort's rows.
    pub fn gather(&self, values: &[f64]) -> Vec<f64> {
        gather(values, &self.rows)
    }
}
