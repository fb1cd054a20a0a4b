//! A result for people: each section's first rows, then the totals.

use std::io::Write;

use anyhow::Result;

use super::pages::{Pages, row_count};
use super::{Section, View, backtest, summary, tables};
use crate::api::v1;
use crate::cli::print::{Output, words};

pub(super) async fn write(view: View<'_>, with_provenance: bool, out: &mut Output) -> Result<()> {
    if with_provenance {
        summary::provenance(view.job).write(out)?;
    } else {
        out.remark(summary::headline(view.job))?;
    }
    let Some(result) = &view.job.result else { return Ok(()) };
    let mut is_cut = false;
    // A backtest's plan is for a time that has passed, so its rows show only when asked for.
    let shows_rows = result.backtest.is_none() || view.layout.asks_for_rows();
    if summary::has_rows(view.job) && shows_rows {
        for section in view.layout.sections(view.job) {
            is_cut |= write_section(view, section, result, out).await?;
        }
    }
    result.backtest.iter().try_for_each(|found| backtest::write(found, out))?;
    tables::sweep(&result.sweep).write_titled("Sweep", out)?;
    writeln!(out)?;
    summary::figures(view.job).write(out)?;
    if is_cut {
        writeln!(
            out,
            "\nThe tables are cut short. For every row, or those of one --item or --site:\n  \
             rotable jobs show {} --format csv",
            view.job.id
        )?;
    }
    Ok(())
}

/// Returns whether rows were left out.
async fn write_section(
    view: View<'_>,
    section: Section,
    result: &v1::ResultSummary,
    out: &mut Output,
) -> Result<bool> {
    let most = view.layout.most_rows();
    let pages = Pages::open(view, section).await?;
    let (page, is_cut) =
        pages.first(if section == Section::Frontier { usize::MAX } else { most }).await?;
    let heading = |title: &str| match is_cut {
        true => format!("{title}: the first {}", words::count(most as u64)),
        false => title.to_owned(),
    };
    if row_count(&page) == 0 && (section == Section::Plan || !view.layout.section.is_empty()) {
        writeln!(out, "\nThere are no such rows.")?;
    }
    match section {
        Section::Plan => write_plan(&page.points, &heading("Plan"), result, out)?,
        Section::Curves => {
            tables::curves(&tables::levels(&page.points)).write_titled("Around the plan", out)?;
        }
        Section::Shops if is_cut && !view.layout.is_filtered() && result.sweep.is_empty() => {
            tables::shops(&result.busiest_shops).write_titled("The busiest shops", out)?;
            write_savings(&result.busiest_shops, out)?;
        }
        Section::Shops => {
            tables::shops(&page.shops).write_titled(&heading("Shops"), out)?;
            write_savings(&page.shops, out)?;
        }
        Section::Sites => tables::sites(&page.sites).write_titled(&heading("Sites"), out)?,
        Section::Purchases => {
            let heading = heading("To buy, best value first");
            tables::purchases(&page.purchases).write_titled(&heading, out)?;
        }
        Section::Frontier => return write_frontier(&page.frontier, most, result, out),
    }
    Ok(is_cut)
}

fn write_plan(
    points: &[v1::PointPlan],
    heading: &str,
    result: &v1::ResultSummary,
    out: &mut Output,
) -> Result<()> {
    tables::plan(points).write_titled(heading, out)?;
    if result.simulation.is_some() {
        let heading = "Simulated 95% intervals, beside the solver's values";
        tables::intervals(points).write_titled(heading, out)?;
    }
    let heading = "Stock that cost or the floors ask for, and mean units missing (the pipeline)";
    let has_levels = |at: &v1::PointPlan| at.cost_minimum_stock.or(at.floor_stock).is_some();
    let heading = match points.iter().any(has_levels) {
        true => heading,
        false => "Mean units missing (the pipeline)",
    };
    Ok(tables::reasons(points).write_titled(heading, out)?)
}

fn write_savings(shops: &[v1::ShopPlan], out: &mut Output) -> Result<()> {
    let shops: Vec<_> = shops.iter().filter(|shop| shop.extra_channel.is_some()).cloned().collect();
    Ok(tables::savings(&shops).write_titled("What one more channel would save", out)?)
}

/// A long frontier is thinned evenly, since its first rows alone would say little.
fn write_frontier(
    points: &[v1::FrontierPoint],
    most: usize,
    result: &v1::ResultSummary,
    out: &mut Output,
) -> Result<bool> {
    let shown = points.len().min(most);
    let pick = |step| points[step * (points.len() - 1) / (shown - 1).max(1)];
    let picked: Vec<_> = (0..shown).map(pick).collect();
    let total = words::counted(result.frontier_size, "point");
    let heading = match (shown as u64) < result.frontier_size {
        true => format!("Frontier: {} of {total}, evenly spaced", words::count(shown as u64)),
        false => format!("Frontier: {total}"),
    };
    tables::frontier(&picked).write_titled(&heading, out)?;
    Ok(shown < points.len())
}
