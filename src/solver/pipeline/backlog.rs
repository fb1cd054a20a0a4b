//! A supplier's backorders, and each child's share of them.

use std::sync::{Arc, OnceLock};

use super::{Bursts, Given, Pipeline};
use crate::probability::{Count, Flow, Survival};

/// With fewer backorders than this, a share of them is taken as none.
const NO_BACKORDERS: f64 = 1e-14;

/// What a supplier owes at one stock level. The default is nothing.
#[derive(Default)]
pub(in crate::solver) struct Backlog<'a> {
    owed: Owed<'a>,
    pub(super) given: Vec<Given<Self>>,
}

#[expect(clippy::large_enum_variant, reason = "a box would cost every level an allocation")]
enum Owed<'a> {
    /// To Poisson demand, so each unit is any child's independently of the others.
    Singly(Count),
    InBatches(&'a Pipeline, &'a Tables, u32),
}

impl Default for Owed<'_> {
    fn default() -> Self {
        Self::Singly(Count::default())
    }
}

/// Who asks a supplier for units.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Claim<'a> {
    /// θ, its share of the supplier's demand.
    pub(super) share: f64,
    /// Unset: Poisson.
    pub(super) bursts: Option<&'a Bursts>,
    /// The mean of the rest of its pipeline, which rises and falls with the same unsure rate.
    pub(super) own_mean: f64,
}

/// What a pipeline with lumpy demand works out when it is first asked for.
pub(super) struct Tables {
    bursts: Arc<Bursts>,
    wait_per_place: f64,
    behind_batch: OnceLock<Survival>,
    pairs_short: OnceLock<Vec<f64>>,
    first_waits: OnceLock<Vec<f64>>,
}

impl Tables {
    pub fn new(bursts: Arc<Bursts>, wait_per_place: f64) -> Self {
        let (behind_batch, pairs_short, first_waits) = Default::default();
        Self { bursts, wait_per_place, behind_batch, pairs_short, first_waits }
    }

    pub fn behind_batch<'a>(&'a self, pipeline: &'a Survival) -> &'a Survival {
        match self.bursts.batches.are_single() {
            true => pipeline,
            false => self.behind_batch.get_or_init(|| self.bursts.batches.behind(pipeline)),
        }
    }

    /// By stock, the mean wait w of a unit that is first in its batch. A unit with k before it fares
    /// as one that is first with k fewer spares, so backorders(s)/λ = Σₖ P(K = k)·w(s − k).
    fn first_waits(&self, pipeline: &Survival) -> &[f64] {
        self.first_waits.get_or_init(|| {
            let Bursts { demand, batches, .. } = &*self.bursts;
            let mean_wait = |stock| pipeline.backorders(stock) / demand.rate;
            let unstocked = mean_wait(0) - self.wait_per_place * batches.mean();
            let mut filter = batches.filter(unstocked, self.wait_per_place);
            let stocked = (1..=pipeline.stock_for(0.0)).map(|stock| filter.undo(mean_wait(stock)));
            std::iter::once(unstocked).chain(stocked).collect()
        })
    }

    /// E[b·(b − 1)]/2 of the backorders b.
    fn pairs(&self, pipeline: &Survival, stock: u32) -> f64 {
        let (pairs, start) =
            (self.pairs_short.get_or_init(|| pipeline.pairs_short()), pipeline.start());
        let sure = f64::from(start.saturating_sub(stock));
        let listed = pairs.get(stock.saturating_sub(start) as usize).unwrap_or(&0.0);
        listed + sure * (pipeline.backorders(start) + (sure - 1.0) / 2.0)
    }
}

impl Pipeline {
    /// The point's backorders when it holds `stock`.
    pub fn backlog(&self, stock: u32) -> Backlog<'_> {
        let owed = match &self.lumpy {
            Some(tables) => Owed::InBatches(self, tables, stock),
            None => Owed::Singly(self.excess(stock)),
        };
        let given = self.given.iter().map(|given| given.map(|pipeline| pipeline.backlog(stock)));
        Backlog { owed, given: given.collect() }
    }

    /// The same where demand is Poisson, which outlives the pipeline.
    pub fn poisson_backlog(&self, stock: u32) -> Backlog<'static> {
        Backlog { owed: Owed::Singly(self.excess(stock)), given: Vec::new() }
    }

    fn excess(&self, stock: u32) -> Count {
        match stock {
            0 => self.factors.clone(),
            _ => self.distribution.excess(stock as usize).into(),
        }
    }

    /// The backorders that are owed to the site's own failures, which are `share` of its demand.
    pub fn own_backlog(&self, stock: u32, share: f64) -> Survival {
        let bursts = self.lumpy.as_ref().map(|tables| &*tables.bursts);
        let owed = self.backlog(stock).owed_to(Claim { share, bursts, own_mean: 0.0 });
        Survival::new(&owed.distribution())
    }

    /// By stock up to `most`, the mean of what is owed to `claim`. Unset: its share of the backorders.
    pub fn means_owed(&self, claim: Claim, most: u32) -> Option<Vec<f64>> {
        let tables = self.lumpy.as_ref()?;
        let theirs = claim.bursts.map_or(Some(1.0), |bursts| bursts.demand.only_ratio());
        if theirs.is_some() && theirs == tables.bursts.demand.only_ratio() {
            return None;
        }
        let (waits, rate) = (tables.first_waits(&self.survival), tables.bursts.demand.rate);
        let waits = &waits[..waits.len().min(most as usize + 1)];
        let owed = |wait: f64| claim.share * rate * wait.max(0.0);
        let Some(Bursts { batches, .. }) = claim.bursts else {
            return Some(waits.iter().copied().map(owed).collect());
        };
        let mut filter = batches.filter(waits[0] + tables.wait_per_place, tables.wait_per_place);
        Some(waits.iter().map(|&wait| owed(filter.push(wait))).collect())
    }

    /// What is owed to `claim` at `stock`, by two moments, given its [`Self::means_owed`].
    ///
    /// Batches stay together, so the count has the variance of the claim's own bursts. To that it
    /// adds its part of how the backorders swing beyond everyone's bursts.
    pub fn flow_owed(&self, claim: Claim, stock: u32, means: Option<&[f64]>) -> Flow {
        let total = self.survival.backorders(stock);
        let listed = |means: &[f64]| means.get(stock as usize).copied().unwrap_or(0.0);
        let mean = means.map_or(claim.share * total, listed);
        let Some(tables) = self.lumpy.as_ref().filter(|_| total > NO_BACKORDERS) else {
            return Flow { mean, ratio: 1.0 };
        };
        let everyone = &tables.bursts.demand;
        let (ratio, doubt) =
            claim.bursts.map_or((1.0, 0.0), |it| (it.demand.ratio, it.demand.doubt));
        let squares = 2.0 * tables.pairs(&self.survival, stock) + total;
        let swing = (squares - everyone.ratio * total) / (total * total);
        let swing = swing * (1.0 + doubt) / (1.0 + everyone.doubt) - 1.0;
        Flow { mean, ratio: (ratio + mean * swing + 2.0 * claim.own_mean * doubt).max(1.0) }
    }
}

impl Backlog<'_> {
    pub fn owed_to(&self, claim: Claim) -> Count {
        match self.owed {
            Owed::Singly(ref count) => count.thin(claim.share),
            Owed::InBatches(..) if claim.share == 0.0 => Count::default(),
            Owed::InBatches(supplier, _, stock) if claim.share == 1.0 => supplier.excess(stock),
            Owed::InBatches(supplier, _, stock) => {
                let means = supplier.means_owed(claim, stock);
                Count::default().plus_flow(supplier.flow_owed(claim, stock, means.as_deref()))
            }
        }
    }

    /// A share of Poisson demand.
    pub fn thin(&self, share: f64) -> Count {
        self.owed_to(Claim { share, bursts: None, own_mean: 0.0 })
    }

    pub(super) fn wait_per_place(&self) -> f64 {
        match self.owed {
            Owed::InBatches(_, tables, 0) => tables.wait_per_place,
            Owed::InBatches(..) | Owed::Singly(_) => 0.0,
        }
    }
}
