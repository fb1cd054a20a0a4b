//! The model straight from its definitions, with none of the solver's short cuts.

use rotable::model::{CostCurve, Goal, StockPoint};

/// Long enough that the tails of the random systems are below 1e-13.
const TERMS: usize = 90;

type Pmf = Vec<f64>;

/// What one choice of stock gives at one point.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    pub stock: u32,
    pub ready_rate: f64,
    pub fill_rate: f64,
    pub own_backorders: f64,
    pub cost: f64,
}

pub struct Model<'a> {
    pub points: &'a [StockPoint],
    pub goal: &'a Goal,
}

impl Model<'_> {
    fn children(&self, at: usize) -> Vec<usize> {
        let (item, site) = (&self.points[at].item, &self.points[at].site);
        let orders_here = |point: &StockPoint| point.item == *item && point.supplier == *site;
        (0..self.points.len()).filter(|&child| orders_here(&self.points[child])).collect()
    }

    fn local(&self, at: usize) -> f64 {
        let point = &self.points[at];
        point.local_repair_probability.unwrap_or(if point.supplier.is_empty() { 1.0 } else { 0.0 })
    }

    fn demand(&self, at: usize) -> f64 {
        self.points[at].failure_rate
            + self.children(at).iter().map(|&child| self.orders(child)).sum::<f64>()
    }

    fn orders(&self, at: usize) -> f64 {
        self.demand(at) * (1.0 - self.local(at))
    }

    pub fn repairs(&self, at: usize) -> f64 {
        self.demand(at) * self.local(at)
    }

    /// The repairs that arrive at the point's shop from every item.
    pub fn shop_arrivals(&self, at: usize) -> f64 {
        let (shop, site) = (&self.points[at].shop, &self.points[at].site);
        let shares =
            |other: &StockPoint| !shop.is_empty() && other.shop == *shop && other.site == *site;
        let users = (0..self.points.len()).filter(|&user| user == at || shares(&self.points[user]));
        users.map(|user| self.repairs(user)).sum()
    }

    fn holds_the_least(&self, at: usize) -> bool {
        let point = &self.points[at];
        *self.goal == Goal::LeastCost
            && point.holding_cost.is_none()
            && point.holding_cost_curve.is_none()
    }

    fn never_stocks(&self, at: usize) -> bool {
        let point = &self.points[at];
        let required =
            point.min_stock > 0 || point.min_ready_rate.or(point.min_fill_rate).is_some();
        match self.goal {
            Goal::Evaluate => point.stock.unwrap_or(0) == 0,
            _ => point.max_stock == Some(0) || (self.holds_the_least(at) && !required),
        }
    }

    fn pipeline(&self, at: usize, supplier: Option<usize>, owed: &Pmf) -> Pmf {
        let point = &self.points[at];
        let arrivals = self.shop_arrivals(at);
        let shop = queue(arrivals * point.repair_time.unwrap_or(0.0), point.channels);
        let returning = |at: usize| self.orders(at) * self.points[at].return_time;
        let mut moving = self.orders(at) * point.transit_time;
        if supplier.is_some_and(|supplier| self.never_stocks(supplier)) {
            moving += returning(at);
        }
        if !self.never_stocks(at) {
            moving += self.children(at).into_iter().map(returning).sum::<f64>();
        }
        convolve(
            &convolve(&thin(&shop, ratio(self.repairs(at), arrivals)), &queue(moving, None)),
            owed,
        )
    }

    fn outcome(&self, at: usize, pipeline: &Pmf, stock: u32) -> Outcome {
        let point = &self.points[at];
        let own = thin(&excess(pipeline, stock), ratio(point.failure_rate, self.demand(at)));
        let holding =
            |z: u32| cost(point.holding_cost, &point.holding_cost_curve, stock.saturating_sub(z));
        let shortage = |short| cost(point.shortage_cost, &point.shortage_cost_curve, short);
        Outcome {
            stock,
            ready_rate: mean(pipeline, |z| f64::from(z <= stock)),
            fill_rate: if self.demand(at) > 0.0 {
                mean(pipeline, |z| f64::from(z < stock))
            } else {
                1.0
            },
            own_backorders: mean(&own, f64::from),
            cost: mean(pipeline, holding) + mean(&own, shortage),
        }
    }

    fn allowed(&self, at: usize, pipeline: &Pmf) -> Vec<Outcome> {
        let point = &self.points[at];
        if *self.goal == Goal::Evaluate {
            return vec![self.outcome(at, pipeline, point.stock.unwrap_or(0))];
        }
        let levels = point.min_stock..=point.max_stock.unwrap_or(30);
        let outcomes = levels.map(|stock| self.outcome(at, pipeline, stock)).filter(|outcome| {
            let ready = outcome.ready_rate >= point.min_ready_rate.unwrap_or(0.0);
            ready && outcome.fill_rate >= point.min_fill_rate.unwrap_or(0.0)
        });
        outcomes.take(if self.holds_the_least(at) { 1 } else { usize::MAX }).collect()
    }

    /// Extends each of `plans` by every choice at and below `at`.
    fn extend(
        &self,
        plans: &[Vec<Outcome>],
        at: usize,
        supplier: Option<usize>,
        owed: &Pmf,
    ) -> Vec<Vec<Outcome>> {
        let pipeline = self.pipeline(at, supplier, owed);
        let mut extended = Vec::new();
        for outcome in self.allowed(at, &pipeline) {
            let mut with_stock = plans.to_vec();
            with_stock.iter_mut().for_each(|plan| plan[at] = outcome);
            for child in self.children(at) {
                let owed = thin(
                    &excess(&pipeline, outcome.stock),
                    ratio(self.orders(child), self.demand(at)),
                );
                with_stock = self.extend(&with_stock, child, Some(at), &owed);
            }
            extended.extend(with_stock);
        }
        extended
    }

    /// Every plan that the floors and limits allow.
    pub fn plans(&self) -> Vec<Vec<Outcome>> {
        let tops = (0..self.points.len()).filter(|&at| self.points[at].supplier.is_empty());
        let empty = vec![vec![Outcome::default(); self.points.len()]];
        tops.fold(empty, |plans, top| self.extend(&plans, top, None, &queue(0.0, None)))
    }

    pub fn investment(&self, plan: &[Outcome]) -> f64 {
        let each = self.points.iter().zip(plan);
        each.map(|(point, at)| point.unit_price.unwrap_or(0.0) * f64::from(at.stock)).sum()
    }

    /// Every row at a site must state the site's fleet size, if it has one.
    pub fn availability(&self, plan: &[Outcome]) -> f64 {
        let mut sites = std::collections::BTreeMap::new();
        for (point, outcome) in self.points.iter().zip(plan) {
            let Some(size) = point.fleet_size.map(f64::from) else { continue };
            let quantity = point.quantity_per_system.map_or(1.0, f64::from);
            let factor = (1.0 - outcome.own_backorders / (size * quantity)).max(0.0);
            sites.entry(&point.site).or_insert((size, size)).1 *= factor.powf(quantity);
        }
        sites.values().map(|site| site.1).sum::<f64>()
            / sites.values().map(|site| site.0).sum::<f64>()
    }
}

pub fn backorders(plan: &[Outcome]) -> f64 {
    plan.iter().map(|outcome| outcome.own_backorders).sum()
}

fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

fn mean(pmf: &Pmf, of: impl Fn(u32) -> f64) -> f64 {
    (0..).zip(pmf).map(|(count, probability)| probability * of(count)).sum()
}

fn cost(rate: Option<f64>, curve: &Option<CostCurve>, units: u32) -> f64 {
    let Some(curve) = curve else { return rate.unwrap_or(0.0) * f64::from(units) };
    let corners = [&[(0, 0.0)], curve.breakpoints()].concat();
    let right = corners.iter().position(|corner| corner.0 > units).unwrap_or(corners.len() - 1);
    let ((x0, y0), (x1, y1)) = (corners[right - 1], corners[right]);
    y0 + (y1 - y0) * f64::from(units - x0) / f64::from(x1 - x0)
}

/// M/M/c by its balance equations. With unlimited channels it is Poisson.
fn queue(load: f64, channels: Option<u32>) -> Pmf {
    let mut weights = vec![1.0];
    for units in 1..TERMS {
        weights.push(
            weights[units - 1] * load / f64::from(channels.unwrap_or(u32::MAX).min(units as u32)),
        );
    }
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

fn convolve(a: &Pmf, b: &Pmf) -> Pmf {
    (0..TERMS).map(|sum| (0..=sum).map(|i| a[i] * b[sum - i]).sum()).collect()
}

/// Σ pₙ·(1 − share + share·y)ⁿ by Horner's rule.
fn thin(pmf: &Pmf, share: f64) -> Pmf {
    let mut kept = vec![0.0; TERMS];
    for probability in pmf.iter().rev() {
        for count in (1..TERMS).rev() {
            kept[count] = (1.0 - share) * kept[count] + share * kept[count - 1];
        }
        kept[0] = (1.0 - share) * kept[0] + probability;
    }
    kept
}

fn excess(pmf: &Pmf, stock: u32) -> Pmf {
    let mut short = vec![0.0; TERMS];
    for (count, probability) in pmf.iter().enumerate() {
        short[count.saturating_sub(stock as usize)] += probability;
    }
    short
}
