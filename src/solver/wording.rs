//! Numbers as messages give them.

/// Four significant digits.
pub(super) fn rounded(value: f64) -> String {
    with_digits(value, 4)
}

/// Without the last digits of a sum's rounding, yet close enough to be given as a budget.
pub(super) fn money(amount: f64) -> String {
    with_digits(amount, 15)
}

/// A rate that was reached, rounded down so that it can be asked for.
pub(super) fn askable(rate: f64) -> f64 {
    (rate * 1e6).floor() / 1e6
}

fn with_digits(value: f64, significant: usize) -> String {
    let scientific = format!("{value:.*e}", significant - 1);
    match scientific.parse::<f64>() {
        Ok(short) if short == 0.0 || (1e-6..1e15).contains(&short) => short.to_string(),
        _ => scientific,
    }
}
