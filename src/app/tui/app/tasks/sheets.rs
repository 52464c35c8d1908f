//! The work behind the views that open over the panes.

use crate::tui::app::commands::CHANGED;
use crate::tui::store;
use base::error::refuse;
use engine::checks::robust::{Combining, RobustRow, Robustness};
use engine::history::History;
use std::path::PathBuf;
use std::sync::Arc;

use crate::tui::app::{App, Chart, Content, Detail, Overlay};
use crate::tui::worker::Running;
use base::error::Result;
use base::files::Existing;
use base::job::Job;
use engine::checks::compare::{self, ComparedModels};
use engine::checks::leave_out::{cluster_rows, weigh_clusters};
use engine::checks::placebo::{self, Placebo};
use engine::checks::suggest::{Proposal, suggest};
use engine::cohort::{Feature, Values, features_if_used};
use engine::diagnostics::balance::Balance;
use engine::diagnostics::overlap::Histogram;
use engine::history::Trial;
use engine::matching::Estimand;
use engine::shape::Shaped;
use engine::study::{Analysis, Matched};
use report::Export;

const BINS: usize = 32;
/// The heaviest clusters, which the view reruns without. The `clusters` command does them all.
const RERUN: usize = 30;

fn detail(matched: &Matched, features: &[Feature], estimand: Estimand, job: &Job) -> Result<Detail> {
    let design = &matched.design;
    let histograms = match &features[0].values {
        Values::Numbers { values, binary: false, .. } if features[0].name == features[0].covariate => {
            Histogram::of_every_arm(values, &design.weights(estimand), BINS)
        }
        _ => Vec::new(),
    };
    Ok(Detail { terms: Balance::under(&matched.balance_of(features, job)?, estimand).to_vec(), histograms })
}

impl App {
    /// For a view that needs no outcome.
    fn work_on_design<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&Matched, &Shaped, &Job) -> Result<T> + Send + 'static,
        apply: impl FnOnce(&mut App, T) + Send + 'static,
    ) -> Option<Running> {
        let session = self.session.as_ref()?;
        let matched = Arc::clone(session.current_design()?);
        let data = Arc::clone(&session.data);
        Some(self.start_job(
            move |job, _| work(&matched, &data.shaped, job),
            |app, result| match result {
                Ok(result) => apply(app, result),
                Err(error) => app.fail("That did not work", &error),
            },
        ))
    }

    fn work_on_analysis<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&Analysis, &Shaped, &Job) -> Result<T> + Send + 'static,
        apply: impl FnOnce(&mut App, T) + Send + 'static,
    ) -> Option<Running> {
        let analysis = Arc::clone(self.session.as_ref()?.current()?);
        self.work_on_design(move |_, data, job| work(&analysis, data, job), apply)
    }

    pub(super) fn start_sheet(&mut self) -> Option<Running> {
        let session = self.session.as_ref()?;
        let estimand = session.estimand();
        let analysis = session.current().cloned();

        match &self.overlay.as_ref()?.content {
            &Content::Covariate(column, _) => {
                let level = session.level(column);
                self.work_on_design(
                    move |matched, data, job| {
                        let table = data.table();
                        let features =
                            features_if_used(table, &table.columns[column], level, &matched.design.cohort, job)?;
                        detail(matched, &features, estimand, job)
                    },
                    move |app, detail| app.show(Content::Covariate(column, Some(detail))),
                )
            }
            Content::Overlap(_) => self.work_on_design(
                move |matched, _, _| Ok(matched.overlap(estimand, BINS)),
                |app, plots| app.show(Content::Overlap(Some(plots))),
            ),
            Content::Curves(_) => self.work_on_analysis(
                move |analysis, _, job| analysis.curves(estimand, job),
                |app, curves| app.show(if curves.is_some() { Content::Curves(curves) } else { Content::Study }),
            ),
            Content::Matches(_) => self.work_on_design(
                move |matched, _, _| Ok(matched.design.matched_targets(estimand)),
                |app, rows| app.show(Content::Matches(Some(rows))),
            ),
            Content::Clusters(_) => self.work_on_design(
                move |matched, _, job| match analysis {
                    Some(analysis) if analysis.pooling.is_empty() => cluster_rows(&analysis, estimand, RERUN, job),
                    _ => weigh_clusters(&matched.design, estimand),
                },
                |app, rows| app.show(Content::Clusters(Some(rows))),
            ),
            Content::Suggestions(_) => self.work_on_analysis(
                |analysis, data, job| suggest(analysis, data.table(), job),
                |app, list| {
                    let list = list.into_iter().map(|suggestion| {
                        let accepted = suggestion.proposal == Proposal::Add;
                        (suggestion, accepted)
                    });
                    app.show(Content::Suggestions(Some(list.collect())));
                },
            ),
            Content::Compare(_) => self.work_on_analysis(
                |analysis, data, job| compare::analyses(data, &analysis.spec, job),
                |app, analyses| {
                    let Some(session) = &mut app.session else { return };
                    for analysis in &analyses {
                        session.record(analysis);
                    }
                    app.show(Content::Compare(Some(ComparedModels::gather(&analyses))));
                },
            ),
            Content::Designs(designs) => self.start_search(designs.estimand),
            &Content::Map(_, view) => self.work_on_design(
                move |matched, _, _| Ok(Chart::gather(&matched.design, estimand, view)),
                |app, chart| match chart {
                    Some(chart) => app.show(Content::Map(Some(Box::new(chart)), None)),
                    None => app.overlay = None,
                },
            ),
            Content::Placebo(_) => Some(self.start_placebo(analysis?)),
            Content::Robust(_) => self.start_robust(analysis?),
            Content::Exporting(folder, existing) => self.start_export(folder.clone(), *existing),
            _ => None,
        }
    }

    fn start_placebo(&mut self, analysis: Arc<Analysis>) -> Running {
        self.start_job(
            move |job, post| {
                Placebo::run_reporting(&analysis, placebo::RUNS, job, &|so_far| {
                    post.send(|app: &mut App| {
                        if let Some(Overlay { content: Content::Placebo(shown), .. }) = &mut app.overlay {
                            *shown = Some(so_far);
                        }
                    });
                })
            },
            |app, result| match (result, &mut app.session) {
                (Ok(placebo), Some(session)) => session.placebo = Some(Arc::new(placebo)),
                (Ok(_), None) => {}
                (Err(error), _) => app.fail("That did not work", &error),
            },
        )
    }

    /// Each analysis joins the history as it arrives, since the user has then seen it.
    fn start_robust(&mut self, analysis: Arc<Analysis>) -> Option<Running> {
        let data = Arc::clone(&self.session.as_ref()?.data);
        self.overlay.as_mut()?.content = Content::Robust(Robustness::default());
        Some(self.start_job(
            move |job, post| {
                Robustness::run(&analysis, &data.shaped, Combining::OneAtATime, job, &|arrival| {
                    let (row, planned) = (arrival.row.clone(), arrival.planned);
                    let trial = arrival.analysis.map(|own| Trial::record(own, &data.table.checksum));
                    post.send(move |app: &mut App| app.add_robust_row(row, trial, planned));
                })
            },
            |app, result| match (result, &mut app.session) {
                (Ok(robustness), Some(session)) => session.robustness = Some(Arc::new(robustness)),
                (Ok(_), None) => {}
                (Err(error), _) => app.fail("That did not work", &error),
            },
        ))
    }

    fn add_robust_row(&mut self, row: RobustRow, trial: Option<Trial>, planned: usize) {
        if let Some(Overlay { content: Content::Robust(so_far), .. }) = &mut self.overlay {
            so_far.rows.push(row);
            so_far.planned = planned;
        }
        if let Some((session, trial)) = self.session.as_mut().zip(trial) {
            session.record_trial(trial);
        }
    }

    fn start_export(&mut self, folder: PathBuf, existing: Existing) -> Option<Running> {
        let session = self.session.as_ref()?;
        let inputs = session.source.inputs(&session.spec);
        let mut history = History { trials: session.trials.clone(), reveals: session.reveals.clone() };
        let others = self.state_home.as_ref().map(|home| session.state_folder(home));
        let (dataset, path) = (Arc::clone(&session.data), session.source.data.clone());
        let (placebo, robustness) = (session.placebo.clone(), session.robustness.clone());

        self.work_on_analysis(
            move |analysis, data, job| {
                if !dataset.is_current(&path) {
                    refuse!(File, "{CHANGED}");
                }
                // Another workbench on this file may have tried more since this one opened.
                history.merge(others.iter().flat_map(|folder| store::histories(folder)));
                let History { mut trials, reveals } = history;
                Trial::complete_all(&mut trials, data, &analysis.spec, job)?;
                let (analysis, table) = (&analysis.with_reliances(job)?, data.table());
                let robustness = match robustness {
                    None => Robustness::for_export(analysis, data, job)?.map(Arc::new),
                    done => done,
                };
                let (placebo, robustness) = (placebo.as_deref(), robustness.as_deref());
                let export = Export { analysis, table, trials: &trials, reveals: &reveals, placebo, robustness };
                export.write(&folder, &inputs, existing, job)?;
                Ok((folder.join("report.html"), export.omission().unwrap_or_default()))
            },
            |app, (report, omission)| {
                app.overlay = None;
                app.note(format!("Exported {} and the files beside it. {omission}", report.display()));
            },
        )
    }
}
