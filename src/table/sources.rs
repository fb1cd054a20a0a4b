//! The first two steps for every file: which grids hold tables, and what their columns hold.

use super::columns::{self, Column, Heading, Input, Layout, Names, Vocabulary};
use super::findings::{Findings, TableError};
use super::frame::{self, Pool, Reading};
use super::grid::{self, Grid};
use super::number::DecimalMark;
use super::system::{Sheets, Source};
use super::text::{listed, quoted};
use super::{File, Limits};
use crate::api::v1;

/// A grid, and how its rows are to be read.
struct Candidate<'a> {
    grid: Grid<'a>,
    heading: Heading,
    layout: Layout,
    findings: Findings,
}

impl<'a> Candidate<'a> {
    fn new(mut grid: Grid<'a>, words: &Vocabulary, settings: &[Input]) -> Result<Self, String> {
        let heading = Heading::find(&mut grid, words)?;
        let mut findings = Findings::default();
        let layout = Layout::new(&heading, &grid.title(), words, settings, &mut findings);
        Ok(Self { grid, heading, layout, findings })
    }

    /// Reads it afresh as a matrix, if its headers are among these names.
    fn unfolded(
        mut self,
        lists: &[Names],
        words: &Vocabulary,
        settings: &[Input],
    ) -> Result<Self, String> {
        let Self { grid, heading, layout, .. } = &self;
        self.grid.matrix = lists.iter().find_map(|names| names.across(grid, heading, layout));
        if self.grid.matrix.is_some() { Self::new(self.grid, words, settings) } else { Ok(self) }
    }

    fn keys(&self) -> [bool; 3] {
        let is_log = self.heading.claim.as_ref().is_some_and(|claim| claim.is_log);
        [self.layout.has(Column::Item), self.layout.has(Column::Site), is_log]
    }

    /// Whether both give one thing for the same kind of row, as two versions of a table do.
    fn rivals(&self, other: &Self) -> bool {
        let is_shared = |input: &Input| {
            !matches!(input.column, Column::Item | Column::Site | Column::SystemType)
                && other.layout.has(input.column)
        };
        let are_histories = self.heading.claim.is_some() && other.heading.claim.is_some();
        self.keys() == other.keys() && (are_histories || self.layout.inputs.iter().any(is_shared))
    }
}

/// What was read, and whether every header was understood.
pub(super) fn read<'a>(
    files: &[File<'a>],
    options: &v1::TableOptions,
    limits: Limits,
    needs_failures: bool,
    findings: &mut Findings,
) -> Result<(Sheets<'a>, bool), TableError> {
    let mark = DecimalMark::from_option(&options.decimal_mark)?;
    let words = Vocabulary::new(options, findings);
    let settings = columns::settings(options, findings);
    let mut tables = tables_in(files, options, (&words, &settings), limits, findings);
    if tables.is_empty() {
        return Err(std::mem::take(&mut findings.problems));
    }
    words.check_used(tables.iter().flat_map(|table| &table.heading.headers), findings);
    if !tables.iter().any(|table| table.grid.is_workbook())
        && !grid::wanted_sheets(options).is_empty()
    {
        findings.warn("--sheet has no effect: the file is not a workbook");
    }
    let is_alone = tables.len() == 1;
    let title = |table: &Candidate| if is_alone { String::new() } else { table.grid.title() };
    judge_headers(&mut tables, &settings, needs_failures);
    for table in &mut tables {
        let own = std::mem::take(&mut table.findings);
        findings.under(&title(table), |findings| findings.absorb(own));
    }
    let are_understood = !findings.has_problems();

    let mut pool = Pool::default();
    let settings = frame::read_settings(settings, mark, &mut pool, findings);
    let sources = tables.into_iter().map(|table| {
        let title = title(&table);
        let Candidate { grid, heading, layout, .. } = table;
        let reading = Reading {
            grid: &grid,
            heading: &heading,
            inputs: &layout.inputs,
            mark,
            max_rows: limits.rows,
        };
        let (frame, conventions) = match heading.is_table() {
            true => findings.under(&title, |findings| frame::read(reading, &mut pool, findings)),
            false => Default::default(),
        };
        Source { grid, heading, frame, conventions, title }
    });
    let sources = sources.collect();
    Ok((Sheets { sources, settings, pool }, are_understood))
}

/// Every file's tables.
fn tables_in<'a>(
    files: &[File<'a>],
    options: &v1::TableOptions,
    (words, settings): (&Vocabulary, &[Input]),
    limits: Limits,
    findings: &mut Findings,
) -> Vec<Candidate<'a>> {
    let open = |file: &File<'a>| {
        let grids = findings.under(file.name, |it| grid::open(*file, options, limits, it))?;
        grids.into_iter().map(|grid| Candidate::new(grid, words, settings)).collect()
    };
    let opened: Vec<Result<Vec<_>, String>> = files.iter().map(open).collect();
    let all = || opened.iter().flatten().flatten();
    let lists = all().filter(|_| all().count() > 1);
    let lists: Vec<_> =
        lists.flat_map(|it| Names::listed(&it.grid, &it.heading, &it.layout)).collect();
    let mut tables = Vec::new();
    for (file, candidates) in files.iter().zip(opened) {
        findings.under(file.name, |findings| {
            let unfold = |it: Candidate<'a>| it.unfolded(&lists, words, settings);
            let candidates = candidates.and_then(|all| all.into_iter().map(unfold).collect());
            match candidates.and_then(|all| chosen(all, options, findings)) {
                Ok(found) => tables.extend(found),
                Err(problem) => findings.refuse(problem),
            }
        });
    }
    tables
}

/// Those of a file's grids that hold tables or, if none seems to, the likeliest.
fn chosen<'a>(
    mut all: Vec<Candidate<'a>>,
    options: &v1::TableOptions,
    findings: &mut Findings,
) -> Result<Vec<Candidate<'a>>, String> {
    all.retain(|candidate| !candidate.heading.headers.is_empty());
    let is_chosen = !grid::wanted_sheets(options).is_empty();
    let is_joinable = |it: &Candidate| it.heading.is_table() && (it.keys()[0] || it.keys()[1]);
    let is_any_joinable = all.iter().any(is_joinable);
    let (tables, others): (Vec<_>, Vec<_>) = all.into_iter().partition(|candidate| {
        is_chosen || is_joinable(candidate) || !is_any_joinable && candidate.heading.is_table()
    });
    if tables.is_empty() {
        let likeliest = others.into_iter().rev().max_by_key(|it| it.heading.headers.len());
        return likeliest.map(|it| vec![it]).ok_or_else(|| "the file is empty".into());
    }
    // A sheet of notes has nothing to say to a plan, but one that looks like a table may.
    let (wide, narrow): (Vec<_>, Vec<_>) =
        others.iter().partition(|it| it.heading.headers.iter().any(|it| it.is_over_number));
    let names = |sheets: Vec<&Candidate>| {
        (!sheets.is_empty()).then(|| listed(sheets.iter().map(|it| &it.grid.sheet)))
    };
    findings.notes.extend(names(narrow).map(|names| format!("sheets with no table: {names}")));
    findings.warnings.extend(names(wide).map(|names| {
        format!("sheets with no known columns of items or sites were not read: {names}")
    }));
    let has_rival = |at: usize| {
        tables.iter().enumerate().any(|(other, it)| other != at && it.rivals(&tables[at]))
    };
    let rivals: Vec<_> = (0..tables.len()).filter(|at| !is_chosen && has_rival(*at)).collect();
    if let Some(&first) = rivals.first() {
        return Err(format!(
            "several sheets hold the same kind of table ({}); name each sheet to read, as in \
             --sheet {}",
            listed(rivals.iter().map(|at| &tables[*at].grid.sheet)),
            quoted(&tables[first].grid.sheet)
        ));
    }
    Ok(tables)
}

/// Judges each table's headers, in the light of what the others and the settings give.
fn judge_headers(tables: &mut [Candidate<'_>], settings: &[Input], needs_failures: bool) {
    let layouts = || tables.iter().map(|table| &table.layout);
    let inputs = layouts().flat_map(|layout| &layout.inputs).chain(settings);
    let mut given: Vec<_> = inputs.map(|input| input.column).collect();
    given.extend(layouts().flat_map(|layout| &layout.unread));
    let has_failures = given.iter().any(|it| it.gives_failures())
        || layouts().flat_map(|layout| &layout.inputs).chain(settings).any(Input::may_be_demand)
        || tables.iter().any(|table| table.heading.claim.is_some());
    given.extend(has_failures.then_some(Column::FailureRate));
    let is_alone = tables.len() == 1;
    for Candidate { heading, layout, findings, .. } in tables {
        columns::judge_unknown(heading, layout, &|column| given.contains(&column), findings);
        if needs_failures && !has_failures {
            columns::require_failures(heading, layout, findings);
        }
        let has_names = layout.has(Column::Item) || layout.has(Column::Site);
        if !heading.is_table() || !is_alone && !has_names {
            findings.refuse(format_args!(
                "row {}: no header was found that names an item or site and one more column. Name \
                 them, as in --map \"HEADER=item\"",
                heading.number
            ));
        }
        if findings.has_problems() && !layout.unknown.is_empty() {
            let headers = listed(heading.headers.iter().map(|header| &header.text));
            findings
                .problems
                .remarks
                .push(format!("The headers in row {} are {headers}.", heading.number));
        }
    }
}
