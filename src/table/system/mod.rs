//! The third step: the sheets' columns to one system.

mod changes;
mod counts;
mod doubts;
mod failures;
mod families;
mod gather;
mod join;
mod names;
mod origin;
mod points;
mod supply;
mod timescale;
mod unmade;

pub(crate) use changes::Changes;
pub(crate) use origin::Origin;
pub(crate) use unmade::Unmade;

use super::columns::{Column, Feed, Heading, Input};
use super::findings::{Findings, TableError};
use super::frame::{Conventions, Frame, Pool, Series};
use super::grid::Grid;
use super::history::History;
use super::text::printable;
use super::unit::TimeUnit;
use crate::api::v1;

/// A sheet or text file that was read.
pub(super) struct Source<'a> {
    pub(super) grid: Grid<'a>,
    pub(super) heading: Heading,
    pub(super) frame: Frame,
    pub(super) conventions: Conventions,
    /// How a message names it. Empty where it is the only one.
    pub(super) title: String,
}

impl Source<'_> {
    pub(super) fn is_log(&self) -> bool {
        self.heading.claim.as_ref().is_some_and(|claim| claim.is_log)
    }

    /// Such as `sheet "Parts": rows 2 and 3, column "TAT"`.
    pub(super) fn place(&self, place: impl std::fmt::Display) -> String {
        if self.title.is_empty() { place.to_string() } else { format!("{}: {place}", self.title) }
    }
}

/// A system, and what is to be said of it.
pub(super) struct Draft<'a> {
    pub(super) system: v1::System,
    pub(super) origin: Origin,
    pub(super) sources: Vec<Source<'a>>,
    pub(super) findings: Findings,
    columns: Vec<v1::ColumnReading>,
    /// The stock points, where `system` has none yet.
    pub(super) unmade: Unmade,
}

/// All that the first two steps have read.
pub(super) struct Sheets<'a> {
    pub(super) sources: Vec<Source<'a>>,
    pub(super) settings: Frame,
    pub(super) pool: Pool,
}

impl<'a> Sheets<'a> {
    fn series(&self) -> impl Iterator<Item = &Series> + Clone {
        let frames = self.sources.iter().map(|source| &source.frame).chain([&self.settings]);
        frames.flat_map(|frame| &frame.series)
    }

    /// The first sheet's or setting's column of this kind.
    fn input(&self, column: Column) -> Option<&Input> {
        self.series().map(|series| &series.input).find(|input| input.column == column)
    }

    /// Whether a sheet or a setting gives such a column.
    pub(super) fn any(&self, test: impl Fn(Column) -> bool) -> bool {
        self.series().any(|it| test(it.input.column) && it.input.feed != Feed::Setting("".into()))
    }

    /// Whether every sheet names its rows, so that stock points can be made of them.
    pub(super) fn have_names(&self) -> bool {
        self.sources.iter().all(|it| it.frame.has(Column::Item) || it.frame.has(Column::Site))
    }

    /// Settles what depends on the columns alone: what a usage is, and the units. Returns the name
    /// of the unit of time. `periods` is the unit that a history's periods name.
    pub(super) fn settle_columns(
        &mut self,
        time_unit: &str,
        periods: Option<TimeUnit>,
        findings: &mut Findings,
    ) -> String {
        failures::settle_usage(self, findings);
        timescale::convert(self, time_unit, periods, findings)
    }

    pub(super) fn assemble(
        mut self,
        time_unit: String,
        history: Option<History>,
        max_rows: usize,
        mut findings: Findings,
    ) -> Result<Draft<'a>, TableError> {
        // A cell that could not be read is blank now, and what follows from that is no news.
        let problems = std::mem::take(&mut findings.problems);
        let mut earlier = Findings { problems, ..Findings::default() };
        let columns = self.readings();
        names::unify(&mut self, &mut findings);
        let points = join::join(&mut self, max_rows, &mut findings);
        let Some(mut points) = points.filter(|_| !findings.has_problems()) else {
            earlier.absorb(findings);
            return Err(earlier.problems);
        };
        let floors = gather::gather(&mut self, &mut points, &mut findings);
        families::drop_labels(&mut points, &self, &mut findings);
        supply::derive(&mut points, &self, &mut findings);
        failures::derive(&mut points, &self, &time_unit, &mut findings);
        let mut system = v1::System { time_unit, stock_points: Vec::new() };
        let attached = [Column::ObservedFailures, Column::ObservationTime, Column::Assembly];
        let is_plain = history.is_none() && !attached.iter().any(|column| points.has(*column));
        if !is_plain {
            system.stock_points = points.stock_points(&self.pool);
        }
        counts::attach(&points, &self, &mut system.stock_points, &mut findings);
        if let Some(history) = history {
            let rates = points.column(Column::FailureRate);
            history.attach(&mut system, &self, rates, &points.origin, &mut findings);
        }
        families::attach_assemblies(&points, &self.pool, &mut system.stock_points, &mut findings);
        for (index, point) in system.stock_points.iter_mut().enumerate() {
            floors.iter().for_each(|floor| floor.apply(index, point));
        }
        if earlier.has_problems() {
            findings.problems = earlier.problems;
        }
        let rows = points.all();
        let (fields, origin) = points.into_fields();
        let unmade = match is_plain {
            true => Unmade { columns: fields, pool: self.pool, floors, rows },
            false => Unmade::default(),
        };
        Ok(Draft { system, origin, sources: self.sources, findings, columns, unmade })
    }

    fn readings(&self) -> Vec<v1::ColumnReading> {
        let titled = self.sources.iter().map(|source| (&source.frame, source.title.as_str()));
        let all = titled.chain([(&self.settings, "")]).flat_map(|(frame, title)| {
            frame.series.iter().map(move |series| v1::ColumnReading {
                header: series.input.header.clone(),
                field: series.input.column.field().name().into(),
                conversion: conversions(series).join("; "),
                source: title.to_owned(),
            })
        });
        all.collect()
    }
}

/// What is done to a column's values, in words.
fn conversions(Series { input, conversions, .. }: &Series) -> Vec<String> {
    let setting = match &input.feed {
        Feed::Cells(_) => None,
        Feed::Setting(value) if value.is_empty() => Some("unset in every row".into()),
        Feed::Setting(value) => {
            let rows = if input.is_floor_setting() { "row with failures" } else { "row" };
            Some(format!("set to {} in every {rows}", printable(value)))
        }
    };
    let formula = match input.column {
        Column::Nrts => "1 - NRTS",
        Column::ScrapRate => "1 - scrap rate, at the top",
        Column::LeadTime => "the lead time of a new unit",
        Column::DepotRepairTime => "at the top",
        Column::BaseRepairTime => "below the top",
        Column::HoldingRate => "x unit_price",
        Column::PriceUnit => "divides the price",
        Column::Mtbf => "fleet_size x quantity_per_system x usage / MTBF",
        Column::Usage => "each system's use",
        Column::FleetUsage => "the whole fleet's use",
        Column::InstalledUnits => "in place of fleet_size x quantity_per_system",
        Column::FailuresPerUse => "x fleet_size x quantity_per_system x usage",
        Column::FailuresPerUnit => "x fleet_size x quantity_per_system",
        Column::FailuresPerSystem => "x fleet_size",
        Column::ObservedFailures => "a count, to which a rate is fitted",
        Column::Exposure => "the use of all installed units together, during the count",
        _ => "",
    };
    let fixed = [if input.unit.percent { "percent to share" } else { "" }, formula];
    let fixed = fixed.into_iter().filter(|words| !words.is_empty()).map(String::from);
    let all = setting.into_iter().chain(input.unit.factor.in_words()).chain(fixed);
    all.chain(conversions.iter().cloned()).collect()
}

impl Draft<'_> {
    /// Makes the stock points that are still columns.
    pub(super) fn made(mut self) -> Self {
        if self.system.stock_points.is_empty() {
            self.system.stock_points = std::mem::take(&mut self.unmade).make_all();
        }
        self
    }

    pub(super) fn finish(mut self) -> Result<(super::Table, Unmade), TableError> {
        if self.findings.has_problems() {
            self = self.made();
            self.add_faults_of_the_model();
        }
        self.findings.stop_at_problems()?;
        let forms = self.sources.iter().map(|source| {
            let is_comma = source.conventions.mark == Some(super::number::DecimalMark::Comma);
            source.grid.form() + if is_comma { ", decimal comma" } else { "" }
        });
        let mut forms: Vec<_> = forms.collect();
        forms.dedup();
        let reading = v1::TableReading {
            format: forms.join("; "),
            header_row: self.sources[0].heading.number,
            columns: self.columns,
            warnings: self.findings.warnings,
            notes: self.findings.notes,
        };
        Ok((super::Table { system: self.system, reading, origin: self.origin }, self.unmade))
    }

    /// A file that is refused anyway gets the model's faults too, so that one run shows them all.
    fn add_faults_of_the_model(&mut self) {
        let points = std::mem::take(&mut self.system.stock_points);
        let points = points.into_iter().map(Into::into).collect();
        let Err(faults) = crate::model::System::new(points, &self.system.time_unit) else { return };
        // Any other fault may follow from a cell that could not be read.
        for fault in faults.first().iter().filter(|fault| fault.description.contains(" must be ")) {
            let place = fault.point.map(|index| self.origin.place(index, fault.field));
            self.findings.refuse(format_args!(
                "{}: {}",
                place.unwrap_or_default(),
                fault.description
            ));
        }
    }
}
