//! A search for the bends, steps and products that a straight line misses.
//!
//! It is forward selection, in the manner of Friedman's (1991) MARS. A `Survey` holds some rows' variables,
//! and a `Workspace` the regression so far. Each round, `Products` ranks those of two variables, or of a variable
//! and an earlier find, against the residuals. `scan` gives the most promising their best thresholds, and
//! those that then pass a test by cluster join the regression.

mod findings;
mod products;
mod scan;
mod survey;
mod workspace;

pub use findings::{Admitted, Findings};
pub use survey::surveyed_rows;

use super::Choices;
use super::basis::restraint;
use super::bends::Bends;
use super::shape::{Discovery, Shape, ShapedVariable};
use crate::cohort::{Cohort, Feature};
use crate::numeric::distribution::critical_value;
use crate::numeric::regressors::BLOCK;
use crate::numeric::{dot, ramp};
use crate::spec::{Degree, Level};
use base::error::Result;
use base::job::Job;
use products::{Products, RankedProduct};
use scan::{Column, best_shape};
use survey::Survey;
use workspace::{Remainder, Tested, Workspace};

/// The chance that one round takes in a unit-level term that is only noise. It costs little, so it can be large.
const FALSE_FIND: f64 = 0.2;
/// The same for a cluster-level term, which costs one degree of freedom out of far fewer.
const FALSE_CLUSTER_FIND: f64 = 0.05;
/// Trying every threshold for a step and a bend is like making about this many independent tests.
const SHAPES: usize = 20;
/// Under graded choices a term's share rises from none to all, over this much of t on each side of the bound.
const DOUBTFUL: f64 = 0.5;
/// The same above the bound, for a feature that is mostly noise.
const DOUBTFUL_OF_NOISE: f64 = 2.5;
/// With fewer clusters than this in an arm, such a feature stays a line in the search on the treatment.
const FEW_IN_AN_ARM: usize = 12;
/// Enough of a t statistic to outweigh rounding, and nothing else.
const TIE_BREAK: f64 = 1e-6;
const MOST_ROUNDS: usize = 12;
const MOST_FINDS: usize = 100;
/// The products that a round tests, at each level.
const TESTED: usize = 12;
/// The most variables in one product.
const MOST_PARTS: usize = 3;
/// The pieces of a quantity that is found to be curved.
pub const SEGMENTS: usize = 8;

/// What a search is to predict.
#[derive(Clone, Copy)]
pub struct Response<'a> {
    /// One for each of the cohort's rows.
    pub values: &'a [f64],
    /// The rows to look at.
    pub rows: &'a [u32],
    pub choices: Choices,
    /// Which optional features are mostly noise. One row moves their t statistics far, so their shares rise slowly.
    pub noisy: &'a [bool],
}

/// A term in the making: its parts, and its value in each surveyed row.
#[derive(Clone)]
struct Candidate {
    parts: Vec<ShapedVariable>,
    values: Vec<f64>,
    level: Level,
}

struct ForwardSearch<'a> {
    survey: &'a Survey,
    workspace: Workspace<'a>,
    /// Positions among the survey's variables.
    in_use: Vec<usize>,
    /// The rest of them, which are optional.
    waiting: Vec<(usize, Remainder)>,
    /// Each discovery so far.
    found: Vec<Candidate>,
    products: Products,
    findings: Findings,
    /// How far short of its bound a term may fall, and still be taken in part.
    leeway: f64,
}

/// Searches for terms that predict `response`. The features from `required` on are used only if they do too.
pub fn search(
    cohort: &Cohort,
    features: &[Feature],
    required: usize,
    response: Response,
    job: &Job,
) -> Result<Findings> {
    let Response { values, rows, choices, noisy } = response;
    // A response that is constant inside clusters has no noise there to test a unit-level term against.
    let varies_inside = cohort.spans().any(|span| values[span].windows(2).any(|pair| pair[0] != pair[1]));
    let like_the_first = cohort.spans().filter(|span| values[span.start] == values[0]).count();
    let is_binary = values.iter().all(|&value| value == 0.0 || value == 1.0);
    let is_rare = is_binary && !varies_inside && like_the_first.min(cohort.clusters() - like_the_first) < FEW_IN_AN_ARM;
    let survey = Survey::take(cohort, rows, features, varies_inside || cohort.clusters() == cohort.len());
    let in_use: Vec<usize> =
        (0..survey.variables.len()).filter(|&index| survey.variables[index].factor.feature < required).collect();
    let lines: Vec<&[f64]> = in_use.iter().map(|&index| &survey.variables[index].z_scores[..]).collect();
    let workspace = Workspace::start(&survey.spans, &survey.gather(values), &lines, job)?;
    let optional = survey.variables.iter().enumerate().filter(|(_, variable)| variable.factor.feature >= required);

    let mut search = ForwardSearch {
        survey: &survey,
        waiting: optional.map(|(index, variable)| (index, workspace.remainder(&variable.z_scores))).collect(),
        workspace,
        in_use,
        found: Vec::new(),
        products: Products::default(),
        findings: Findings::default(),
        leeway: if choices == Choices::Graded { DOUBTFUL } else { 0.0 },
    };
    for _ in 0..MOST_ROUNDS {
        job.check()?;
        let before = search.workspace.width();
        search.admit_optional(noisy, is_rare);
        search.add_main_effects(job)?;
        search.add_products(job)?;
        if search.workspace.width() == before {
            break;
        }
    }
    Ok(search.findings)
}

impl Candidate {
    fn constant(rows: usize) -> Self {
        Self { parts: Vec::new(), values: vec![1.0; rows], level: Level::Cluster }
    }

    fn times(&self, column: &Column, shape: Shape) -> Self {
        let (shaped, mut values) = column.shaped(shape);
        for (value, own) in values.iter_mut().zip(&self.values) {
            *value *= own;
        }
        Self { parts: [&self.parts[..], &[shaped]].concat(), values, level: self.level.max(column.level) }
    }

    /// The fall in squared error, if it were unlike every term that is there already.
    fn promise(&self, residuals: &[f64]) -> f64 {
        promise(dot(&self.values, residuals), dot(&self.values, &self.values))
    }
}

fn promise(score: f64, size: f64) -> f64 {
    if size > 0.0 { score * score / size } else { 0.0 }
}

impl ForwardSearch<'_> {
    /// The t statistic to beat, when so many terms of this level were there to choose from.
    fn threshold(&self, level: Level, choices: usize) -> f64 {
        let (units, false_find) = match level {
            Level::Cluster => (self.survey.spans.len(), FALSE_CLUSTER_FIND),
            Level::Unit => (self.survey.rows.len(), FALSE_FIND),
        };
        critical_value(1.0 - false_find / choices.max(1) as f64, Some((units as f64 - 3.0).max(1.0)))
    }

    /// `None` if the term falls short. Otherwise the penalty that leaves it its share, given the terms before it.
    fn restraint(&self, test: &Tested, threshold: f64) -> Option<f64> {
        let doubtful = threshold - self.leeway..threshold + self.leeway;
        match test.statistic {
            clear if clear > doubtful.end => Some(0.0),
            near if near > doubtful.start => Some(test.novelty * restraint(ramp(near, doubtful))),
            _ => None,
        }
    }

    /// The strongest first, since one may stand in for another.
    fn admit_optional(&mut self, noisy: &[bool], is_rare: bool) {
        let variables = &self.survey.variables;
        // Given one of three levels' shares, the other two tie. Their values then decide, and not their codes.
        let lead = if self.leeway > 0.0 { TIE_BREAK } else { 0.0 };
        let strength = |(index, statistic): &(usize, f64)| statistic + lead * variables[*index].z_scores[0];

        loop {
            let threshold = self.threshold(Level::Cluster, self.waiting.len());
            let tests = base::parallel::map(&mut self.waiting, |(index, remainder)| {
                self.workspace.reduce(remainder);
                Some((*index, self.workspace.test(remainder.clone(), Level::Cluster)?.statistic))
            });
            let strongest = tests.into_iter().flatten().max_by(|a, b| strength(a).total_cmp(&strength(b)));
            let Some((index, _)) = strongest else { return };
            let Some(test) = self.test_waiting(index) else { return };
            let Some(mut restraint) = self.restraint(&test, threshold) else { return };
            let is_noisy = noisy.get(variables[index].factor.feature) == Some(&true);
            if is_noisy {
                let share = ramp(test.statistic, threshold - DOUBTFUL..threshold + DOUBTFUL_OF_NOISE);
                restraint = test.novelty * super::basis::restraint(share);
            }
            // Steps in noise would only single out the few clusters of a small arm.
            if !(is_noisy && is_rare) {
                self.in_use.push(index);
                self.waiting.retain(|(waiting, _)| *waiting != index);
            }

            self.workspace.add(test);
            self.findings.admitted.push(Admitted { feature: variables[index].factor.feature, restraint });
        }
    }

    fn test_waiting(&self, index: usize) -> Option<Tested> {
        let (_, remainder) = self.waiting.iter().find(|(waiting, _)| *waiting == index)?;
        self.workspace.test(remainder.clone(), Level::Cluster)
    }

    fn test(&self, candidate: &Candidate) -> Option<Tested> {
        self.workspace.test(self.workspace.remainder(&candidate.values), candidate.level)
    }

    /// Adds the candidate if it passes, and says whether it did.
    fn try_adding(&mut self, candidate: Candidate, threshold: f64) -> bool {
        let Some(test) = self.test(&candidate) else { return false };
        let Some(restraint) = self.restraint(&test, threshold) else { return false };

        let margin = test.statistic - threshold;
        self.findings.discoveries.push(Discovery { parts: candidate.parts.clone(), margin, restraint });
        self.workspace.add(test);
        self.found.push(candidate);
        true
    }

    fn add_main_effects(&mut self, job: &Job) -> Result<()> {
        let survey = self.survey;
        let one = Candidate::constant(survey.rows.len());
        let quantities: Vec<&Column> =
            self.in_use.iter().map(|&index| &survey.variables[index]).filter(|column| column.is_quantity()).collect();

        let passing = base::parallel::map(&quantities, |&column| {
            let choices = SHAPES * quantities.iter().filter(|other| other.level == column.level).count();
            let threshold = self.threshold(column.level, choices);
            let shape = scan::best_departure(column, &one.values, self.workspace.pull())?;
            let test = self.test(&one.times(column, shape))?;
            self.restraint(&test, threshold).map(|_| Passing { column, threshold, statistic: test.statistic })
        });
        // The strongest first: a bend in the linear predictor shows faintly in each of its covariates too.
        let mut passing: Vec<Passing> = passing.into_iter().flatten().collect();
        passing.sort_by(|a, b| b.statistic.total_cmp(&a.statistic));

        for Passing { column, threshold, .. } in passing {
            let Some(shape) = scan::best_departure(column, &one.values, self.workspace.pull()) else { continue };
            let candidate = one.times(column, shape);
            if self.found.len() < MOST_FINDS && self.try_adding(candidate, threshold) {
                // A step may be all there is. Anything else is part of a curve, and so is a second step.
                let feature = column.factor.feature;
                let earlier =
                    self.findings.discoveries.iter().filter(|found| found.parts.len() == 1 && found.involves(feature));
                let is_whole = self.findings.discoveries.last().is_some_and(|found| found.restraint == 0.0);
                if is_whole && (!matches!(shape, Shape::Step(_)) || earlier.count() > 1) {
                    self.add_curve(column, job)?;
                }
            }
        }
        Ok(())
    }

    fn add_curve(&mut self, column: &Column, job: &Job) -> Result<()> {
        if self.findings.curved.contains(&column.factor.feature) {
            return Ok(());
        }
        self.findings.curved.push(column.factor.feature);

        let Some(bends) = Bends::place(column.z_scores.clone(), Degree::Linear, SEGMENTS) else { return Ok(()) };
        let mut block = vec![[0.0; BLOCK]; bends.len()];
        let mut columns = vec![Vec::new(); bends.len()];
        for z_scores in column.z_scores.chunks(BLOCK) {
            bends.fill(z_scores, &mut block);
            for (column, part) in columns.iter_mut().zip(&block) {
                column.extend(&part[..z_scores.len()]);
            }
        }
        self.workspace.force(&columns.iter().map(Vec::as_slice).collect::<Vec<_>>(), job)
    }

    fn add_products(&mut self, job: &Job) -> Result<()> {
        let survey = self.survey;
        self.products.update(self.in_use.iter().map(|&index| &survey.variables[index]), &self.found);
        let mut ranked = self.products.rank(self.workspace.pull(), job)?;
        ranked.sort_by(|a, b| b.promise.total_cmp(&a.promise));

        for level in [Level::Unit, Level::Cluster] {
            let at_level: Vec<&RankedProduct> = ranked.iter().filter(|ranked| ranked.level == level).collect();

            let mut failures = 0;
            for ranked in at_level.iter().take(TESTED) {
                job.check()?;
                if failures > 3 || self.found.len() >= MOST_FINDS {
                    break;
                }

                let first = ranked.parent.line().map(|line| &survey.variables[self.in_use[line]]);
                let second = &survey.variables[self.in_use[ranked.variable]];
                let candidate = refine(self.products.parent(ranked.parent), first, second, self.workspace.pull());
                let mut new_parts =
                    candidate.parts.iter().skip(if first.is_some() { 0 } else { candidate.parts.len() - 1 });
                let shapes = if new_parts.all(|part| part.shape == Shape::Line) { 1 } else { SHAPES };
                if !self.try_adding(candidate, self.threshold(level, shapes * at_level.len())) {
                    failures += 1;
                }
            }
        }
        Ok(())
    }
}

/// A quantity whose best step or bend passes its test.
struct Passing<'a> {
    column: &'a Column,
    threshold: f64,
    statistic: f64,
}

/// The best shape for `second` given the parent. If the parent is the variable `first`, each is shaped given the other.
fn refine(parent: &Candidate, first: Option<&Column>, second: &Column, residuals: &[f64]) -> Candidate {
    let forwards = best_shape(second, &parent.values, residuals);
    let Some(first) = first.filter(|first| first.is_quantity()) else { return parent.times(second, forwards) };

    let one = Candidate::constant(residuals.len());
    let mut best = parent.times(second, forwards);
    for second_shape in [Shape::Line, forwards].into_iter().take(if forwards == Shape::Line { 1 } else { 2 }) {
        let partner = one.times(second, second_shape);
        let backwards = partner.times(first, best_shape(first, &partner.values, residuals));
        if backwards.promise(residuals) > best.promise(residuals) {
            best = backwards;
        }
    }
    best
}
