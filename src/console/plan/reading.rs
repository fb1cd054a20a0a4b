//! How each column was read, with what is doubtful beside it, and the means to mend it.

use maud::{Markup, html};

use super::form::{MAP, UNIT, UNREAD, WAS};
use crate::api::v1::{ColumnPreview, InspectTableResponse, SheetPreview};
use crate::console::format::{count, counted};
use crate::console::layout::{Tone, card, field, name, noted};
use crate::console::links::Query;
use crate::console::table::Table;
use crate::table::known_columns;

/// One cause often faults every row.
const MOST_FAULTS: usize = 8;
const UNITS: [&str; 11] = [
    "hours",
    "days",
    "weeks",
    "months",
    "years",
    "per hour",
    "per day",
    "per week",
    "per month",
    "per year",
    "%",
];

/// The faults, and then the warnings.
fn findings(found: &InspectTableResponse) -> impl Iterator<Item = (Tone, &String)> {
    let warnings = found.reading.iter().flat_map(|reading| &reading.warnings);
    found
        .faults
        .iter()
        .take(MOST_FAULTS)
        .map(|it| (Tone::Bad, it))
        .chain(warnings.map(|it| (Tone::Caution, it)))
}

/// A message quotes the header that it is about, after its sheet if there are several.
fn is_about(message: &str, sheet: &SheetPreview, column: &ColumnPreview) -> bool {
    let of_other_sheet = message
        .strip_prefix("sheet \"")
        .is_some_and(|rest| !rest.starts_with(&format!("{}\"", sheet.name)));
    let lead = if column.read_as.is_empty() { "" } else { "column " };
    !of_other_sheet && message.contains(&format!("{lead}\"{}\"", column.header))
}

fn remark((tone, message): (Tone, &String)) -> Markup {
    let kind = if tone == Tone::Bad { "Fault" } else { "Check" };
    let message = message.replace("the option column_mappings", "the mapping");
    html! { p.remark { (tone.badge(kind)) " " (message) } }
}

pub(super) fn cards(found: &InspectTableResponse, query: &Query) -> Markup {
    let has_column = |message: &str| {
        let in_sheet =
            |sheet: &SheetPreview| sheet.columns.iter().any(|it| is_about(message, sheet, it));
        found.sheets.iter().any(in_sheet)
    };
    let (tone, title) = match &found.contents {
        Some(it) => {
            let (items, sites) = (counted(it.item_count, "item"), counted(it.site_count, "site"));
            let tone = if findings(found).next().is_some() { Tone::Caution } else { Tone::Good };
            (
                tone,
                format!(
                    "Read {}: {items} at {sites}",
                    counted(it.stock_point_count, "stock point")
                ),
            )
        }
        None => {
            (Tone::Bad, format!("Not read yet: {} to mend", counted(found.fault_count, "fault")))
        }
    };
    let unlisted = found.fault_count.saturating_sub(found.faults.len().min(MOST_FAULTS) as u64);
    html! {
        section.card #read {
            div.verdict.(tone.class()) {
                h2 { (title) }
                @if let Some(reading) = &found.reading {
                    p.quiet { (reading.format) }
                    @for note in &reading.notes { p.quiet { (note) } }
                }
                @for finding in findings(found).filter(|(_, it)| !has_column(it)) { (remark(finding)) }
                @if findings(found).any(|(_, it)| has_column(it)) { p { "See the remarks beside the columns below." } }
                @if unlisted > 0 { p { "And " (count(unlisted)) " more, once these are mended." } }
            }
            (settings(found, query))
        }
        @for (number, sheet) in found.sheets.iter().enumerate() { (columns(number, sheet, found, query)) }
        datalist #units { @for unit in UNITS { option value=(unit) {} } }
    }
}

fn select<'a>(
    name: &str,
    query: &Query,
    blank: &str,
    options: impl IntoIterator<Item = (&'a str, String)>,
) -> Markup {
    html! {
        option value="" { (blank) }
        @for (value, words) in options {
            option value=(value) selected[value == query.get(name)] { (words) }
        }
    }
}

fn column_options() -> impl Iterator<Item = (&'static str, String)> {
    known_columns().map(|(name, meaning)| (name, format!("{name}: {meaning}")))
}

fn settings(found: &InspectTableResponse, query: &Query) -> Markup {
    let plain = |values: &'static [&'static str]| values.iter().map(|it| (*it, (*it).to_owned()));
    let labelled =
        |label, name, options| html! { label { (label) select name=(name) { (options) } } };
    let time_units = plain(&["hour", "day", "week", "month", "year"]);
    html! {
        div.filters {
            (labelled("Unit of time, if unnamed", "time_unit", select("time_unit", query, "As the headers say", time_units)))
            (labelled("Decimal mark", "decimal_mark", select("decimal_mark", query, "As the numbers show", plain(&[".", ","]))))
            (field("Encoding", "encoding", query.get("encoding"), "As the file shows"))
            @if found.sheets.iter().any(|sheet| sheet.history_columns > 0) {
                (labelled("A period of history", "period", select("period", query, "As the file shows", plain(&["day", "week", "month", "quarter", "year"]))))
                (labelled("Order in dates", "date_order", select("date_order", query, "As the dates show", plain(&["dmy", "mdy"]))))
            }
            (labelled("For every row, set", "set_column", select("set_column", query, "Nothing", column_options())))
            (field("To the value", "set_value", query.get("set_value"), "Such as 95%"))
        }
        @if found.sheets.len() > 1 {
            div.sheets role="group" aria-label="Sheets to read" {
                span.quiet { "Read only these sheets:" }
                @for SheetPreview { name: sheet, .. } in &found.sheets {
                    label {
                        input type="checkbox" name="sheet" value=(sheet) checked[query.all("sheet").any(|it| it == sheet)];
                        " " (name(sheet))
                    }
                }
            }
        }
    }
}

fn columns(
    number: usize,
    sheet: &SheetPreview,
    found: &InspectTableResponse,
    query: &Query,
) -> Markup {
    let title =
        if sheet.name.is_empty() { "Columns".to_owned() } else { format!("Sheet {}", sheet.name) };
    let table = Table::new(&title, &sheet.columns)
        .column("Header", "remarks", |column| html! {
            (noted(name(&column.header), column.values.join(" · ")))
            @for it in findings(found).filter(|(_, it)| is_about(it, sheet, column)) { (remark(it)) }
        })
        .column("Read as", "control", |column| {
            let field = format!("{MAP}{}", column.header);
            let blank = match column.read_as.as_str() {
                _ if query.has(&field) => "As the header says",
                "" => "Not read",
                name => name,
            };
            let options = [(UNREAD, "Leave unread".to_owned())].into_iter().chain(column_options());
            html! {
                select name=(field) aria-label={ "Read " (column.header) " as" } { (select(&field, query, blank, options)) }
                input type="hidden" name={ (WAS) (column.header) } value=(column.read_as);
            }
        })
        .column("Unit", "control", |column| {
            let field = format!("{UNIT}{}", column.header);
            let read = found.reading.iter().flat_map(|it| &it.columns).find(|it| it.header == column.header);
            html! {
                input type="text" name=(field) value=(query.get(&field)) list="units" autocomplete="off"
                    placeholder="As written" aria-label={ "Unit of " (column.header) } disabled[column.read_as.is_empty() && !query.has(&format!("{MAP}{}", column.header))];
                @if let Some(read) = read { small { (read.conversion) } }
            }
        });
    let mut note = format!("The headers are in row {}.", sheet.header_row);
    if sheet.history_columns > 0 {
        note +=
            &format!(" Demand history is in {}.", counted(sheet.history_columns, "more column"));
    }
    card(&format!("sheet-{number}"), &title, &note, html! { (table) })
}
