//! The commands that analyse a user's data.

use std::path::Path;
use std::sync::Arc;

use super::arguments::{DataOptions, Format, Run};
use super::console::{print_as, tell, warn, watching};
use crate::source::Source;
use base::error::Result;
use base::files::Existing;
use base::job::{Job, Stage};
use engine::checks::compare::ComparedModels;
use engine::checks::designs::Search;
use engine::checks::leave_out::cluster_rows;
use engine::checks::placebo::Placebo;
use engine::checks::{compare, suggest};
use engine::matching::Estimand;
use engine::options::with_table_names;
use engine::shape::Shaped;
use engine::spec::Method;
use engine::study::Analysis;
use report::bundle::check_folder;
use report::tables::{self, Shown};
use report::{Export, checks, designs, json, text};

struct Loaded {
    source: Source,
    data: Shaped,
    format: Format,
    job: Job,
}

impl Loaded {
    fn read(input: DataOptions, seed: Option<u64>) -> Result<Self> {
        let overrides = input.options.overrides(seed);
        let job = Job::default();
        let mut source = Source::locate(&input.file, &overrides)?;
        if let Some(file) = source.spec_file.as_ref().filter(|_| source.found_beside) {
            tell("note", &format!("Using the spec {}.", file.display()));
        }
        job.begin(Stage::Reading, 0)?;
        let table = watching(&job, || match source.data == Path::new("-") {
            true => readers::from_pipe(std::io::stdin(), "standard input", &source.spec.input, &job),
            false => readers::open(&source.data, &source.spec.input, &job),
        })?;
        let data = source.spec.shape(&Arc::new(table))?;
        overrides.place_covariates(&mut source.spec, data.table())?;
        Ok(Self { source, data, format: input.format, job })
    }

    fn analyse(&self) -> Result<Analysis> {
        watching(&self.job, || Analysis::run(&self.data, &self.source.spec, &self.job))
    }
}

/// Prints one analysis, and with `--out` exports it too.
/// A folder that may not be written over is refused before the analysis starts.
pub fn run(run: Run, seed: Option<u64>) -> anyhow::Result<()> {
    let loaded = Loaded::read(run.input, seed)?;
    let table = loaded.data.table();
    let job = &loaded.job;
    let inputs = loaded.source.inputs();
    let existing = if run.force { Existing::Replace } else { Existing::Keep };
    run.out.as_ref().map_or(Ok(()), |folder| check_folder(folder, &inputs, existing))?;
    let analysis = &loaded.analyse()?;
    for (stage, time) in job.timings().into_iter().filter(|_| run.timings) {
        tell("time", &format!("{} {:.4} s", stage.label(), time.as_secs_f64()));
    }
    if let Some(folder) = &run.out {
        let placebo = watching(job, || run.placebo.map(|runs| Placebo::run(analysis, runs, job)).transpose())?;
        let export =
            Export { analysis, table, estimand: run.estimand, trials: &[], reveals: &[], placebo: placebo.as_ref() };
        watching(job, || export.write(folder, &inputs, existing, job))?;
        if let Some(omission) = export.omission() {
            tell("note", &omission);
        }
        tell("note", &format!("Wrote {} and the files beside it.", folder.join("report.html").display()));
    }
    print_as(
        loaded.format,
        || text::analysis(analysis, table),
        || json::analysis(analysis, table),
        &analysis.estimates,
    )?;
    if loaded.format == Format::Csv && !analysis.sections.is_empty() {
        let rest: Vec<&str> = analysis.sections.iter().map(|section| section.words.summary).collect();
        tell("note", &format!("These are the main estimates alone. `--out` writes {} as CSV too.", rest.join(" and ")));
    }
    warn(&analysis.warnings);
    Ok(())
}

/// Prints the estimate under each level of matching and outcome model, always by the `nearest` method.
pub fn compare(input: DataOptions, seed: Option<u64>) -> anyhow::Result<()> {
    let Loaded { source, data, format, job, .. } = &Loaded::read(input, seed)?;
    let analyses = watching(job, || compare::analyses(data, &source.spec, job))?;
    let comparison = ComparedModels::gather(&analyses);
    let rows = &comparison.rows;
    print_as(*format, || checks::comparison(rows).text(), || json::versioned(&comparison), rows)?;
    if source.spec.matching.method != Method::Nearest {
        tell("note", "`compare` always uses the `nearest` method, and not the spec's. `search` compares methods.");
    }
    warn(&comparison.warnings);
    Ok(())
}

/// Prints designs ranked without the outcome, for the ATT or the nearest estimand on offer unless one is given.
/// Fails if no design gives that estimand.
pub fn search(input: DataOptions, estimand: Option<Estimand>, seed: Option<u64>) -> anyhow::Result<()> {
    let Loaded { source, data, format, job } = &Loaded::read(input, seed)?;
    let estimand = estimand.unwrap_or(source.spec.offer().nearest_to(Estimand::Att));
    let search = watching(job, || Search::run(data, &source.spec, estimand, job, &|_| ()))?;
    let rows = designs::rows(&search, estimand, &with_table_names(&source.spec, data.table())?);
    anyhow::ensure!(
        !rows.is_empty(),
        "no design that could be made gives the {}. Choose another --estimand.",
        estimand.name()
    );

    print_as(*format, || designs::text(&rows, &search, estimand), || json::rows(&rows), &rows)?;
    warn(&search.warnings);
    Ok(())
}

/// Runs the analysis, and prints which covariates to add, drop or leave out. The spec is not changed.
pub fn suggest(input: DataOptions, seed: Option<u64>) -> anyhow::Result<()> {
    let loaded = Loaded::read(input, seed)?;
    let analysis = loaded.analyse()?;
    let rows = watching(&loaded.job, || suggest::suggest(&analysis, loaded.data.table(), &loaded.job))?;

    print_as(loaded.format, || checks::suggestions(&rows).text(), || json::rows(&rows), &rows)?;
    warn(&analysis.warnings);
    if loaded.format != Format::Text {
        tell("note", suggest::CAVEAT);
    }
    Ok(())
}

/// Redraws a treatment with no effect `runs` times, and prints how often each kind of interval covers zero.
pub fn placebo(input: DataOptions, runs: usize, seed: Option<u64>) -> anyhow::Result<()> {
    let loaded = Loaded::read(input, seed)?;
    let analysis = loaded.analyse()?;
    let placebo = watching(&loaded.job, || Placebo::run(&analysis, runs, &loaded.job))?;
    print_as(loaded.format, || checks::placebo(&placebo, None).text(), || json::versioned(&placebo), &placebo.rows)?;
    warn(&analysis.warnings);
    if loaded.format == Format::Csv {
        tell("note", placebo.caveat);
    }
    if loaded.format != Format::Text && placebo.failed > 0 {
        tell("note", &format!("Runs that were left out: {}.", placebo.skipped.reasons()));
    }
    Ok(())
}

/// Prints every cluster's share of the weight, and the estimate without each of the `top` heaviest; `None` means all.
pub fn clusters(input: DataOptions, estimand: Estimand, top: Option<usize>, seed: Option<u64>) -> anyhow::Result<()> {
    let loaded = Loaded::read(input, seed)?;
    let analysis = loaded.analyse()?;
    let rows = watching(&loaded.job, || cluster_rows(&analysis, estimand, top.unwrap_or(usize::MAX), &loaded.job))?;
    let shown = Some((Shown::for_estimate(&analysis.estimates[0]), analysis.estimate(estimand).estimate));
    let text = || tables::effective(&analysis.matched).text() + "\n" + &checks::clusters(&rows, shown).text();
    print_as(loaded.format, text, || json::rows(&rows), &rows)?;
    warn(&analysis.warnings);
    Ok(())
}
