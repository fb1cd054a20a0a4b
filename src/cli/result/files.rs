//! A result at full precision: CSV and JSON written page by page, and workbooks.

use std::io::Write;

use anyhow::Result;

use super::pages::Pages;
use super::{Section, View};
use crate::api::reflection::{Json, descriptor};
use crate::api::v1;
use crate::cli::print::{Output, json, note};
use crate::report::{Decision, files, verdict};
use crate::table::{self, Sheet};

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
        note(view.nothing_found().await?);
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
    if view.job.rows_removed {
        // Empty lists would pass for an answer.
        return Ok(object.end(out)?);
    }
    let mut sections = view.layout.sections(view.job);
    sections.dedup_by_key(|section| section.stored());
    for section in sections {
        let field = descriptor::<v1::ResultPage>().get_field(section.stored() as u32);
        object.begin_list(field.expect("a section's number is its field's").json_name(), out)?;
        if !verdict::has_rows(view.job) {
            continue;
        }
        let mut pages = Pages::open(view, section).await?;
        while let Some(page) = pages.next().await? {
            object.extend(&page.points, out)?;
            object.extend(&page.shops, out)?;
            object.extend(&page.sites, out)?;
            object.extend(&page.purchases, out)?;
            object.extend(&page.frontier, out)?;
            object.extend(&page.service, out)?;
            object.extend(&page.moves, out)?;
            object.extend(&page.orders, out)?;
            object.extend(&page.timeline, out)?;
            object.extend(&page.site_timeline, out)?;
        }
    }
    Ok(object.end(out)?)
}

pub(super) async fn write_workbook(view: View<'_>, out: &mut Output) -> Result<()> {
    let mut sheets = Vec::new();
    for section in view.layout.sections(view.job) {
        let mut pages = Pages::open(view, section).await?;
        while let Some(page) = pages.next().await? {
            files::gather(&mut sheets, sheet(&page, section));
        }
    }
    let decision = Decision::read(view.client, view.job).await?;
    Ok(out.write_all(&files::workbook(view.job, decision.as_ref(), sheets)?)?)
}
