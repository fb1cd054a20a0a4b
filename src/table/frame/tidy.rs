//! Undoes a layout that was made for the eye: notes, totals, and names given once for a group.

use foldhash::HashSet;

use super::evidence::Evidence;
use super::{Datum, Frame, Pool, distinct, totals};
use crate::table::columns::Column;
use crate::table::findings::{Findings, Rows};
use crate::table::text::quoted;

/// What a row showed, beside its data.
#[derive(Clone, Copy, Default)]
pub(super) struct Marks {
    pub(super) has_number: bool,
    pub(super) has_fault: bool,
    /// A column that is not read says "Total".
    pub(super) says_total: bool,
    pub(super) is_hidden: bool,
}

/// Returns the numbers of the rows that were left out, in order.
pub(super) fn tidy(
    frame: &mut Frame,
    marks: &[Marks],
    evidence: &[Evidence],
    pool: &Pool,
    findings: &mut Findings,
) -> Vec<u32> {
    let suppliers: HashSet<_> = distinct(frame.data(Column::Supplier)).into_iter().collect();
    let notes = notes(frame, marks, &suppliers, pool);
    let totals = totals::find(frame, marks, &suppliers, pool);
    let numbered = |indexes: &[usize]| indexes.iter().map(|at| frame.rows[*at]).collect::<Rows>();
    match numbered(&totals).count {
        0 => {}
        1 => findings.warn(format_args!("{} holds totals and was not read", numbered(&totals))),
        _ => findings.warn(format_args!("{} hold totals and were not read", numbered(&totals))),
    }
    let notes: Vec<_> = notes.into_iter().filter(|at| totals.binary_search(at).is_err()).collect();
    if let Some(&first) = notes.first() {
        let name = frame.at(Column::Item, first).filled().unwrap_or(frame.at(Column::Site, first));
        let example = name.filled().map(|name| format!(", such as {}", quoted(pool.name(name))));
        findings.warn(format_args!(
            "{}: a heading or note with no figures{}, was not read as a stock point",
            numbered(&notes),
            example.unwrap_or_default()
        ));
    }
    let mut is_left_out = vec![false; frame.rows.len()];
    totals.iter().chain(&notes).for_each(|at| is_left_out[*at] = true);
    for column in [Column::Item, Column::Site] {
        if let Some(at) = frame.series.iter().position(|series| series.input.column == column) {
            fill_down(frame, at, &evidence[at].dashes, (&totals, &is_left_out), findings);
        }
    }
    remove(frame, &is_left_out)
}

/// The rows that have no figures and are no stock points: footers, and the headings of groups.
fn notes(frame: &Frame, marks: &[Marks], suppliers: &HashSet<Datum>, pool: &Pool) -> Vec<usize> {
    let Some(last) = marks.iter().rposition(|marks| marks.has_number) else { return Vec::new() };
    let keys: Vec<_> =
        [Column::Item, Column::Site].into_iter().filter(|it| frame.has(*it)).collect();
    let is_prose = |name: &str| {
        let counts_rows = name.starts_with(|c: char| c.is_ascii_digit()) && name.contains(" r");
        let is_mark = ["End of ", "Page "].iter().any(|start| name.starts_with(start));
        counts_rows
            || is_mark
            || name.contains(':')
            || name.starts_with('*')
            || name.split(' ').count() > 3
    };
    let is_note = |at: &usize| {
        let names: Vec<_> = keys.iter().filter_map(|key| frame.at(*key, *at).filled()).collect();
        let is_linked = suppliers.contains(&frame.at(Column::Site, *at))
            || !frame.at(Column::Supplier, *at).is_blank() && names.len() == keys.len();
        // A row with its names and a bad figure is a stock point, wherever it stands.
        let is_point = marks[*at].has_fault && names.len() == keys.len();
        let is_set_off = || !is_point && frame.rows[*at] - frame.rows[last] > (*at - last) as u32;
        let is_footer =
            *at > last && (is_set_off() || names.iter().any(|it| is_prose(pool.name(*it))));
        !is_linked && (is_footer || names.len() < keys.len() && !marks[*at].has_fault)
    };
    (0..marks.len()).filter(|at| !marks[*at].has_number).filter(is_note).collect()
}

/// Gives a row with no name that of its group's first row. A dash keeps it empty.
fn fill_down(
    frame: &mut Frame,
    series: usize,
    dashes: &[u32],
    (totals, is_left_out): (&[usize], &[bool]),
    findings: &mut Findings,
) {
    // With one column of names, a row that has none belongs to no group.
    let is_grouped = frame.has(Column::Item) && frame.has(Column::Site);
    let (mut filled, mut above) = (Vec::new(), None);
    for at in (0..frame.rows.len()).filter(|_| is_grouped) {
        let data = &mut frame.series[series].data;
        if !data[at].is_blank() {
            above = totals.binary_search(&at).is_err().then_some(at);
        } else if let Some(first) = above.filter(|_| !is_left_out[at])
            && dashes.binary_search(&frame.rows[at]).is_err()
        {
            data[at] = data[first];
            filled.push((at, first));
        }
    }
    if filled.is_empty() {
        return;
    }
    let input = &frame.series[series].input;
    let rows: Rows = filled.iter().map(|(at, _)| frame.rows[*at]).collect();
    findings.warn(format_args!("{rows}, {}: empty, so it took the name above it", input.label));
    // What is true of a whole part or site is often written just once as well.
    let shared: &[Column] = match input.column {
        Column::Item => {
            &[Column::UnitPrice, Column::Mtbf, Column::FailuresPerUse, Column::QuantityPerSystem]
        }
        _ => &[],
    };
    for series in frame.series.iter_mut().filter(|series| shared.contains(&series.input.column)) {
        if filled.iter().all(|(at, _)| series.data[*at].is_blank()) {
            filled.iter().for_each(|(at, first)| series.data[*at] = series.data[*first]);
            series.conversions.push("taken from each part's first row".into());
        }
    }
}

fn remove(frame: &mut Frame, is_left_out: &[bool]) -> Vec<u32> {
    fn keep<T>(values: &mut Vec<T>, is_left_out: &[bool]) {
        let mut flags = is_left_out.iter();
        values.retain(|_| flags.next() == Some(&false));
    }
    let rows = frame.rows.iter().zip(is_left_out);
    let left_out: Vec<_> = rows.filter(|(_, is_out)| **is_out).map(|(row, _)| *row).collect();
    if !left_out.is_empty() {
        frame.series.iter_mut().for_each(|series| keep(&mut series.data, is_left_out));
        keep(&mut frame.rows, is_left_out);
    }
    left_out
}
