//! Each arm's risk over time under an estimand's weights, with pointwise bands and the numbers at risk.

use super::pseudo::examine;
use crate::cohort::{Cohort, FollowUp};
use crate::matching::Estimand;
use crate::model::basis::Basis;
use crate::model::censoring::{self, CensoringModel, Followed};
use crate::model::life_table::{Horizon, LifeTable, Quantity};
use crate::numeric::distribution::critical_value;
use crate::numeric::summary::effective_size;
use crate::road::Answer;
use crate::spec::Censoring;
use base::error::Result;
use base::job::Job;
use base::parallel;

/// A curve has a point at every event, unless its points times its rows would pass this.
const MOST_WORK: usize = 20_000_000;
/// It then has fewer, but this many at the least.
const FEWEST_POINTS: usize = 60;

/// Every arm's curve, by number.
#[derive(Debug, Clone)]
pub struct Curves {
    pub arms: Vec<ArmCurve>,
    /// Whether other events compete, so that one less the risk is no share of survivors.
    pub has_competing_events: bool,
}

#[derive(Debug, Clone)]
pub struct ArmCurve {
    /// From time zero to the arm's last time at risk.
    pub points: Vec<CurvePoint>,
    /// Whether it rests on a model of the censoring.
    pub is_modelled: bool,
    /// When its rows with weight enter and leave, each in rising order.
    entries: Vec<f64>,
    exits: Vec<f64>,
}

#[derive(Debug, Clone, Copy)]
pub struct CurvePoint {
    pub time: f64,
    pub risk: f64,
    /// `None` at a risk of 0 or 1, and if the arm's weight lies in one cluster.
    pub ci: Option<[f64; 2]>,
}

impl ArmCurve {
    /// The last point at or before this time; `None` past the arm's follow-up.
    pub fn at(&self, time: f64) -> Option<CurvePoint> {
        let passed = self.points.partition_point(|point| point.time <= time);
        (time <= self.end()).then(|| self.points[passed.max(1) - 1])
    }

    /// Its last time at risk.
    pub fn end(&self) -> f64 {
        self.exits.last().copied().unwrap_or(0.0)
    }

    /// How many of the arm's rows with weight are at risk at this time. Each counts once.
    pub fn at_risk(&self, time: f64) -> usize {
        self.entries.partition_point(|&entry| entry < time || entry == 0.0)
            - self.exits.partition_point(|&exit| exit < time)
    }
}

impl Curves {
    /// The last time at which any arm is at risk.
    pub fn end(&self) -> f64 {
        self.arms.iter().map(ArmCurve::end).fold(0.0, f64::max)
    }
}

/// One arm's rows that have weight.
struct Weighted<'a> {
    follow_up: &'a FollowUp,
    rows: Vec<u32>,
    /// Each row's share of the arm's weight.
    shares: Vec<f64>,
    /// Where each cluster's rows end among them, and its share.
    clusters: Vec<(usize, f64)>,
}

/// The sums from which one time's risk and its sandwich variance follow. A cluster's part in the variance is divided by
/// one less its share of the weight, as a jackknife would have it.
#[derive(Clone, Copy, Default)]
struct Sums {
    risk: f64,
    squares: f64,
    products: f64,
    squared_shares: f64,
}

impl Sums {
    /// Adds a cluster with this weighted total of its rows' outcomes.
    fn add(&mut self, total: f64, share: f64) {
        let leverage = (1.0 - share).powi(-2);
        self.risk += total;
        self.squares += leverage * total * total;
        self.products += leverage * total * share;
        self.squared_shares += leverage * share * share;
    }

    fn se(self) -> f64 {
        (self.squares - 2.0 * self.risk * self.products + self.risk.powi(2) * self.squared_shares).max(0.0).sqrt()
    }
}

/// Limits that are even on the scale of ln(−ln(1 − risk)), and so stay between 0 and 1.
fn limits(risk: f64, half_width: f64) -> Option<[f64; 2]> {
    let hazard = -(-risk).ln_1p();
    let factor = (half_width / ((1.0 - risk) * hazard)).exp();
    let is_inside = risk > 1e-9 && risk < 1.0 - 1e-9 && factor.is_finite();
    is_inside.then(|| [hazard / factor, hazard * factor].map(|hazard| -(-hazard).exp_m1()))
}

impl<'a> Weighted<'a> {
    fn new(cohort: &Cohort, follow_up: &'a FollowUp, weight: impl Fn(usize) -> f64) -> Self {
        let rows: Vec<u32> = (0..cohort.len() as u32).filter(|&row| weight(row as usize) > 0.0).collect();
        let total: f64 = rows.iter().map(|&row| weight(row as usize)).sum();
        let shares: Vec<f64> = rows.iter().map(|&row| weight(row as usize) / total).collect();

        let mut clusters: Vec<(usize, f64)> = Vec::new();
        for members in rows.chunk_by(|&a, &b| cohort.cluster[a as usize] == cohort.cluster[b as usize]) {
            let start = clusters.last().map_or(0, |last| last.0);
            clusters.push((start + members.len(), shares[start..][..members.len()].iter().sum()));
        }
        Self { follow_up, rows, shares, clusters }
    }

    /// Each cluster's positions among the rows, and its share.
    fn spans(&self) -> impl Iterator<Item = (std::ops::Range<usize>, f64)> {
        let starts = [0].into_iter().chain(self.clusters.iter().map(|own| own.0));
        starts.zip(&self.clusters).map(|(start, &(end, share))| (start..end, share))
    }

    fn in_order(&self, time: fn(&FollowUp, usize) -> f64) -> Vec<f64> {
        crate::numeric::summary::sorted(self.rows.iter().map(|&row| time(self.follow_up, row as usize)).collect())
    }

    fn sums_by_life_table(&self, table: &LifeTable, times: &[f64], job: &Job) -> Result<Vec<Sums>> {
        parallel::try_map(times, |&time| {
            let values = table.pseudo_observations(Horizon { time, quantity: Quantity::Risk }, &self.rows);
            let mut sums = Sums::default();
            for (span, share) in self.spans() {
                sums.add(span.map(|position| self.shares[position] * values[position]).sum(), share);
            }
            job.check().map(|()| sums)
        })
    }

    /// The model was fitted to all the arm's rows, which are `fitted_to`.
    fn sums_by_model(&self, model: &CensoringModel, fitted_to: &[u32], times: &[f64], job: &Job) -> Result<Vec<Sums>> {
        let stretches = model.stretches_to(times);
        let mut sums = vec![Sums::default(); times.len()];
        let mut totals = vec![0.0; times.len()];
        for (span, share) in self.spans() {
            job.check()?;
            for position in span {
                let in_model = fitted_to.partition_point(|&row| row < self.rows[position]);
                for (total, reached) in totals.iter_mut().zip(model.follow(in_model, &stretches)) {
                    *total += self.shares[position] * reached.risk;
                }
            }
            for (sums, total) in sums.iter_mut().zip(&mut totals) {
                sums.add(std::mem::take(total), share);
            }
        }
        Ok(sums)
    }
}

/// The times of a curve's points: its events, any horizons, and its end. Of too many events, half the points are at
/// even ranks and half at even gaps, so that neither a steep start nor a long tail is passed over.
fn times_of(events: Vec<f64>, most: usize, horizons: &[f64], end: f64) -> Vec<f64> {
    let mut times = events;
    times.retain(|&time| time <= end);
    if times.len() > most {
        let half = most / 2;
        times =
            (1..half).flat_map(|step| [times[times.len() * step / half], end * step as f64 / half as f64]).collect();
    }
    times.extend(horizons.iter().filter(|&&time| time < end).chain(&[0.0, end]));
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}

impl Answer {
    /// `None` unless the outcome is a survival time. No outcome model corrects them.
    pub fn curves(&self, estimand: Estimand, job: &Job) -> Result<Option<Curves>> {
        let Some(follow_up) = &self.outcome.follow_up else { return Ok(None) };
        let basis = censoring::terms(self.cohort())?;
        let arms = parallel::try_map(self.cohort().arm_numbers(), |arm| self.curve(arm, estimand, &basis, job))?;
        Ok(Some(Curves { arms, has_competing_events: follow_up.has_competing_events() }))
    }

    /// That of one arm's `rows` over all their follow-up, if it is to be modelled.
    pub(super) fn censoring_model<'a>(
        &'a self,
        rows: &'a [u32],
        basis: &'a Basis,
        job: &Job,
    ) -> Result<Option<CensoringModel<'a>>> {
        let follow_up = self.outcome.follow_up()?;
        match self.options().survival.as_ref().map(|options| options.censoring) {
            None | Some(Censoring::Arm) => Ok(None),
            Some(choice) => {
                Ok(examine(Followed { follow_up, basis, rows, until: follow_up.last_exit(rows) }, choice, job)?.1)
            }
        }
    }

    fn curve(&self, arm: usize, estimand: Estimand, basis: &Basis, job: &Job) -> Result<ArmCurve> {
        let follow_up = self.outcome.follow_up()?;
        let options = self.options().survival.as_ref();
        let weights = self.design().weights(estimand);
        let own = Weighted::new(self.cohort(), follow_up, |row| weights.in_numbered(row, arm));
        let exits = own.in_order(FollowUp::exit);
        let until = exits.last().copied().unwrap_or(0.0);

        let horizons = options.map_or(&[][..], |options| &options.horizons);
        let most = FEWEST_POINTS.max(MOST_WORK / (own.rows.len() + follow_up.times.len()));
        let rows = self.cohort().rows_in(arm);
        let model = self.censoring_model(&rows, basis, job)?;
        let (times, sums) = if let Some(model) = &model {
            // The model was fitted to all the arm's rows, so its curve moves at every one's event.
            let times = times_of(follow_up.event_times(&rows), most, horizons, until);
            let sums = own.sums_by_model(model, &rows, &times, job)?;
            (times, sums)
        } else {
            let times = times_of(follow_up.event_times(&own.rows), most, horizons, until);
            let sums =
                own.sums_by_life_table(&LifeTable::new(follow_up, &own.rows, &own.shares, until), &times, job)?;
            (times, sums)
        };

        let df = (effective_size(own.clusters.iter().map(|cluster| cluster.1)) - 1.0).max(1.0);
        let critical = critical_value(self.options().inference.level, Some(df));
        let mut points: Vec<CurvePoint> = Vec::new();
        for (time, sums) in times.into_iter().zip(sums) {
            // Under a model the estimate can dip a little, which a risk cannot.
            let risk = sums.risk.clamp(points.last().map_or(0.0, |last| last.risk), 1.0);
            let ci = limits(risk, critical * sums.se()).filter(|_| own.clusters.len() > 1);
            points.push(CurvePoint { time, risk: if risk < 1e-12 { 0.0 } else { risk }, ci });
        }
        Ok(ArmCurve { points, is_modelled: model.is_some(), entries: own.in_order(FollowUp::entry), exits })
    }
}
