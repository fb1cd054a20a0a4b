//! A result for people: the decision and its totals, then each section's first rows.

use std::io::Write;

use anyhow::Result;

use super::pages::Pages;
use super::{Section, View};
use crate::api::v1;
use crate::cli::print::grid::{Facts, draw};
use crate::cli::print::{Output, words};
use crate::report::{self, Decision, Table, backtest, rows, timeline, totals, verdict, why};

pub(super) async fn write(view: View<'_>, with_provenance: bool, out: &mut Output) -> Result<()> {
    let View { client, job, layout } = view;
    if let Some(decision) = Decision::read(client, job).await? {
        decision.sentences().try_for_each(|sentence| out.remark(sentence))?;
        writeln!(out)?;
    }
    let Some(result) = &job.result else { return Ok(report::provenance(job).write(out)?) };
    facts(job, result, with_provenance).write(out)?;
    draw(&totals::simulated(result), out)?;
    draw(&rows::sweep(&result.sweep), out)?;
    if let Some(found) = result.backtest.as_deref() {
        writeln!(out, "\n{}", backtest::scope(found).join("\n"))?;
        draw(&backtest::outcomes(found), out)?;
        draw(&backtest::misses(found), out)?;
    }
    let mut is_cut = false;
    if let Some(found) = result.timeline.as_deref().filter(|_| layout.section.is_empty()) {
        draw(&timeline::fleet(found, layout.most_rows()), out)?;
        is_cut = !layout.asks_for_rows() && !job.rows_removed;
    }
    // A backtest's plan is for a time that has passed, and a timeline's first rows say little.
    let shows_rows = result.backtest.is_none() && result.timeline.is_none() && !job.rows_removed;
    if verdict::has_rows(job) && (shows_rows || layout.asks_for_rows()) {
        let mut sections = layout.sections(job);
        let first =
            [Section::Service, Section::Sites, Section::Moves, Section::Orders, Section::Purchases];
        sections
            .sort_by_key(|it| first.iter().position(|first| first == it).unwrap_or(first.len()));
        for section in sections {
            is_cut |= write_section(view, section, result, out).await?;
        }
    }
    if with_provenance {
        writeln!(out)?;
        report::provenance(job).write(out)?;
    }
    if is_cut {
        writeln!(
            out,
            "\nThe tables are cut short. For every row, or for the reasons behind one --item:\n  \
             rotable jobs show {} --rows 0",
            job.id
        )?;
    }
    Ok(())
}

/// The totals, and how far they can be trusted.
fn facts(job: &v1::Job, result: &v1::ResultSummary, with_provenance: bool) -> Facts {
    let mut facts = Facts::default();
    for total in totals::leading(result) {
        facts.add(total.label, format!("{} ({})", total.style.show(total.value), total.note));
    }
    facts.0.extend(verdict::facts(job, result).0);
    if with_provenance {
        // A command that waits for its job tells of these on standard error.
        result.warnings.iter().for_each(|it| facts.add("Warning", it.description.clone()));
    } else {
        let is_finite = job.options.is_some_and(|options| options.finite_fleet);
        let fleet = if is_finite { ", finite fleet" } else { "" };
        let (name, goal) = (&job.system_name, words::goal(job.goal.as_ref()));
        facts.add("Question", format!("{name} revision {}, {goal}{fleet}", job.revision));
        facts.add("Job", job.id.clone());
    }
    facts
}

/// Returns whether rows were left out.
async fn write_section(
    view: View<'_>,
    section: Section,
    result: &v1::ResultSummary,
    out: &mut Output,
) -> Result<bool> {
    let View { job, layout, .. } = view;
    let most = layout.most_rows();
    let pages = Pages::open(view, section).await?;
    let (page, is_cut) =
        pages.first(if section == Section::Frontier { usize::MAX } else { most }).await?;
    let counted = |table: Table| match is_cut {
        true => Table { title: format!("{}: the first {most}", table.title), ..table },
        false => table,
    };
    if page.row_count() == 0 && (section == Section::Plan || !layout.section.is_empty()) {
        write_nothing(view, out).await?;
    }
    match section {
        Section::Plan => {
            draw(&counted(rows::plan(&page.points)), out)?;
            if !is_cut || layout.asks_for_rows() {
                draw(&rows::reasons(&page.points), out)?;
            }
            if !page.points.is_empty() && result.totals.is_some() && result.simulation.is_none() {
                write_why(view, most, out).await?;
            }
        }
        Section::Curves => draw(&rows::curves(&page.points), out)?,
        Section::Shops if is_cut && !layout.asks_for_rows() && result.sweep.is_empty() => {
            let title = "The busiest shops".to_owned();
            draw(&Table { title, ..rows::shops(&result.busiest_shops) }, out)?;
            draw(&rows::savings(&result.busiest_shops), out)?;
        }
        Section::Shops => {
            draw(&counted(rows::shops(&page.shops)), out)?;
            draw(&rows::savings(&page.shops), out)?;
        }
        Section::Sites => draw(&counted(rows::sites(job, &page.sites)), out)?,
        Section::Purchases => draw(&counted(rows::purchases(&page.purchases)), out)?,
        Section::Service => {
            draw(&counted(rows::service(&page.service)), out)?;
            draw(&rows::targets(&page.service), out)?;
        }
        Section::Timeline => draw(&counted(timeline::points(&page.timeline)), out)?,
        Section::SiteTimeline => draw(&counted(timeline::sites(&page.site_timeline)), out)?,
        Section::Moves => draw(&counted(rows::moves(&page.moves)), out)?,
        Section::Orders => draw(&counted(rows::orders(&page.orders)), out)?,
        Section::Frontier => {
            // Its first rows alone would say little.
            let spread = rows::spread(&page.frontier, most);
            draw(&rows::frontier(&spread, result.frontier_size), out)?;
            return Ok(spread.len() < page.frontier.len());
        }
    }
    Ok(is_cut)
}

async fn write_nothing(view: View<'_>, out: &mut Output) -> Result<()> {
    writeln!(out)?;
    Ok(out.remark(view.nothing_found().await?)?)
}

/// Explains each level of the item that was asked for.
async fn write_why(view: View<'_>, most: usize, out: &mut Output) -> Result<()> {
    let Some(item) = view.layout.item.clone() else { return Ok(()) };
    let site = view.layout.site.clone().unwrap_or_default();
    let request = v1::GetCurvesRequest { job_id: view.job.id.clone(), item, site, curve_radius: 1 };
    let curves = view.client.results().get_curves(request).await?.into_inner();
    writeln!(out, "\nWhy these levels")?;
    for point in curves.points.iter().take(most) {
        let (site, stock) = (&point.site, words::count(point.stock));
        out.remark(format_args!("{site}: {stock}. {}", why::explain(&curves, point)))?;
    }
    Ok(())
}
