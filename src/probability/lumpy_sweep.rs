//! The pipelines of a supplier's children when each one's share of the backorders is a [`Flow`].
//!
//! No recurrence links one stock level to the next, so each is a short convolution, for eight
//! children at a time.

use multiversion::multiversion;

use super::batches::sum_of;
use super::level::{Layout, Place, SMALLEST_CELL};
use super::sweep::push_survival;
use super::{Flow, Survival};

const LANES: usize = 8;
type Lanes = [f64; LANES];

/// P(own > k) for every child, in rows of lanes.
pub(crate) struct LumpySweep {
    groups: Vec<Group>,
}

#[derive(Default)]
struct Group {
    own: Vec<Lanes>,
    /// No cell below this is needed.
    risks: Lanes,
}

impl LumpySweep {
    /// Takes each column's own part, with the risk down to which its pipeline is needed.
    pub fn new<'a>(layout: &Layout, columns: impl Iterator<Item = (&'a Survival, f64)>) -> Self {
        let mut groups: Vec<Group> = Vec::new();
        for places in layout.places.chunks(LANES) {
            let rows = places.iter().map(|place| place.cells.len()).max().unwrap_or(0);
            groups.push(Group { own: vec![[0.0; LANES]; rows], risks: [1.0; LANES] });
        }
        for (column, (own, risk)) in columns.enumerate() {
            let (group, lane) = (&mut groups[column / LANES], column % LANES);
            (0..).zip(&mut group.own).for_each(|(stock, row)| row[lane] = own.above(stock));
            group.risks[lane] = risk;
        }
        Self { groups }
    }

    /// The first k at which P(own + owed > k) is at most `risk`, or too small to tell.
    pub fn reach(own: &Survival, owed: Flow, risk: f64) -> u32 {
        let owed = Survival::new(&sum_of([owed].into_iter()));
        let mut cells = Vec::new();
        push_survival(&mut cells, own, 0, &owed, risk);
        cells.len() as u32 - 1
    }

    /// Sets each column's `cells` to P(own + owed > k).
    pub fn fill(&self, layout: &Layout, owed: &[Flow], cells: &mut [f64]) {
        let (mut chances, mut rows) = (Vec::new(), Vec::new());
        let columns = layout.places.chunks(LANES).zip(owed.chunks(LANES));
        for (group, (places, owed)) in self.groups.iter().zip(columns) {
            convolve(group, owed, &mut chances, &mut rows);
            for (lane, Place { cells: range, .. }) in places.iter().enumerate() {
                let (known, rest) = cells[range.clone()].split_at_mut(range.len().min(rows.len()));
                for (cell, row) in known.iter_mut().zip(&rows) {
                    *cell = row[lane].clamp(SMALLEST_CELL, 1.0);
                }
                rest.fill(SMALLEST_CELL);
            }
        }
    }
}

/// P(own + owed > k) = P(owed > k) + Σ_{j≤k} P(owed = j)·P(own > k − j), until every lane is below its risk.
#[multiversion(targets("x86_64+avx512f+avx512vbmi2", "x86_64+avx2"))]
fn convolve(group: &Group, owed: &[Flow], chances: &mut Vec<Lanes>, rows: &mut Vec<Lanes>) {
    let (mut chance, mut rise, mut falloff) = ([1.0; LANES], [0.0; LANES], [0.0; LANES]);
    let mut beyond = [1.0; LANES];
    for (lane, flow) in owed.iter().enumerate() {
        let excess = flow.ratio - 1.0;
        let batches = flow.mean * if excess > 0.0 { excess.ln_1p() / excess } else { 1.0 };
        chance[lane] = (-batches).exp();
        (rise[lane], falloff[lane]) = (flow.mean / flow.ratio, flow.falloff());
    }
    chances.clear();
    rows.clear();
    for count in 0..group.own.len() {
        chances.push(chance);
        let next = (count as f64 + 1.0).recip();
        for lane in 0..LANES {
            beyond[lane] -= chance[lane];
            chance[lane] *= rise[lane] * next;
            rise[lane] += falloff[lane];
        }
        let mut row = beyond;
        for (chance, own) in chances.iter().zip(group.own[..=count].iter().rev()) {
            row = std::array::from_fn(|lane| row[lane] + chance[lane] * own[lane]);
        }
        rows.push(row);
        if row.iter().zip(group.risks).fold(true, |all, (above, risk)| all & (*above <= risk)) {
            break;
        }
    }
}
