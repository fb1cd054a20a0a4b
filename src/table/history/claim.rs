//! Which of a sheet's columns hold a history.

use std::ops::ControlFlow;

use foldhash::HashSet;

use super::calendar::{self, Heading};
use super::label::Label;
use super::period::Span;
use crate::table::columns::{Column, Header, Vocabulary};
use crate::table::grid::{Grid, Value};
use crate::table::text::plain;

/// Headers, run together, that can only date a demand.
const SURE_DATES: &str = "issuedate dateissued dateofissue issuedon removaldate dateremoved dateofremoval \
    removedon failuredate datefailed dateoffailure usagedate consumptiondate";
/// Those that may, the likeliest first.
const DATES: &str = "postingdate pstngdate transactiondate transdate movementdate requestdate date \
    datetime timestamp documentdate datum buchungsdatum fecha day week yearmonth month quarter period year";
/// Those that may count its units, the likeliest first.
const QUANTITIES: &str = "qtyissued issuedqty issueqty quantityissued issuedquantity issuequantity \
    qtyremoved quantityremoved qtyused quantityused demandqty transactionqty transactionquantity \
    quantity qty units menge quantité cantidad demand issues issued removals failures consumption usage used count";

/// The columns of a sheet that hold a demand history.
#[derive(Clone, Debug)]
pub(in crate::table) struct Claim {
    pub(in crate::table) positions: Vec<usize>,
    /// Whether the rows are events, which say nothing of what stock points there are.
    pub(in crate::table) is_log: bool,
    pub(super) form: Form,
}

#[derive(Clone, Debug)]
pub(super) enum Form {
    /// A column for each period.
    Wide(Vec<Heading>),
    /// A row for each issue or removal.
    Long(Box<Log>),
}

#[derive(Clone, Debug)]
pub(super) struct Log {
    pub(super) date: Header,
    /// What a bare number in the date's column counts, as under `Month`.
    pub(super) counted: Option<Span>,
    /// Where the year has a column of its own.
    pub(super) year: Option<usize>,
    /// Unset: each row is one unit.
    pub(super) quantity: Option<Header>,
}

impl Claim {
    /// The history that these headers have a column for each period of.
    pub(in crate::table) fn wide(headers: &[Header], words: &Vocabulary) -> Option<Self> {
        let headings = headers.iter().filter_map(|header| {
            let label = header.date.map(Label::day).or_else(|| Label::parse(&header.text))?;
            Some((header, Heading { column: header.position, text: header.text.clone(), label }))
        });
        let free = headings.filter(|(header, _)| words.is_free(header, headers));
        let headings = calendar::select(free.map(|(_, heading)| heading).collect());
        let positions: Vec<_> = headings.iter().map(|heading| heading.column).collect();
        (!positions.is_empty()).then_some(Self {
            positions,
            is_log: false,
            form: Form::Wide(headings),
        })
    }

    /// The history that the rows of `grid` below `header_row` are the events of.
    pub(in crate::table) fn long(
        headers: &[Header],
        header_row: u32,
        grid: &Grid,
        words: &Vocabulary,
    ) -> Option<Self> {
        let means = |header: &Header| words.column(header, headers);
        let meaning = |column: Column| headers.iter().find(|header| means(header) == Some(column));
        let named = |names: &str| {
            let free = || headers.iter().filter(|header| words.is_free(header, headers));
            // "Date (UTC)" and "Qty (EA)" are explained, but "Demand (per year)" is a rate.
            let name = |header: &Header| match header.text.split_once('(') {
                Some((name, _)) if means(header).is_none() => plain(name),
                _ => plain(&header.text),
            };
            names.split_whitespace().find_map(|known| free().find(|header| name(header) == known))
        };
        let sure_date = meaning(Column::DemandDate).or_else(|| named(SURE_DATES));
        let date = sure_date.or_else(|| named(DATES))?;
        let quantity = meaning(Column::DemandQuantity).or_else(|| named(QUANTITIES));
        let counted = Span::from_word(&plain(&date.text));
        let year = named("year").filter(|year| counted.is_some() && year.position != date.position);
        let positions: Vec<_> =
            [Some(date), quantity, year].iter().flatten().map(|it| it.position).collect();

        let others = headers.iter().filter(|header| !positions.contains(&header.position));
        let others: Vec<_> =
            others.filter_map(|header| Some((header.position, means(header)?))).collect();
        let (names, values): (Vec<_>, Vec<_>) =
            others.iter().partition(|it| matches!(it.1, Column::Item | Column::Site));
        let names: Vec<usize> = names.iter().map(|it: &(usize, Column)| it.0).collect();
        // A list of parts may have a date too, and a list of prices may repeat its parts.
        let is_log = !values.iter().any(|it: &(usize, Column)| it.1.gives_failures())
            && (sure_date.is_some() || quantity.is_some() || values.is_empty())
            && (meaning(Column::DemandDate).is_some() || repeats_names(grid, header_row, &names));
        let log = Log {
            date: date.clone(),
            counted,
            year: year.map(|it| it.position),
            quantity: quantity.cloned(),
        };
        is_log.then(|| Self { positions, is_log, form: Form::Long(Box::new(log)) })
    }
}

/// Whether two rows below the header have the same cells at `positions`.
fn repeats_names(grid: &Grid, header_row: u32, positions: &[usize]) -> bool {
    let (mut seen, mut repeats) = (HashSet::default(), false);
    // A fault here is reported when the rows are read.
    let _ = grid.scan(&mut |row| {
        let names = row.cells.iter().filter(|(position, _)| positions.contains(position));
        let names = names.map(|(_, value)| match value {
            Value::Text(text) => text.to_string(),
            Value::Number(number, _) => number.to_string(),
            Value::Date(_) | Value::Unusable(_) => String::new(),
        });
        repeats = row.number > header_row
            && row.cells.len() > 1
            && !seen.insert(names.collect::<Vec<_>>());
        if repeats { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    repeats
}
