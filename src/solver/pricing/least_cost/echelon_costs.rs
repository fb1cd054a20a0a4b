//! Clark and Scarf's recursion (1960): the least cost of a chain, and a bound for any tree.
//!
//! G(y) is the cost at and below a point when its echelon's stock position is y. A supplier with x
//! units in its echelon passes each one down until the children's G rises faster than its own holding
//! cost, and G is then the mean over its own pipeline. Letting it share out x in the best way, which
//! first come, first served cannot beat, makes this a bound where it has several children.

use super::Levels;
use crate::model::Limit;
use crate::probability::Survival;
use crate::solver::context::Context;
use crate::solver::family::Family;

/// The most multiplications for one point.
const MOST_PRODUCTS: f64 = 4e8;

pub(super) struct Relaxation {
    /// No plan is cheaper.
    pub bound: f64,
    /// The suppliers' stock that it points to.
    pub levels: Levels,
}

/// A convex function of a whole number.
struct Convex {
    origin: i64,
    value: f64,
    /// Its slope up to `origin`, and from there on. The last holds for ever.
    before: f64,
    slopes: Vec<f64>,
}

impl Convex {
    /// Moves the origin past the slopes below `slope`. Returns whether any other was reached.
    fn skip_below(&mut self, slope: f64) -> bool {
        let count = self.count_below(slope);
        let skipped = count.min(self.slopes.len() - 1);
        self.value += self.slopes.drain(..skipped).sum::<f64>();
        self.origin += skipped as i64;
        count == skipped
    }

    fn count_below(&self, slope: f64) -> usize {
        self.slopes.partition_point(|&own| own < slope - 1e-12 * (slope - self.before).abs())
    }

    /// The first place from which it rises by at least `slope`.
    fn reaches(&self, slope: f64) -> Option<i64> {
        let count = self.count_below(slope);
        (count < self.slopes.len()).then_some(self.origin + count as i64)
    }

    /// The least of Σ Gᵢ(yᵢ) over the yᵢ with a given sum.
    fn shared(mut parts: Vec<Self>) -> Option<Self> {
        let before = parts.iter().map(|part| part.before).reduce(f64::max)?;
        let last = parts.iter().map(|part| part.slopes[part.slopes.len() - 1]).reduce(f64::min)?;
        let mut whole = Self { origin: 0, value: 0.0, before, slopes: Vec::new() };
        for part in &mut parts {
            part.skip_below(before).then_some(())?;
            (whole.origin, whole.value) = (whole.origin + part.origin, whole.value + part.value);
            whole.slopes.extend(part.slopes.iter().filter(|&&slope| slope < last));
        }
        whole.slopes.sort_by(f64::total_cmp);
        whole.slopes.push(last);
        Some(whole)
    }

    /// y ↦ E G(y − D). Unset where that is too much work.
    fn after(&self, demand: &Survival) -> Option<Self> {
        let (start, end) = (demand.start(), demand.stock_for(0.0));
        if f64::from(end - start + 1) * self.slopes.len() as f64 > MOST_PRODUCTS {
            return None;
        }
        let chances = (start..=end).map(|count| {
            count.checked_sub(1).map_or(1.0, |it| demand.above(it)) - demand.above(count)
        });
        let chances: Vec<f64> = chances.collect();
        let (mut rises, mut previous) =
            (vec![0.0; self.slopes.len() + chances.len() - 1], self.before);
        for (first, &slope) in self.slopes.iter().enumerate() {
            rises[first..]
                .iter_mut()
                .zip(&chances)
                .for_each(|(rise, chance)| *rise += (slope - previous) * chance);
            previous = slope;
        }
        let slopes = rises.iter().scan(self.before, |slope, rise| {
            *slope += rise;
            Some(*slope)
        });
        let value = self.value - self.before * demand.backorders(start);
        Some(Self {
            origin: self.origin + i64::from(start),
            value,
            before: self.before,
            slopes: slopes.collect(),
        })
    }
}

/// Unset where a cost is a curve, backorders are shared by an approximation, or the work is too much.
pub(super) fn relax(family: &Family, context: &Context) -> Result<Option<Relaxation>, Limit> {
    let mut costs: Vec<Option<Convex>> = family.points.iter().map(|_| None).collect();
    let (mut positions, mut bound) = (vec![None; costs.len()], 0.0);
    let is_lumpy = family.points.iter().any(|point| !point.spec.is_poisson());
    for (at, point) in family.points.iter().enumerate().rev() {
        context.poll()?;
        let share = point.resupply.supplier_share;
        let is_estimated =
            point.spec.failure_rate_cv > 0.0 || (is_lumpy && share > 0.0 && share < 1.0);
        let Some(rates) = point.rates().filter(|_| !is_estimated) else { return Ok(None) };
        // A point without a holding cost keeps nothing for its own sake.
        let holding = if point.is_priced() || point.is_leaf() || !point.is_unlimited() {
            rates.holding
        } else {
            1e200
        };
        let mut parts = Vec::new();
        for child in point.children.clone() {
            let Some(cost) = costs[child].take() else { continue };
            positions[child] = cost.reaches(holding);
            parts.push(cost);
        }
        if point.own_share > 0.0 || parts.is_empty() {
            let before = -point.spec.shortage_cost.unwrap_or(0.0);
            parts.push(Convex { origin: 0, value: 0.0, before, slopes: vec![holding] });
        }
        let Some(mut cost) = Convex::shared(parts) else { return Ok(None) };
        if let Some(end) = cost.reaches(holding) {
            cost.slopes.truncate((end - cost.origin) as usize);
            cost.slopes.push(holding);
        }
        let Some(mut cost) = cost.after(&point.resupply.own_part()) else { return Ok(None) };
        if share > 0.0 {
            costs[at] = Some(cost);
        } else {
            cost.skip_below(0.0);
            (positions[at], bound) = (Some(cost.origin), bound + cost.value);
        }
    }
    Ok(Some(Relaxation { bound: bound.max(0.0), levels: local_stock(family, positions) }))
}

/// A supplier holds what its position leaves after its children's, none of which is above its own.
fn local_stock(family: &Family, mut positions: Vec<Option<i64>>) -> Levels {
    let mut levels = vec![None; positions.len()];
    for (at, point) in family.points.iter().enumerate().filter(|(_, point)| !point.is_leaf()) {
        let (own, mut passed_on) = (positions[at].unwrap_or(0), 0);
        for child in point
            .children
            .clone()
            .filter(|&child| family.points[child].resupply.supplier_share > 0.0)
        {
            let position = positions[child].map_or(own, |it| it.min(own));
            (positions[child], passed_on) = (Some(position), passed_on + position);
        }
        levels[at] = Some(u32::try_from(own - passed_on).unwrap_or(0));
    }
    levels
}
