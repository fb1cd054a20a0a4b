//! Sends a system in parts that each fit a message.

use std::iter::Peekable;

use anyhow::Result;
use prost::Message;

use crate::api::{Client, v1};
use crate::cli::faults::Places;
use crate::table::Unmade;

pub(super) const INLINE_ROWS: usize = 10_000;
const INLINE_BYTES: usize = 3 << 20;
const PART_ROWS: usize = 2_000;
const PART_BYTES: usize = 768 << 10;
/// The service refuses a message with more than 65,536 repeated entries.
const MOST_ENTRIES: usize = 60_000;

/// The repeated entries that a point adds to a message: itself and its curves' breakpoints.
fn entries(point: &v1::StockPoint) -> usize {
    let curves = [&point.holding_cost_curve, &point.shortage_cost_curve];
    1 + curves.into_iter().flatten().map(|curve| curve.breakpoints.len()).sum::<usize>()
}

pub(in crate::cli) fn fits_one_message(system: &v1::System) -> bool {
    system.stock_points.len() <= INLINE_ROWS
        && system.encoded_len() <= INLINE_BYTES
        && system.stock_points.iter().map(entries).sum::<usize>() <= MOST_ENTRIES
}

/// Moves the system's rows, and then the unmade ones, into one part or more, so that each is freed
/// once it is sent.
pub(in crate::cli) fn parts(
    system: v1::System,
    unmade: Unmade,
) -> impl Iterator<Item = v1::System> + Send {
    let mut time_unit = Some(system.time_unit);
    let mut rows = Some(system.stock_points.into_iter().chain(unmade).peekable());
    std::iter::from_fn(move || {
        let stock_points = next_part(rows.as_mut()?);
        if stock_points.is_empty() {
            // Frees the emptied lists now: the transport keeps the stream until the reply.
            rows = None;
        }
        let is_due = !stock_points.is_empty() || time_unit.is_some();
        is_due.then(|| v1::System { time_unit: time_unit.take().unwrap_or_default(), stock_points })
    })
}

/// The rows that fit the next part. A row too large for any part goes alone.
fn next_part(rows: &mut Peekable<impl Iterator<Item = v1::StockPoint>>) -> Vec<v1::StockPoint> {
    let mut part = Vec::with_capacity(rows.size_hint().0.min(PART_ROWS));
    let (mut bytes, mut repeated) = (0, 0);
    while let Some(row) = rows.peek().filter(|_| part.len() < PART_ROWS) {
        bytes += row.encoded_len();
        repeated += entries(row);
        if !part.is_empty() && (bytes > PART_BYTES || repeated > MOST_ENTRIES) {
            break;
        }
        part.extend(rows.next());
    }
    part
}

/// Stores the system as the next revision of `system_name`.
pub(in crate::cli) async fn store(
    client: &Client,
    system_name: String,
    parts: impl Iterator<Item = v1::System> + Send + 'static,
    expected_revision: Option<u32>,
    places: &Places,
) -> Result<(v1::Revision, Vec<v1::Warning>)> {
    let messages = parts.map(move |part| v1::UploadSystemRequest {
        system_name: system_name.clone(),
        system: Some(part),
        expected_revision,
    });
    let reply = client.systems().upload_system(tokio_stream::iter(messages)).await;
    let reply = reply.map_err(|status| places.refusal(&status))?.into_inner();
    Ok((reply.revision.unwrap_or_default(), reply.warnings))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn system(rows: u32, point: &v1::StockPoint) -> v1::System {
        let numbered = |min_stock| v1::StockPoint { min_stock, ..point.clone() };
        v1::System { time_unit: "day".into(), stock_points: (0..rows).map(numbered).collect() }
    }

    #[test]
    fn parts_keep_every_row_in_order_within_every_limit() {
        let curve = v1::CostCurve { breakpoints: vec![v1::Breakpoint::default(); 32] };
        let curved = v1::StockPoint { holding_cost_curve: Some(curve), ..Default::default() };
        let wordy = v1::StockPoint { item: "x".repeat(800), ..Default::default() };
        for whole in
            [system(10_001, &Default::default()), system(4000, &curved), system(4000, &wordy)]
        {
            assert!(!fits_one_message(&whole));
            let parts: Vec<_> = parts(whole.clone(), Unmade::default()).collect();
            assert!(
                parts.iter().all(|part| fits_one_message(part) && part.encoded_len() < 1 << 20)
            );
            assert_eq!(parts[0].time_unit, "day");
            let rows: Vec<_> = parts.into_iter().flat_map(|part| part.stock_points).collect();
            assert_eq!(rows, whole.stock_points);
        }
    }

    #[test]
    fn an_empty_system_is_still_sent() {
        assert_eq!(parts(v1::System::default(), Unmade::default()).count(), 1);
    }
}
