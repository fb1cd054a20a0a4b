//! The differences between two jobs, with the few that matter first.

use std::collections::BTreeMap;

use super::format::{self, Style, count, counted};
use super::{Role, Table, Value, totals, words};
use crate::api::v1::{Change, ChangeKind, Comparison, FieldChange, Job};

/// The parts of a comparison, in their order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Stock,
    Sites,
    Request,
    Input,
    Summary,
    Plan,
    Shops,
    Service,
    Moves,
    Orders,
    Purchases,
    Frontier,
    Other,
    /// Shown only where nothing else differs.
    Noise,
}

impl Part {
    fn of(part: &str, field: &FieldChange) -> Self {
        let name = field.field.as_str();
        match (part, name) {
            ("request", _) if name.ends_with(".nanos") => Self::Noise,
            ("request", _) => Self::Request,
            ("input", _) => Self::Input,
            ("summary", _) if name.starts_with("busiest_shops") => Self::Noise,
            ("summary", "work_steps") => Self::Noise,
            _ if !name.is_empty() && format::is_rounding(field) => Self::Noise,
            ("summary", _) => Self::Summary,
            ("points", "stock") => Self::Stock,
            ("points", _) => Self::Plan,
            ("shops", _) => Self::Shops,
            ("sites", "availability") => Self::Sites,
            ("service", _) => Self::Service,
            ("moves", _) => Self::Moves,
            ("orders", _) => Self::Orders,
            ("purchases", _) => Self::Purchases,
            ("frontier", _) => Self::Frontier,
            _ => Self::Other,
        }
    }

    fn title(self) -> &'static str {
        match self {
            Self::Request => "Goal and options",
            Self::Stock => "Stock levels",
            Self::Sites => "Availability",
            Self::Input => "Input rows",
            Self::Summary => "Summary",
            Self::Plan => "Plan",
            Self::Shops => "Shops",
            Self::Service => "Service",
            Self::Moves => "Moves",
            Self::Orders => "Orders",
            Self::Purchases => "Purchases",
            Self::Frontier => "Frontier",
            Self::Other => "Other figures",
            Self::Noise => "Details",
        }
    }

    /// The style of the one figure by whose change this part's rows are ranked.
    fn ranked_as(self) -> Option<Style> {
        [(Self::Stock, Style::Count), (Self::Sites, Style::Share)]
            .into_iter()
            .find_map(|(part, style)| (part == self).then_some(style))
    }
}

#[derive(Default)]
struct Rows {
    kept: Vec<Change>,
    count: u64,
}

/// Keeps a few changed rows of each part, so that many changed inputs do not hide the results.
pub(crate) struct Digest {
    most: usize,
    parts: BTreeMap<Part, Rows>,
    /// For each field of the input, its first change and the number of rows in which it changed.
    inputs: BTreeMap<String, (Change, u64)>,
}

/// A comparison's tables.
pub(crate) struct Tables {
    pub(crate) leading: Vec<Table>,
    /// What follows from the leading changes, for a reader who asks.
    pub(crate) details: Vec<Table>,
    pub(crate) leaves_rows_out: bool,
}

impl Digest {
    pub(crate) fn keeping(most: usize) -> Self {
        Self { most, parts: BTreeMap::new(), inputs: BTreeMap::new() }
    }

    pub(crate) fn add(&mut self, mut change: Change) {
        let mut by_part: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for field in std::mem::take(&mut change.fields) {
            by_part.entry(Part::of(&change.part, &field)).or_default().push(field);
        }
        if by_part.is_empty() {
            by_part.insert(Part::of(&change.part, &FieldChange::default()), Vec::new());
        }
        for (part, mut fields) in by_part {
            // Such a row differs in every field, which one line says as well.
            if came_or_went(&change) && part.ranked_as().is_none() {
                fields.clear();
            }
            let change = Change { fields, ..change.clone() };
            if part == Part::Input {
                self.count_input(&change);
            }
            let rows = self.parts.entry(part).or_default();
            rows.count += 1;
            rows.kept.push(change);
            if rows.kept.len() >= self.most.saturating_mul(2) {
                rows.cut(part, self.most);
            }
        }
    }

    fn count_input(&mut self, change: &Change) {
        for line in split(change.clone()) {
            let field = line.fields.first().map(|field| field.field.clone());
            let name = field.unwrap_or_else(|| format!("rows {}", kind(&line)));
            self.inputs.entry(name).or_insert((line, 0)).1 += 1;
        }
    }

    pub(crate) fn tables(mut self, before: &Job, after: &Job) -> Tables {
        if self.parts.len() > 1 {
            self.parts.remove(&Part::Noise);
        }
        let results = before.result.as_ref().zip(after.result.as_ref());
        let mut leading = Vec::from_iter(results.map(|(a, b)| totals::compared(a, b)));
        leading.push(self.input_table());
        leading.retain(|table| !table.is_empty());
        // Where nothing else accounts for a difference, the details are the answer.
        let has_lead = self.parts.keys().any(|part| *part <= Part::Input);
        let mut tables = Tables { leading, details: Vec::new(), leaves_rows_out: false };
        for (part, mut rows) in self.parts {
            rows.cut(part, self.most);
            tables.leaves_rows_out |= rows.count > rows.kept.len() as u64;
            match part < Part::Input || !has_lead {
                true => tables.leading.push(rows.table(part)),
                false => tables.details.push(rows.table(part)),
            }
        }
        tables
    }

    fn input_table(&self) -> Table {
        let fields: Vec<_> = self.inputs.iter().collect();
        let values = |line: &Change| Some(format::changed(line.fields.first()?, false));
        Table::of(&fields)
            .add("Field", Role::Key, |(name, _)| name.as_str())
            .add("Rows", Role::Answer, |(_, (_, rows))| count(*rows))
            .add("First", Role::Key, |(_, (line, _))| words::place(&line.item, &line.site))
            .figure("Before", |(_, (line, _))| values(line).map(|(before, _)| before))
            .figure("After", |(_, (line, _))| values(line).map(|(_, after)| after))
            .titled("Input", "")
    }
}

impl Rows {
    fn cut(&mut self, part: Part, most: usize) {
        if part.ranked_as().is_some() {
            let size = |change: &Change| (numbers(change).0 - numbers(change).1).abs();
            self.kept.sort_by(|a, b| size(b).total_cmp(&size(a)));
        }
        self.kept.truncate(most);
    }

    fn table(self, part: Part) -> Table {
        let (shown, style) = (self.kept.len() as u64, part.ranked_as());
        let which = if style.is_some() { "largest" } else { "first" };
        let title = match shown < self.count {
            true => format!(
                "{}: the {which} {shown} of {}",
                part.title(),
                counted(self.count, "change")
            ),
            false => part.title().to_owned(),
        };
        let lines: Vec<_> = self.kept.into_iter().flat_map(split).collect();
        // What users typed is shown as typed; only computed figures are rounded.
        let computed = !matches!(part, Part::Request | Part::Input | Part::Noise);
        let values = |line: &Change| match style {
            Some(style) => Some((style.show(numbers(line).0), style.show(numbers(line).1))),
            None => Some(format::changed(line.fields.first()?, computed)),
        };
        Table::of(&lines)
            .add("Item", Role::Key, |line| line.item.as_str())
            .add("Site", Role::Key, |line| line.site.as_str())
            .add("Detail", Role::Key, |line| line.detail.as_str())
            .add("Field", Role::Key, |line| {
                line.fields.first().filter(|_| style.is_none()).map(|field| field.field.as_str())
            })
            .figure("Before", |line| values(line).map(|(before, _)| before))
            .figure("After", |line| values(line).map(|(_, after)| after))
            .add("Change", Role::Answer, |line| {
                style.map(|style| style.change(numbers(line).0, numbers(line).1))
            })
            .text("Row", |line| came_or_went(line).then(|| Value::from(kind(line))))
            .titled(&title, "")
    }
}

/// Why the same question has another result, where a change between releases accounts for it.
pub(crate) fn divergence(comparison: crate::api::v1::Comparison) -> Option<&'static str> {
    use crate::api::v1::Divergence;
    Some(match comparison.divergence() {
        Divergence::Unspecified => return None,
        Divergence::SearchRecord => {
            "Every row is the same; since release 0.1.0 the search keeps another record of its steps and its bound."
        }
        Divergence::SharedQueues => {
            "This is a corrected result: release 0.1.0 understated availability where items share a shop's queue."
        }
        Divergence::NewSearch => {
            "Since release 0.1.0 this goal has another search, which may end at a better plan, or at another that is as good."
        }
    })
}

/// Whether each of the request, the input and the result is the same.
pub(crate) fn sameness(comparison: Comparison) -> [(&'static str, bool); 3] {
    let Comparison { same_input, same_request, same_result, .. } = comparison;
    [("Input", same_input), ("Request", same_request), ("Result", same_result)]
}

/// The first field before and after. What is unset counts as 0.
fn numbers(change: &Change) -> (f64, f64) {
    let number = |text: &str| text.parse().unwrap_or(0.0);
    change.fields.first().map_or((0.0, 0.0), |it| (number(&it.before), number(&it.after)))
}

fn came_or_went(row: &Change) -> bool {
    matches!(row.kind(), ChangeKind::Added | ChangeKind::Removed)
}

pub(crate) fn kind(change: &Change) -> String {
    words::variant(change.kind().as_str_name(), "CHANGE_KIND_")
}

/// One change for each field.
pub(crate) fn split(mut change: Change) -> Vec<Change> {
    if change.fields.is_empty() {
        return vec![change];
    }
    let fields = std::mem::take(&mut change.fields);
    fields.into_iter().map(|field| Change { fields: vec![field], ..change.clone() }).collect()
}
