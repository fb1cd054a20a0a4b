//! What a column's cells show together, and no one of them alone.

use super::{Datum, Pool, Series};
use crate::table::columns::{Column, Input, Kind};
use crate::table::findings::{Findings, Rows};
use crate::table::number::{DecimalMark, currency};
use crate::table::text::{is_dash, quoted};
use crate::table::unit::{Scale, Unit};

pub(super) struct Evidence {
    pub(super) kind: Kind,
    last_name: Datum,
    /// The rows in which a dash stands for a name.
    pub(super) dashes: Vec<u32>,
    /// Cells such as `TBD`, and the first of them.
    pending: (Rows, String),
    /// Cells such as `5.000`, whose mark may part thousands, and the first of them.
    grouped: (Rows, String),
    /// Whether one of them ends in a zero, which a decimal seldom does.
    has_round_group: bool,
    /// Whether a cell's mark can only be a decimal one.
    pub(super) shows_decimals: bool,
    /// Under a percent header: the bare numbers of at most 1, and the largest of all.
    small_percents: Rows,
    largest_percent: f64,
    /// The cells that name a unit; whether they gave the column its unit, and whether they differ.
    with_unit: usize,
    gave_unit: bool,
    mixes_units: bool,
    /// The rows into which a cell is merged from above.
    pub(super) merged: Rows,
}

/// Text that says there is no value.
pub(in crate::table) fn says_none(text: &str) -> bool {
    let bare = text.trim_matches(['$', '€', '£', ' ']);
    let words =
        ["n/a", "na", "n.a.", "n.a", "none", "null", "not applicable", "--", "---", "(blank)"];
    is_dash(bare) || words.iter().any(|word| word.eq_ignore_ascii_case(bare))
}

impl Evidence {
    pub(super) fn new(kind: Kind) -> Self {
        Self {
            kind,
            last_name: Datum::BLANK,
            dashes: Vec::new(),
            pending: Default::default(),
            grouped: Default::default(),
            has_round_group: false,
            shows_decimals: false,
            small_percents: Rows::default(),
            largest_percent: 0.0,
            with_unit: 0,
            gave_unit: false,
            mixes_units: false,
            merged: Rows::default(),
        }
    }

    #[inline]
    pub(super) fn name(&mut self, name: &str, row: u32, pool: &mut Pool) -> Datum {
        if pool.name(self.last_name) != name {
            if is_dash(name) {
                self.dashes.push(row);
                return Datum::BLANK;
            }
            if matches!(name, "\"" | "〃" | "''" | "ditto") && !self.last_name.is_blank() {
                return self.last_name;
            }
            self.last_name = pool.add_name(name);
        }
        self.last_name
    }

    /// Whether `text` stands in for a number that there is not, or not yet.
    pub(super) fn is_placeholder(&mut self, text: &str, row: u32) -> bool {
        let words = ["tbd", "tba", "tbc", "?", "??", "???", "unknown", "unk", "pending"];
        let is_pending = words.iter().any(|word| word.eq_ignore_ascii_case(text));
        if is_pending {
            add(&mut self.pending, row, text);
        }
        is_pending || says_none(text)
    }

    /// Notes whether the decimal mark in `text` could as well part thousands.
    #[inline]
    pub(super) fn watch_groups(&mut self, text: &str, mark: Option<DecimalMark>, row: u32) {
        let is_mark = |byte: u8| match mark {
            Some(DecimalMark::Point) => byte == b'.',
            Some(DecimalMark::Comma) => byte == b',',
            None => byte == b'.' || byte == b',',
        };
        if self.shows_decimals {
            return;
        }
        let Some(at) = text.bytes().position(is_mark) else { return };
        let is_numeric = |c: char| c.is_ascii_digit() || matches!(c, '.' | ',');
        let whole = &text[text[..at].trim_end_matches(is_numeric).len()..at];
        let rest = &text[at + 1..];
        let group = &rest[..rest.len() - rest.trim_start_matches(is_numeric).len()];
        if !(1..=3).contains(&whole.len()) || whole.starts_with('0') || group.len() != 3 {
            self.shows_decimals = true;
        } else if mark.is_some() || text.as_bytes()[at] == b'.' || !self.is_amount() {
            self.has_round_group |= group.ends_with('0');
            add(&mut self.grouped, row, text);
        }
    }

    /// Whether the column's values run to thousands, and never to three decimals.
    fn is_amount(&self) -> bool {
        matches!(self.kind, Kind::Money | Kind::Life | Kind::Usage | Kind::Count)
    }

    pub(super) fn note_bare_percent(
        &mut self,
        percent: f64,
        input: &Input,
        row: u32,
    ) -> Result<(), String> {
        if percent > 0.0 && percent <= 1.0 {
            // Other shares can be under 1%, and are judged by their whole column.
            if input.column.is_service_floor() {
                return Err(
                    "a floor of at most 1 is ambiguous under a percent header, since 0.95 \
                            may mean 95% or 0.95%; write it with its % sign"
                        .into(),
                );
            }
            self.small_percents.add(row);
        }
        self.largest_percent = self.largest_percent.max(percent);
        Ok(())
    }

    /// The scale from a cell's unit to its column's. A column with no unit takes the cell's.
    pub(super) fn reconcile(&mut self, cell: Unit, input: &mut Input) -> Result<Scale, String> {
        const MISFIT: &str = "the cell's unit does not fit the column's";
        let column = &mut input.unit;
        let mut scale = Scale::ONE;
        if let Some(measure) = cell.measure {
            self.gave_unit |= column.measure.is_none();
            if self.kind == Kind::Failures && column.measure != cell.measure {
                return Err(format!("{MISFIT}; name it in the header"));
            }
            scale = measure.to(*column.measure.get_or_insert(measure)).ok_or(MISFIT)?;
        }
        if let Some(per) = cell.per {
            self.gave_unit |= column.per.is_none();
            scale = scale.then(Scale::between(*column.per.get_or_insert(per), per));
        }
        self.with_unit += usize::from(cell.measure.is_some() || cell.per.is_some());
        self.mixes_units |= scale != Scale::ONE;
        match column.factor {
            Scale::ONE => Ok(scale.then(cell.factor)),
            factor if cell.factor == factor || cell.factor == Scale::ONE => Ok(scale),
            _ => Err(MISFIT.into()),
        }
    }

    /// Says what is doubtful. `sheet_shows_decimals`: whether any column's cells prove the mark.
    pub(super) fn report(
        &self,
        series: &mut Series,
        mark: Option<DecimalMark>,
        sheet_shows_decimals: bool,
        found: &mut Findings,
    ) {
        let label = &series.input.label;
        if let (Some(rows), first) = (self.pending.0.any(), quoted(&self.pending.1)) {
            found.warn(format_args!("{rows}, {label}: {first} is no value, and was read as empty"));
        }
        let is_odd = self.is_amount()
            || !sheet_shows_decimals && (self.has_round_group || self.grouped.1.contains(','));
        if let Some(rows) = self.grouped.0.any().filter(|_| is_odd && !self.shows_decimals) {
            found.warn(format_args!(
                "{rows}, {label}: in {} the mark may part thousands or decimals, and nothing in \
                 the column shows which. It was read as {}; add --decimal-mark . or \
                 --decimal-mark , to settle it",
                quoted(&self.grouped.1),
                if self.grouped.1.contains(',') && mark != Some(DecimalMark::Comma) {
                    "a thousands separator"
                } else {
                    "a decimal mark"
                }
            ));
        }
        if let Some(rows) = self.merged.any()
            && matches!(series.input.column, Column::FailureRate | Column::Stock)
        {
            found.warn(format_args!(
                "{rows}, {label}: the cell is merged with the one above, and its whole amount \
                 counts in each row; if it is their sum, split it"
            ));
        }
        self.report_percents(&series.input, found);
        self.report_units(series, found);
    }

    fn report_percents(&self, input: &Input, found: &mut Findings) {
        let (Some(rows), label) = (self.small_percents.any(), &input.label) else { return };
        // A scrap rate of 0.5% beside one of 15% is ordinary.
        let usual_most = if input.column == Column::ScrapRate { 30.0 } else { 5.0 };
        if self.largest_percent <= 1.0 {
            let unit = if self.kind == Kind::Share { "(share)" } else { "(share per year)" };
            found.refuse(format_args!(
                "{rows}, {label}: the header says percent, but no value is above 1. If they are \
                 shares, add {}; if not, write % after each",
                input.with_unit(unit)
            ));
        } else if self.largest_percent > usual_most {
            found.warn(format_args!(
                "{rows}, {label}: a value of at most 1 stands among percentages up to {}, and was \
                 read as at most 1%. If 0.8 means 80%, write 80",
                (self.largest_percent * 1e6).round() / 1e6
            ));
        }
    }

    fn report_units(&self, series: &mut Series, found: &mut Findings) {
        if self.gave_unit || self.mixes_units {
            series.conversions.push("unit from the cells".into());
        }
        let bare =
            series.numbers().filter(|number| *number != 0.0).count().saturating_sub(self.with_unit);
        if !self.gave_unit || bare == 0 {
            return;
        }
        let (label, example) = (&series.input.label, Unit::example(self.kind));
        let doubt = format!("{label}: the header names no unit, and {bare} of the cells name none");
        let remedy = series.input.with_unit(example);
        match self.mixes_units {
            true => found.refuse(format_args!("{doubt}; add {remedy} with their unit")),
            false => found.warn(format_args!("{doubt}; they took the unit of the others")),
        }
    }
}

fn add((rows, first): &mut (Rows, String), row: u32, text: &str) {
    if rows.count == 0 {
        *first = text.to_owned();
    }
    rows.add(row);
}

/// Refuses a column of currencies that names two.
pub(super) fn check_currencies(
    series: &Series,
    rows: &[u32],
    pool: &mut Pool,
    found: &mut Findings,
) {
    let names = super::distinct(&series.data);
    let codes: Vec<_> = names.iter().map(|name| pool.name(*name).to_lowercase()).collect();
    for (name, code) in names.iter().zip(&codes) {
        let outcome = match currency(code) {
            Some(known) if *code == codes[0] || currency(&codes[0]).is_some() => {
                pool.note_currency(known)
            }
            _ if *code == codes[0] => Ok(()),
            _ => {
                Err(format!("other money is in {}; use one currency", quoted(pool.name(names[0]))))
            }
        };
        if let Err(cause) = outcome {
            let rows = rows.iter().zip(&series.data).filter(|(_, datum)| *datum == name);
            let rows: Rows = rows.map(|(row, _)| *row).collect();
            return found.refuse(format_args!("{rows}, {}: {cause}", series.input.label));
        }
    }
}
