//! The Cox model with the treatment as its only term, and Kaplan-Meier curves.

use crate::numeric::ascending;

#[derive(Debug, Clone, Copy)]
pub struct Subject {
    pub time: f64,
    pub event: bool,
    pub treated: bool,
}

/// The control and the treated curve, as the time and height of each step.
pub type Curves = [Vec<(f64, f64)>; 2];

/// Subjects in order of time, so that refits with new counts need no sorting.
pub struct Timeline {
    subjects: Vec<(Subject, usize)>,
}

/// One distinct time: for each arm, those at risk and the events.
struct Moment {
    time: f64,
    at_risk: [f64; 2],
    events: [f64; 2],
}

impl Moment {
    /// Efron's steps through tied events: the share of them gone, and each arm's risk that remains.
    fn steps(&self, ratio: f64) -> impl Iterator<Item = (f64, f64, f64)> {
        let tied = self.events[0] + self.events[1];
        (0..tied as usize).map(move |step| {
            let gone = step as f64 / tied;
            (gone, self.at_risk[0] - gone * self.events[0], ratio * (self.at_risk[1] - gone * self.events[1]))
        })
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Cox {
    pub log_ratio: f64,
    pub information: f64,
}

impl Timeline {
    pub fn sort(subjects: &[Subject]) -> Self {
        let order = ascending(&subjects.iter().map(|subject| subject.time).collect::<Vec<_>>());
        Self { subjects: order.iter().map(|&index| (subjects[index as usize], index as usize)).collect() }
    }

    fn ties(&self) -> impl DoubleEndedIterator<Item = &[(Subject, usize)]> {
        self.subjects.chunk_by(|a, b| a.0.time == b.0.time)
    }

    /// Every distinct time, with each subject counted `times` times.
    fn moments(&self, times: impl Fn(usize) -> f64) -> Vec<Moment> {
        let mut at_risk = [0.0; 2];
        let moment = |tied: &[(Subject, usize)]| {
            let mut events = [0.0; 2];
            for &(subject, index) in tied {
                at_risk[usize::from(subject.treated)] += times(index);
                events[usize::from(subject.treated)] += times(index) * f64::from(subject.event);
            }
            Moment { time: tied[0].0.time, at_risk, events }
        };
        let mut moments: Vec<Moment> = self.ties().rev().map(moment).collect();
        moments.reverse();
        moments
    }

    /// `None` if the ratio is zero or infinite: one arm has no event while the other is at risk.
    pub fn fit(&self, times: impl Fn(usize) -> f64) -> Option<Cox> {
        let moments = self.moments(times);
        let informs =
            |arm: usize| moments.iter().any(|moment| moment.events[arm] > 0.0 && moment.at_risk[1 - arm] > 0.0);
        if !(informs(0) && informs(1)) {
            return None;
        }
        let observed: f64 = moments.iter().map(|moment| moment.events[1]).sum();
        let mut risks = Vec::new();
        moments
            .iter()
            .for_each(|moment| risks.extend(moment.steps(1.0).map(|(_, control, treated)| (control, treated))));
        let mut log_ratio = 0.0f64;
        let mut low = -40.0;
        let mut high = 40.0;
        for _ in 0..200 {
            let ratio = log_ratio.exp();
            let shares = risks.iter().map(|(control, treated)| ratio * treated / (control + ratio * treated));
            let (expected, information) =
                shares.fold((0.0, 0.0), |sums, share| (sums.0 + share, sums.1 + share * (1.0 - share)));
            let step = (observed - expected) / information;
            if step.abs() < 1e-9 {
                return Some(Cox { log_ratio: log_ratio + step, information });
            }
            // The score falls with the ratio, so a step that leaves the bracket is replaced by bisection.
            *(if step > 0.0 { &mut low } else { &mut high }) = log_ratio;
            log_ratio = Some(log_ratio + step).filter(|next| (low..high).contains(next)).unwrap_or((low + high) / 2.0);
        }
        None
    }

    /// Each subject's score residual over the information: its first-order pull on the estimate.
    pub fn influence(&self, fit: Cox) -> Vec<f64> {
        let ratio = fit.log_ratio.exp();
        let mut influence = vec![0.0; self.subjects.len()];
        let mut exposure = [0.0; 2];
        for (tied, moment) in self.ties().zip(self.moments(|_| 1.0)) {
            let mut if_event = exposure;
            for (gone, control, treated) in moment.steps(ratio) {
                let share = treated / (control + treated);
                for (arm, risk) in [1.0, ratio].into_iter().enumerate() {
                    let gap = arm as f64 - share;
                    let hazard = risk / (control + treated);
                    exposure[arm] -= gap * hazard;
                    if_event[arm] += gap * ((moment.events[0] + moment.events[1]).recip() - (1.0 - gone) * hazard);
                }
            }
            for &(subject, index) in tied {
                influence[index] =
                    (if subject.event { if_event } else { exposure })[usize::from(subject.treated)] / fit.information;
            }
        }
        influence
    }

    /// The Kaplan-Meier curve of an arm, as the time and height of each step, to its last time at risk.
    pub fn survival(&self, treated: bool) -> Vec<(f64, f64)> {
        let arm = usize::from(treated);
        let mut surviving = 1.0;
        let step = |moment: &Moment| {
            surviving *= 1.0 - moment.events[arm] / moment.at_risk[arm];
            (moment.time, surviving)
        };
        [(0.0, 1.0)]
            .into_iter()
            .chain(self.moments(|_| 1.0).iter().filter(|moment| moment.at_risk[arm] > 0.0).map(step))
            .collect()
    }
}
