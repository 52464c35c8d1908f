//! The JSON result. Its fields are promised: add to them, and never rename one.

use serde::Serialize;
use serde_json::json;

use base::arm::{Arm, ByArm};
use engine::analysis::Analysis;
use table::Table;

/// The format of JSON results.
const VERSION: u32 = 1;

pub fn analysis(analysis: &Analysis, table: &Table) -> String {
    let cohort = analysis.cohort();
    let design = analysis.design();
    let selection = design.selection.as_ref().map(|selection| {
        let terms: Vec<String> = selection.products.iter().map(|product| product.name(&design.features)).collect();
        json!({ "second_order_terms": terms, "left_out": selection.left_out })
    });
    let mut result = json!({
        "program": super::VERSION,
        "spec": analysis.spec.resolved().to_table(),
        "input": { "file": table.name, "sha256": table.checksum, "detected": table.detected },
        "sample": {
            "rows_read": table.rows_read(),
            "rows_used": cohort.len(),
            "treated": cohort.count(Arm::Treated),
            "control": cohort.count(Arm::Control),
            "clusters": cohort.clusters(),
            "treated_label": cohort.notes.arms.treated,
            "control_label": cohort.notes.arms.control,
            "outcome_kind": analysis.outcome.kind,
            "dropped": cohort.notes.losses,
            "transforms": analysis.transforms().collect::<Vec<_>>(),
        },
        "matching": { "total_distance": analysis.matched.total_distance, "effective": analysis.matched.effective },
        "estimates": analysis.estimates,
        "failed_replicates": analysis.intervals.failed_replicates.total(),
        "models": analysis.models.iter().flat_map(ByArm::values).collect::<Vec<_>>(),
        "hidden_bias": analysis.hidden_bias,
        "balance": analysis.matched.balance,
        "verdict": analysis.verdict(),
        "warnings": analysis.warnings,
    });
    if let Some(selection) = selection {
        result["lasso"] = selection;
    }
    if let Some(geography) = &analysis.matched.geography {
        result["places"] = json!(geography);
    }
    if let Some(found) = &analysis.neighbours {
        let widened = analysis
            .intervals
            .widened
            .iter()
            .map(|(estimand, factor)| json!({ "estimand": estimand, "se_factor": factor }));
        result["neighbours"] = json!(found);
        result["neighbours"]["widened"] = widened.collect();
    }
    if let Some(learnt) = &analysis.learnt {
        result["learnt"] =
            json!({ "terms": learnt.found, "boosting_rounds": learnt.rounds, "clusters": analysis.reliances });
    }
    let parts = [
        ("subgroups", json!(analysis.subgroups.effects)),
        ("subgroup_tests", json!(analysis.subgroups.tests)),
        ("subgroup_balance", json!(analysis.subgroups.balance)),
        ("other_outcomes", json!(analysis.other_outcomes)),
        ("parallel_trends", json!(analysis.earlier_trend)),
        ("over_time", json!(analysis.over_time)),
        ("imputations", json!(analysis.pooling)),
    ];
    for (name, rows) in parts.into_iter().filter(|(_, rows)| *rows != json!([])) {
        result[name] = rows;
    }
    versioned(&result)
}

/// A record's fields after a `version`.
pub fn versioned(record: &impl Serialize) -> String {
    #[derive(Serialize)]
    struct Versioned<T> {
        version: u32,
        #[serde(flatten)]
        record: T,
    }
    format!("{:#}\n", json!(Versioned { version: VERSION, record }))
}

pub fn rows(rows: &[impl Serialize]) -> String {
    versioned(&json!({ "rows": rows }))
}
