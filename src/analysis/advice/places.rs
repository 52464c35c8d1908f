//! What a buffer or a radius cost, and coordinates that go unused.

use crate::analysis::Assessed;
use crate::arm::Arm;
use crate::cohort::likely_coordinates;
use crate::spec::Spec;
use crate::table::Table;
use crate::warning::{Warning, warn_of};
use crate::words::{count, counted, quoted};

pub fn warn(assessed: &Assessed, table: &Table, spec: &Spec, warnings: &mut Vec<Warning>) {
    let cohort = &assessed.design.cohort;
    let Some(geography) = &assessed.geography else {
        if let Some([longitude, latitude]) = likely_coordinates(table) {
            warn_of!(
                warnings,
                Coordinates,
                "{} and {} look like coordinates. Set them as `columns.longitude` and `columns.latitude` for a map, and \
                 an interval that allows for neighbours.",
                quoted(&longitude.name),
                quoted(&latitude.name)
            );
        }
        return;
    };

    if let Some(km) = spec.matching.buffer_km {
        let lost = cohort.notes.losses.in_buffer;
        let controls = counted(lost + cohort.count(Arm::Control), "control row");
        warn_of!(
            warnings,
            Places,
            "The buffer of {km} km left out {} of {controls}. The ATE and ATC describe the rest.",
            count(lost)
        );
    }
    if let Some((km, cost)) = spec.matching.radius_km.zip(geography.radius_cost) {
        let targets = Arm::TREATED_FIRST.into_iter().filter(|&arm| assessed.design.targets(arm));
        let costs: Vec<String> = targets.map(|arm| counted(cost[arm], &format!("{} row", arm.name()))).collect();
        warn_of!(warnings, Places, "The radius of {km} km cost {} their partners.", costs.join(" and "));
    }
}
