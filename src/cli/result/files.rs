//! A result at full precision: CSV and JSON written page by page, and workbooks.

use anyhow::Result;

use super::pages::Pages;
use super::{Section, View, backtest, summary};
use crate::api::reflection::Json;
use crate::api::v1;
use crate::cli::print::grid::Facts;
use crate::cli::print::{Output, json, note};
use crate::table::{self, Cell, Sheet};

fn sheet(page: &v1::ResultPage, section: Section) -> Sheet {
    match section {
        Section::Curves => table::curve_sheet(page),
        _ => table::result_sheet(page, section.stored()),
    }
}

pub(super) async fn write_csv(view: View<'_>, out: &mut Output) -> Result<()> {
    let section = view.layout.sections(view.job)[0];
    let mut pages = Pages::open(view, section).await?;
    let Some(first) = pages.next().await? else {
        note("There are no such rows.");
        return Ok(table::write_csv(&sheet(&v1::ResultPage::default(), section), out, true)?);
    };
    table::write_csv(&sheet(&first, section), &mut *out, true)?;
    while let Some(page) = pages.next().await? {
        table::write_csv(&sheet(&page, section), &mut *out, false)?;
    }
    Ok(())
}

/// Writes `job`, and beside it the lists of one ResultPage that holds every row.
pub(super) async fn write_json(view: View<'_>, out: &mut Output) -> Result<()> {
    let mut object = json::Object::default();
    object.field("job", &Json::of(view.job), out)?;
    let mut sections = view.layout.sections(view.job);
    sections.dedup_by_key(|section| section.stored());
    for section in sections {
        let name = section.stored().as_str_name().trim_start_matches("SECTION_").to_lowercase();
        object.begin_list(&name, out)?;
        if !summary::has_rows(view.job) {
            continue;
        }
        let mut pages = Pages::open(view, section).await?;
        while let Some(page) = pages.next().await? {
            object.extend(&page.points, out)?;
            object.extend(&page.shops, out)?;
            object.extend(&page.sites, out)?;
            object.extend(&page.purchases, out)?;
            object.extend(&page.frontier, out)?;
        }
    }
    Ok(object.end(out)?)
}

/// One worksheet for each section that has rows, and last the summary.
pub(super) async fn write_workbook(view: View<'_>, out: &mut Output) -> Result<()> {
    let mut sheets = Vec::new();
    for section in view.layout.sections(view.job) {
        let mut pages = Pages::open(view, section).await?;
        let Some(first) = pages.next().await? else { continue };
        let mut whole = sheet(&first, section);
        while let Some(page) = pages.next().await? {
            whole.rows.extend(sheet(&page, section).rows);
        }
        sheets.push(whole);
    }
    let found = view.job.result.as_ref().and_then(|result| result.backtest.as_deref());
    sheets.extend(found.map(backtest::sheet));
    let facts = [figures(view.job), summary::provenance(view.job)];
    let facts = facts.into_iter().flat_map(|facts| facts.0);
    sheets.push(Sheet {
        name: "Summary".into(),
        headers: vec!["fact".into(), "value".into()],
        rows: facts.map(|(label, value)| vec![Cell::Text(label), value]).collect(),
    });
    out.workbook(sheets)
}

/// The totals as numbers that a formula can use, one to a row, and then the verdict.
fn figures(job: &v1::Job) -> Facts {
    let mut facts = Facts::default();
    let Some(result) = &job.result else { return facts };
    if let Some(totals) = result.totals {
        let simulated = result.simulation.unwrap_or_default();
        facts.add_cell("Stock", totals.stock.cast_signed());
        facts.add_cell("To buy", totals.to_buy.cast_signed());
        facts.add_cell("Surplus", totals.surplus.cast_signed());
        for (label, value, interval) in [
            ("Investment", totals.investment, None),
            ("Backorders", Some(totals.backorders), simulated.backorders),
            ("Cost", Some(totals.cost), simulated.cost),
            ("Holding cost", Some(totals.holding_cost), None),
            ("Shortage cost", Some(totals.shortage_cost), None),
            ("Channel cost", Some(totals.channel_cost), None),
            ("Availability", totals.availability, simulated.availability),
        ] {
            facts.add_cell(label, value);
            if let Some(v1::Interval { low, high, solver }) = interval {
                facts.add_cell(&format!("{label}, low"), low);
                facts.add_cell(&format!("{label}, high"), high);
                facts.add_cell(&format!("{label}, solver"), solver);
            }
        }
    }
    facts.add_cell("Bound value", result.bound.map(|bound| bound.value));
    facts.add_cell("Gap", result.bound.map(|bound| bound.gap));
    summary::add_verdict(&mut facts, result, job);
    facts
}
