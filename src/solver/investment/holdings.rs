//! Rebuilds the stock behind a hull's vertices, which keep none so that a fleet's hulls stay small.

use std::ops::Range;

use super::hull::{Vertex, branch_hulls};
use super::market::{Market, Offer, Supplier};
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
    let mut record = |holding: Holding| stock[holding.at] = holding.stock;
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
    report: &mut impl FnMut(Holding),
) -> Result<(), Limit> {
    let point = &market.tree.points[at];
    let mut runs: Vec<&[Wanted]> =
        wanted.chunk_by(|a, b| a.vertex.level == b.vertex.level).collect();
    let level_of = |run: &[Wanted]| run[0].vertex.level;
    for run in &runs {
        let (span, stock) = (run[0].span.start..run[run.len() - 1].span.end, level_of(run));
        let backorders = point.own_share * missing.survival.backorders(stock);
        report(Holding { at, span, stock, backorders });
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
    let mut offer = Offer::default();
    supplier.each_level(
        |stock| runs_at(stock).next().is_some(),
        pace,
        |level| {
            let hulls = branch_hulls(&supplier, level.stock, pace)?;
            for run in runs_at(level.stock) {
                let edges = run.iter().map(|wanted| wanted.vertex.edge);
                let (flattest, steepest) =
                    (edges.clone().fold(f64::INFINITY, f64::min), edges.fold(0.0, f64::max));
                // A sweep that starts at another level rounds differently.
                let band = flattest * (1.0 - 1e-9)..=steepest * (1.0 + 1e-9);
                offer.gather(&supplier, level, &hulls, &band);
                let below = follow(&supplier, level, &hulls, &mut offer, run, report);
                for ((at, missing), wanted) in supplier.branches_at(level.stock).zip(below) {
                    list(market, at, &missing, &wanted, pace, report)?;
                }
            }
            Ok(())
        },
    )
}

/// Takes the offer's steps through a run of vertices at one level. Reports the leaves, and returns
/// the vertices wanted of each branch.
fn follow(
    supplier: &Supplier,
    level: &Level,
    hulls: &[Vec<Vertex>],
    offer: &mut Offer,
    run: &[Wanted],
    report: &mut impl FnMut(Holding),
) -> Vec<Vec<Wanted>> {
    let mut below = vec![Vec::new(); hulls.len()];
    let mut close = |child: usize, (index, backorders): (u32, f64), span: Range<u32>| match child
        .checked_sub(supplier.leaves.len())
    {
        _ if span.is_empty() => {}
        Some(branch) => below[branch].push(Wanted { vertex: hulls[branch][index as usize], span }),
        None => report(Holding { at: supplier.leaves[child].at, span, stock: index, backorders }),
    };
    let mut since = vec![run[0].span.start; offer.held.len()];
    let mut steps = offer.steps.iter();
    for Wanted { vertex, span } in run {
        for step in steps.by_ref().take(vertex.taken.saturating_sub(offer.taken) as usize) {
            let (child, held) = (step.child as usize, &mut offer.held[step.child as usize]);
            close(child, *held, since[child]..span.start);
            since[child] = span.start;
            if child < supplier.leaves.len() {
                held.1 -= level.survival(child)[held.0 as usize];
            }
            held.0 += 1;
        }
        offer.taken = vertex.taken;
    }
    let end = run[run.len() - 1].span.end;
    for (child, (&held, since)) in offer.held.iter().zip(since).enumerate() {
        close(child, held, since..end);
    }
    below
}
