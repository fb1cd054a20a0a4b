//! Finds each row's partner on the other side, in bounded memory.
//!
//! A row waits until its partner comes. Where too many wait, because the sides differ in their
//! order or their names, half of the keys are put off to a further reading of both sides.

use std::collections::{HashMap, VecDeque};
use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use prost::Message;

use crate::api::chunks::Row;

/// What a waiting row takes beside its key and its encoding.
const BYTES_PER_ENTRY: usize = 256;
/// Only rows that all have one key could need more.
const MOST_HALVINGS: u32 = 16;

/// The keys of one reading: those whose hash ends in `ending`, which has `bits` bits.
#[derive(Clone, Copy, Default)]
struct Share {
    bits: u32,
    ending: u64,
    /// Pairs that were whole after this many rows have been given already.
    given_until: usize,
}

impl Share {
    fn holds(self, key: &str) -> bool {
        self.bits == 0 || FixedState::default().hash_one(key) % (1 << self.bits) == self.ending
    }
}

/// A sweep may repeat a target, so a key can have several rows. Each has its place in line.
type Waiting = HashMap<String, VecDeque<(usize, Vec<u8>)>>;

pub(super) struct Pairing {
    most_bytes: usize,
    share: Share,
    put_off: Vec<Share>,
    waiting: [Waiting; 2],
    bytes: usize,
    arrivals: usize,
}

impl Pairing {
    pub(super) fn new(most_bytes: usize) -> Self {
        let (share, put_off, waiting) = Default::default();
        Self { most_bytes, share, put_off, waiting, bytes: 0, arrivals: 0 }
    }

    /// Returns the row and its partner, before and after, once both have come. Every reading must
    /// add the same rows in the same order.
    pub(super) fn add<R: Row + Message + Default>(
        &mut self,
        side: usize,
        row: R,
    ) -> Option<[R; 2]> {
        self.arrivals += 1;
        let (item, site) = row.place();
        // Names hold no control characters.
        let key = [item, site, &row.detail()].join("\0");
        if !self.share.holds(&key) {
            return None;
        }
        let Some(partners) = self.waiting[1 - side].get_mut(&key) else {
            self.wait(side, key, row.encode_to_vec());
            return None;
        };
        let (_, partner) = partners.pop_front()?;
        if partners.is_empty() {
            self.waiting[1 - side].remove(&key);
        }
        self.bytes -= size(&key, &partner);
        (self.arrivals > self.share.given_until).then(|| match side {
            0 => [row, decode(&partner)],
            _ => [decode(&partner), row],
        })
    }

    fn wait(&mut self, side: usize, key: String, row: Vec<u8>) {
        self.bytes += size(&key, &row);
        let line = self.waiting[side].entry(key).or_insert_with(|| VecDeque::with_capacity(1));
        line.push_back((self.arrivals, row));
        if self.bytes > self.most_bytes && self.share.bits < MOST_HALVINGS {
            self.halve();
        }
    }

    fn halve(&mut self) {
        let Share { bits, ending, given_until } = self.share;
        self.share.bits += 1;
        let given_until = given_until.max(self.arrivals);
        self.put_off.push(Share { bits: bits + 1, ending: ending | 1 << bits, given_until });
        for side in &mut self.waiting {
            for (key, rows) in side.extract_if(|key, _| !self.share.holds(key)) {
                self.bytes -= rows.iter().map(|(_, row)| size(&key, row)).sum::<usize>();
            }
        }
    }

    /// Ends a reading, and gives each side's rows that have no partner, in the order that they came.
    pub(super) fn unmatched<R: Message + Default>(
        &mut self,
    ) -> [impl Iterator<Item = R> + use<R>; 2] {
        (self.bytes, self.arrivals) = (0, 0);
        std::mem::take(&mut self.waiting).map(|side| {
            let mut rows: Vec<_> = side.into_values().flatten().collect();
            rows.sort_unstable_by_key(|&(arrival, _)| arrival);
            rows.into_iter().map(|(_, row)| decode(&row))
        })
    }

    /// Begins another reading, if any keys were put off.
    pub(super) fn read_again(&mut self) -> bool {
        self.put_off.pop().map(|share| self.share = share).is_some()
    }
}

fn size(key: &str, row: &[u8]) -> usize {
    key.len() + row.len() + BYTES_PER_ENTRY
}

fn decode<R: Message + Default>(row: &[u8]) -> R {
    R::decode(row).expect("it was encoded here")
}

#[test]
fn any_amount_of_memory_gives_each_pair_and_each_lone_row_once() {
    use crate::api::v1::StockPoint;
    use rand::prelude::*;
    let mut random = rand::rngs::Xoshiro256PlusPlus::seed_from_u64(1);
    let sides = [0..900, 300..1200].map(|numbers| {
        let mut numbers: Vec<u32> = numbers.collect();
        numbers.shuffle(&mut random);
        numbers
    });
    let row = |min_stock: u32| StockPoint {
        site: min_stock.to_string(),
        min_stock,
        ..Default::default()
    };
    for (most_bytes, least_readings) in [(usize::MAX, 1), (50_000, 4), (3000, 50)] {
        let (mut pairing, mut readings) = (Pairing::new(most_bytes), 0);
        let mut found = [Vec::new(), Vec::new(), Vec::new()];
        while readings == 0 || pairing.read_again() {
            readings += 1;
            for (&before, &after) in sides[0].iter().zip(&sides[1]) {
                let pairs = [pairing.add(0, row(before)), pairing.add(1, row(after))];
                assert!(pairs.iter().flatten().all(|[before, after]| before == after));
                found[1].extend(pairs.iter().flatten().map(|pair| pair[0].min_stock));
                assert!(pairing.bytes <= most_bytes.saturating_add(1000));
            }
            for (side, rows) in pairing.unmatched::<StockPoint>().into_iter().enumerate() {
                found[2 * side].extend(rows.map(|row| row.min_stock));
            }
        }
        found.iter_mut().for_each(|numbers| numbers.sort_unstable());
        assert_eq!(found, [0..300, 300..900, 900..1200].map(Vec::from_iter));
        assert!(readings >= least_readings, "{readings}");
    }
}
