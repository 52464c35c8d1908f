//! The options for rows that are places.

use super::Spec;
use base::error::{Result, refuse};
use base::words::quoted;

impl Spec {
    /// Unsets the options that need coordinates.
    pub fn forget_places(&mut self) {
        self.matching.buffer_km = None;
        self.matching.radius_km = None;
        self.inference.spatial_km = None;
    }

    /// The workbench sets the two one at a time, so this waits until there is something to estimate.
    pub(super) fn check_coordinates(&self) -> Result<()> {
        match (&self.columns.longitude, &self.columns.latitude) {
            (Some(_), None) | (None, Some(_)) => refuse!(
                Spec,
                "a place needs both `columns.longitude` and `columns.latitude`. Set the other, or neither."
            ),
            (Some(longitude), Some(latitude)) if longitude == latitude => {
                refuse!(Spec, "{} is both the longitude and the latitude. Give each its own column.", quoted(longitude))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn check_places(&self) -> Result<()> {
        let distances = [
            ("matching.buffer_km", self.matching.buffer_km),
            ("matching.radius_km", self.matching.radius_km),
            ("inference.spatial_km", self.inference.spatial_km.filter(|&km| km != 0.0)),
        ];
        for (key, km) in distances {
            let Some(km) = km else { continue };
            if !(km >= 0.0 && km.is_finite()) {
                refuse!(Spec, "`{key}` is {km}. Give a distance in kilometres, or leave it out.");
            }
            if self.columns.coordinates().is_none() {
                refuse!(Spec, "`{key}` needs places. Set `columns.longitude` and `columns.latitude`, or leave it out.");
            }
        }

        if let Some((buffer, radius)) =
            self.matching.buffer_km.zip(self.matching.radius_km).filter(|(buffer, radius)| radius <= buffer)
        {
            refuse!(
                Spec,
                "no control can be outside a buffer of {buffer} km and inside a radius of {radius} km. Make `matching.radius_km` the larger."
            );
        }
        Ok(())
    }
}
