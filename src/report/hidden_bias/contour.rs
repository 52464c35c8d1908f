//! The contour plot: what would become of the finding under a confounder of each strength.

use crate::figures::{Figure, RIGHT};
use crate::svg::{ARMS, Anchor, At, Axis, Drawing, INK, Stroke};
use base::words::{percent, shorten};
use engine::road::benchmarks::{Fate, Sensitivity};
use engine::road::confounding::Confounder;
use engine::spec::Estimand;
use engine::study::Analysis;

const LEFT: f64 = 70.0;
const TOP: f64 = 34.0;
const BOTTOM: f64 = 330.0;
/// Along each contour.
const POINTS: usize = 160;

/// What the figure and the workbench both draw.
pub struct Contour<'a> {
    pub sensitivity: Sensitivity<'a>,
    /// What the strongest covariate is called.
    pub covariate: String,
    /// Confounders once, twice and three times as strong as it, as far as there could be such.
    pub marks: Vec<Confounder>,
    /// Where the two axes end.
    pub most: Confounder,
}

impl<'a> Contour<'a> {
    /// `None` if the estimate has no interval.
    pub fn of(analysis: &'a Analysis, estimand: Estimand) -> Option<Self> {
        let sensitivity = analysis.sensitivity(estimand)?;
        let benchmarks = sensitivity.benchmarks();
        let strongest = super::strongest(&benchmarks);
        let term = strongest.map_or("", |own| &own.term);
        let marks: Vec<Confounder> =
            [1.0, 2.0, 3.0].iter().filter_map(|&times| sensitivity.like(term, times)).collect();

        // Both axes take in the marks, and the point at which equal shares would undo the estimate.
        let least = (2.0 * sensitivity.confounding.robustness_value(sensitivity.estimate.estimate)).max(0.02);
        let end = |share: f64| (1.15 * share).max(least).min(1.0);
        let last = marks.last().copied().unwrap_or(Confounder { of_treatment: 0.0, of_outcome: 0.0 });
        let most = Confounder { of_treatment: end(last.of_treatment).min(0.99), of_outcome: end(last.of_outcome) };
        Some(Self {
            sensitivity,
            covariate: strongest.map(|own| super::name(own, analysis)).unwrap_or_default(),
            marks,
            most,
        })
    }

    /// Completes "the share of the treatment's residual variation".
    pub fn between(&self) -> &'static str {
        super::between(self.sensitivity.confounding.level)
    }

    /// The shares at which the finding meets this fate, as far as they lie within the axes.
    fn line(&self, fate: Fate) -> Vec<At> {
        // The line is steep near the upright axis, so its points crowd there.
        let shares = (0..=POINTS).map(|point| self.most.of_treatment * (point as f64 / POINTS as f64).powi(2));
        let line: Vec<At> = shares.map(|x| (x, self.sensitivity.outcome_share_for(fate, x).unwrap_or(1.0))).collect();
        let inside = line.iter().position(|point| point.1 < self.most.of_outcome).unwrap_or(line.len());
        let shown = line.iter().skip(inside.saturating_sub(1)).filter(|_| inside < line.len());
        shown.map(|&(x, y)| (x, y.min(self.most.of_outcome))).collect()
    }
}

/// The regions beyond the two contours are shaded, and the marks are numbered, so that it reads in grey.
pub(crate) fn figure(analysis: &Analysis, estimand: Estimand) -> Option<Figure> {
    let contour = Contour::of(analysis, estimand)?;
    let across = Axis { values: (0.0, contour.most.of_treatment), span: (LEFT, RIGHT) };
    let up = Axis { values: (0.0, contour.most.of_outcome), span: (BOTTOM, TOP) };
    let in_percent = |axis: Axis| axis.ticks().into_iter().map(|(share, _)| (share, percent(share))).collect();

    let mut drawing = Drawing::default();
    let keys = [
        (Fate::IntervalLost, Stroke::OfSeries(1), "The interval"),
        (Fate::EstimateLost, Stroke::Heavy, "The estimate"),
    ];
    for ((fate, stroke, name), x) in keys.into_iter().zip([LEFT, 360.0]) {
        let line: Vec<At> = contour.line(fate).into_iter().map(|(x, y)| (across.at(x), up.at(y))).collect();
        drawing.band(line.iter().copied().chain([(RIGHT, TOP)]).chain(line.first().map(|first| (first.0, TOP))), INK);
        drawing.path(line, INK, stroke);
        drawing.path([(x, BOTTOM + 56.0), (x + 30.0, BOTTOM + 56.0)], INK, stroke);
        drawing.text((x + 38.0, BOTTOM + 56.0), Anchor::Start, &format!("{name} reaches no effect"));
    }
    for (mark, times) in contour.marks.iter().zip(1..) {
        drawing.numbered_dot((across.at(mark.of_treatment), up.at(mark.of_outcome)), ARMS.treated, times);
    }

    let title = |of: &str| format!("Share of the {of}'s residual variation{} that it explains", contour.between());
    drawing.text((14.0, 14.0), Anchor::Start, &title("outcome"));
    drawing.y_axis(up, in_percent(up), LEFT);
    drawing.x_axis(across, in_percent(across), BOTTOM, &title("treatment"));

    let mut caption = format!(
        "What a missing confounder could do to the {}{}. In the shaded part, the finding could be lost.",
        estimand.name(),
        analysis.of_which_arms()
    );
    if !contour.marks.is_empty() {
        caption +=
            &format!(" A numbered dot is so many times as strong as {}.", shorten(&contour.covariate, 80, "..."));
    }
    Some(Figure::new("contour", caption, drawing, BOTTOM + 70.0))
}
