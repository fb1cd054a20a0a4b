//! Rebuilds the stock behind a hull's vertices, which keep none so that a fleet's hulls stay small.

use std::ops::Range;

use super::hull::{Vertex, branch_hulls};
use super::market::{Market, Supplier};
use super::offer::Offer;
use crate::model::Limit;
use crate::probability::Level;
use crate::solver::pace::Pace;
use crate::solver::tree::Missing;

/// A vertex that holds over a span of the caller's positions.
#[derive(Clone)]
pub(super) struct Wanted {
    pub vertex: Vertex,
    pub span: Range<u32>,
}

/// One point's stock over a span.
pub(super) struct Holding {
    pub at: usize,
    pub span: Range<u32>,
    pub stock: u32,
    /// Owed to its own failures.
    pub backorders: f64,
}

/// The stock of one vertex of the whole tree's hull, in the tree's order.
pub(super) fn stock_at(market: &Market, vertex: Vertex, pace: &Pace) -> Result<Vec<u32>, Limit> {
    let mut stock = vec![0; market.tree.points.len()];
    let mut record = |held: &[Holding]| held.iter().for_each(|held| stock[held.at] = held.stock);
    list(market, 0, &market.tree.top(), &[Wanted { vertex, span: 0..1 }], pace, &mut record)?;
    Ok(stock)
}

/// Reports, in no order, what each point of the subtree holds at the `wanted` vertices. They must
/// be in the hull's order, with each span starting where the last one ends.
pub(super) fn list(
    market: &Market,
    at: usize,
    missing: &Missing,
    wanted: &[Wanted],
    pace: &Pace,
    report: &mut impl FnMut(&[Holding]),
) -> Result<(), Limit> {
    let point = &market.tree.points[at];
    let mut runs: Vec<&[Wanted]> =
        wanted.chunk_by(|a, b| a.vertex.level == b.vertex.level).collect();
    let level_of = |run: &[Wanted]| run[0].vertex.level;
    for run in &runs {
        let (span, stock) = (run[0].span.start..run[run.len() - 1].span.end, level_of(run));
        let backorders = point.own_share * missing.survival.backorders(stock);
        report(&[Holding { at, span, stock, backorders }]);
    }
    if point.is_leaf() {
        return Ok(());
    }
    let Some(supplier) = Supplier::new(market, at, missing, pace)? else { return Ok(()) };
    runs.sort_by_key(|run| level_of(run));
    let runs_at = |stock: u32| {
        let first = runs.partition_point(|run| level_of(run) < stock);
        runs[first..].iter().take_while(move |run| level_of(run) == stock)
    };
    let (mut offer, mut holdings) = (Offer::default(), Vec::new());
    supplier.each_level(
        |stock| runs_at(stock).next().is_some(),
        pace,
        |level| {
            let hulls = branch_hulls(&supplier, level.stock, pace)?;
            let edges = runs_at(level.stock).flat_map(|run| [&run[0], &run[run.len() - 1]]);
            let (flattest, steepest) = edges
                .map(|wanted| wanted.vertex.edge)
                .fold((f64::INFINITY, 0.0), |(low, high), edge| (edge.min(low), edge.max(high)));
            // A sweep that starts at another level rounds differently.
            offer.gather(
                &supplier,
                level,
                &hulls,
                &(flattest * (1.0 - 1e-9)..=steepest * (1.0 + 1e-9)),
            );
            for run in runs_at(level.stock) {
                follow(level, supplier.leaves.len(), &mut offer, run, &mut holdings);
                let below = split_off_branches(&supplier, &hulls, &mut holdings);
                report(&holdings);
                for ((at, missing), wanted) in supplier.branches_at(level.stock).zip(below) {
                    list(market, at, &missing, &wanted, pace, report)?;
                }
            }
            Ok(())
        },
    )
}

/// Takes the offer's steps through a run of vertices at one level, and lists what each child holds.
/// For now a holding is `at` a child's number, and a branch's `stock` is its vertex.
fn follow(
    level: &Level,
    leaves: usize,
    offer: &mut Offer,
    run: &[Wanted],
    holdings: &mut Vec<Holding>,
) {
    let whole = run[0].span.start..run[run.len() - 1].span.end;
    holdings.clear();
    let held = offer.held.iter().enumerate();
    holdings.extend(held.map(|(at, &(stock, backorders))| Holding {
        at,
        span: whole.clone(),
        stock,
        backorders,
    }));
    let mut used = 0;
    for Wanted { vertex, span } in run {
        let count = vertex.taken.saturating_sub(offer.taken) as usize;
        for step in offer.steps.iter().skip(used).take(count) {
            let (child, held) = (step.child as usize, &mut offer.held[step.child as usize]);
            let (at, since, (stock, backorders)) = (child, holdings[child].span.start, *held);
            if since < span.start {
                holdings.push(Holding { at, span: since..span.start, stock, backorders });
            }
            let saving = if child < leaves { level.survival(child)[stock as usize] } else { 0.0 };
            *held = (stock + 1, backorders - saving);
            holdings[child] =
                Holding { at, span: span.start..whole.end, stock: held.0, backorders: held.1 };
        }
        (offer.taken, used) = (vertex.taken, used + count);
    }
    offer.steps.drain(..used.min(offer.steps.len()));
}

/// Gives the leaves' holdings their places in the tree, and takes out those of each branch.
fn split_off_branches(
    supplier: &Supplier,
    hulls: &[Vec<Vertex>],
    holdings: &mut Vec<Holding>,
) -> Vec<Vec<Wanted>> {
    let (leaves, mut below) = (&supplier.leaves, vec![Vec::new(); hulls.len()]);
    if !hulls.is_empty() {
        for Holding { at, span, stock, .. } in
            holdings.extract_if(.., |held| held.at >= leaves.len())
        {
            let branch = at - leaves.len();
            below[branch].push(Wanted { vertex: hulls[branch][stock as usize], span });
        }
        below.iter_mut().for_each(|wanted| wanted.sort_by_key(|wanted| wanted.span.start));
    }
    holdings.iter_mut().for_each(|held| held.at = leaves[held.at].at);
    below
}
