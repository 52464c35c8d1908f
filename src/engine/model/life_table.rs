//! Aalen and Johansen's (1978) weighted estimate of the risk of an event. With none competing it is Kaplan and Meier's.
//!
//! A row's pseudo-observation is the estimate plus that row's influence on it: the infinitesimal jackknife (Parner,
//! Andersen and Overgaard 2023). Their weighted mean is the estimate itself, and with no censoring they are the outcomes.

use crate::cohort::{FollowUp, Status};

/// A time, and what is measured up to it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Horizon {
    pub time: f64,
    pub quantity: Quantity,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// The chance of having had the event.
    Risk,
    /// The restricted mean: the time before the horizon that the event does not take away.
    TimeFree,
}

/// One for each quantity.
#[derive(Clone, Copy)]
pub struct ByQuantity<T> {
    pub risk: T,
    pub time_free: T,
}

impl<T> ByQuantity<T> {
    /// With what `make` gives for each.
    pub fn from_fn(mut make: impl FnMut(Quantity) -> T) -> Self {
        Self { risk: make(Quantity::Risk), time_free: make(Quantity::TimeFree) }
    }

    /// That quantity's.
    pub fn of(&self, quantity: Quantity) -> &T {
        match quantity {
            Quantity::Risk => &self.risk,
            Quantity::TimeFree => &self.time_free,
        }
    }
}

impl Horizon {
    /// The quantity, from the chance of the event by the horizon and the sum of those events' times, weighted by chance.
    pub fn value(self, risk: f64, timed: f64) -> f64 {
        match self.quantity {
            Quantity::Risk => risk,
            Quantity::TimeFree => self.time * (1.0 - risk) + timed,
        }
    }

    /// The quantity in a row that has no event.
    fn if_free(self) -> f64 {
        self.value(0.0, 0.0)
    }

    /// What an event at this time adds to that.
    fn cost(self, time: f64) -> f64 {
        self.value(1.0, time) - self.if_free()
    }
}

/// One arm's weighted hazards, at each of a follow-up's times up to some limit.
pub struct LifeTable<'a> {
    follow_up: &'a FollowUp,
    steps: Vec<Step>,
}

#[derive(Clone, Copy, Default)]
struct Step {
    /// The hazard of the event, and of any event.
    of_event: f64,
    of_any: f64,
    /// The chance of reaching this time, over the share of the arm's weight that is at risk at it. With no late entry
    /// that is one over the chance of being uncensored.
    inflation: f64,
}

impl<'a> LifeTable<'a> {
    /// Of these rows, each with its weight, up to and including the time `until`.
    pub fn new(follow_up: &'a FollowUp, rows: &[u32], weights: &[f64], until: f64) -> Self {
        let places = follow_up.places_through(until);
        let weighted = rows.iter().map(|&row| follow_up.stays[row as usize]).zip(weights.iter().copied());
        let at_risk = follow_up.at_risk(places, weighted.clone().map(|(stay, weight)| (stay.places(), weight)));

        let mut steps = vec![Step::default(); places];
        for (stay, weight) in weighted.filter(|(stay, weight)| stay.status != Status::Censored && *weight > 0.0) {
            if let Some(step) = steps.get_mut(stay.last as usize) {
                step.of_any += weight;
                step.of_event += weight * f64::from(stay.has_event());
            }
        }

        let total: f64 = weights.iter().sum();
        let mut surviving = 1.0;
        for (step, &at_risk) in steps.iter_mut().zip(&at_risk).filter(|(_, at_risk)| **at_risk > 0.0) {
            step.of_event /= at_risk;
            step.of_any = (step.of_any / at_risk).min(1.0);
            step.inflation = surviving * total / at_risk;
            surviving *= 1.0 - step.of_any;
        }
        Self { follow_up, steps }
    }

    /// Each time at which the risk rises, and the risk then.
    pub fn risks(&self) -> Vec<(f64, f64)> {
        let mut risks = Vec::new();
        let mut risk = 0.0;
        let mut surviving = 1.0;
        for (step, &time) in self.steps.iter().zip(self.follow_up.times.iter()) {
            risk += surviving * step.of_event;
            surviving *= 1.0 - step.of_any;
            risks.extend((step.of_event > 0.0).then_some((time, risk)));
        }
        risks
    }

    /// When the risk reaches a half. If it rests at exactly that, it is the middle of that stretch, as in R.
    pub fn median(&self) -> Option<f64> {
        const ROUNDING: f64 = 1e-9;
        let risks = self.risks();
        let reached = risks.iter().find(|(_, risk)| *risk > 0.5 - ROUNDING)?;
        let passed = risks.iter().find(|(_, risk)| *risk > 0.5 + ROUNDING).unwrap_or(reached);
        Some(reached.0.midpoint(passed.0))
    }

    /// The pseudo-observations of these rows. The horizon must lie within the table.
    pub fn pseudo_observations(&self, horizon: Horizon, rows: &[u32]) -> Vec<f64> {
        let times = &self.follow_up.times;
        let steps = &self.steps[..self.follow_up.places_through(horizon.time)];

        // The cost that is still to be expected of a row that reaches each time free of events.
        let mut expected = vec![0.0; steps.len() + 1];
        for (place, step) in steps.iter().enumerate().rev() {
            expected[place] = step.of_event * horizon.cost(times[place]) + (1.0 - step.of_any) * expected[place + 1];
        }
        // A row's influence, if it outlasts all the times before each one.
        let mut outlasting = vec![0.0; steps.len() + 1];
        for (place, step) in steps.iter().enumerate() {
            outlasting[place + 1] = outlasting[place] + step.inflation * (expected[place + 1] - expected[place]);
        }

        let estimate = horizon.if_free() + expected[0];
        let values = rows.iter().map(|&row| {
            let stay = self.follow_up.stays[row as usize];
            let [first, end] = [stay.places().start, stay.places().end].map(|place| place.min(steps.len()));
            let mut value = estimate + outlasting[end] - outlasting[first];

            let last = stay.last as usize;
            if stay.status != Status::Censored && last < steps.len() {
                let cost = if stay.has_event() { horizon.cost(times[last]) } else { 0.0 };
                value += steps[last].inflation * (cost - expected[last + 1]);
            }
            value
        });
        values.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cohort::Status::{Censored, Competing, Event};
    use crate::testing::assert_close;

    const ROWS: [u32; 6] = [0, 1, 2, 3, 4, 5];

    fn follow_up() -> FollowUp {
        FollowUp::from_start(&[1.0, 2.0, 3.0, 3.0, 4.0, 5.0], [Event, Censored, Event, Competing, Event, Censored])
    }

    #[test]
    fn the_risk_steps_as_worked_on_paper() {
        let follow_up = follow_up();
        let table = LifeTable::new(&follow_up, &ROWS, &[1.0; 6], 5.0);
        let expected = [(1.0, 4.0 / 24.0), (3.0, 9.0 / 24.0), (4.0, 14.0 / 24.0)];
        assert_eq!(table.risks().len(), expected.len());
        for (found, expected) in table.risks().into_iter().zip(expected) {
            assert_eq!(found.0, expected.0);
            assert_close(found.1, expected.1, 1e-12);
        }
        assert_eq!(table.median(), Some(4.0));
    }

    #[test]
    fn a_pseudo_observation_is_the_estimate_plus_its_slope_in_the_rows_weight() {
        let follow_up = follow_up();
        let weights = [1.0, 2.0, 0.5, 1.5, 1.0, 3.0];
        for quantity in [Quantity::Risk, Quantity::TimeFree] {
            let horizon = Horizon { time: 4.5, quantity };
            let estimate = |weights: &[f64]| {
                let risks = LifeTable::new(&follow_up, &ROWS, weights, 4.5).risks();
                let rises = risks
                    .iter()
                    .scan(0.0, |before, &(time, risk)| Some(time * (risk - std::mem::replace(before, risk))));
                horizon.value(risks[risks.len() - 1].1, rises.sum())
            };
            let values = LifeTable::new(&follow_up, &ROWS, &weights, 4.5).pseudo_observations(horizon, &ROWS);
            for (row, value) in values.into_iter().enumerate() {
                let mut nudged = weights;
                nudged[row] += 1e-7;
                assert_close(value, estimate(&weights) + 9.0 * (estimate(&nudged) - estimate(&weights)) / 1e-7, 1e-5);
            }
        }
    }
}
