//! The commands that analyse a user's data.

use super::console::print;
use base::words::{all_of, counted, wrap};
use engine::checks::robust::{Combining, Robustness};
use engine::spec::Choice;
use engine::warning::{Code, Severity, Warning};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use table::{Input, Table};

use super::arguments::{DataOptions, Format, Robust, Run};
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
use engine::spec::{Method, Spec, Version};
use engine::study::{Analysis, Extras};
use report::bundle::check_folder;
use report::tables::{self, Shown};
use report::{Export, checks, designs, json, robust, text};

/// The lines of a screen of 24 that are left by the command, the prompt, and the notes before and after.
const SCREEN: usize = 20;

struct Loaded {
    source: Source,
    data: Shaped,
    format: Format,
    /// What `--estimand` gave.
    flagged: Option<Estimand>,
    job: Job,
}

fn lacks_a_version(spec_file: &Path) -> bool {
    std::fs::read_to_string(spec_file).is_ok_and(|text| !Spec::names_its_version(&text))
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
        let read_main = |input: &Input| match source.data == Path::new("-") {
            true => readers::from_pipe(std::io::stdin(), "standard input", input, &job),
            false => readers::open(&source.data, input, &job),
        };
        let more = source.spec.more_files();
        let table = watching(&job, || readers::with_more_files(read_main, &source.spec.input, &more, &job))?;
        let data = source.spec.shape(&Arc::new(table))?;
        overrides.place_covariates(&mut source.spec, data.table())?;
        Ok(Self { source, data, format: input.format, flagged: overrides.estimand, job })
    }

    /// An export and the list of clusters have always taken an estimand that the scheme lacks, and given its own.
    fn with_an_estimand_on_offer(mut self) -> Self {
        let spec = &mut self.source.spec;
        let offer = spec.offer();
        if let Some(asked) = self.flagged.filter(|asked| !offer.estimands.contains(asked)) {
            let method = spec.matching.method.name();
            let given = offer.nearest_to(asked);
            tell(
                "warning",
                &format!("The `{method}` method has no {}, so this is the {}.", asked.name(), given.name()),
            );
            spec.inference.estimand = Some(given);
        }
        self
    }

    fn analyse(&self, extras: Extras) -> Result<Analysis> {
        watching(&self.job, || Analysis::run_advised(&self.data, &self.source.spec, extras, &self.job))
    }

    fn vary(&self, analysis: &Analysis, combining: Combining) -> Result<Robustness> {
        watching(&self.job, || Robustness::run(analysis, &self.data, combining, &self.job, &|_| ()))
    }
}

/// Where `--out` writes.
struct Destination {
    folder: PathBuf,
    inputs: Vec<PathBuf>,
    existing: Existing,
}

impl Destination {
    /// Refuses a folder that may not be written over, before any work is done.
    fn check(folder: PathBuf, force: bool, source: &Source) -> Result<Self> {
        let inputs = source.inputs(&source.spec);
        let existing = if force { Existing::Replace } else { Existing::Keep };
        check_folder(&folder, &inputs, existing)?;
        Ok(Self { folder, inputs, existing })
    }

    fn write(&self, export: Export, job: &Job) -> Result<()> {
        watching(job, || export.write(&self.folder, &self.inputs, self.existing, job))?;
        if let Some(omission) = export.omission() {
            tell("note", &omission);
        }
        tell("note", &format!("Wrote {} and the files beside it.", self.folder.join("report.html").display()));
        Ok(())
    }
}

/// Prints one analysis, and with `--out` exports it too.
/// The export has a robustness table if the spec has `[vary]`.
pub fn run(run: Run, seed: Option<u64>) -> anyhow::Result<()> {
    let mut loaded = Loaded::read(run.input, seed)?;
    if run.out.is_some() {
        loaded = loaded.with_an_estimand_on_offer();
    }
    let table = loaded.data.table();
    let job = &loaded.job;
    let destination = run.out.map(|folder| Destination::check(folder, run.force, &loaded.source)).transpose()?;
    let is_brief = loaded.format == Format::Text && !run.full;
    let analysis = &loaded.analyse(if is_brief && destination.is_none() { Extras::None } else { Extras::All })?;
    for (stage, time) in job.timings().into_iter().filter(|_| run.timings) {
        tell("time", &format!("{} {:.4} s", stage.label(), time.as_secs_f64()));
    }
    if let Some(destination) = destination {
        let robustness = watching(job, || Robustness::for_export(analysis, &loaded.data, job))?;
        let placebo = watching(job, || run.placebo.map(|runs| Placebo::run(analysis, runs, job)).transpose())?;
        let export =
            Export { placebo: placebo.as_ref(), robustness: robustness.as_ref(), ..Export::of(analysis, table) };
        destination.write(export, job)?;
    }
    if is_brief {
        print_brief(analysis, table)?;
        if analysis.spec.version == Version::One && loaded.source.spec_file.as_deref().is_some_and(lacks_a_version) {
            tell("note", "The spec has no `version`, so it has version 1's defaults. The newest is 3.");
        }
        return Ok(());
    }
    print_as(
        loaded.format,
        || text::analysis(analysis, table),
        || json::analysis(analysis, table),
        &analysis.estimates,
    )?;
    if loaded.format == Format::Csv && !analysis.sections.is_empty() {
        let rest: Vec<&str> = analysis.sections.iter().map(|section| section.words.summary).collect();
        tell("note", &format!("These are the main estimates alone. `--out` writes {} as CSV too.", all_of(&rest)));
    }
    warn(analysis.warnings.on_any_estimand());
    for warning in &analysis.warnings.dismissed {
        tell("dismissed", &warning.message());
    }
    Ok(())
}

/// One screen: the answer, and the warnings on it. Those that are serious are never left out.
fn print_brief(analysis: &Analysis, table: &Table) -> anyhow::Result<()> {
    let (serious, cautions): (Vec<&Warning>, Vec<&Warning>) =
        analysis.warnings.iter().filter(|own| !own.is_note()).partition(|own| own.severity == Severity::Serious);
    let room = SCREEN.saturating_sub(serious.iter().copied().map(height).sum());
    let text::Brief { text, mut room, mut left_out } = text::brief(analysis, table, room);
    print(text.as_bytes())?;

    warn(serious);
    let mut untold = 0;
    for caution in cautions {
        match room.checked_sub(height(caution)).filter(|_| untold == 0) {
            Some(rest) => {
                room = rest;
                warn([caution]);
            }
            None => untold += 1,
        }
    }

    let shorter = analysis.warnings.iter().find(|own| own.code == Code::Shorter && height(own) <= room && untold == 0);
    warn(shorter);

    let dismissed = analysis.warnings.dismissed.iter().filter(|own| own.bears_on(analysis.estimand()));
    let notes = analysis.warnings.iter().filter(|own| own.is_note() && Some(*own) != shorter);
    let counts = [
        (untold, "more warning"),
        (dismissed.count(), "dismissed caution"),
        (notes.count() + analysis.awaited_notes, "note"),
    ];
    let counts: Vec<String> = counts.iter().filter(|own| own.0 > 0).map(|&(many, noun)| counted(many, noun)).collect();
    left_out.extend(["balance"].into_iter().chain((analysis.estimates.len() > 1).then_some("other estimands")));
    let rest: Vec<&str> = counts.iter().map(String::as_str).chain(left_out).collect();
    tell("note", &format!("--full adds {}.", all_of(&rest)));
    Ok(())
}

/// The lines that a warning takes.
fn height(warning: &Warning) -> usize {
    wrap(&format!("warning: {}", warning.with_severity()), text::WIDTH).len()
}

/// Prints the question's answer under other analyses, and with `--out` exports them with the main one.
pub fn robust(command: Robust, seed: Option<u64>) -> anyhow::Result<()> {
    let loaded = Loaded::read(command.input, seed)?;
    let destination =
        command.out.map(|folder| Destination::check(folder, command.force, &loaded.source)).transpose()?;
    let analysis = &loaded.analyse(if destination.is_some() { Extras::All } else { Extras::None })?;
    let robustness = &loaded.vary(analysis, if command.all { Combining::All } else { Combining::OneAtATime })?;
    if let Some(destination) = destination {
        let export = Export { robustness: Some(robustness), ..Export::of(analysis, loaded.data.table()) };
        destination.write(export, &loaded.job)?;
    }

    let rows = robust::records(robustness, analysis);
    let summary = wrap(&robust::summary(robustness, analysis), text::WIDTH).join("\n");
    let text = || format!("{}\n{summary}\n", robust::grid(robustness, analysis).text());
    print_as(loaded.format, text, || json::rows(&rows), &rows)?;
    warn(analysis.warnings.iter().filter(|warning| !warning.is_note()));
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

/// Prints designs ranked without the outcome, for the question: by default the ATT, or the nearest on offer.
/// Fails if no design gives that estimand.
pub fn search(input: DataOptions, seed: Option<u64>) -> anyhow::Result<()> {
    let Loaded { source, data, format, job, .. } = &mut Loaded::read(input, seed)?;
    let offer = source.spec.offer();
    let estimand = source.spec.inference.estimand.unwrap_or(offer.nearest_to(Estimand::Att));
    // Another scheme may offer what the spec's own does not.
    source.spec.inference.estimand.take_if(|asked| !offer.estimands.contains(asked));
    let search = watching(job, || Search::run(data, &source.spec, estimand, job, &|_| ()))?;
    let rows = designs::rows(&search, estimand, &with_table_names(&source.spec, data.table())?);
    anyhow::ensure!(
        !rows.is_empty(),
        "no design that could be made gives the {}. Choose another --estimand.",
        estimand.name()
    );

    print_as(*format, || designs::text(&rows, &search, estimand, source.spec.rho()), || json::rows(&rows), &rows)?;
    warn(&search.warnings);
    Ok(())
}

/// Runs the analysis, and prints which covariates to add, drop or leave out. The spec is not changed.
pub fn suggest(input: DataOptions, seed: Option<u64>) -> anyhow::Result<()> {
    let loaded = Loaded::read(input, seed)?;
    let analysis = loaded.analyse(Extras::All)?;
    let rows = watching(&loaded.job, || suggest::suggest(&analysis, loaded.data.table(), &loaded.job))?;

    print_as(loaded.format, || checks::suggestions(&rows).text(), || json::rows(&rows), &rows)?;
    warn(analysis.warnings.iter());
    if loaded.format != Format::Text {
        tell("note", suggest::CAVEAT);
    }
    Ok(())
}

/// Redraws a treatment with no effect `runs` times, and prints how often each kind of interval covers zero.
pub fn placebo(input: DataOptions, runs: usize, seed: Option<u64>) -> anyhow::Result<()> {
    let loaded = Loaded::read(input, seed)?;
    let analysis = loaded.analyse(Extras::All)?;
    let placebo = watching(&loaded.job, || Placebo::run(&analysis, runs, &loaded.job))?;
    print_as(loaded.format, || checks::placebo(&placebo, None).text(), || json::versioned(&placebo), &placebo.rows)?;
    warn(analysis.warnings.iter());
    if loaded.format == Format::Csv {
        tell("note", placebo.caveat);
    }
    if loaded.format != Format::Text && placebo.failed > 0 {
        tell("note", &format!("Runs that were left out: {}.", placebo.skipped.reasons()));
    }
    Ok(())
}

/// Prints every cluster's share of the weight, and the estimate without each of the `top` heaviest; `None` means all.
pub fn clusters(input: DataOptions, top: Option<usize>, seed: Option<u64>) -> anyhow::Result<()> {
    let loaded = Loaded::read(input, seed)?.with_an_estimand_on_offer();
    let analysis = loaded.analyse(Extras::All)?;
    let estimand = analysis.estimand();
    let rows = watching(&loaded.job, || cluster_rows(&analysis, estimand, top.unwrap_or(usize::MAX), &loaded.job))?;
    let shown = Some(Shown::for_estimate(&analysis.estimates[0]));
    let text = || tables::effective(&analysis.matched).text() + "\n" + &checks::clusters(&rows, shown).text();
    print_as(loaded.format, text, || json::rows(&rows), &rows)?;
    warn(analysis.warnings.iter());
    Ok(())
}
