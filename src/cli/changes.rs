//! The differences between two jobs: whole for scripts, and in order of interest for people.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::print::grid::Grid;
use super::print::listing::{Column, Listed};
use super::print::{Output, words};
use crate::api::v1::{Change, ChangeKind, FieldChange};
use crate::table::Cell;

/// The parts of the readable table, in its order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Request,
    Input,
    Stock,
    Summary,
    Plan,
    Shops,
    Sites,
    Purchases,
    Frontier,
    Other,
    /// Shown only where nothing else differs.
    Noise,
}

impl Part {
    fn of(part: &str, field: &str) -> Self {
        match (part, field) {
            ("request", _) if field.ends_with(".nanos") => Self::Noise,
            ("request", _) => Self::Request,
            ("input", _) => Self::Input,
            ("summary", _) if field.starts_with("busiest_shops") => Self::Noise,
            ("summary", "work_steps") => Self::Noise,
            ("summary", _) => Self::Summary,
            ("points", "stock") => Self::Stock,
            ("points", _) => Self::Plan,
            ("shops", _) => Self::Shops,
            ("sites", _) => Self::Sites,
            ("purchases", _) => Self::Purchases,
            ("frontier", _) => Self::Frontier,
            _ => Self::Other,
        }
    }

    fn title(self) -> &'static str {
        match self {
            Self::Request => "Goal and options",
            Self::Input => "Input",
            Self::Stock => "Stock levels",
            Self::Summary => "Summary",
            Self::Plan => "Plan",
            Self::Shops => "Shops",
            Self::Sites => "Sites",
            Self::Purchases => "Purchases",
            Self::Frontier => "Frontier",
            Self::Other | Self::Noise => "Details",
        }
    }
}

/// The first changed rows of each part, so that many changed inputs do not hide the results.
pub(super) struct Digest {
    most: usize,
    parts: BTreeMap<Part, Vec<Change>>,
    left_out: u64,
}

impl Digest {
    /// Keeps `rows` of each part, or with 0 all.
    pub(super) fn new(rows: usize) -> Self {
        Self {
            most: if rows == 0 { usize::MAX } else { rows },
            parts: BTreeMap::new(),
            left_out: 0,
        }
    }

    pub(super) fn extend(&mut self, changes: Vec<Change>) {
        for mut change in changes {
            let mut by_part: BTreeMap<_, Vec<_>> = BTreeMap::new();
            for field in std::mem::take(&mut change.fields) {
                by_part.entry(Part::of(&change.part, &field.field)).or_default().push(field);
            }
            if by_part.is_empty() {
                by_part.insert(Part::of(&change.part, ""), Vec::new());
            }
            for (part, fields) in by_part {
                let kept = self.parts.entry(part).or_default();
                if kept.len() < self.most {
                    kept.push(Change { fields, ..change.clone() });
                } else if part != Part::Noise {
                    self.left_out += 1;
                }
            }
        }
    }

    pub(super) fn write(mut self, out: &mut Output) -> io::Result<()> {
        if self.parts.len() > 1 {
            self.parts.remove(&Part::Noise);
        }
        for (part, changes) in self.parts {
            write_part(part, changes, out)?;
        }
        if self.left_out > 0 {
            let rows = words::counted(self.left_out, "more changed row");
            writeln!(out, "\n{rows} left out. --rows 0 or --format csv gives all.")?;
        }
        Ok(())
    }
}

fn write_part(part: Part, mut changes: Vec<Change>, out: &mut Output) -> io::Result<()> {
    let came_or_went = |row: &Change| matches!(row.kind(), ChangeKind::Added | ChangeKind::Removed);
    if !matches!(part, Part::Request | Part::Stock | Part::Summary | Part::Noise) {
        // Such a row differs in every field, which one line says as well.
        changes.iter_mut().filter(|row| came_or_went(row)).for_each(|row| row.fields.clear());
    }
    let lines: Vec<_> = changes.into_iter().flat_map(Change::split).collect();
    // What users typed is shown as typed; only computed figures are rounded.
    let computed = !matches!(part, Part::Request | Part::Input);
    let values = |line: &Change| Some(words::changed(line.fields.first()?, computed));
    Grid::of(&lines)
        .text("Item", |line| line.item.clone())
        .text("Site", |line| line.site.clone())
        .text("Detail", |line| line.detail.clone())
        .text("Field", |line| line.fields.first().map(|field| field.field.clone()))
        .figure("Before", |line| values(line).map(|(before, _)| before))
        .figure("After", |line| values(line).map(|(_, after)| after))
        .text("Row", |line| came_or_went(line).then(|| kind(line)))
        .write_titled(part.title(), out)
}

fn kind(change: &Change) -> String {
    words::variant(change.kind().as_str_name(), "CHANGE_KIND_")
}

/// A value as what it is. A name such as 007 stays text, as does a seed too long for a spreadsheet.
fn value(change: &Change, side: fn(&FieldChange) -> &str) -> Cell {
    const EXACT_DIGITS: usize = 15;
    let Some(field) = change.fields.first() else { return Cell::Empty };
    let text = side(field);
    let name = field.field.rsplit('.').next().unwrap_or_default();
    let is_name = matches!(name, "item" | "site" | "supplier" | "shop" | "time_unit");
    let is_long = text.len() > EXACT_DIGITS && text.bytes().all(|byte| byte.is_ascii_digit());
    match (text.parse::<f64>(), text.parse::<bool>()) {
        _ if is_name || is_long => text.into(),
        (Ok(number), _) if number.is_finite() => number.into(),
        (_, Ok(truth)) => truth.into(),
        _ => text.into(),
    }
}

impl Listed for Change {
    const PLURAL: &str = "changes";
    const COLUMNS: &[Column<Self>] = &[
        ("part", |change| change.part.as_str().into()),
        ("item", |change| change.item.as_str().into()),
        ("site", |change| change.site.as_str().into()),
        ("detail", |change| change.detail.as_str().into()),
        ("field", |change| change.fields.first().map(|field| field.field.as_str()).into()),
        ("before", |change| value(change, |field| &field.before)),
        ("after", |change| value(change, |field| &field.after)),
        ("kind", |change| Cell::Text(kind(change))),
    ];

    fn split(mut self) -> Vec<Self> {
        if self.fields.is_empty() {
            return vec![self];
        }
        let fields = std::mem::take(&mut self.fields);
        fields.into_iter().map(|field| Self { fields: vec![field], ..self.clone() }).collect()
    }
}
