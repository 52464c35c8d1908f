//! The columns of a regression, made from features on demand.

use crate::numeric::vectorised;
use std::sync::Arc;

use super::bends::Bends;
use super::product::Factor;
use super::shape::{Discovery, ShapedVariable};
use crate::cohort::{Feature, Values};
use crate::numeric::regressors::{BLOCK, MatrixShape, Regressors};
use crate::numeric::summary::Scale;
use crate::numeric::symmetric::Symmetric;
use crate::spec::{Degree, Level};
use base::error::{Result, refuse};
use base::limits;
use base::words::count;

/// Knots are placed from at most about this many rows.
const SURVEYED: usize = 4096;

/// How a quantity is bent.
#[derive(Clone, Copy)]
pub struct Knots {
    pub degree: Degree,
    pub segments: usize,
}

/// What a column is, which decides how it is penalised.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TermKind {
    Intercept,
    Slope,
    /// A bend, square or product. It is cluster-level if all that it is made of is.
    Curve(Level),
    Indicator,
    /// The treatment itself, in a model of both arms. Like the intercept, it is never penalised.
    Treatment,
    /// How a slope differs between the arms.
    ByArm(Level),
    /// A bend in a quantity that a search showed to be curved.
    KnownCurve,
    /// A step or a product that a search found.
    Discovered,
}

/// A quantity or one level's indicator, as z-scores.
#[derive(Debug, Clone)]
pub struct Variable {
    values: Values,
    level: u32,
    pub scale: Scale,
    /// The column that holds these z-scores already, once it is part of a basis that has one.
    line: Option<usize>,
}

impl Variable {
    /// A quantity, or a two-level category; `None` for a category with more levels.
    pub fn single(feature: &Feature) -> Option<Self> {
        match &feature.values {
            Values::Numbers { scale, .. } => {
                Some(Self { values: feature.values.clone(), level: 0, scale: *scale, line: None })
            }
            Values::Levels { names, .. } => (names.len() == 2).then(|| Self::indicator(feature, 1)),
        }
    }

    /// One level's 0/1 indicator, standardised by its share of the rows. It panics if the feature is not a category.
    pub fn indicator(feature: &Feature, level: u32) -> Self {
        let Values::Levels { codes, .. } = &feature.values else { unreachable!("only a category has indicators") };
        let rows = codes.len() as f64;
        let hits = codes.iter().filter(|&&code| code == level).count() as f64;
        let sd = (hits * (rows - hits) / (rows * (rows - 1.0))).sqrt();
        Self {
            values: feature.values.clone(),
            level,
            scale: Scale { mean: hits / rows, sd: if sd > 0.0 { sd } else { 1.0 } },
            line: None,
        }
    }

    /// A quantity, or one level of a category.
    pub fn for_factor(factor: Factor, features: &[Feature]) -> Self {
        let feature = &features[factor.feature];
        Self::single(feature).unwrap_or_else(|| Self::indicator(feature, factor.level.unwrap_or(0)))
    }

    /// Its values at `rows`, standardised by its own `scale` and not by the mean and SD of those rows.
    pub fn z_scores(&self, rows: &[u32]) -> Vec<f64> {
        let mut z_scores = vec![0.0; rows.len()];
        self.fill(rows, &mut z_scores);
        z_scores
    }

    #[inline(always)]
    fn fill(&self, rows: &[u32], out: &mut [f64]) {
        let scale = self.scale;
        match &self.values {
            // Rows that follow one another need no gathering, and so go several at a time.
            Values::Numbers { values, .. } if let Some(run) = as_run(rows) => {
                for (cell, &value) in out.iter_mut().zip(&values[run]) {
                    *cell = scale.apply(value);
                }
            }
            Values::Numbers { values, .. } => {
                for (cell, &row) in out.iter_mut().zip(rows) {
                    *cell = scale.apply(values[row as usize]);
                }
            }
            Values::Levels { codes, .. } => {
                for (cell, &row) in out.iter_mut().zip(rows) {
                    *cell = scale.apply(f64::from(codes[row as usize] == self.level));
                }
            }
        }
    }

    /// Its z-scores in a block: from the columns that are `done` if its line is there, and otherwise made in `spare`.
    #[inline(always)]
    fn in_block<'a>(&self, rows: &[u32], done: &'a [[f64; BLOCK]], spare: &'a mut [f64; BLOCK]) -> &'a [f64; BLOCK] {
        if let Some(line) = self.line {
            return &done[line];
        }
        self.fill(rows, spare);
        spare
    }

    fn is_same_as(&self, other: &Self) -> bool {
        let has_same_values = match (&self.values, &other.values) {
            (Values::Numbers { values, .. }, Values::Numbers { values: others, .. }) => Arc::ptr_eq(values, others),
            (Values::Levels { codes, .. }, Values::Levels { codes: others, .. }) => Arc::ptr_eq(codes, others),
            _ => false,
        };
        has_same_values && self.level == other.level && self.scale == other.scale
    }
}

/// The range that these rows make up, if each is the one after the last.
#[inline(always)]
fn as_run(rows: &[u32]) -> Option<std::ops::Range<usize>> {
    let (first, last) = (*rows.first()?, *rows.last()?);
    let has_the_length = last.wrapping_sub(first) as usize + 1 == rows.len();
    let is_run = has_the_length && rows.iter().zip(&rows[1..]).fold(true, |rises, (row, next)| rises & (row < next));
    is_run.then(|| first as usize..last as usize + 1)
}

#[derive(Clone)]
pub enum Piece {
    Line(Variable),
    /// A line with one z-score in every row.
    Held(f64),
    Product(Variable, Variable),
    /// The bends of the line that is in the given column.
    Bends(usize, Bends),
    Shaped(Vec<(Variable, ShapedVariable)>),
}

#[derive(Debug, Clone, Copy)]
pub struct Term {
    pub kind: TermKind,
    /// The feature that it is made from, or the first of two. It means nothing for the intercept.
    pub feature: usize,
    /// A penalty on its coefficient, as a multiple of the column's own information. See [`restraint`].
    pub restraint: f64,
}

/// A column this restrained is as good as left out.
pub const LEFT_OUT: f64 = 1e7;

/// The penalty under which a column keeps this `share` of its coefficient, if it is unlike all the others.
pub fn restraint(share: f64) -> f64 {
    ((1.0 - share) / share).min(LEFT_OUT)
}

/// An intercept, then dense pieces, then an indicator for each level of each larger category.
#[derive(Clone)]
pub struct Basis {
    pieces: Vec<Piece>,
    /// Each row's level, and each level's column.
    factors: Vec<(Arc<[u32]>, Vec<u32>)>,
    pub terms: Vec<Term>,
    dense: usize,
}

impl Basis {
    /// An intercept and a line for each quantity or two-level category.
    pub fn lines(features: &[Feature]) -> Self {
        let mut basis = Self {
            pieces: Vec::new(),
            factors: Vec::new(),
            terms: vec![Term { kind: TermKind::Intercept, feature: 0, restraint: 0.0 }],
            dense: 1,
        };
        for (index, feature) in features.iter().enumerate() {
            if let Some(variable) = Variable::single(feature) {
                basis.push(Piece::Line(variable), TermKind::Slope, index);
            }
        }
        basis
    }

    /// The main effects: an intercept, a line for each quantity or two-level category, and an indicator for every level
    /// of the others. It fails past the limit on terms.
    pub fn first_order(features: &[Feature]) -> Result<Self> {
        Self::lines(features).with_levels(features, None)
    }

    /// Appends the piece's column, or one for each of its bends. It must come before [`Self::with_levels`].
    pub fn push(&mut self, mut piece: Piece, kind: TermKind, feature: usize) {
        let parts = match &mut piece {
            Piece::Product(first, second) => vec![first, second],
            Piece::Shaped(parts) => parts.iter_mut().map(|(variable, _)| variable).collect(),
            _ => Vec::new(),
        };
        for part in parts {
            part.line = self.line_of(part);
        }

        self.dense += if let Piece::Bends(_, bends) = &piece { bends.len() } else { 1 };
        self.terms.resize(self.dense, Term { kind, feature, restraint: 0.0 });
        self.pieces.push(piece);
    }

    /// The column of a variable's line. Lines come first, right after the intercept.
    fn line_of(&self, variable: &Variable) -> Option<usize> {
        let mut lines =
            self.pieces.iter().map_while(|piece| if let Piece::Line(line) = piece { Some(line) } else { None });
        Some(1 + lines.position(|line| line.is_same_as(variable))?)
    }

    /// The same basis with its first lines held at these values in every row, and so in all the terms made from them.
    pub fn holding(&self, values: impl IntoIterator<Item = f64>) -> Self {
        let mut basis = self.clone();
        for (piece, value) in basis.pieces.iter_mut().zip(values) {
            if let Piece::Line(variable) = piece {
                *piece = Piece::Held(variable.scale.apply(value));
            }
        }
        basis
    }

    /// Completes the basis. Levels that are absent from `seen` share one column, which no fit will move from zero.
    pub fn with_levels(mut self, features: &[Feature], seen: Option<&[u32]>) -> Result<Self> {
        for (feature, values) in features.iter().map(|feature| &feature.values).enumerate() {
            let Values::Levels { codes, names } = values else { continue };
            if names.len() == 2 {
                continue;
            }

            let mut present = vec![seen.is_none(); names.len()];
            for &row in seen.unwrap_or_default() {
                present[codes[row as usize] as usize] = true;
            }

            let mut spare = None;
            let mut columns = Vec::new();
            for present in present {
                let column = if present {
                    self.push_indicator(feature)
                } else {
                    *spare.get_or_insert_with(|| self.push_indicator(feature))
                };
                columns.push(column);
            }
            self.factors.push((Arc::clone(codes), columns));
        }

        if self.terms.len() > limits::TERMS {
            refuse!(
                TooLarge,
                "the covariates make {} model terms, past the limit of {}. Use fewer covariates or levels, or the `linear` or `forest` model.",
                count(self.terms.len()),
                count(limits::TERMS)
            );
        }
        Ok(self)
    }

    /// Appends one column for a step, bend or product that a search found.
    pub fn push_discovery(&mut self, discovery: &Discovery, features: &[Feature]) {
        let parts = discovery.parts.iter().map(|&part| (Variable::for_factor(part.factor, features), part));
        self.push(Piece::Shaped(parts.collect()), TermKind::Discovered, discovery.parts[0].factor.feature);
        self.terms[self.dense - 1].restraint = discovery.restraint;
    }

    /// Gives each column the restraint of its feature. A term that a search found has its own.
    pub fn restrained(mut self, by_feature: &[f64]) -> Self {
        for term in self.terms[1..].iter_mut().filter(|term| term.kind != TermKind::Discovered) {
            term.restraint = by_feature[term.feature];
        }
        self
    }

    /// Adds each column's restraint to the sums of squares that were made from this basis.
    pub fn add_restraints(&self, sums: &mut Symmetric) {
        for (column, term) in self.terms.iter().enumerate().filter(|(_, term)| term.restraint > 0.0) {
            sums.add(column, column, term.restraint * sums.get(column, column));
        }
    }

    /// Gives bends to the line in `column`, if it is a quantity with enough values among `rows`.
    pub fn push_bends(&mut self, column: usize, features: &[Feature], rows: &[u32], knots: Knots, kind: TermKind) {
        let feature = self.terms[column].feature;
        let Values::Numbers { values, scale, binary: false } = &features[feature].values else { return };
        let surveyed = rows.iter().step_by(rows.len().div_ceil(SURVEYED));
        let z_scores = surveyed.map(|&row| scale.apply(values[row as usize])).collect();

        if let Some(bends) = Bends::place(z_scores, knots.degree, knots.segments) {
            self.push(Piece::Bends(column, bends), kind, feature);
        }
    }

    fn push_indicator(&mut self, feature: usize) -> u32 {
        self.terms.push(Term { kind: TermKind::Indicator, feature, restraint: 0.0 });
        self.terms.len() as u32 - 1
    }

    /// Whether any column is a [`TermKind::Curve`]. The terms that a search found do not count.
    pub fn has_curves(&self) -> bool {
        self.terms.iter().any(|term| matches!(term.kind, TermKind::Curve(_)))
    }

    /// The number of columns, and so of coefficients, with the intercept.
    pub fn width(&self) -> usize {
        self.terms.len()
    }
}

impl Regressors for Basis {
    fn shape(&self) -> MatrixShape {
        MatrixShape { dense: self.dense, factors: self.factors.len(), width: self.terms.len() }
    }

    fn fill(&self, rows: &[u32], dense: &mut [[f64; BLOCK]], levels: &mut [[u32; BLOCK]]) {
        vectorised(
            #[inline(always)]
            || self.fill_dense(rows, dense),
        );
        for ((codes, columns), out) in self.factors.iter().zip(levels) {
            out.iter_mut().zip(rows).for_each(|(cell, &row)| *cell = columns[codes[row as usize] as usize]);
        }
    }
}

impl Basis {
    #[inline(always)]
    fn fill_dense(&self, rows: &[u32], dense: &mut [[f64; BLOCK]]) {
        dense[0].fill(1.0);
        let mut spare = [0.0; BLOCK];
        let mut next = 1;
        for piece in &self.pieces {
            let (done, rest) = dense.split_at_mut(next);
            next += 1;
            match piece {
                Piece::Line(variable) => variable.fill(rows, &mut rest[0]),
                Piece::Held(z_score) => rest[0].fill(*z_score),
                Piece::Product(first, second) => {
                    rest[0] = *first.in_block(rows, done, &mut spare);
                    for (cell, z_score) in rest[0].iter_mut().zip(second.in_block(rows, done, &mut spare)) {
                        *cell *= z_score;
                    }
                }
                Piece::Shaped(parts) => {
                    rest[0].fill(1.0);
                    for (variable, shaped) in parts {
                        shaped.multiply(&mut rest[0], variable.in_block(rows, done, &mut spare));
                    }
                }
                Piece::Bends(line, bends) => {
                    bends.fill(&done[*line][..rows.len()], &mut rest[..bends.len()]);
                    next += bends.len() - 1;
                }
            }
        }
    }
}
