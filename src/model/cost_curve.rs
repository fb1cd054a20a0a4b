//! Piecewise-linear costs.

use super::{MAX_STOCK, Range};

/// A cost by number of units, convex or not. It starts at no cost for no units, passes through
/// every breakpoint, and keeps its last slope beyond them.
#[derive(Clone, Debug, PartialEq)]
pub struct CostCurve {
    breakpoints: Box<[(u32, f64)]>,
}

impl CostCurve {
    const MOST_BREAKPOINTS: usize = 32;

    /// A curve through `(units, cost)` pairs. [`System::new`](super::System::new) checks them.
    pub fn new(breakpoints: impl IntoIterator<Item = (u32, f64)>) -> Self {
        Self { breakpoints: breakpoints.into_iter().collect() }
    }

    /// The `(units, cost)` pairs.
    pub fn breakpoints(&self) -> &[(u32, f64)] {
        &self.breakpoints
    }

    /// The cost per unit of time of that many units.
    pub(crate) fn at(&self, units: u32) -> f64 {
        let last = self.breakpoints.len() - 1;
        let segment = self.breakpoints.partition_point(|&(end, _)| end < units).min(last);
        let (start, start_cost) = segment.checked_sub(1).map_or((0, 0.0), |i| self.breakpoints[i]);
        let (end, end_cost) = self.breakpoints[segment];
        start_cost + (end_cost - start_cost) * f64::from(units - start) / f64::from(end - start)
    }

    pub(super) fn fault(&self) -> Option<String> {
        if !(1..=Self::MOST_BREAKPOINTS).contains(&self.breakpoints.len()) {
            let (most, count) = (Self::MOST_BREAKPOINTS, self.breakpoints.len());
            return Some(format!("needs 1 to {most} breakpoints, but has {count}"));
        }
        let (mut last_units, mut last_cost) = (0, 0.0);
        for (number, &(units, cost)) in (1..).zip(&self.breakpoints) {
            if units <= last_units || units > MAX_STOCK {
                return Some(format!(
                    "needs rising units up to {MAX_STOCK}, but breakpoint {number} has {units} \
                     after {last_units}"
                ));
            }
            if !Range::NotNegative.contains(cost) || cost < last_cost {
                return Some(format!(
                    "needs finite costs that never fall, but breakpoint {number} has {cost} after \
                     {last_cost}"
                ));
            }
            (last_units, last_cost) = (units, cost);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passes_through_its_breakpoints_and_keeps_the_last_slope() {
        let curve = CostCurve::new([(2, 10.0), (4, 12.0)]);
        assert_eq!([0, 1, 2, 3, 4, 6].map(|units| curve.at(units)), [0., 5., 10., 11., 12., 14.]);
    }
}
