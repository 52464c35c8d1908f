//! How far an estimate rests on what the clusters revealed about themselves.

use serde::Serialize;

use crate::inference::{Effect, Observed};
use crate::matching::Estimand;
use crate::model::Learnt;
use crate::spec::{Clue, Spec};
use base::error::Result;
use base::job::Job;

/// One clue that the outcome model used.
#[derive(Debug, Clone, Serialize)]
pub struct Reliance {
    #[serde(rename = "option")]
    pub clue: Clue,
    /// Such as "mean depth".
    pub terms: Vec<String>,
    pub moved: Vec<Move>,
}

/// An estimate with the clue, less the same without it.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Move {
    pub estimand: Estimand,
    pub by: f64,
}

/// Fits the model again without each clue that it used.
pub fn measure(observed: &Observed, learnt: &Learnt, spec: &Spec, job: &Job) -> Result<Vec<Reliance>> {
    let Observed { design, outcome, .. } = *observed;
    let mut reliances = Vec::new();
    for clue in Clue::ALL.into_iter().filter(|&clue| learnt.uses(clue)) {
        let mut spec = spec.clone();
        spec.model.allow(clue, false);
        let models = Observed::fit_models(design, outcome, &spec, job)?;
        let without = Observed::new(design, outcome, models.as_ref(), &spec)?;

        let mut moved = Vec::new();
        for &estimand in design.offer.estimands {
            let by = Effect::estimate(observed, estimand)?.estimate - Effect::estimate(&without, estimand)?.estimate;
            moved.push(Move { estimand, by });
        }
        reliances.push(Reliance { clue, terms: learnt.terms_for(clue), moved });
    }
    Ok(reliances)
}
