//! `rotable fit`: the ordinary table that a demand history comes to.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Args;

use super::input::{Input, TableFlags};
use super::print::{Form, Output, note};
use super::{Outcome, faults, systems};
use crate::api::history::{fit_rows, warnings};
use crate::model::{StockPoint, System};

const FAULTS_LISTED: usize = 20;

pub(super) const EXAMPLES: &str = "\
Examples:
  rotable fit history.csv
  rotable fit removals.csv parts.csv --period week --output fleet.xlsx

Every other command takes a history too, and fits it in the same way.";

#[derive(Args)]
pub(super) struct Fit {
    /// A table with a demand history, the JSON of a system, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    table: TableFlags,
}

impl Fit {
    pub(super) fn run(self, out: &mut Output) -> Result<Outcome> {
        out.allow(Form::TABULAR)?;
        let Input { request, places, .. } = Input::read(&self.file, self.table, out)?;
        let file = self.file.display();
        let mut system = request.system.with_context(|| format!("{file} holds no system"))?;
        ensure!(
            system.stock_points.iter().any(|point| point.history.is_some()),
            "{file} holds no demand history. Give it a column for each period, a row for each \
             issue with its date, or a count of failures with its exposure"
        );
        fit_rows(&mut system.stock_points);

        let mut points: Vec<StockPoint> =
            system.stock_points.iter().cloned().map(Into::into).collect();
        // A fit needs no times, so a bare history is checked as if it had some.
        let is_bare =
            |point: &StockPoint| point.local_share() > 0.0 && point.mean_repair_time() == 0.0;
        if points.iter().all(is_bare) {
            points.iter_mut().for_each(|point| point.repair_time = Some(1.0));
            note("note: a plan needs each part's lead_time or repair_time too");
        }
        let fitted = System::new(points, &system.time_unit).map_err(|found| {
            let first = found.first().iter().take(FAULTS_LISTED);
            let lines = first.map(|it| places.fault(&it.path(), &it.description));
            anyhow::anyhow!(faults::list(&lines.collect::<Vec<_>>(), found.count()))
        })?;
        places.warn(&warnings(&fitted));
        systems::write_system(&system, out)?;
        Ok(Outcome::Done)
    }
}
