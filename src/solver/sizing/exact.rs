//! The cheapest channels for one tree's own shops.
//!
//! Given a supplier's channels and stock, the subtrees below it are independent. So the channels
//! join the recursion over the stock, and the work grows with the tiers, not with the sites.

use super::options::Options;
use crate::model::Limit;
use crate::solver::context::Context;
use crate::solver::effort::Effort;
use crate::solver::family::{Family, Point};
use crate::solver::measures::is_cheaper;
use crate::solver::pipeline::{Backlog, Pipeline};
use crate::solver::pricing::least_cost::{choices, subtree_cost};
use crate::solver::problem::Problem;

/// Costing the children one by one, less what the bounds rule out, against sweeping them.
const UNSWEPT: f64 = 3.0;

/// The channels of some shops, and the cost of those channels and of the stock that goes with them.
#[derive(Clone, Default)]
pub(super) struct Choice {
    pub cost: f64,
    pub channels: Vec<(usize, u32)>,
}

impl Choice {
    fn join(&mut self, other: Self) {
        self.cost += other.cost;
        self.channels.extend(other.channels);
    }
}

/// The shop at `row`, if its channels are to be chosen and it serves nothing else.
fn own_shop(problem: &Problem, row: usize) -> Option<(usize, Options)> {
    let shop = problem.system.node(row).shop? as usize;
    let alone = problem.system.shops()[shop].users.len() == 1;
    Some((shop, alone.then(|| Options::of(problem, shop))??))
}

/// About the effort of [`best_choice`]. Unset where the tree has no shop of its own to size.
pub(super) fn effort(problem: &Problem, index: usize) -> Option<f64> {
    let rows = problem.system.tree(index);
    let count = |row: u32| own_shop(problem, row as usize).map(|(_, options)| options.count());
    rows.iter().find(|&&row| count(row).is_some())?;
    let mut combinations = vec![count(rows[0]).unwrap_or(1.0)];
    for (at, &row) in rows.iter().enumerate() {
        for &child in problem.system.children(row as usize) {
            combinations.push(combinations[at] * count(child).unwrap_or(1.0));
        }
    }
    let most = combinations.iter().copied().fold(1.0, f64::max);
    let effort = Effort::of(problem, index);
    let unswept = if most > combinations[0] && !problem.never_stocks(rows[0] as usize) {
        UNSWEPT
    } else {
        1.0
    };
    Some(most * (effort.evaluation + unswept * effort.search))
}

/// The cheapest channels for the tree's own shops, when the others have `channels(shop)`. Unset
/// where no plan meets the floors.
pub(super) fn best_choice(
    problem: &Problem,
    index: usize,
    channels: impl Fn(usize) -> Option<u32>,
    context: &mut Context,
) -> Result<Option<Choice>, Limit> {
    let family = Family::of_trees(problem, index..index + 1, channels);
    let mut places = vec![Place::default(); family.points.len()];
    for (at, point) in family.points.iter().enumerate().rev() {
        places[at] = Place::new(problem, point, &places[point.children.clone()], context)?;
    }
    Sizer { problem, family, places }.subtree(0, &Backlog::default(), f64::INFINITY, context)
}

/// What is known of a point's subtree before the search.
#[derive(Clone, Default)]
struct Place {
    shop: Option<(usize, Options)>,
    sized_below: bool,
    /// Bounds on the cost: of the subtrees below, of its own with each of its shop's options, and of
    /// its own with any.
    least_below: f64,
    least_with: Vec<f64>,
    least: f64,
}

impl Place {
    fn new(
        problem: &Problem,
        point: &Point,
        below: &[Self],
        context: &Context,
    ) -> Result<Self, Limit> {
        let shop = own_shop(problem, point.row);
        let least_below: f64 = below.iter().map(|place| place.least).sum();
        let mut least_with = Vec::new();
        if let Some((_, options)) = shop {
            for channels in options.all() {
                context.poll()?;
                let stock_cost = least_stock_cost(&point.with_channels(problem, channels));
                least_with.push(options.cost * f64::from(channels) + stock_cost + least_below);
            }
        }
        let least = least_with.iter().copied().reduce(f64::min);
        Ok(Self {
            shop,
            sized_below: below.iter().any(|place| place.sized_below || place.shop.is_some()),
            least_below,
            least_with,
            least: least.unwrap_or_else(|| least_stock_cost(point) + least_below),
        })
    }
}

/// A point's cost with no floors and a supplier that is never short, or 0 where that takes a search.
/// Waiting for the supplier only adds uncertainty, so no plan does better.
fn least_stock_cost(point: &Point) -> f64 {
    let Some(rates) = point.rates() else { return 0.0 };
    let pipeline = point.resupply.pipeline(&Backlog::default());
    let stock = rates.cheapest_stock(&pipeline);
    stock.map_or(0.0, |stock| point.figures(&pipeline, stock).cost())
}

struct Sizer<'a> {
    problem: &'a Problem<'a>,
    family: Family<'a>,
    places: Vec<Place>,
}

impl Sizer<'_> {
    /// The cheapest choice at and below `at`, if one costs less than `ceiling`.
    fn subtree(
        &self,
        at: usize,
        backlog: &Backlog,
        mut ceiling: f64,
        context: &mut Context,
    ) -> Result<Option<Choice>, Limit> {
        let (point, place) = (&self.family.points[at], &self.places[at]);
        let Some((shop, options)) = place.shop else {
            return self.stock_and_below(at, &point.resupply.pipeline(backlog), ceiling, context);
        };
        let mut best = None;
        // Floors make the cost jump up and down with the channels, so only a bound rules one out.
        for (channels, &least) in options.all().zip(&place.least_with) {
            if !is_cheaper(least, ceiling) {
                continue;
            }
            let cost = options.cost * f64::from(channels);
            let pipeline = point.with_channels(self.problem, channels).resupply.pipeline(backlog);
            if let Some(mut choice) =
                self.stock_and_below(at, &pipeline, ceiling - cost, context)?
            {
                choice.join(Choice { cost, channels: vec![(shop, channels)] });
                ceiling = choice.cost;
                best = Some(choice);
            }
        }
        Ok(best)
    }

    /// The same once the channels at `at` are settled, and without their cost.
    fn stock_and_below(
        &self,
        at: usize,
        pipeline: &Pipeline,
        mut ceiling: f64,
        context: &mut Context,
    ) -> Result<Option<Choice>, Limit> {
        let (point, place) = (&self.family.points[at], &self.places[at]);
        if !place.sized_below {
            let cost = subtree_cost(&self.family, at, pipeline, ceiling, context)?;
            return Ok(cost.map(|cost| Choice { cost, channels: Vec::new() }));
        }
        let mut best = None;
        for stock in choices(point, pipeline) {
            context.poll()?;
            let figures = point.figures(pipeline, stock);
            // Holding cost never falls, so no higher level can win either.
            if !is_cheaper(figures.holding_cost + place.least_below, ceiling) {
                break;
            }
            let backlog = pipeline.backlog(stock);
            if let Some(mut choice) =
                self.children(at, &backlog, ceiling - figures.cost(), context)?
            {
                choice.cost += figures.cost();
                ceiling = choice.cost;
                best = Some(choice);
            }
        }
        Ok(best)
    }

    fn children(
        &self,
        at: usize,
        backlog: &Backlog,
        ceiling: f64,
        context: &mut Context,
    ) -> Result<Option<Choice>, Limit> {
        let (mut all, mut still_to_pay) = (Choice::default(), self.places[at].least_below);
        for child in self.family.points[at].children.clone() {
            still_to_pay -= self.places[child].least;
            let left = ceiling - all.cost - still_to_pay.max(0.0);
            let Some(choice) = self.subtree(child, backlog, left, context)? else {
                return Ok(None);
            };
            all.join(choice);
        }
        Ok(Some(all))
    }
}
