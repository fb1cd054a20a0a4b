//! The columns that tie stock points together: a part's assemblies, and a site's pool.

use super::Sheets;
use super::points::Points;
use crate::api::v1;
use crate::table::columns::Column;
use crate::table::findings::{Findings, map_option};
use crate::table::frame::{Datum, Pool, distinct};
use crate::table::number::{DecimalMark, Written};

/// Parts lists have such headers for other things, so they count only beside their figures.
pub(super) fn drop_labels(points: &mut Points, sheets: &Sheets<'_>, findings: &mut Findings) {
    let is_list = |name: &Datum| listed(sheets.pool.name(*name)).is_some();
    if let Some(input) = sheets.input(Column::Assembly)
        && !points.has(Column::CauseProbability)
        && !distinct(points.column(Column::Assembly)).iter().any(is_list)
    {
        points.replace(Column::Assembly, Vec::new());
        findings.warn(format_args!("{} was not read: it needs a cause_probability", input.label));
    }
    let figures = [Column::LateralTime, Column::LateralCost, Column::EmergencyTime];
    if let Some(input) = sheets.input(Column::Pool)
        && !(input.is_mapped || input.header == Column::Pool.name())
        && !figures.iter().any(|column| points.has(*column))
    {
        points.replace(Column::Pool, Vec::new());
        findings.warn(format_args!(
            "{} was not read. If its sites lend to each other, give a lateral_time or add {}",
            input.label,
            map_option(&input.header, Column::Pool.name())
        ));
    }
}

pub(super) fn attach_assemblies(
    points: &Points,
    pool: &Pool,
    stock_points: &mut [v1::StockPoint],
    findings: &mut Findings,
) {
    let mut unshared = Vec::new();
    for at in points.with(Column::Assembly) {
        let name = pool.name(points.get(Column::Assembly, at));
        let one = |cause_probability| vec![v1::Assembly { item: name.into(), cause_probability }];
        match points.number(Column::CauseProbability, at).map(one).or_else(|| listed(name)) {
            Some(assemblies) => stock_points[at].assemblies = assemblies,
            None => unshared.push(at),
        }
    }
    if !unshared.is_empty() {
        let place = points.origin.of_column(&unshared, Column::Assembly);
        findings.refuse(format_args!("{place}: a part of an assembly needs a cause_probability"));
    }
    let mut loose = points.with(Column::CauseProbability);
    loose.retain(|at| points.get(Column::Assembly, *at).is_blank());
    if !loose.is_empty() {
        let place = points.origin.of_column(&loose, Column::CauseProbability);
        findings.warn(format_args!("{place}: not used, since the row names no assembly"));
    }
}

/// Reads `Radio: 0.5; Radar: 20%`. A name may hold either sign.
fn listed(text: &str) -> Option<Vec<v1::Assembly>> {
    let (mut assemblies, mut start) = (Vec::new(), 0);
    for end in text.match_indices(';').map(|(at, _)| at).chain([text.len()]) {
        let Some((item, share)) = text[start..end].rsplit_once(':') else { continue };
        let Some(written) = Written::parse(share.trim()) else { continue };
        let marks = [DecimalMark::Point, DecimalMark::Comma];
        let cause_probability = marks.iter().find_map(|it| written.value(*it, written.percent))?;
        assemblies.push(v1::Assembly { item: item.trim().into(), cause_probability });
        start = end + 1;
    }
    (start > text.len()).then_some(assemblies)
}
