//! Sums of products, several at a time, so that each number is fetched once for them all.
//!
//! They name their vectors, because the optimiser does not find them reliably. Each sum still runs in
//! one fixed order, so every instruction set gives the same bits.

use pulp::{Arch, Simd, WithSimd};

use super::{LANES, dot, sum_lanes};

/// The rows of a result that are summed together.
pub const BAND: usize = 4;

/// Appends to `products`, for each of the `others`, its [`dot`] with each column of the `band`. All are as long as the band's first.
pub fn band_products(band: [&[f64]; BAND], others: &[&[f64]], products: &mut Vec<[f64; BAND]>) {
    Arch::new().dispatch(BandProducts { band, others, products });
}

/// The [`dot`] of `values` with each column of the `band`, which may be longer.
#[inline(always)]
pub fn band_dots(band: [&[f64]; BAND], values: &[f64]) -> [f64; BAND] {
    Arch::new().dispatch(BandDots { band, values })
}

struct BandDots<'a> {
    band: [&'a [f64]; BAND],
    values: &'a [f64],
}

impl WithSimd for BandDots<'_> {
    type Output = [f64; BAND];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; BAND] {
        let rows = self.values.len();
        let whole = rows - rows % LANES;
        let parts = LANES / S::F64_LANES;
        let [a, b, c, d] = self.band;
        let lefts = [vectors::<S>(a, whole), vectors::<S>(b, whole), vectors::<S>(c, whole), vectors::<S>(d, whole)];
        let right = vectors::<S>(self.values, whole);

        // Unlike a tile's, all the lanes' sums fit in registers, so one pass serves.
        let mut sums = [[simd.splat_f64s(0.0); LANES]; BAND];
        for step in 0..whole / LANES {
            for part in 0..parts {
                let at = step * parts + part;
                for (sums, left) in sums.iter_mut().zip(lefts) {
                    sums[part] = simd.add_f64s(sums[part], simd.mul_f64s(left[at], right[at]));
                }
            }
        }

        let mut dots = [0.0; BAND];
        for ((product, sums), column) in dots.iter_mut().zip(&sums).zip(self.band) {
            let mut lanes = [0.0; LANES];
            S::as_mut_simd_f64s(&mut lanes).0.copy_from_slice(&sums[..parts]);
            *product = sum_lanes(lanes) + dot(&self.values[whole..], &column[whole..]);
        }
        dots
    }
}

struct BandProducts<'a> {
    band: [&'a [f64]; BAND],
    others: &'a [&'a [f64]],
    products: &'a mut Vec<[f64; BAND]>,
}

impl WithSimd for BandProducts<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (pairs, rest) = self.others.as_chunks::<2>();
        for &pair in pairs {
            self.products.extend_from_slice(&tile(simd, self.band, pair));
        }
        for &last in rest {
            self.products.extend_from_slice(&tile(simd, self.band, [last]));
        }
    }
}

#[inline(always)]
fn tile<S: Simd, const N: usize>(simd: S, band: [&[f64]; BAND], others: [&[f64]; N]) -> [[f64; BAND]; N] {
    let rows = band[0].len();
    let whole = rows - rows % LANES;
    let parts = LANES / S::F64_LANES;
    let [a, b, c, d] = band;
    let lefts = [vectors::<S>(a, whole), vectors::<S>(b, whole), vectors::<S>(c, whole), vectors::<S>(d, whole)];
    let rights = [vectors::<S>(others[0], whole), vectors::<S>(others[N - 1], whole)];

    // A narrow vector takes the lanes a part at a time.
    let mut lanes = [[[0.0; LANES]; BAND]; N];
    for part in 0..parts {
        let mut sums = [[simd.splat_f64s(0.0); BAND]; N];
        for step in 0..whole / LANES {
            let at = step * parts + part;
            for (sums, right) in sums.iter_mut().zip(rights) {
                for (sum, left) in sums.iter_mut().zip(lefts) {
                    *sum = simd.add_f64s(*sum, simd.mul_f64s(left[at], right[at]));
                }
            }
        }
        for (lanes, sum) in lanes.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
            S::as_mut_simd_f64s(lanes).0[part] = *sum;
        }
    }

    let mut products = [[0.0; BAND]; N];
    for (product, lanes) in products.as_flattened_mut().iter_mut().zip(lanes.as_flattened()) {
        *product = sum_lanes(*lanes);
    }
    if whole < rows {
        for (products, other) in products.iter_mut().zip(others) {
            for (product, column) in products.iter_mut().zip(band) {
                *product += dot(&column[whole..rows], &other[whole..]);
            }
        }
    }
    products
}

#[inline(always)]
fn vectors<S: Simd>(column: &[f64], rows: usize) -> &[S::f64s] {
    &S::as_simd_f64s(column).0[..rows / S::F64_LANES]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn instruction_sets() -> Vec<Arch> {
        let mut sets = vec![Arch::Scalar, Arch::new()];
        #[cfg(target_arch = "x86_64")]
        sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
        sets
    }

    fn waves(count: usize) -> Vec<f64> {
        (0..count).map(|step| (step as f64).sin()).collect()
    }

    #[test]
    fn each_product_is_the_dot_to_the_last_bit() {
        let cells = waves(300);
        for arch in instruction_sets() {
            for rows in [0, 3, 8, 29, 128] {
                let band = [0, 7, 20, 41].map(|from| &cells[from..from + rows]);
                let others = [50, 61, 99].map(|from| &cells[from..from + rows]);
                let mut products = Vec::new();
                arch.dispatch(BandProducts { band, others: &others, products: &mut products });
                assert_eq!(products, others.map(|other| band.map(|column| dot(column, other))));
                assert_eq!(arch.dispatch(BandDots { band, values: others[0] }), products[0]);
            }
        }
    }
}
