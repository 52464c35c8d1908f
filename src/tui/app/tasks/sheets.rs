//! The work behind the views that open over the panes.

use std::sync::Arc;

use crate::analysis::leave_out::cluster_rows;
use crate::analysis::placebo::{self, Placebo};
use crate::analysis::suggest::{Proposal, suggest};
use crate::analysis::{Analysis, compare};
use crate::cohort::{Values, features_if_used};
use crate::diagnostics::balance::Balance;
use crate::diagnostics::overlap::Histogram;
use crate::error::Result;
use crate::job::Job;
use crate::report::Export;
use crate::table::Table;
use crate::tui::app::{App, Content, Detail};
use crate::tui::worker::Running;

const BINS: usize = 32;
/// The heaviest clusters, which the view reruns without. The `clusters` command does them all.
const RERUN: usize = 30;

impl App {
    fn work_on<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&Analysis, &Table, &Job) -> Result<T> + Send + 'static,
        apply: impl FnOnce(&mut App, T) + Send + 'static,
    ) -> Option<Running> {
        let session = self.session.as_ref()?;
        let analysis = Arc::clone(session.current()?);
        let data = Arc::clone(&session.data);
        Some(self.start_job(
            move |job, _| work(&analysis, &data.table, job),
            |app, result| match result {
                Ok(result) => apply(app, result),
                Err(error) => app.fail("That did not work", &error),
            },
        ))
    }

    pub(super) fn start_sheet(&mut self) -> Option<Running> {
        let session = self.session.as_ref()?;
        let blind = self.blind;
        let estimand = session.estimand();
        match &self.overlay.as_ref()?.content {
            &Content::Covariate(column, _) => {
                let level = session.level(column);
                let work = move |analysis: &Analysis, table: &Table, job: &Job| {
                    let design = analysis.design();
                    let features =
                        features_if_used(table, &table.columns[column], level, &design.cohort, &analysis.spec, job)?;
                    let histogram = match &features[0].values {
                        Values::Numbers { values, binary: false, .. } if features[0].name == features[0].covariate => {
                            Some(Histogram::count(values, &design.cohort, &design.weights(estimand), BINS))
                        }
                        _ => None,
                    };
                    Ok(Detail {
                        terms: Balance::under(&analysis.matched.balance_of(&features, job)?, estimand).to_vec(),
                        histogram,
                    })
                };
                self.work_on(work, move |app, detail| app.show(Content::Covariate(column, Some(detail))))
            }
            Content::Overlap(_) => self.work_on(
                move |analysis, _, _| {
                    Ok((analysis.matched.overlap(estimand, BINS), analysis.survival().filter(|_| !blind)))
                },
                |app, plots| app.show(Content::Overlap(Some(plots))),
            ),
            Content::Matches(_) => {
                let work = |analysis: &Analysis, _: &Table, _: &Job| Ok(analysis.design().matched_targets());
                self.work_on(work, |app, rows| app.show(Content::Matches(Some(rows))))
            }
            Content::Suggestions(_) => {
                let work = |analysis: &Analysis, table: &Table, job: &Job| suggest(analysis, table, job);
                self.work_on(work, |app, list| {
                    let accepted =
                        list.into_iter().map(|suggestion| (suggestion.proposal == Proposal::Add, suggestion));
                    app.show(Content::Suggestions(Some(
                        accepted.map(|(accepted, suggestion)| (suggestion, accepted)).collect(),
                    )));
                })
            }
            Content::Compare(_) => self.work_on(
                |analysis, table, job| compare::analyses(table, &analysis.spec, job),
                |app, analyses| {
                    app.session
                        .iter_mut()
                        .for_each(|session| analyses.iter().for_each(|analysis| session.record(analysis, false)));
                    app.show(Content::Compare(Some(compare::Comparison::gather(&analyses))));
                },
            ),
            Content::Placebo => self.work_on(
                |analysis, _, job| Placebo::run(analysis, placebo::RUNS, job).map(Arc::new),
                |app, placebo| app.session.iter_mut().for_each(|session| session.placebo = Some(Arc::clone(&placebo))),
            ),
            Content::Clusters(_) => self.work_on(
                move |analysis, _, job| cluster_rows(analysis, estimand, if blind { 0 } else { RERUN }, job),
                |app, rows| app.show(Content::Clusters(Some(rows))),
            ),
            Content::Exporting(folder, existing) => {
                let folder = folder.clone();
                let existing = *existing;
                let inputs = session.source.inputs();
                let trials = session.trials.clone();
                let reveals = session.reveals.clone();
                let placebo = session.placebo.clone();
                let work = move |analysis: &Analysis, table: &Table, job: &Job| {
                    let export = Export {
                        analysis,
                        table,
                        estimand,
                        trials: &trials,
                        reveals: &reveals,
                        placebo: placebo.as_deref(),
                        piped: None,
                    };
                    export.write(&folder, &inputs, existing, job).map(|()| folder.join("report.html"))
                };
                self.work_on(work, |app, report| {
                    app.overlay = None;
                    app.note(format!("Exported {} and the files beside it.", report.display()));
                })
            }
            _ => None,
        }
    }
}
