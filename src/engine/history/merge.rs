//! One history from those of several workbenches on the same file.

use super::{Reveal, Trial};
use crate::spec::Spec;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct History {
    pub trials: Vec<Trial>,
    pub reveals: Vec<Reveal>,
}

impl History {
    /// Takes in what only the `others` have. If they have anything, it all then stands in order of time.
    pub fn merge(&mut self, others: impl IntoIterator<Item = Self>) {
        let mut essences: Vec<Spec> = self.trials.iter().map(|trial| trial.spec.essence()).collect();
        let before = (self.trials.len(), self.reveals.len());

        for other in others {
            for trial in other.trials {
                let essence = trial.spec.essence();
                let is_same = |(own, known): (&Trial, &Spec)| own.checksum == trial.checksum && *known == essence;
                match self.trials.iter().zip(&essences).position(is_same) {
                    // It counts as blind only if it was so the first time.
                    Some(known) if trial.at < self.trials[known].at => {
                        (self.trials[known].blind, self.trials[known].at) = (trial.blind, trial.at);
                    }
                    Some(_) => {}
                    None => {
                        essences.push(essence);
                        self.trials.push(trial);
                    }
                }
            }
            for reveal in other.reveals {
                if self.reveals.iter().all(|own| own.at != reveal.at) {
                    self.reveals.push(reveal);
                }
            }
        }

        if before != (self.trials.len(), self.reveals.len()) {
            self.put_in_order();
        }
    }

    fn put_in_order(&mut self) {
        self.trials.sort_by(|a, b| a.at.cmp(&b.at));
        self.reveals.sort_by(|a, b| a.at.cmp(&b.at));
        for reveal in &mut self.reveals {
            let earlier =
                self.trials.iter().filter(|trial| trial.at < reveal.at || (trial.at == reveal.at && trial.blind));
            reveal.after_trials = earlier.count();
        }
    }
}
