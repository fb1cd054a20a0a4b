//! Takes in a system's rows, from one message or from many.

use futures_util::TryStreamExt;
use tonic::{Status, Streaming};

use super::Services;
use crate::api::history::fit_rows;
use crate::api::{v1, warnings};
use crate::jobs::{self, compute};
use crate::model::{History, MAX_STOCK_POINTS, System, Violations};
use crate::server::status::Reason;
use crate::store::{PackedSystem, SystemPacker};

const MOST_UPLOAD_BYTES: usize = 1 << 30;
const MOST_QUANTITIES: usize = History::MOST_QUANTITIES;

/// Rows that are not validated yet. They are held compressed, so a slow upload takes little memory.
pub(super) struct Intake {
    packer: SystemPacker,
    /// The rows from the first with a history on. Their fit needs them all, so they wait unpacked.
    unfitted: Vec<v1::StockPoint>,
    quantities: usize,
}

impl Intake {
    async fn add(mut self, rows: Vec<v1::StockPoint>) -> Result<Self, jobs::Error> {
        compute(rows.len(), move || {
            rows.into_iter().for_each(|row| self.push(row));
            if self.quantities > MOST_QUANTITIES {
                let cause = format_args!(
                    "the histories may hold {MOST_QUANTITIES} periods in all; use longer periods"
                );
                return Err(Violations::one("system.stock_points", cause).into());
            }
            Ok(self)
        })
        .await
    }

    fn push(&mut self, row: v1::StockPoint) {
        if row.history.is_none() && self.unfitted.is_empty() {
            return self.packer.push(&row);
        }
        self.quantities += row.history.as_ref().map_or(0, |history| history.quantities.len());
        self.unfitted.push(row);
    }

    fn row_count(&self) -> usize {
        self.packer.row_count() + self.unfitted.len()
    }

    pub(super) async fn of(system: v1::System) -> Result<Self, jobs::Error> {
        let packer = SystemPacker::new(&system.time_unit);
        Self { packer, unfitted: Vec::new(), quantities: 0 }.add(system.stock_points).await
    }

    pub(super) async fn validate(mut self) -> Result<(System, PackedSystem), jobs::Error> {
        // Fitting this many periods takes about as long as checking a row.
        const PERIODS_PER_ROW: usize = 20;
        compute(self.row_count() + self.quantities / PERIODS_PER_ROW, move || {
            fit_rows(&mut self.unfitted);
            self.unfitted.into_iter().for_each(|row| self.packer.push(&row));
            Ok(self.packer.finish()?)
        })
        .await
    }
}

/// A system's warnings, and the system back.
pub(super) async fn reviewed(system: System) -> Result<(Vec<v1::Warning>, System), jobs::Error> {
    compute(system.points().len(), move || Ok((warnings::of(&system, None), system))).await
}

impl Services {
    /// Reads an upload to its end, and hands `finish` its first message and all its rows.
    pub(super) async fn receive<
        M: prost::Message + Default,
        T,
        F: Future<Output = Result<T, Status>>,
    >(
        &self,
        mut parts: Streaming<M>,
        take_system: fn(&mut M) -> Option<v1::System>,
        finish: impl FnOnce(M, Intake) -> F,
    ) -> Result<T, Status> {
        let _turn = self.upload_turn()?;
        let mut first = parts.try_next().await?.unwrap_or_default();
        let mut intake = Intake::of(take_system(&mut first).unwrap_or_default()).await?;
        let mut bytes = 0;
        while let Some(mut part) = parts.try_next().await? {
            bytes += part.encoded_len();
            let rows = take_system(&mut part).unwrap_or_default().stock_points;
            if intake.row_count() + rows.len() > MAX_STOCK_POINTS || bytes > MOST_UPLOAD_BYTES {
                let message =
                    format!("a system may have {MAX_STOCK_POINTS} stock points, in 1 GiB");
                return Err(Reason::TOO_LARGE.status(message));
            }
            intake = intake.add(rows).await?;
        }
        finish(first, intake).await
    }
}
