//! Cuts rows into runs that fit a message, and picks rows out of a page.

use prost::Message;

use super::v1::{self, Section};

const MOST_ROWS: usize = 2000;
const MOST_BYTES: usize = 512 * 1024;

/// Rows in their protobuf encoding. Chunks joined in order are the encoding of the whole message,
/// so a hash over them does not depend on where they were cut.
#[derive(Default)]
pub(crate) struct Chunker {
    bytes: Vec<u8>,
    rows: usize,
    sections: Sections,
}

/// An encoded `System` or `ResultPage`.
pub(crate) struct RawChunk {
    pub(crate) bytes: Vec<u8>,
    pub(crate) sections: Sections,
}

impl Chunker {
    /// Adds a row to repeated field number `field`, and returns the chunk if that fills it.
    pub(crate) fn push(&mut self, field: u32, row: &impl Message) -> Option<RawChunk> {
        prost::encoding::message::encode(field, row, &mut self.bytes);
        self.sections.0 |= 1 << field;
        self.rows += 1;
        (self.rows >= MOST_ROWS || self.bytes.len() >= MOST_BYTES).then(|| self.flush()).flatten()
    }

    pub(crate) fn flush(&mut self) -> Option<RawChunk> {
        let Self { bytes, rows, sections } = std::mem::take(self);
        (rows > 0).then_some(RawChunk { bytes, sections })
    }
}

/// A set of sections. Each has the bit of its number, which is also its field in `ResultPage`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sections(pub(crate) i64);

impl Sections {
    pub(crate) const ALL: Self = Self(i64::MAX);

    pub(crate) fn of(sections: impl IntoIterator<Item = Section>) -> Self {
        Self(sections.into_iter().fold(0, |bits, section| bits | 1 << section as i32))
    }

    pub(crate) fn within(self, others: Self) -> bool {
        self.0 & !others.0 == 0
    }

    pub(crate) fn contains(self, section: Section) -> bool {
        self.0 & 1 << section as i32 != 0
    }
}

/// Runs `$body` on each section's rows, in order.
macro_rules! for_each_section {
    ($page:expr, |$section:pat_param, $rows:ident| $body:expr) => {{
        let v1::ResultPage { points, shops, sites, purchases, frontier, service, moves, orders, timeline, site_timeline } = $page;
        for_each_section!(@each |$section, $rows| $body; Points points, Shops shops, Sites sites,
            Purchases purchases, Frontier frontier, Service service, Moves moves, Orders orders,
            Timeline timeline, SiteTimeline site_timeline);
    }};
    (@each |$section:pat_param, $rows:ident| $body:expr; $($name:ident $field:ident),*) => {{
        $({
            let ($section, $rows) = (Section::$name, $field);
            $body;
        })*
    }};
}

impl v1::ResultPage {
    pub(crate) fn row_count(&self) -> usize {
        let mut count = 0;
        for_each_section!(self, |_, rows| count += rows.len());
        count
    }

    pub(crate) fn sections(&self) -> Sections {
        let mut present = Vec::new();
        for_each_section!(self, |section, rows| present.extend(rows.first().map(|_| section)));
        Sections::of(present)
    }

    /// Keeps the rows for which `keep`, called in order, holds.
    pub(crate) fn retain_rows(&mut self, mut keep: impl FnMut(Section, &dyn Row) -> bool) {
        for_each_section!(self, |section, rows| rows.retain(|row| keep(section, row)));
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.points.extend(other.points);
        self.shops.extend(other.shops);
        self.sites.extend(other.sites);
        self.purchases.extend(other.purchases);
        self.frontier.extend(other.frontier);
        self.service.extend(other.service);
        self.moves.extend(other.moves);
        self.orders.extend(other.orders);
        self.timeline.extend(other.timeline);
        self.site_timeline.extend(other.site_timeline);
    }
}

/// What tells a row of a system or a result from the others of its kind.
pub(crate) trait Row {
    /// The item and the site; each empty where the row has none.
    fn place(&self) -> (&str, &str);

    fn detail(&self) -> String {
        String::new()
    }
}

fn target_text(target: Option<f64>) -> String {
    target.map(|target| target.to_string()).unwrap_or_default()
}

impl Row for v1::StockPoint {
    fn place(&self) -> (&str, &str) {
        (&self.item, &self.site)
    }
}

impl Row for v1::ServicePlan {
    fn place(&self) -> (&str, &str) {
        ("", &self.site)
    }

    fn detail(&self) -> String {
        format!("{} {}", self.group, target_text(self.service_target)).trim().to_owned()
    }
}

impl Row for v1::Move {
    fn place(&self) -> (&str, &str) {
        (&self.item, &self.to_site)
    }

    fn detail(&self) -> String {
        format!("from {}", self.from_site)
    }
}

impl Row for v1::Order {
    fn place(&self) -> (&str, &str) {
        (&self.item, "")
    }
}

impl Row for v1::PointPlan {
    fn place(&self) -> (&str, &str) {
        (&self.item, &self.site)
    }

    fn detail(&self) -> String {
        target_text(self.service_target)
    }
}

impl Row for v1::ShopPlan {
    fn place(&self) -> (&str, &str) {
        (&self.item, &self.site)
    }

    fn detail(&self) -> String {
        format!("{} {}", self.shop, target_text(self.service_target)).trim().to_owned()
    }
}

impl Row for v1::SitePlan {
    fn place(&self) -> (&str, &str) {
        ("", &self.site)
    }

    fn detail(&self) -> String {
        target_text(self.service_target)
    }
}

impl Row for v1::Purchase {
    fn place(&self) -> (&str, &str) {
        (&self.item, &self.site)
    }
}

impl Row for v1::PointMoment {
    fn place(&self) -> (&str, &str) {
        (&self.item, &self.site)
    }

    fn detail(&self) -> String {
        self.time.to_string()
    }
}

impl Row for v1::SiteMoment {
    fn place(&self) -> (&str, &str) {
        ("", &self.site)
    }

    fn detail(&self) -> String {
        self.time.to_string()
    }
}

impl Row for v1::FrontierPoint {
    fn place(&self) -> (&str, &str) {
        ("", "")
    }

    fn detail(&self) -> String {
        self.investment.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_join_into_the_whole_page() {
        let point = |stock| v1::PointPlan { stock, ..Default::default() };
        let whole = v1::ResultPage {
            service: vec![Default::default()],
            moves: vec![Default::default()],
            orders: vec![Default::default()],
            timeline: vec![Default::default()],
            site_timeline: vec![Default::default()],
            points: (0..4500).map(point).collect(),
            shops: vec![v1::ShopPlan::default()],
            sites: vec![v1::SitePlan::default()],
            purchases: vec![v1::Purchase::default()],
            frontier: vec![v1::FrontierPoint::default()],
        };
        let (mut chunker, mut chunks) = (Chunker::default(), Vec::new());
        for_each_section!(&whole, |section, rows| chunks
            .extend(rows.iter().filter_map(|row| chunker.push(section as u32, row))));
        chunks.extend(chunker.flush());

        assert_eq!(chunks.len(), 3);
        assert_eq!(chunks[0].sections, Sections::of([Section::Points]));
        assert_eq!(chunks[2].sections, whole.sections());
        let joined: Vec<u8> = chunks.into_iter().flat_map(|chunk| chunk.bytes).collect();
        assert_eq!(joined, whole.encode_to_vec());
    }
}
