//! Places on the Earth, taken as a sphere.
//!
//! A [`Place`] is a unit vector, so the date line and the poles are like anywhere else. The straight chord between
//! two places grows with their great-circle distance, which lets a k-d tree, the [`Gazetteer`], find those that are near.

use std::ops::ControlFlow;

use super::lists::Lists;
use super::squared_distance;
use super::summary::range;

/// The Earth's mean radius.
const RADIUS_KM: f64 = 6371.0088;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Place(pub [f64; 3]);

impl Place {
    /// One place has one value, whether its longitude is given from −180 or from 0.
    pub fn from_degrees(longitude: f64, latitude: f64) -> Self {
        let longitude =
            if latitude.abs() == 90.0 { 0.0 } else { (longitude.rem_euclid(360.0) * 1e9).round() / 1e9 % 360.0 };
        let (east, ahead) = longitude.to_radians().sin_cos();
        let (north, level) = latitude.to_radians().sin_cos();
        Self([level * ahead, level * east, north])
    }

    /// From −180 to 180.
    pub fn longitude(self) -> f64 {
        self.0[1].atan2(self.0[0]).to_degrees()
    }

    /// In degrees, from −90 in the south to 90 in the north.
    pub fn latitude(self) -> f64 {
        self.0[2].atan2(self.0[0].hypot(self.0[1])).to_degrees()
    }

    /// The middle of some places, of which there must be one. If they have none, as antipodes do not, it is the first.
    pub fn centre(places: impl Iterator<Item = Self> + Clone) -> Self {
        let first = places.clone().next().unwrap_or(Self([1.0, 0.0, 0.0]));
        let sum: [f64; 3] = std::array::from_fn(|axis| places.clone().map(|place| place.0[axis]).sum());
        let length = squared_distance(&sum, &[0.0; 3]).sqrt();
        if length < 1e-9 || places.clone().all(|place| place == first) {
            first
        } else {
            Self(sum.map(|part| part / length))
        }
    }

    /// The squared straight line through a globe of radius one, from 0 to 4. It ranks places as the great circle does.
    #[inline(always)]
    pub fn squared_chord(self, other: Self) -> f64 {
        squared_distance(&self.0, &other.0)
    }

    /// Along the great circle.
    pub fn km_to(self, other: Self) -> f64 {
        2.0 * RADIUS_KM * (self.squared_chord(other).sqrt() / 2.0).min(1.0).asin()
    }
}

/// The chord of a great-circle distance, and a hair more for rounding.
pub fn chord(km: f64) -> f64 {
    2.0 * (km / RADIUS_KM / 2.0).min(std::f64::consts::FRAC_PI_2).sin() + 1e-12
}

/// A k-d tree with no pointers: each span of `entries` is cut in half across its widest axis.
pub struct Gazetteer {
    entries: Vec<PlaceEntry>,
    /// At the middle of each span, how it is cut. `None` if it is short, or all at one place.
    cuts: Vec<Option<AxisCut>>,
}

#[derive(Clone, Copy)]
struct PlaceEntry {
    place: Place,
    /// Where it stood among the places given.
    position: u32,
}

#[derive(Clone, Copy)]
struct AxisCut {
    axis: usize,
    at: f64,
}

/// A span with no more places than this is not cut.
const LEAF: usize = 4;

fn arrange(entries: &mut [PlaceEntry], cuts: &mut [Option<AxisCut>]) {
    if entries.len() <= LEAF {
        return;
    }
    let spread = |axis: usize| {
        let (low, high) = range(entries.iter().map(|entry| entry.place.0[axis]));
        high - low
    };
    let spreads = [0, 1, 2].map(spread);
    let axis = (0..3).max_by(|&a, &b| spreads[a].total_cmp(&spreads[b])).unwrap_or(0);

    if spreads[axis] == 0.0 {
        return;
    }

    let middle = entries.len() / 2;
    entries.select_nth_unstable_by(middle, |a, b| {
        a.place.0[axis].total_cmp(&b.place.0[axis]).then(a.position.cmp(&b.position))
    });
    let cut = AxisCut { axis, at: entries[middle].place.0[axis] };
    let (low, high) = entries.split_at_mut(middle);
    let (low_cuts, high_cuts) = cuts.split_at_mut(middle);
    rayon::join(|| arrange(low, low_cuts), || arrange(high, high_cuts));
    cuts[middle] = Some(cut);
}

impl Gazetteer {
    /// Indexes the places. Every search answers with their positions in the order given here.
    pub fn build(places: impl IntoIterator<Item = Place>) -> Self {
        let mut entries: Vec<PlaceEntry> =
            places.into_iter().zip(0..).map(|(place, position)| PlaceEntry { place, position }).collect();
        let mut cuts = vec![None; entries.len()];
        arrange(&mut entries, &mut cuts);
        Self { entries, cuts }
    }

    /// Shows `visit` the position and squared chord of each place within `reach`, a squared chord that it may shorten.
    fn search(
        &self,
        span: std::ops::Range<usize>,
        from: Place,
        reach: &mut f64,
        visit: &mut impl FnMut(u32, f64, &mut f64) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let middle = span.start + span.len() / 2;
        let is_short = span.len() <= LEAF;
        let Some(cut) = self.cuts.get(middle).copied().flatten().filter(|_| !is_short) else {
            for entry in &self.entries[span] {
                let squared = from.squared_chord(entry.place);
                if squared <= *reach {
                    visit(entry.position, squared, reach)?;
                } else if !is_short {
                    break;
                }
            }
            return ControlFlow::Continue(());
        };

        let gap = from.0[cut.axis] - cut.at;
        let [near, far] =
            if gap < 0.0 { [span.start..middle, middle..span.end] } else { [middle..span.end, span.start..middle] };
        self.search(near, from, reach, visit)?;
        if gap * gap <= *reach { self.search(far, from, reach, visit) } else { ControlFlow::Continue(()) }
    }

    /// The positions of the `count` places nearest to `from`, the nearest first.
    pub fn nearest(&self, from: Place, count: usize) -> Vec<u32> {
        let mut found: Vec<(f64, u32)> = Vec::with_capacity(count + 1);
        let _ = self.search(0..self.entries.len(), from, &mut 5.0, &mut |position, squared, reach| {
            found.insert(found.partition_point(|&known| known < (squared, position)), (squared, position));
            found.truncate(count);
            if found.len() == count {
                *reach = found[count - 1].0;
            }
            ControlFlow::Continue(())
        });
        found.into_iter().map(|(_, position)| position).collect()
    }

    /// The positions in 2^`halvings` compact blocks of equal size, or fewer if there are not that many places.
    pub fn blocks(&self, halvings: u32) -> Lists<u32> {
        let mut spans = vec![&self.entries[..]];
        for _ in 0..halvings {
            spans = spans
                .iter()
                .flat_map(|span| <[_; 2]>::from(span.split_at(span.len() / 2)))
                .filter(|span| !span.is_empty())
                .collect();
        }
        let mut blocks = Lists::default();
        for span in spans {
            blocks.push(span.iter().map(|entry| entry.position));
        }
        blocks
    }

    /// The positions of the places within a chord of `from`. `None` as soon as there are more than `most`.
    pub fn within(&self, from: Place, chord: f64, most: usize) -> Option<Vec<u32>> {
        let mut found = Vec::new();
        let flow = self.search(0..self.entries.len(), from, &mut (chord * chord), &mut |position, _, _| {
            found.push(position);
            if found.len() > most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        flow.is_continue().then_some(found)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::numeric::random::{Purpose, stream};

    #[test]
    fn distances_are_within_half_a_percent_of_published_geodesics() {
        // Flinders Peak to Buninyong (Geoscience Australia), and JFK to Heathrow (GeographicLib).
        let examples =
            [([144.424868, -37.951033], [143.926496, -37.652821], 54.972271), ([-73.8, 40.6], [-0.5, 51.6], 5551.7594)];
        for (from, to, km) in examples {
            let found = Place::from_degrees(from[0], from[1]).km_to(Place::from_degrees(to[0], to[1]));
            assert!((found / km - 1.0).abs() < 0.005, "{found}");
        }
    }

    #[test]
    fn the_date_line_and_the_poles_are_like_anywhere_else() {
        assert!((Place::from_degrees(179.5, 0.0).km_to(Place::from_degrees(-179.5, 0.0)) - 111.195).abs() < 1e-3);
        assert_eq!(Place::from_degrees(-73.8, 10.0), Place::from_degrees(286.2, 10.0));
        assert_eq!(Place::from_degrees(17.0, 90.0), Place::from_degrees(-120.0, 90.0));
        let centre = Place::centre([179.0, -179.0].into_iter().map(|longitude| Place::from_degrees(longitude, 0.0)));
        assert!(centre.km_to(Place::from_degrees(180.0, 0.0)) < 1e-6);
    }

    #[test]
    fn the_tree_finds_what_brute_force_finds() {
        let draws = &mut stream(1, Purpose::Simulation, 0);
        let mut draw =
            |_| Place::from_degrees(draws.random_range(0..72) as f64 * 5.0, draws.random_range(14..=18) as f64 * 5.0);
        let places: Vec<Place> = (0..700).map(&mut draw).collect();
        let tree = Gazetteer::build(places.iter().copied());
        for (&from, km) in places.iter().zip([0.0, 300.0, 900.0, 30_000.0].into_iter().cycle()) {
            let near: Vec<u32> = (0..700).filter(|&other| from.km_to(places[other as usize]) <= km).collect();
            let mut found = tree.within(from, chord(km), usize::MAX).unwrap();
            found.sort_unstable();
            assert_eq!(found, near);
            let mut by_distance: Vec<u32> = (0..700).collect();
            by_distance.sort_by(|&a, &b| {
                from.squared_chord(places[a as usize]).total_cmp(&from.squared_chord(places[b as usize]))
            });
            assert_eq!(tree.nearest(from, 9), by_distance[..9]);
            assert!(tree.within(from, chord(km), near.len() - 1).is_none());
        }
    }
}
