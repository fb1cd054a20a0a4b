//! A result at full precision, as CSV or a workbook.

use rust_xlsxwriter::XlsxError;

use super::format::Style;
use super::words::goal_kind;
use super::{Decision, Facts, backtest, provenance, totals, verdict};
use crate::api::v1::goal::Kind;
use crate::api::v1::{Interval, Job, Section};
use crate::table::{self, Cell, Look, Sheet};

const SUMMARY: &str = "Summary";

/// The sections that a job can have, its main one first.
pub(crate) fn sections(job: &Job) -> Vec<Section> {
    if matches!(goal_kind(job), Some(Kind::Timeline(_))) {
        return vec![Section::Timeline, Section::SiteTimeline];
    }
    let is_frontier = matches!(goal_kind(job), Some(Kind::Frontier(_)));
    let all = (1..).map_while(|number| Section::try_from(number).ok());
    all.filter(|section| (*section == Section::Frontier) == is_frontier).collect()
}

/// Adds a page's rows to the last sheet, or starts the next.
pub(crate) fn gather(sheets: &mut Vec<Sheet>, page: Sheet) {
    match sheets.last_mut() {
        Some(last) if last.name == page.name => last.rows.extend(page.rows),
        _ if page.rows.is_empty() => {}
        _ => sheets.push(page),
    }
}

/// The sheets of rows and then the summary, on which the workbook opens.
pub(crate) fn workbook(
    job: &Job,
    decision: Option<&Decision>,
    mut sheets: Vec<Sheet>,
) -> Result<Vec<u8>, XlsxError> {
    let found = job.result.as_ref().and_then(|result| result.backtest.as_deref());
    sheets.extend(found.map(backtest::sheet));
    let (facts, styles) = summary(job, decision);
    sheets.push(Sheet {
        name: SUMMARY.into(),
        headers: vec!["fact".into(), "value".into()],
        rows: facts.0.into_iter().map(|(label, value)| vec![Cell::Text(label), value]).collect(),
    });
    let formats: Vec<_> = styles.into_iter().map(|it| it.map(Style::number_format)).collect();
    let column_format = |header: &str| column_style(header).map(Style::number_format);
    let look = Look { summary: SUMMARY, summary_formats: &formats, column_format };
    table::write_styled_xlsx(sheets, &look)
}

/// The facts, with the totals as numbers that a formula can use, and the first rows' styles.
fn summary(job: &Job, decision: Option<&Decision>) -> (Facts, Vec<Option<Style>>) {
    let mut facts = Facts::default();
    let sentences = decision.into_iter().flat_map(Decision::sentences);
    for (label, sentence) in ["Decision", "Outcome", "Worst site"].into_iter().zip(sentences) {
        facts.add(label, sentence.clone());
    }
    let mut styles = vec![None; facts.0.len()];
    if let Some(result) = &job.result {
        for totals::Total { label, value, style, interval, .. } in totals::all(result) {
            facts.add_cell(label, value);
            if let Some(Interval { low, high, solver }) = interval {
                facts.add_cell(&format!("{label}, low"), low);
                facts.add_cell(&format!("{label}, high"), high);
                facts.add_cell(&format!("{label}, solver"), solver);
            }
            styles.resize(facts.0.len(), Some(style));
        }
        facts.add_cell("Bound value", result.bound.map(|bound| bound.value));
        facts.add_cell("Gap", result.bound.map(|bound| bound.gap));
        styles.resize(facts.0.len(), Some(Style::Mean));
        facts.0.extend(verdict::facts(job, result).0);
        result.warnings.iter().for_each(|it| facts.add("Warning", it.description.clone()));
    }
    facts.0.extend(provenance(job).0);
    (facts, styles)
}

/// A column's name says what it holds, and an interval's columns are named after their figure's.
fn column_style(header: &str) -> Option<Style> {
    let has = |words: &[&str]| words.iter().any(|word| header.contains(word));
    if has(&["per_money"]) {
        None
    } else if has(&["point_cost"]) {
        Some(Style::Money)
    } else if has(&["_rate", "_share", "availability", "utilisation", "service_target"]) {
        Some(Style::Share)
    } else if has(&["stock", "quantity", "to_buy", "surplus", "fleet_size"]) {
        Some(Style::Count)
    } else if has(&["backorders", "on_hand", "pipeline", "busy", "wait"]) {
        Some(Style::Mean)
    } else {
        has(&["cost", "investment"]).then_some(Style::Money)
    }
}
