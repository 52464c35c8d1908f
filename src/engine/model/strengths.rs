//! How strongly each covariate goes with the treatment and with the outcome, given the others, in a linear regression.
//!
//! These are the partial R² of Cinelli and Hazlett (2020). Where whole clusters are treated they are those of the
//! clusters' means, since only what differs between clusters can confound.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::basis::Basis;
use super::folds::by_cluster;
use crate::cohort::{Cohort, Feature, Values};
use crate::numeric::regressors::{BLOCK, Block, Normal, totals};
use crate::spec::Level;
use base::error::Result;
use base::job::Job;

/// As a share of the cases. It settles the terms that others determine, and moves no other.
const RIDGE: f64 = 1e-9;
/// With more terms than this, or fewer degrees of freedom than that, there is no regression.
const MOST_TERMS: usize = 600;
const LEAST_DF: f64 = 5.0;
/// A covariate of which the others leave less than this share, a variance inflation of 4, has no strength of its own.
const LEAST_TOLERANCE: f64 = 0.25;

/// What the regression learns from. The treatment and the outcome have a value for every row of the cohort.
pub struct Cases<'a> {
    pub cohort: &'a Cohort,
    pub rows: &'a [u32],
    /// Whether a case is a row, or a cluster's mean over its rows.
    pub level: Level,
    pub treatment: &'a [f64],
    pub outcome: &'a [f64],
}

#[derive(Debug, Clone)]
pub struct Strengths {
    /// Of the outcome's residuals, and their degrees of freedom.
    pub variance: f64,
    pub df: f64,
    pub covariates: Vec<Strength>,
    /// Whether matches stay inside strata or clusters that are too many to be among those.
    pub leaves_groups_out: bool,
}

/// One covariate's partial R² with the treatment, and with the outcome given the treatment.
#[derive(Debug, Clone)]
pub struct Strength {
    pub covariate: String,
    /// The others that all but determine it. The strength is of them all together.
    pub twins: Vec<String>,
    pub with_treatment: f64,
    pub with_outcome: f64,
}

/// A least-squares fit, from the sums of products of its terms and its response, which is last.
struct Regression {
    inverse: DMatrix<f64>,
    slopes: DVector<f64>,
    squares: f64,
    df: f64,
    ridge: f64,
}

impl Regression {
    fn solve(sums: &DMatrix<f64>, terms: usize, cases: f64) -> Option<Self> {
        let ridge = RIDGE * cases;
        let gram = sums.view((0, 0), (terms, terms)) + DMatrix::identity(terms, terms) * ridge;
        let inverse = gram.cholesky()?.inverse();
        let products = sums.column(terms).rows(0, terms).into_owned();
        let slopes = &inverse * &products;
        let squares = sums[(terms, terms)] - slopes.dot(&products);
        let df = (cases - (terms as f64 - ridge * inverse.trace())).round();
        (squares > 1e-7 * sums[(terms, terms)] && df >= LEAST_DF).then_some(Self {
            inverse,
            slopes,
            squares,
            df,
            ridge,
        })
    }

    /// The share of their variation that the first `own` of these columns keep, given every column that is not listed.
    fn tolerance(&self, columns: &[usize], own: usize, sums: &DMatrix<f64>) -> f64 {
        let left = self.inverse.select_rows(columns).select_columns(columns).try_inverse();
        let kept: f64 = left.map_or(0.0, |left| left.diagonal().rows(0, own).sum());
        let whole: f64 =
            columns[..own].iter().map(|&term| sums[(term, term)] - sums[(0, term)].powi(2) / sums[(0, 0)]).sum();
        // What does not vary at all owes that to no other column.
        if whole > 1e3 * self.ridge { kept / whole } else { 1.0 }
    }

    /// The largest partial correlation between one of these columns and one of those.
    fn closeness(&self, these: &[usize], those: &[usize]) -> f64 {
        let pairs = these.iter().flat_map(|&a| those.iter().map(move |&b| (a, b)));
        let inverse = &self.inverse;
        pairs.map(|(a, b)| inverse[(a, b)].abs() / (inverse[(a, a)] * inverse[(b, b)]).sqrt()).fold(0.0, f64::max)
    }

    /// One covariate's place among `all`, and then those of the others that must be left out for it to vary.
    fn with_twins(&self, own: usize, all: &[Vec<usize>], sums: &DMatrix<f64>) -> Vec<usize> {
        let mut group = vec![own];
        let mut columns = all[own].clone();
        while self.tolerance(&columns, all[own].len(), sums) < LEAST_TOLERANCE {
            let others = (0..all.len()).filter(|other| !group.contains(other));
            let closeness = |other: &usize| self.closeness(&columns, &all[*other]);
            let Some(closest) = others.max_by(|a, b| closeness(a).total_cmp(&closeness(b))) else { break };
            group.push(closest);
            columns.extend(&all[closest]);
        }
        group
    }

    /// The share that these columns explain of what the rest leave. What all but one of them would explain by chance
    /// is taken off, so that a category is not strong for its many levels alone.
    fn partial_r2(&self, columns: &[usize]) -> f64 {
        let block = self.inverse.select_rows(columns).select_columns(columns).symmetric_eigen();
        let slopes = block.eigenvectors.transpose() * self.slopes.select_rows(columns);
        let free = (0..columns.len()).filter(|&axis| block.eigenvalues[axis] * self.ridge < 1e-4);

        let explained: f64 = free.clone().map(|axis| slopes[axis].powi(2) / block.eigenvalues[axis]).sum();
        let by_chance = free.count().saturating_sub(1) as f64 * self.squares / self.df;
        let explained = (explained - by_chance).max(0.0);
        explained / (explained + self.squares)
    }
}

/// The groups that matches stay inside. Each counts as one more covariate.
#[derive(Clone, Copy, PartialEq)]
struct Groups {
    strata: bool,
    clusters: bool,
}

impl Groups {
    /// Strata need no terms if they are one covariate's levels, nor do clusters if they are the strata.
    fn of(cohort: &Cohort, is_within: bool) -> Self {
        let is_one_covariate = match &cohort.options.exact[..] {
            [name] => cohort.features.iter().any(|own| *own.covariate == **name && own.values.levels().is_some()),
            exact => exact.is_empty(),
        };
        let are_the_strata = cohort.notes.strata.len() == cohort.clusters()
            && cohort.spans().all(|span| cohort.stratum[span].windows(2).all(|pair| pair[0] == pair[1]));
        Self {
            strata: cohort.notes.strata.len() > 1 && !is_one_covariate,
            clusters: is_within && (cohort.options.exact.is_empty() || !are_the_strata),
        }
    }

    /// All of them, then each kind alone, then none.
    fn and_fewer(self) -> Vec<Self> {
        let none = Self { strata: false, clusters: false };
        match self {
            Self { strata: true, clusters: true } => {
                vec![self, Self { clusters: false, ..self }, Self { strata: false, ..self }, none]
            }
            _ if self == none => vec![none],
            _ => vec![self, none],
        }
    }
}

/// The covariates' features, any column with a caliper, a square of each that `is_bent`, and the groups.
fn features_to_measure(cohort: &Cohort, groups: Groups, is_bent: impl Fn(&Feature) -> bool) -> Vec<Feature> {
    let mut features = cohort.features.clone();
    let strata = groups.strata.then(|| Feature::of_strata(cohort)).flatten();
    if strata.is_some() {
        features.retain(|feature| !cohort.options.exact.iter().any(|name| **name == *feature.covariate));
    }

    for (name, values) in cohort.measures.calipered.iter().filter(|own| !cohort.notes.covariates.contains(own.0)) {
        let (name, values): (Arc<str>, _) = (name.as_str().into(), Values::numbers(values.to_vec()));
        features.push(Feature { covariate: Arc::clone(&name), name, level: Level::Unit, values });
    }
    let squares: Vec<Feature> = features.iter().filter(|own| is_bent(own)).filter_map(Feature::squared).collect();
    let clusters = groups.clusters.then(|| {
        let names: Vec<String> = (0..cohort.clusters()).map(|cluster| cluster.to_string()).collect();
        Feature::of_groups("the cluster", &cohort.cluster, &names, cohort)
    });
    features.into_iter().chain(squares).chain(strata).chain(clusters).collect()
}

impl Cases<'_> {
    /// The strength of all that the matching adjusts for, with the clusters if it stays within them.
    /// Strata and clusters are left out if the regression cannot take them, so that the covariates are still measured.
    pub fn strengths(
        &self,
        is_within: bool,
        is_bent: impl Fn(&Feature) -> bool,
        job: &Job,
    ) -> Result<Option<Strengths>> {
        let all = Groups::of(self.cohort, is_within);
        for groups in all.and_fewer() {
            if let Some(found) = self.regress(&features_to_measure(self.cohort, groups, &is_bent), job)? {
                return Ok(Some(Strengths { leaves_groups_out: groups != all, ..found }));
            }
        }
        Ok(None)
    }

    /// `None` if there are too many terms for the cases, or the terms leave nothing of the treatment or the outcome.
    fn regress(&self, features: &[Feature], job: &Job) -> Result<Option<Strengths>> {
        if features.iter().map(|feature| feature.values.levels().unwrap_or(1)).sum::<usize>() > MOST_TERMS {
            return Ok(None);
        }
        let basis = Basis::first_order(features)?;
        let (sums, cases) = match self.level {
            Level::Unit => (self.sums_by_row(&basis, job)?, self.rows.len()),
            Level::Cluster => (self.sums_by_cluster(&basis, job)?, by_cluster(self.cohort, self.rows).count()),
        };
        let of_treatment = Regression::solve(&sums, basis.width(), cases as f64);
        let of_outcome = Regression::solve(&sums, basis.width() + 1, cases as f64);
        let Some((of_treatment, of_outcome)) = of_treatment.zip(of_outcome) else { return Ok(None) };

        let mut names: Vec<String> = Vec::new();
        for feature in features {
            names
                .extend((!names.iter().any(|name| *name == *feature.covariate)).then(|| feature.covariate.to_string()));
        }
        let each = names.iter().map(|name| {
            let is_its = |column: &usize| *features[basis.terms[*column].feature].covariate == **name;
            (name, (1..basis.width()).filter(is_its).collect::<Vec<_>>())
        });
        let (names, all): (Vec<&String>, Vec<Vec<usize>>) = each.filter(|own| !own.1.is_empty()).unzip();

        let mut covariates = Vec::new();
        for (place, &name) in names.iter().enumerate() {
            let group = of_treatment.with_twins(place, &all, &sums);
            let columns: Vec<usize> = group.iter().flat_map(|&member| all[member].clone()).collect();
            covariates.push(Strength {
                covariate: name.clone(),
                twins: group[1..].iter().map(|&member| names[member].clone()).collect(),
                with_treatment: of_treatment.partial_r2(&columns),
                with_outcome: of_outcome.partial_r2(&columns),
            });
        }
        Ok(Some(Strengths {
            variance: of_outcome.squares / of_outcome.df,
            df: of_outcome.df,
            covariates,
            leaves_groups_out: false,
        }))
    }

    /// The sums of products of the terms, the treatment and the outcome, in that order.
    fn sums_by_row(&self, basis: &Basis, job: &Job) -> Result<DMatrix<f64>> {
        let Self { rows, treatment, outcome, .. } = *self;
        let width = basis.width();
        let with_outcome = Normal::sum(basis, rows, &|row| (outcome[row], 1.0), job)?;
        let with_treatment = totals(basis, rows, &|row| treatment[row], job)?;
        let treated_outcome: f64 = rows.iter().map(|&row| treatment[row as usize] * outcome[row as usize]).sum();

        let mut sums = DMatrix::zeros(width + 2, width + 2);
        for term in 0..width {
            for other in term..width {
                sums[(term, other)] = with_outcome.xx.get(term, other);
            }
            sums[(term, width)] = with_treatment[term];
            sums[(term, width + 1)] = with_outcome.xy[term];
        }
        sums[(width, width)] = with_treatment[0];
        sums[(width, width + 1)] = treated_outcome;
        sums[(width + 1, width + 1)] = with_outcome.yy;
        sums.fill_lower_triangle_with_upper_triangle();
        Ok(sums)
    }

    /// The same of the clusters' means.
    fn sums_by_cluster(&self, basis: &Basis, job: &Job) -> Result<DMatrix<f64>> {
        let width = basis.width();
        let mut sums = crate::numeric::symmetric::Symmetric::zeros(width + 2);
        let mut block = Block::new(basis);
        for members in by_cluster(self.cohort, self.rows) {
            job.check()?;
            let share = (members.len() as f64).recip();
            let mut means = vec![0.0; width + 2];
            for rows in members.chunks(BLOCK) {
                block.load(basis, rows);
                block.add_totals(0, &[share; BLOCK][..rows.len()], &mut means);
            }
            for &row in members {
                means[width] += share * self.treatment[row as usize];
                means[width + 1] += share * self.outcome[row as usize];
            }
            sums.add_outer(1.0, &means);
        }
        Ok(DMatrix::from_fn(width + 2, width + 2, |a, b| sums.get(a, b)))
    }
}
