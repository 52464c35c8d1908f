//! Each row's outcome at a horizon, from its arm's life table or from a model of that arm's censoring.

use std::sync::Arc;

use crate::cohort::{Cohort, FollowUp, Outcome, OutcomeKind};
use crate::model::basis::Basis;
use crate::model::censoring::{CensoringModel, Followed, Reached};
use crate::model::life_table::{ByQuantity, Horizon, LifeTable};
use crate::numeric::gather;
use crate::numeric::regressors::TASK;
use crate::spec::{Censoring, Horizons};
use base::error::{Result, refuse};
use base::job::Job;
use base::parallel;

/// Under `auto`, censoring is modelled below this p-value. A needless model costs little, so the test is lenient.
const SUGGESTS: f64 = 0.1;

/// What was found of one arm's censoring before one time.
#[derive(Debug, Clone, Copy)]
pub struct CensoringFound {
    pub arm: usize,
    pub time: f64,
    /// Of the test that it does not depend on the covariates.
    pub p_value: f64,
    pub is_modelled: bool,
    /// Of the test that, beyond any such model, clusters or strata that lose more rows have no more or fewer events.
    pub cluster_p_value: f64,
}

impl CensoringFound {
    /// The tests are made in each arm at each horizon, and the first takes rows as independent, so only this is told.
    pub const CLEAR: f64 = 0.001;
}

/// Tests an arm's censoring, and models it if the choice says so. No model allows for late entry.
pub(super) fn examine<'a>(
    followed: Followed<'a>,
    choice: Censoring,
    job: &Job,
) -> Result<(f64, Option<CensoringModel<'a>>)> {
    let p_value = followed.test(job)?;
    let is_wanted = match choice {
        Censoring::Auto => p_value < SUGGESTS,
        Censoring::Arm => false,
        Censoring::Covariates => true,
    };
    let is_modelled = is_wanted && !followed.follow_up.has_late_entry();
    Ok((p_value, is_modelled.then(|| followed.model(job)).transpose()?))
}

pub(super) type Outcomes = ByQuantity<Arc<Outcome>>;

/// A cohort's follow-up to one time.
pub(super) struct UpTo<'a> {
    cohort: &'a Cohort,
    follow_up: &'a FollowUp,
    pub time: f64,
    arms: Vec<ArmUpTo>,
}

struct ArmUpTo {
    rows: Vec<u32>,
    censoring: CensoringFound,
    /// For each of the rows, if the censoring is modelled.
    reached: Option<Vec<Reached>>,
}

fn follow_all(model: &CensoringModel, rows: usize, job: &Job) -> Result<Vec<Reached>> {
    let stretches = model.even_stretches();
    let parts = parallel::try_map((0..rows).step_by(TASK), |first| {
        let positions = first..rows.min(first + TASK);
        let ends = positions.map(|position| model.follow(position, &stretches).last().unwrap_or_default());
        job.check().map(|()| ends.collect::<Vec<_>>())
    });
    Ok(parts?.concat())
}

/// A risk that differs from 0 or 1 by rounding alone is made exact, so that an arm with no events is seen to have none.
fn snapped(risk: f64) -> f64 {
    [0.0, 1.0].into_iter().find(|end| (risk - end).abs() < 1e-9).unwrap_or(risk)
}

impl<'a> UpTo<'a> {
    /// Examines each arm's censoring before the time.
    pub fn new(
        cohort: &'a Cohort,
        follow_up: &'a FollowUp,
        time: f64,
        (basis, choice): (&Basis, Censoring),
        job: &Job,
    ) -> Result<Self> {
        let arms = parallel::try_map(cohort.arm_numbers(), |arm| {
            let rows = cohort.rows_in(arm);
            let followed = Followed { follow_up, basis, rows: &rows, until: time };
            let (p_value, model) = examine(followed, choice, job)?;
            let cluster_p_value = followed.test_groups(cohort, model.as_ref());
            let reached = model.map(|model| follow_all(&model, rows.len(), job)).transpose()?;
            let censoring = CensoringFound { arm, time, p_value, is_modelled: reached.is_some(), cluster_p_value };
            Ok(ArmUpTo { rows, censoring, reached })
        });
        Ok(Self { cohort, follow_up, time, arms: arms? })
    }

    /// For each arm.
    pub fn censoring(&self) -> impl Iterator<Item = CensoringFound> {
        self.arms.iter().map(|arm| arm.censoring)
    }

    /// Outcomes whose weighted means in each arm are that arm's estimates under the `weights`.
    /// `before` has the outcomes before matching, once they are made. A row with no weight keeps its values there,
    /// and so does an arm whose values these weights would not change.
    pub fn outcomes(&self, weights: &[f64], before: Option<&Outcomes>) -> Outcomes {
        let ByQuantity { risk: mut risks, time_free: mut times_free } = ByQuantity::from_fn(|quantity| match before {
            Some(before) => before.of(quantity).values.clone(),
            None => vec![0.0; self.cohort.len()],
        });

        for arm in &self.arms {
            let is_as_sampled = arm.rows.iter().all(|&row| weights[row as usize] == self.cohort.weight(row as usize));
            if before.is_some() && (is_as_sampled || arm.reached.is_some()) {
                continue;
            }
            let own = self.values_in(arm, weights);
            for ((&row, risk), time_free) in arm.rows.iter().zip(own.risk).zip(own.time_free) {
                if weights[row as usize] > 0.0 {
                    risks[row as usize] = snapped(risk);
                    times_free[row as usize] = time_free;
                }
            }
        }
        ByQuantity {
            risk: Arc::new(Outcome::of_values(OutcomeKind::Binary, risks)),
            time_free: Arc::new(Outcome::of_values(OutcomeKind::Continuous, times_free)),
        }
    }

    /// For each of the arm's rows.
    fn values_in(&self, ArmUpTo { rows, reached, .. }: &ArmUpTo, weights: &[f64]) -> ByQuantity<Vec<f64>> {
        let time = self.time;
        if let Some(reached) = reached {
            return ByQuantity::from_fn(|quantity| {
                reached.iter().map(|own| Horizon { time, quantity }.value(own.risk, own.timed)).collect()
            });
        }
        let table = LifeTable::new(self.follow_up, rows, &gather::<_, Vec<_>>(weights, rows), time);
        ByQuantity::from_fn(|quantity| table.pseudo_observations(Horizon { time, quantity }, rows))
    }

    /// What an arm's rows with weight show by the time. It fails if they were not followed throughout.
    pub fn seen_in(&self, arm: usize, weights: &[f64]) -> Result<Seen> {
        let Self { cohort, follow_up, time, .. } = *self;
        let rows = self.arms[arm].rows.iter().filter(|&&row| weights[row as usize] > 0.0);
        let stays = rows.map(|&row| follow_up.stays[row as usize]);
        let name = cohort.arm_word(arm);

        let places = follow_up.places_through(time);
        let reached = follow_up.times.partition_point(|&own| own < time);
        let mut seen = Seen { has_events: false, fewest_at_risk: 0 };
        let mut last = None;
        for stay in stays.clone().filter(|stay| !stay.places().is_empty()) {
            last = last.max(Some(stay.last));
            seen.has_events |= stay.has_event() & ((stay.last as usize) < places);
            seen.fewest_at_risk += usize::from(stay.places().contains(&reached));
        }

        let Some(last) = last else {
            refuse!(EmptyArm, "no {name} row has weight. Loosen the match, or merge small subgroups.");
        };
        let end = follow_up.times[last as usize];
        if end < time {
            refuse!(
                Data,
                "the {name} rows are followed only to {0}. Choose a horizon of {0} or less.",
                Horizons::label(end)
            );
        }
        if !follow_up.has_late_entry() {
            return Ok(seen);
        }

        // With late entry, an arm can be thin or empty at any time at which any row has an event.
        let at_risk = follow_up.at_risk(places, stays.map(|stay| (stay.places(), 1.0)));
        let events = follow_up.stays.iter().filter(|stay| stay.has_event()).map(|stay| stay.last as usize);
        let thinnest = events.filter(|&place| place < places).map(|place| (at_risk[place] as usize, place)).min();
        if let Some((0, place)) = thinnest {
            refuse!(
                Data,
                "no {name} row is at risk at {}, when events occur, so that arm's risk is unknown. Start the clock \
                 later: keep the rows that pass a later time, and derive an entry no earlier than it.",
                Horizons::label(follow_up.times[place])
            );
        }
        seen.fewest_at_risk = thinnest.map_or(usize::MAX, |own| own.0).min(seen.fewest_at_risk);
        Ok(seen)
    }
}

/// Of one arm's rows with weight, up to a horizon.
#[derive(Debug, Clone, Copy)]
pub(super) struct Seen {
    pub has_events: bool,
    /// At the horizon; or under late entry, at any event before it.
    pub fewest_at_risk: usize,
}
