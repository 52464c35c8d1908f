//! What a filter, a panel or subgroups give cause to say.

use crate::analysis::Analysis;
use crate::cohort::Cohort;
use crate::diagnostics::balance::LARGE_SMD;
use crate::matching::Estimand;
use crate::shape::filter_sources;
use crate::spec::Spec;
use crate::warning::{Code, Warning, warn_of};
use base::words::{count, counted, number, p_value, quoted, quoted_list};
use table::{Series, Table};

/// An earlier trend is worth a look below this p-value, and serious below a tenth of it.
const DRIFTING: f64 = 0.05;

pub fn on_shape(table: &Table, cohort: &Cohort, spec: &Spec) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let Some(origin) = &table.origin else { return warnings };
    if let Some(filter) = &spec.prepare.keep {
        warn_of!(
            warnings,
            Filtered,
            "The filter {} keeps {} of {}.",
            quoted(filter),
            count(origin.rows.len()),
            counted(origin.read, "row")
        );
    }
    if origin.undecided > 0 {
        let rows = counted(origin.undecided, "row");
        warn_of!(
            warnings,
            RowsDropped,
            "The filter drops {rows} in which a blank leaves it open. Stata would take such a blank as larger than any number."
        );
    }

    let sources = filter_sources(table.whole(), spec);
    if let Some((_, name)) = spec.roles().find(|(role, name)| role.is_outcome() && sources.contains(name)) {
        warn_of!(
            warnings,
            FilterOnOutcome,
            "The filter looks at the outcome {}. Choosing rows by their outcome biases the effect.",
            quoted(name)
        );
    }
    warnings.extend(origin.series.as_ref().and_then(|series| uneven(series, cohort)));
    warnings
}

fn uneven(series: &Series, cohort: &Cohort) -> Option<Warning> {
    let mut seen = vec![0; series.units.len()];
    for observation in &series.observations {
        seen[observation.unit as usize] += 1;
    }
    let gappy = cohort.source.iter().filter(|&&unit| seen[unit as usize] < series.periods.len()).count();
    let message = format!(
        "{} of {} lack the outcome or a weight in some period, and their means are over the rest. If the arms' gaps fall at different times, a trend passes for an effect.",
        count(gappy),
        counted(cohort.len(), "unit")
    );
    (gappy > 0).then(|| Warning::new(Code::UnevenPanel, message))
}

/// These are judged once any imputations are pooled.
pub fn on_parts(analysis: &Analysis) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let check =
        analysis.earlier_trend.iter().find(|estimate| matches!(estimate.estimand, Estimand::Att | Estimand::Ato));
    if let Some((check, p)) = check.and_then(|check| Some((check, check.p_value?))).filter(|(_, p)| *p < DRIFTING) {
        let message = format!(
            "Before the start, the matched arms already moved apart by {} (ATT, p {}). Their trends may not be parallel, and the effect may hold that drift.",
            number(check.estimate),
            p_value(Some(p))
        );
        warnings.push(Warning::new(Code::EarlierTrend, message).serious_if(p < DRIFTING / 10.0));
    } else if check.is_none() && !analysis.over_time.is_empty() {
        warn_of!(
            warnings,
            NotComputable,
            "Parallel trends cannot be checked: that needs two periods before the start, or three if `trend` is a covariate."
        );
    }

    let subgroups = &analysis.subgroups;
    let levels = |is_bad: &dyn Fn(&crate::analysis::subgroups::SubgroupEffect) -> bool| {
        let names = analysis.cohort().notes.subgroups.iter();
        quoted_list(
            names.filter(|name| subgroups.effects.iter().any(|effect| effect.level == **name && is_bad(effect))),
        )
    };
    let unbalanced = levels(&|effect| effect.worst_imbalance > LARGE_SMD);
    if !unbalanced.is_empty() {
        warn_of!(
            warnings,
            SubgroupDoubt,
            "In these subgroups a covariate is still over {LARGE_SMD} SD apart: {unbalanced}. Merge small ones, or set a caliper."
        );
    }
    let lacking = levels(&|effect| effect.estimate.ci.is_none());
    if !lacking.is_empty() {
        warn_of!(
            warnings,
            SubgroupDoubt,
            "These subgroups have too few clusters or events for an interval, so there is no test of a difference: {lacking}."
        );
    }
    warnings
}
