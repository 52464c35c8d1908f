//! Every product of a parent and a variable's line, ranked against the residuals.

use foldhash::HashMap;

use super::scan::Column;
use super::{Candidate, MOST_PARTS, promise};
use crate::model::shape::Shape;
use crate::numeric::tiles::{BAND, band_dots, band_products};
use crate::spec::Level;
use base::error::Result;
use base::job::Job;
use base::parallel;

/// What a variable can be multiplied by: another's line, or an earlier find.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Parent {
    Line(usize),
    Find(usize),
}

impl Parent {
    /// Its position among the lines; `None` for an earlier find.
    pub fn line(self) -> Option<usize> {
        match self {
            Self::Line(line) => Some(line),
            Self::Find(_) => None,
        }
    }
}

/// A parent times one variable's line.
pub struct RankedProduct {
    pub parent: Parent,
    pub variable: usize,
    pub level: Level,
    pub promise: f64,
}

/// The parents so far. They only grow in number, so what does not depend on the residuals is kept between rounds.
#[derive(Default)]
pub struct Products {
    lines: Vec<Candidate>,
    finds: Vec<Candidate>,
    /// For each parent, the sum of squares of its product with each line that it has met.
    sizes: HashMap<Parent, Vec<f64>>,
}

impl Products {
    /// Takes up the columns and the finds that are new since the last round.
    pub fn update<'a>(&mut self, in_use: impl Iterator<Item = &'a Column>, found: &[Candidate]) {
        for column in in_use.skip(self.lines.len()) {
            let (shaped, values) = column.shaped(Shape::Line);
            self.lines.push(Candidate { parts: vec![shaped], values, level: column.level });
        }
        for find in found.iter().filter(|found| found.parts.len() < MOST_PARTS).skip(self.finds.len()) {
            self.finds.push(find.clone());
        }
    }

    /// The term that `parent` stands for, with its value in each surveyed row.
    pub fn parent(&self, parent: Parent) -> &Candidate {
        match parent {
            Parent::Line(line) => &self.lines[line],
            Parent::Find(find) => &self.finds[find],
        }
    }

    /// Every product's promise. A line meets only the lines before it.
    pub fn rank(&mut self, residuals: &[f64], job: &Job) -> Result<Vec<RankedProduct>> {
        let parents: Vec<Parent> =
            (0..self.lines.len()).map(Parent::Line).chain((0..self.finds.len()).map(Parent::Find)).collect();
        let measured =
            parallel::try_map(parents.chunks(BAND), |band| job.check().map(|()| self.measure(band, residuals)))?;

        let mut ranked = Vec::new();
        for (parent, Measured { scores, new_sizes }) in parents.into_iter().zip(measured.into_iter().flatten()) {
            self.sizes.entry(parent).or_default().extend(new_sizes);
            let candidate = self.parent(parent);
            for (variable, (&score, &size)) in scores.iter().zip(&self.sizes[&parent]).enumerate() {
                let line = &self.lines[variable];
                if candidate.parts.iter().all(|part| part.factor.feature != line.parts[0].factor.feature) {
                    let level = candidate.level.max(line.level);
                    ranked.push(RankedProduct { parent, variable, level, promise: promise(score, size) });
                }
            }
        }
        Ok(ranked)
    }

    fn lines_met(&self, parent: Parent) -> &[Candidate] {
        &self.lines[..parent.line().unwrap_or(self.lines.len())]
    }

    /// The band's last parent meets the most lines.
    fn measure(&self, band: &[Parent], residuals: &[f64]) -> Vec<Measured> {
        let mut weighted = Vec::new();
        for &parent in band {
            let values = self.parent(parent).values.iter().zip(residuals);
            weighted.push(values.map(|(value, residual)| value * residual).collect::<Vec<f64>>());
        }
        let last = band.len() - 1;
        let lines: Vec<&[f64]> = self.lines_met(band[last]).iter().map(|line| &line.values[..]).collect();
        let mut products = Vec::new();
        band_products(std::array::from_fn(|member| &weighted[member.min(last)][..]), &lines, &mut products);

        let known: Vec<usize> = band.iter().map(|parent| self.sizes.get(parent).map_or(0, Vec::len)).collect();
        let first_new = (0..band.len()).filter(|&member| known[member] < self.lines_met(band[member]).len());
        let first_new = first_new.map(|member| known[member]).min().unwrap_or(lines.len());
        let parents = std::array::from_fn(|member| &self.parent(band[member.min(last)]).values[..]);
        let sizes = product_sizes(parents, &lines[first_new..]);

        let mut measured = Vec::new();
        for (member, &parent) in band.iter().enumerate() {
            let met = self.lines_met(parent).len();
            measured.push(Measured {
                scores: products[..met].iter().map(|products| products[member]).collect(),
                new_sizes: (known[member]..met).map(|line| sizes[line - first_new][member]).collect(),
            });
        }
        measured
    }
}

/// One parent's sums with the lines that it meets.
struct Measured {
    /// Σ parent × line × residual
    scores: Vec<f64>,
    new_sizes: Vec<f64>,
}

/// Σ (parent × line)², for each line with each parent.
fn product_sizes(parents: [&[f64]; BAND], lines: &[&[f64]]) -> Vec<[f64; BAND]> {
    if lines.is_empty() {
        return Vec::new();
    }
    let [a, b, c, d] = parents.map(squared);
    lines.iter().map(|line| band_dots([&a, &b, &c, &d], &squared(line))).collect()
}

fn squared(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value * value).collect()
}
