//! Holm's (1979) adjustment of a family of p-values.

/// The adjusted p-values, in the same order. A test with no p-value still counts in the family.
pub fn holm(p_values: &[Option<f64>]) -> Vec<Option<f64>> {
    let mut rising: Vec<(usize, f64)> =
        p_values.iter().enumerate().filter_map(|(test, p)| Some((test, (*p)?))).collect();
    rising.sort_by(|a, b| a.1.total_cmp(&b.1));

    let mut adjusted = vec![None; p_values.len()];
    let mut highest: f64 = 0.0;
    for (rank, (test, p)) in rising.into_iter().enumerate() {
        highest = highest.max(p * (p_values.len() - rank) as f64).min(1.0);
        adjusted[test] = Some(highest);
    }
    adjusted
}
