//! A supplier with its children, laid out to give their pipelines at many of its stock levels.

use std::ops::RangeInclusive;

use super::context::Context;
use super::family::Family;
use super::pipeline::{Claim, Pipeline};
use crate::model::Limit;
use crate::probability::{Child, Descent, Flow, Layout, Level, LumpySweep, Survival, Sweep};

/// A lumpy child's cells cost their square at every level, so a longer pipeline is worked out alone.
const MOST_LUMPY_CELLS: u32 = 600;
/// A lumpy child's far tail can grow as its supplier's stock rises, though never by this much.
const LUMPY_MARGIN: f64 = 0.02;

/// How a caller wants one child.
pub(super) struct Need {
    /// Its pipeline is needed until P(z > s) falls to this.
    pub risk: f64,
    /// Whether its fill rate is needed.
    pub fill_rate: bool,
}

pub(super) struct Echelon {
    /// The children that one sweep serves, by column.
    pub swept: Vec<usize>,
    /// The children that are worked out again at each level.
    pub others: Vec<usize>,
    /// The sweep serves no level below this.
    pub lowest: u32,
    method: Method,
}

enum Method {
    Poisson(Sweep),
    Lumpy(Box<Lumpy>),
}

struct Lumpy {
    layout: Layout,
    sweep: LumpySweep,
    /// Unset where no fill rate is needed.
    behind_batch: Option<LumpySweep>,
    /// By column and level, where that is not its share of the backorders.
    means_owed: Vec<Option<Vec<f64>>>,
}

impl Echelon {
    /// Prepares for these `levels` of the supplier at `at`. A child with no `need` is not swept.
    pub fn new(
        family: &Family,
        at: usize,
        pipeline: &Pipeline,
        levels: RangeInclusive<u32>,
        need: impl Fn(usize) -> Option<Need>,
        context: &Context,
    ) -> Result<Self, Limit> {
        let (lowest, children) = (*levels.start(), family.points[at].children.clone());
        let is_worth_it = lowest < *levels.end() && pipeline.given.is_empty();
        let wanted = children.clone().filter(|&at| is_worth_it && family.points[at].is_leaf());
        let wanted = wanted.filter_map(|at| Some((at, need(at)?)));
        let mut swept = Vec::with_capacity(children.len());
        let wanted = wanted.take_while(|_| context.poll().is_ok());
        let method = if pipeline.is_lumpy() {
            Method::Lumpy(Box::new(Lumpy::new(family, pipeline, levels, wanted, &mut swept)))
        } else {
            let backlog = pipeline.backlog(lowest);
            // The sweep gives the fill rate of single units alone.
            let wanted =
                wanted.filter(|(at, need)| !need.fill_rate || family.points[*at].spec.is_poisson());
            let columns = wanted.map(|(at, Need { risk, .. })| {
                let resupply = &family.points[at].resupply;
                swept.push(at);
                Child { own: resupply.own_part(), share: resupply.supplier_share, risk }
            });
            let owed = |share| backlog.thin(share).distribution();
            Method::Poisson(Sweep::new(&pipeline.distribution, owed, columns))
        };
        context.poll()?;
        let others = children.filter(|child| swept.binary_search(child).is_err()).collect();
        Ok(Self { swept, others, lowest, method })
    }

    pub fn layout(&self) -> &Layout {
        match &self.method {
            Method::Poisson(sweep) => &sweep.layout,
            Method::Lumpy(lumpy) => &lumpy.layout,
        }
    }

    /// Starts above every level. `family` and `pipeline` must be those that it was made for.
    pub fn descend<'a>(&'a self, family: &'a Family, pipeline: &'a Pipeline) -> Levels<'a> {
        match &self.method {
            Method::Poisson(sweep) => Levels::Poisson(sweep, sweep.descend(&pipeline.distribution)),
            Method::Lumpy(lumpy) => {
                let cells = vec![0.0; lumpy.layout.cell_count()];
                Levels::Lumpy(LumpyLevels {
                    lumpy,
                    pipeline,
                    claims: self
                        .swept
                        .iter()
                        .map(|&at| family.points[at].resupply.claim())
                        .collect(),
                    behind_batch: cells.clone(),
                    cells,
                    flows: Vec::new(),
                    means: Vec::new(),
                })
            }
        }
    }
}

impl Lumpy {
    fn new(
        family: &Family,
        pipeline: &Pipeline,
        levels: RangeInclusive<u32>,
        wanted: impl Iterator<Item = (usize, Need)>,
        swept: &mut Vec<usize>,
    ) -> Self {
        let (mut layout, mut means_owed) = (Layout::default(), Vec::new());
        let mut columns: Vec<(Survival, Option<Survival>, f64)> = Vec::new();
        for (at, Need { risk, fill_rate }) in wanted {
            let resupply = &family.points[at].resupply;
            let claim = resupply.claim();
            let means = pipeline.means_owed(claim, *levels.end());
            let longest = pipeline.flow_owed(claim, *levels.start(), means.as_deref());
            let most = f64::from(MOST_LUMPY_CELLS);
            if resupply.supplier_share == 1.0
                || longest.mean + resupply.own_mean() + longest.ratio > most
            {
                continue;
            }
            let own = resupply.own_part();
            let behind_batch = resupply.behind_batch(&own).filter(|_| fill_rate);
            let last = LumpySweep::reach(
                behind_batch.as_ref().unwrap_or(&own),
                longest,
                risk * LUMPY_MARGIN,
            );
            if last < MOST_LUMPY_CELLS {
                layout.push(last, resupply.supplier_share, own.backorders(0));
                swept.push(at);
                means_owed.push(means);
                columns.push((own, behind_batch, risk));
            }
        }
        let sweep = LumpySweep::new(&layout, columns.iter().map(|(own, _, risk)| (own, *risk)));
        let behind =
            columns.iter().map(|(own, behind, risk)| (behind.as_ref().unwrap_or(own), *risk));
        let behind_batch = columns
            .iter()
            .any(|column| column.1.is_some())
            .then(|| LumpySweep::new(&layout, behind));
        Self { layout, sweep, behind_batch, means_owed }
    }
}

/// The swept children's pipelines, level by level from the highest down.
pub(super) enum Levels<'a> {
    Poisson(&'a Sweep, Descent<'a>),
    Lumpy(LumpyLevels<'a>),
}

pub(super) struct LumpyLevels<'a> {
    lumpy: &'a Lumpy,
    pipeline: &'a Pipeline,
    claims: Vec<Claim<'a>>,
    flows: Vec<Flow>,
    means: Vec<f64>,
    cells: Vec<f64>,
    behind_batch: Vec<f64>,
}

impl Levels<'_> {
    /// `stock` must not be above the last one asked for.
    pub fn at(&mut self, stock: u32, context: &Context) -> Result<Level<'_>, Limit> {
        match self {
            Self::Poisson(_, descent) => descent.level(stock, || context.poll()),
            Self::Lumpy(levels) => context.poll().map(|()| levels.at(stock)),
        }
    }

    /// The pipelines under a supplier that is never short.
    pub fn never_short(&mut self) -> Level<'_> {
        match self {
            Self::Poisson(sweep, _) => sweep.never_short(),
            Self::Lumpy(levels) => levels.at(u32::MAX >> 1),
        }
    }
}

impl LumpyLevels<'_> {
    fn at(&mut self, stock: u32) -> Level<'_> {
        let Lumpy { layout, sweep, behind_batch, means_owed } = self.lumpy;
        let claims = self.claims.iter().zip(means_owed);
        self.flows.clear();
        self.flows.extend(
            claims.map(|(&it, means)| self.pipeline.flow_owed(it, stock, means.as_deref())),
        );
        self.means.clear();
        self.means.extend(self.flows.iter().map(|flow| flow.mean));
        sweep.fill(layout, &self.flows, &mut self.cells);
        if let Some(sweep) = behind_batch {
            sweep.fill(layout, &self.flows, &mut self.behind_batch);
        }
        Level {
            layout,
            stock,
            cells: &self.cells,
            behind_batch: if behind_batch.is_some() { &self.behind_batch } else { &self.cells },
            supplier_backorders: self.pipeline.survival.backorders(stock),
            owed: &self.means,
        }
    }
}
