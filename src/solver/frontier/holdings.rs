//! Rebuilds the stock behind a hull's vertices, which keep none so that a fleet's hulls stay small.

use std::ops::Range;

use super::hull::{Vertex, branch_hulls};
use super::item::{Item, Supplier};
use super::margin::Margin;
use crate::model::Limit;
use crate::probability::Level;
use crate::solver::context::Context;
use crate::solver::pipeline::Pipeline;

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
pub(super) fn stock_at(item: &Item, vertex: Vertex, context: &Context) -> Result<Vec<u32>, Limit> {
    let mut stock = vec![0; item.family.points.len()];
    let mut record = |held: &[Holding]| held.iter().for_each(|held| stock[held.at] = held.stock);
    list(
        item,
        0,
        &item.family.top_pipeline(0),
        &[Wanted { vertex, span: 0..1 }],
        context,
        &mut record,
    )?;
    Ok(stock)
}

/// Reports, in no order, what each point of the subtree holds at the `wanted` vertices. They must
/// be in the hull's order, with each span starting where the last one ends.
pub(super) fn list(
    item: &Item,
    at: usize,
    pipeline: &Pipeline,
    wanted: &[Wanted],
    context: &Context,
    report: &mut impl FnMut(&[Holding]),
) -> Result<(), Limit> {
    let point = &item.family.points[at];
    let mut runs: Vec<&[Wanted]> =
        wanted.chunk_by(|a, b| a.vertex.level == b.vertex.level).collect();
    for run in &runs {
        let (span, stock) =
            (run[0].span.start..run[run.len() - 1].span.end, level_of(run) & !Supplier::UNSWEPT);
        let backorders = point.own_share * pipeline.survival.backorders(stock);
        report(&[Holding { at, span, stock, backorders }]);
    }
    if point.is_leaf() {
        return Ok(());
    }
    runs.sort_by_key(|run| level_of(run));
    Supplier::parts(item, at, pipeline, context)?
        .iter()
        .try_for_each(|part| list_below(part, &runs, context, report))
}

fn level_of(run: &[Wanted]) -> u32 {
    run[0].vertex.level
}

/// The same below a supplier, for those of the `runs` that are its own. They are by rising level.
fn list_below(
    supplier: &Supplier,
    runs: &[&[Wanted]],
    context: &Context,
    report: &mut impl FnMut(&[Holding]),
) -> Result<(), Limit> {
    let item = supplier.item;
    let runs_at = |stock: u32| {
        let stock = stock + supplier.mark;
        let first = runs.partition_point(|run| level_of(run) < stock);
        runs[first..].iter().take_while(move |run| level_of(run) == stock)
    };
    let (mut margin, mut holdings) = (Margin::default(), Vec::new());
    supplier.each_level(
        |stock| runs_at(stock).next().is_some(),
        context,
        |level| {
            let hulls = branch_hulls(supplier, level.stock, context)?;
            let edges = runs_at(level.stock).flat_map(|run| [&run[0], &run[run.len() - 1]]);
            let (flattest, steepest) = edges
                .map(|wanted| wanted.vertex.edge)
                .fold((f64::INFINITY, 0.0), |(low, high), edge| (edge.min(low), edge.max(high)));
            // A sweep that starts at another level rounds differently.
            margin.gather(
                supplier,
                level,
                &hulls,
                &(flattest * (1.0 - 1e-9)..=steepest * (1.0 + 1e-9)),
            );
            for run in runs_at(level.stock) {
                follow(level, supplier.leaves.len(), &mut margin, run, &mut holdings);
                let below = split_off_branches(supplier, &hulls, &mut holdings);
                report(&holdings);
                for ((at, pipeline), wanted) in supplier.branches_at(level.stock).zip(below) {
                    list(item, at, &pipeline, &wanted, context, report)?;
                }
            }
            Ok(())
        },
    )
}

/// Takes the margin's steps through a run of vertices at one level, and lists what each child holds.
/// For now a holding is `at` a child's number, and a branch's `stock` is its vertex.
fn follow(
    level: &Level,
    leaves: usize,
    margin: &mut Margin,
    run: &[Wanted],
    holdings: &mut Vec<Holding>,
) {
    let whole = run[0].span.start..run[run.len() - 1].span.end;
    holdings.clear();
    let held = margin.held.iter().enumerate();
    holdings.extend(held.map(|(at, &(stock, backorders))| Holding {
        at,
        span: whole.clone(),
        stock,
        backorders,
    }));
    let mut used = 0;
    for Wanted { vertex, span } in run {
        let count = vertex.taken.saturating_sub(margin.taken) as usize;
        for step in margin.steps.iter().skip(used).take(count) {
            let (child, held) = (step.child as usize, &mut margin.held[step.child as usize]);
            let (at, since, (stock, backorders)) = (child, holdings[child].span.start, *held);
            if since < span.start {
                holdings.push(Holding { at, span: since..span.start, stock, backorders });
            }
            let column = (child < leaves).then(|| level.column(child));
            let saving = column.map_or(0.0, |column| column.above[(stock - column.first) as usize]);
            *held = (stock + 1, backorders - saving);
            holdings[child] =
                Holding { at, span: span.start..whole.end, stock: held.0, backorders: held.1 };
        }
        (margin.taken, used) = (vertex.taken, used + count);
    }
    margin.steps.drain(..used.min(margin.steps.len()));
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
