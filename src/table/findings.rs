//! What reading finds to say: faults that stop it, doubts, and notes.

use std::fmt::{self, Display};

/// Enough to show every kind of fault without burying the first.
const PROBLEMS_KEPT: usize = 30;
/// Rows that a message lists by number.
const ROWS_LISTED: usize = 5;

/// Why a file could not be read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct TableError {
    /// The first problems, each with its place and cause.
    pub(crate) problems: Vec<String>,
    /// How many were found in all.
    pub(crate) count: usize,
    /// What helps to mend them, such as the headers that were seen.
    pub(crate) remarks: Vec<String>,
}

impl From<String> for TableError {
    fn from(problem: String) -> Self {
        Self { problems: vec![problem], count: 1, remarks: Vec::new() }
    }
}

impl Display for TableError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.problems.join("\n"))?;
        if self.count > self.problems.len() {
            write!(f, "\nand {} more", self.count - self.problems.len())?;
        }
        self.remarks.iter().try_for_each(|remark| write!(f, "\n{remark}"))
    }
}

impl std::error::Error for TableError {}

#[derive(Default)]
pub(super) struct Findings {
    pub(super) problems: TableError,
    /// What may have made the plan wrong.
    pub(super) warnings: Vec<String>,
    /// What was understood beyond the letter of the file.
    pub(super) notes: Vec<String>,
}

impl Findings {
    pub(super) fn refuse(&mut self, problem: impl Display) {
        self.problems.count += 1;
        if self.problems.problems.len() < PROBLEMS_KEPT {
            self.problems.problems.push(problem.to_string());
        }
    }

    /// Lists the first few faults of one sort and counts the rest, so that they bury no other.
    pub(super) fn refuse_some(&mut self, mut problems: impl Iterator<Item = impl Display>) {
        problems.by_ref().take(ROWS_LISTED).for_each(|problem| self.refuse(problem));
        self.problems.count += problems.count();
    }

    pub(super) fn warn(&mut self, warning: impl Display) {
        self.warnings.push(warning.to_string());
    }

    pub(super) fn note(&mut self, note: impl Display) {
        self.notes.push(note.to_string());
    }

    pub(super) fn has_problems(&self) -> bool {
        self.problems.count > 0
    }

    pub(super) fn stop_at_problems(&mut self) -> Result<(), TableError> {
        if self.has_problems() { Err(std::mem::take(&mut self.problems)) } else { Ok(()) }
    }

    pub(super) fn absorb(&mut self, other: Self) {
        let TableError { problems, count, remarks } = other.problems;
        self.problems.count += count - problems.len();
        problems.into_iter().for_each(|problem| self.refuse(problem));
        self.problems.remarks.extend(remarks);
        self.warnings.extend(other.warnings);
        self.notes.extend(other.notes);
    }

    /// Runs `step`, and puts `title` before all that it finds.
    pub(super) fn under<T>(&mut self, title: &str, step: impl FnOnce(&mut Self) -> T) -> T {
        let mut own = Self::default();
        let outcome = step(&mut own);
        let TableError { problems, remarks, .. } = &mut own.problems;
        let texts = [problems, remarks, &mut own.warnings, &mut own.notes].into_iter().flatten();
        texts.filter(|_| !title.is_empty()).for_each(|text| *text = format!("{title}: {text}"));
        self.absorb(own);
        outcome
    }
}

/// The rows of which one thing is to be said, as `rows 3, 5 and 8` or `rows 2, 3, 4, 5, 6 and 9 more`.
#[derive(Clone, Debug, Default)]
pub(super) struct Rows {
    first: Vec<u32>,
    last: Option<u32>,
    pub(super) count: usize,
}

impl Rows {
    pub(super) fn add(&mut self, row: u32) {
        // The rows that a matrix unfolds into share a number.
        if self.last.replace(row) == Some(row) {
            return;
        }
        self.count += 1;
        if self.first.len() < ROWS_LISTED {
            self.first.push(row);
        }
    }

    /// Counts rows that are not listed.
    pub(super) fn and_more(mut self, more: usize) -> Self {
        self.count += more;
        self
    }

    pub(super) fn any(&self) -> Option<&Self> {
        (self.count > 0).then_some(self)
    }
}

impl FromIterator<u32> for Rows {
    fn from_iter<I: IntoIterator<Item = u32>>(numbers: I) -> Self {
        let mut rows = Self::default();
        numbers.into_iter().for_each(|row| rows.add(row));
        rows
    }
}

impl Display for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts: Vec<_> = self.first.iter().map(u32::to_string).collect();
        let more = self.count - parts.len();
        parts.extend((more > 0).then(|| format!("{more} more")));
        match &parts[..] {
            [] => Ok(()),
            [only] => write!(f, "row {only}"),
            [others @ .., last] => write!(f, "rows {} and {last}", others.join(", ")),
        }
    }
}

/// The option that would read `header` as `target`, ready to paste into a shell.
pub(super) fn map_option(header: &str, target: &str) -> String {
    format!("--map {}", for_shell(&format!("{header}={target}")))
}

pub(super) fn ignore_option(header: &str) -> String {
    format!("--ignore-column {}", for_shell(header))
}

fn for_shell(text: &str) -> String {
    let text: String = super::text::printable(text).chars().take(200).collect();
    if text.replace("$)", "").contains(['$', '`', '"', '\\', '!']) {
        format!("'{}'", text.replace('\'', r"'\''"))
    } else {
        format!("\"{text}\"")
    }
}

/// A message for a caller of the API, which has fields of `TableOptions` where the command line
/// has flags.
pub(crate) fn with_field_names(message: &str) -> String {
    const FIELDS: [(&str, &str); 11] = [
        ("--period", "history.period"),
        ("--date-order", "history.date_order"),
        ("--last-period", "history.last_period"),
        ("--blanks-are-zero", "history.blanks_are_zero"),
        ("--map", "column_mappings"),
        ("--ignore-column", "ignore_columns"),
        ("--set", "set_columns"),
        ("--time-unit", "time_unit"),
        ("--decimal-mark", "decimal_mark"),
        ("--encoding", "encoding"),
        ("--sheet", "sheet"),
    ];
    let replace = |text: String, (flag, field): &(&str, &str)| {
        text.replace(flag, &format!("the option {field}"))
    };
    FIELDS.iter().fold(message.to_owned(), replace)
}
