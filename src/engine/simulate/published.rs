//! Figures from the two papers, to print beside ours. No result is computed from them.

use super::clustered::{Clustered, Size, Variant};
use crate::checks::compare::MODELS;
use crate::matching::Estimand;
use crate::spec::{Nuisance, On, Variance};

const SIZES: [Size; 4] =
    [Size::Between(10, 10), Size::Between(50, 50), Size::Between(100, 100), Size::Between(20, 100)];

/// Cui et al. (2025), Tables 4 and 5, in thousandths. Rows run through estimand, scheme and model,
/// and columns through [`SIZES`]. A cell is the bias, then the mean variance and the coverage of
/// the cluster bootstrap, then those of the unit bootstrap.
#[rustfmt::skip]
const CLUSTERED: [[[i16; 5]; 4]; 12] = [
    [[-15, 215, 961, 97, 852], [17, 170, 952, 21, 532], [-4, 158, 947, 10, 406], [-15, 172, 954, 20, 542]],
    [[33, 177, 934, 66, 775], [56, 148, 908, 14, 433], [28, 136, 923, 7, 344], [13, 145, 928, 13, 453]],
    [[-87, 281, 970, 127, 884], [-35, 143, 918, 15, 481], [-49, 114, 899, 6, 333], [-69, 138, 927, 14, 481]],
    [[-113, 159, 940, 73, 800], [-59, 119, 926, 15, 501], [-64, 112, 923, 8, 351], [-76, 129, 939, 13, 476]],
    [[33, 125, 918, 49, 736], [65, 104, 910, 10, 414], [47, 100, 902, 5, 299], [39, 110, 911, 9, 425]],
    [[-243, 184, 932, 87, 794], [-111, 99, 894, 11, 425], [-91, 85, 890, 5, 291], [-128, 103, 903, 9, 406]],
    [[50, 305, 968, 138, 894], [17, 231, 963, 29, 522], [11, 226, 959, 15, 423], [15, 248, 970, 29, 535]],
    [[33, 227, 938, 89, 801], [37, 189, 927, 19, 427], [33, 183, 919, 10, 337], [30, 203, 938, 19, 448]],
    [[-126, 358, 966, 168, 890], [-101, 169, 917, 20, 465], [-99, 141, 903, 8, 320], [-108, 178, 929, 19, 477]],
    [[228, 195, 928, 92, 797], [108, 139, 934, 18, 509], [63, 131, 939, 9, 398], [88, 152, 955, 16, 486]],
    [[46, 141, 906, 58, 745], [8, 114, 907, 12, 417], [-7, 110, 891, 6, 301], [-3, 122, 900, 10, 418]],
    [[-243, 216, 972, 105, 898], [-93, 107, 908, 13, 445], [-89, 92, 889, 6, 293], [-104, 113, 912, 10, 423]],
];

/// The bias, mean variance and coverage, if the paper has this cell.
pub fn clustered(
    design: &Clustered,
    estimand: Estimand,
    on: On,
    nuisance: Nuisance,
    variance: Variance,
) -> Option<[f64; 3]> {
    let size = SIZES
        .iter()
        .position(|&size| size == design.size && design.clusters == 50 && design.variant == Variant::Paper)?;
    let row = 6 * usize::from(estimand == Estimand::Att)
        + 3 * usize::from(on == On::Both)
        + MODELS.iter().position(|&model| model == nuisance)?;
    let first =
        1 + 2 * [Variance::ClusterBootstrap, Variance::UnitBootstrap].iter().position(|&known| known == variance)?;
    Some([0, first, first + 1].map(|field| f64::from(CLUSTERED[row][size][field]) / 1e3))
}

/// Austin and Small's (2014) mean number of caliper pairs in 5,000 rows.
pub fn caliper_pairs(prevalence: f64) -> Option<f64> {
    [(0.05, 248.8), (0.1, 494.9), (0.2, 967.0), (0.25, 1175.8)]
        .iter()
        .find(|known| known.0 == prevalence)
        .map(|known| known.1)
}

/// Their ratios of estimated to true SE, averaged over prevalences and algorithms: for each outcome,
/// the independent, paired, pair-bootstrap and full-bootstrap SE.
pub const SE_RATIOS: [[f64; 4]; 3] = [[1.08, 1.04, 1.04, 1.07], [1.04, 1.00, 1.00, 1.03], [1.30, 1.09, 1.09, 1.10]];
