//! A synthetic survey of reef fish in marine protected areas, shaped like the data of Cui et al. (2025).
//! No value in it was observed, and its places are numbers rather than names for that reason.

use rand::RngExt;

use super::solve::{root, rounded};
use crate::numeric::distribution::normal_quantile;
use crate::numeric::random::{Stream, below, normal, permutation};
use crate::numeric::{ascending, gather};
use table::{Column, Table};

/// The effect of multi-use on the log of biomass, the same at every site.
pub const EFFECT: f64 = -0.3;
const SITES: usize = 9987;
const MULTI_USE_SITES: usize = 5999;
const AREAS: usize = 215;
const MEDIAN_SITES: f64 = 8.0;
const LARGEST: f64 = 1619.0;
/// One area in this many, by size, is zoned for both policies. The largest is among them.
const ZONED_EVERY: usize = 18;
const ECOREGIONS: usize = 56;
const COUNTRIES: usize = 32;
const HABITATS: [&str; 16] = [
    "fore_reef",
    "reef_slope",
    "reef_crest",
    "back_reef",
    "patch_reef",
    "reef_flat",
    "lagoon",
    "fringing_reef",
    "barrier_reef",
    "rocky_reef",
    "spur_and_groove",
    "bank",
    "wall",
    "channel",
    "pinnacle",
    "seagrass",
];
const PROTOCOLS: [&str; 6] = ["belt_25m", "belt_30m", "belt_50m", "point_count", "timed_swim", "video"];
/// Each quantity's name and decimals.
const QUANTITIES: [(&str, i32); 14] = [
    ("fish_biomass", 2),
    ("mpa_size_km2", 2),
    ("mpa_age_years", 0),
    ("latitude", 3),
    ("longitude", 3),
    ("depth_m", 1),
    ("wave_kw_m", 2),
    ("shore_km", 2),
    ("market_km", 1),
    ("coastal_population", 0),
    ("survey_year", 0),
    ("min_sst_c", 1),
    ("chlorophyll_mg_m3", 3),
    ("reef_area_km2", 2),
];

pub const SPEC: &str = r#"
[columns]
outcome = "fish_biomass"
treatment = "policy"
treated = "multi_use"
cluster = "mpa_id"
longitude = "longitude"
latitude = "latitude"
cluster_covariates = ["mpa_size_km2", "mpa_age_years"]
# Left to explore: habitat, wave_kw_m, shore_km, chlorophyll_mg_m3, protocol and more.
unit_covariates = ["depth_m", "market_km", "coastal_population", "min_sst_c"]

[prepare]
log = ["fish_biomass", "mpa_size_km2", "market_km", "coastal_population", "wave_kw_m", "shore_km", "chlorophyll_mg_m3", "reef_area_km2"]
"#;

/// Standard normal traits of a place, which its sites vary around.
#[derive(Clone, Copy)]
struct Traits {
    depth: f64,
    waves: f64,
    offshore: f64,
    remoteness: f64,
    people: f64,
    nutrients: f64,
    reef: f64,
}

impl Traits {
    fn draw(draws: &mut Stream) -> Self {
        let [depth, waves, offshore, remoteness, own, nutrients, reef] = std::array::from_fn(|_| normal(draws));
        Self { depth, waves, offshore, remoteness, people: 0.87 * own - 0.5 * remoteness, nutrients, reef }
    }

    fn nearby(self, draws: &mut Stream) -> Self {
        let local = Self::draw(draws);
        let mix = |shared: f64, own: f64, part: f64| part.sqrt() * shared + (1.0 - part).sqrt() * own;
        Self {
            depth: mix(self.depth, local.depth, 0.15),
            waves: mix(self.waves, local.waves, 0.25),
            offshore: mix(self.offshore, local.offshore, 0.5),
            remoteness: mix(self.remoteness, local.remoteness, 0.6),
            people: mix(self.people, local.people, 0.6),
            nutrients: mix(self.nutrients, local.nutrients, 0.4),
            reef: mix(self.reef, local.reef, 0.4),
        }
    }

    /// Fishing is allowed where people and markets are near, and close to shore. The shore does nothing to fish.
    fn pull_to_multi_use(self) -> f64 {
        0.5 * self.people - 0.6 * self.remoteness - 0.7 * self.offshore - 0.3 * self.depth + 0.2 * self.nutrients
    }

    fn log_biomass(self) -> f64 {
        0.35 * self.remoteness - 0.3 * self.people + 0.3 * self.depth - 0.08 * self.depth.powi(2) + 0.25 * self.waves
            - 0.1 * self.nutrients
    }
}

/// Log-normal quantiles, the largest first, with the spread that gives the right total.
fn sizes() -> Vec<usize> {
    let at = |spread: f64| -> Vec<usize> {
        let size =
            |rank: usize| MEDIAN_SITES * (spread * normal_quantile(1.0 - (rank as f64 + 0.5) / AREAS as f64)).exp();
        (0..AREAS).map(|rank| size(rank).round().clamp(1.0, LARGEST) as usize).collect()
    };
    let mut sizes = at(root(1.0, 3.0, 30, |spread| at(spread).iter().sum::<usize>() as f64 - SITES as f64));
    sizes[1] = SITES + sizes[1] - sizes.iter().sum::<usize>();
    sizes
}

struct ReefSite {
    area: u32,
    /// Habitat, ecoregion, country and protocol.
    levels: [u32; 4],
    /// As in [`QUANTITIES`], with the log of biomass under no-take first.
    quantities: [f64; 14],
    pull: f64,
}

fn sites(draws: &mut Stream) -> Vec<ReefSite> {
    let regions: Vec<[f64; 2]> =
        (0..ECOREGIONS).map(|_| [draws.random_range(-27.0..27.0), draws.random_range(-170.0..170.0)]).collect();
    let habitat_effects = HABITATS.map(|_| 0.3 * normal(draws));
    let protocol_effects = PROTOCOLS.map(|_| 0.1 * normal(draws));
    let mut sites = Vec::new();
    for ((rank, size), area) in sizes().into_iter().enumerate().zip(permutation(draws, AREAS)) {
        let region = area as usize % ECOREGIONS;
        let protocol = below(draws, PROTOCOLS.len());
        let traits = Traits::draw(draws);
        let [extent, maturity, own_effect, own_pull] = std::array::from_fn(|_| normal(draws));
        let size_km2 = (3.5 + 0.25 * (size as f64).ln() + 1.5 * extent).exp();
        let age = (2.6 + 0.55 * maturity).exp().max(1.0);
        let centre = regions[region].map(|degrees| degrees + normal(draws));
        let pull = traits.pull_to_multi_use() + 0.4 * extent - 0.4 * maturity + 1.3 * own_pull;
        for _ in 0..size {
            let site = traits.nearby(draws);
            let habitat = (draws.random::<f64>().powi(2) * HABITATS.len() as f64) as usize;
            let [latitude, longitude] = centre.map(|degrees| degrees + 0.2 * normal(draws));
            let temperature = 27.5 - 0.008 * latitude * latitude + 0.9 * normal(draws);
            let shared =
                5.8 + 0.15 * maturity + 0.05 * (size_km2.ln() - 4.0) + protocol_effects[protocol] + 0.25 * own_effect;
            let quantities = [
                shared
                    + site.log_biomass()
                    + habitat_effects[habitat]
                    + 0.06 * (temperature - 25.0)
                    + 0.7 * normal(draws),
                size_km2,
                age,
                latitude,
                longitude,
                (2.0 + 0.45 * site.depth).exp(),
                (1.5 + 0.9 * site.waves).exp(),
                0.05 + (0.6 + 1.2 * site.offshore).exp(),
                (4.3 + 0.9 * site.remoteness).exp(),
                1.0 + (9.5 + 1.6 * site.people).exp(),
                f64::from(draws.random_range(2002..=2019)),
                temperature,
                (-1.2 + 0.7 * site.nutrients).exp(),
                0.05 + (2.5 + 1.1 * site.reef).exp(),
            ];
            let pull =
                if rank % ZONED_EVERY == 0 { 0.5 * site.pull_to_multi_use() + 2.0 * normal(draws) } else { pull };
            sites.push(ReefSite {
                area,
                levels: [habitat, region, region % COUNTRIES, protocol].map(|level| level as u32),
                quantities,
                pull,
            });
        }
    }
    sites.sort_by_key(|site| site.area);
    sites
}

/// One survey of 9,987 sites in 215 areas, in which the 5,999 sites most drawn to multi-use are treated.
pub fn draw(draws: &mut Stream) -> Table {
    let sites = sites(draws);
    let pulls: Vec<f64> = sites.iter().map(|site| site.pull).collect();
    let least = gather::<_, Vec<_>>(&pulls, &ascending(&pulls))[SITES - MULTI_USE_SITES];
    let multi_use = |site: &ReefSite| site.pull >= least;
    let numbered = |prefix: &'static str, count: usize| {
        (1..=count).map(move |number| format!("{prefix}{number:0width$}", width = count.to_string().len()))
    };
    let codes = |code: &dyn Fn(&ReefSite) -> u32| sites.iter().map(code).collect();
    let mut columns = vec![
        Column::of_text("site_id", (0..SITES as u32).collect(), numbered("S", SITES)),
        Column::of_text("mpa_id", codes(&|site| site.area), numbered("MPA", AREAS)),
        Column::of_text("policy", codes(&|site| multi_use(site).into()), ["no_take", "multi_use"].map(String::from)),
    ];
    for (index, (name, decimals)) in QUANTITIES.into_iter().enumerate() {
        let value = |site: &ReefSite| {
            if index == 0 {
                (site.quantities[0] + EFFECT * f64::from(multi_use(site))).exp()
            } else {
                site.quantities[index]
            }
        };
        columns.push(Column::of_numbers(name, sites.iter().map(|site| rounded(value(site), decimals)).collect()));
    }
    columns.extend([
        Column::of_text("habitat", codes(&|site| site.levels[0]), HABITATS.map(String::from)),
        Column::of_text("ecoregion", codes(&|site| site.levels[1]), numbered("region_", ECOREGIONS)),
        Column::of_text("country", codes(&|site| site.levels[2]), numbered("country_", COUNTRIES)),
        Column::of_text("protocol", codes(&|site| site.levels[3]), PROTOCOLS.map(String::from)),
    ]);
    Table::of_columns("synthetic data", columns)
}
