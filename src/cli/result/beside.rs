//! A plan beside the columns of the table that it was made from.

use anyhow::Result;

use super::pages::Pages;
use super::{Section, View};
use crate::api::v1;
use crate::cli::print::{Form, Output};
use crate::table::{self, OwnColumns};

pub(super) async fn write(view: View<'_>, own: &OwnColumns, out: &mut Output) -> Result<()> {
    let beside = |page: &_| own.beside(table::result_sheet(page, v1::Section::Points));
    let mut pages = Pages::open(view, Section::Plan).await?;
    let mut sheet = beside(&pages.next().await?.unwrap_or_default());
    while let Some(page) = pages.next().await? {
        sheet.rows.extend(beside(&page).rows);
    }
    match out.form() {
        Form::Xlsx => out.workbook(vec![sheet]),
        _ => Ok(table::write_csv(&sheet, out, true)?),
    }
}
