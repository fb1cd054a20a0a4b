//! A subtree's efficient plans: the lower convex hull of backorders against investment.
//!
//! At one stock level of the supplier its children are independent, so their steps merge by slope.
//! The hull is the envelope of those curves over all levels.

use super::bands::Survey;
use super::item::{Item, Supplier};
use super::margin::Margin;
use crate::model::Limit;
use crate::solver::context::Context;
use crate::solver::pipeline::Pipeline;

/// Sums of the same prices in another order agree to within this share.
const SAME_INVESTMENT: f64 = 1e-13;

/// An efficient plan, with enough to rebuild its stock.
#[derive(Clone, Copy, Debug)]
pub(super) struct Vertex {
    pub investment: f64,
    pub backorders: f64,
    /// The stock at the subtree's top, plus the mark of its [`Supplier`].
    pub level: u32,
    /// How many of that level's steps it takes, steepest first.
    pub taken: u32,
    /// No step that it takes is flatter, and none that it leaves is steeper.
    pub edge: f64,
}

impl Vertex {
    /// The plan that takes none of its level's steps.
    pub fn start(level: u32, (investment, backorders): (f64, f64)) -> Self {
        Self { investment, backorders, level, taken: 0, edge: f64::INFINITY }
    }

    /// Backorders saved for each unit of money between neighbours, kept from rising by rounding.
    pub fn slopes(hull: &[Self]) -> impl Iterator<Item = f64> {
        hull.windows(2).scan(f64::MAX, |least, pair| {
            *least = pair[0].slope_to(&pair[1]).min(*least);
            Some(*least)
        })
    }

    fn slope_to(&self, next: &Self) -> f64 {
        (self.backorders - next.backorders) / (next.investment - self.investment)
    }

    /// Whether it lies more than `noise` above the line from `left` to `right`.
    pub fn is_above(&self, left: &Self, right: &Self, noise: f64) -> bool {
        let width = right.investment - left.investment;
        let fall = (left.backorders - right.backorders) * (self.investment - left.investment);
        (left.backorders - self.backorders + noise) * width < fall
    }
}

/// The hull of the subtree at `at`, by rising investment. Empty where no plan meets the floors.
pub(super) fn hull(
    item: &Item,
    at: usize,
    pipeline: &Pipeline,
    context: &Context,
) -> Result<Vec<Vertex>, Limit> {
    context.poll()?;
    let mut envelope = Envelope { points: Vec::new(), settled: 0, noise: item.noise };
    if item.family.points[at].is_leaf() {
        // A fast mover's first units lie on a straight line, which its ends stand for.
        let (lowest, highest) = item.levels(at, pipeline).into_inner();
        let second = pipeline.survival.end_of_long_stretch().min(highest).max(lowest + 1);
        let levels = std::iter::once(lowest).filter(|_| lowest <= highest).chain(second..=highest);
        envelope
            .points
            .extend(levels.map(|stock| Vertex::start(stock, item.own(at, pipeline, stock))));
    } else {
        for part in Supplier::parts(item, at, pipeline, context)? {
            add_levels(&part, &mut envelope, context)?;
        }
    }
    Ok(envelope.finish(item.least_slope))
}

/// The hull of each branch when the supplier holds `stock`.
pub(super) fn branch_hulls(
    supplier: &Supplier,
    stock: u32,
    context: &Context,
) -> Result<Vec<Vec<Vertex>>, Limit> {
    let branches = supplier.branches_at(stock);
    branches.map(|(at, pipeline)| hull(supplier.item, at, &pipeline, context)).collect()
}

fn add_levels(
    supplier: &Supplier,
    envelope: &mut Envelope,
    context: &Context,
) -> Result<(), Limit> {
    let survey = Survey::new(supplier, context)?;
    let mut margin = Margin::default();
    envelope.add(survey.starts.iter().copied(), &survey.outline);
    let wanted = |stock| survey.band(stock).is_some();
    supplier.each_level(wanted, context, |level| {
        let hulls = branch_hulls(supplier, level.stock, context)?;
        if let Some(band) = survey.band(level.stock)
            && margin.gather(supplier, level, &hulls, &band)
        {
            let start =
                Vertex::start(level.stock + supplier.mark, (margin.investment, margin.backorders));
            let first = Vertex { taken: margin.taken, edge: *band.end(), ..start };
            let rest = margin.steps.iter().scan(first, |vertex, step| {
                vertex.investment += step.price;
                vertex.backorders -= step.gain;
                (vertex.taken, vertex.edge) = (vertex.taken + 1, step.slope);
                Some(*vertex)
            });
            envelope.add(std::iter::once(first).chain(rest), &survey.outline);
        }
        Ok(())
    })
}

/// Collects points, and keeps those on their lower hull.
struct Envelope {
    points: Vec<Vertex>,
    /// How many points were left by the last reduction.
    settled: usize,
    noise: f64,
}

impl Envelope {
    /// Adds the `points` that are not above `outline`, a convex line through known plans.
    fn add(&mut self, points: impl Iterator<Item = Vertex>, outline: &[Vertex]) {
        let mut right = 0;
        for point in points {
            if right == 0 || outline[right - 1].investment > point.investment {
                right = outline.partition_point(|corner| corner.investment <= point.investment);
            }
            while outline.get(right).is_some_and(|corner| corner.investment <= point.investment) {
                right += 1;
            }
            let inside = 0 < right && right < outline.len();
            if !(inside && point.is_above(&outline[right - 1], &outline[right], 8.0 * self.noise)) {
                self.points.push(point);
            }
        }
        if self.points.len() > 2 * self.settled + 4096 {
            self.reduce();
        }
    }

    /// Points on a straight stretch stay: each is a plan that someone may want.
    fn reduce(&mut self) {
        self.points.sort_by_key(|point| point.investment.to_bits());
        let mut kept = 0;
        for next in 0..self.points.len() {
            let (point, hull) = (self.points[next], &self.points);
            if kept > 0 && point.backorders >= hull[kept - 1].backorders {
                continue;
            }
            if kept > 0 && point.investment <= hull[kept - 1].investment * (1.0 + SAME_INVESTMENT) {
                kept -= 1;
            }
            while kept > 1 && hull[kept - 1].is_above(&hull[kept - 2], &point, self.noise) {
                kept -= 1;
            }
            self.points[kept] = point;
            kept += 1;
        }
        self.points.truncate(kept);
        self.settled = kept;
    }

    fn finish(mut self, least_slope: f64) -> Vec<Vertex> {
        self.reduce();
        let steep = Vertex::slopes(&self.points).take_while(|&slope| slope >= least_slope).count();
        self.points.truncate(steep + 1);
        self.points.shrink_to_fit();
        self.points
    }
}
