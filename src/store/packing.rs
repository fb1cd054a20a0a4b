//! Compresses and hashes the rows of systems and results.

use std::cell::RefCell;
use std::sync::{Mutex, PoisonError};

use prost::Message;
use rayon::prelude::*;
use sha2::{Digest, Sha256};
use zstd::bulk::Decompressor;

use super::history::Names;
use super::overlay::Overlay;
use super::{Error, Result};
use crate::api::chunks::{Chunker, RawChunk, Sections};
use crate::api::v1;
use crate::model::{MAX_STOCK_POINTS, StockPoint, System, Violations};

pub(super) const STOCK_POINTS_FIELD: u32 = 2;

/// A stored run of rows.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Chunk {
    pub(crate) position: u32,
    /// Has a meaning in results only.
    pub(crate) sections: Sections,
    pub(super) data: Vec<u8>,
    /// Where `data` is a delta, the data of the chunk that it differs from.
    pub(super) base: Option<Vec<u8>>,
}

impl Chunk {
    /// Far above any chunk that we write; only damage could claim more.
    const MOST_BYTES: u64 = 16 << 20;

    pub(super) fn pack(position: usize, raw: &RawChunk) -> Self {
        thread_local! {
            // Setting one up costs more than compressing a small result.
            static COMPRESSOR: RefCell<zstd::bulk::Compressor<'static>> = RefCell::default();
        }
        // From level 1 up, zstd builds code tables, which a few rows do not repay.
        let level = if raw.bytes.len() < 2048 { -1 } else { 1 };
        let mut data = COMPRESSOR
            .with_borrow_mut(|compressor| {
                compressor.set_compression_level(level)?;
                compressor.compress(&raw.bytes)
            })
            .expect("compressing in memory cannot fail");
        data.shrink_to_fit();
        Self { position: position as u32, sections: raw.sections, data, base: None }
    }

    /// Packs rows that are much like those of `base`, which zstd takes as its dictionary. It falls
    /// back on a whole chunk once the delta saves less than half.
    pub(super) fn pack_against(position: usize, raw: &RawChunk, base: &[u8]) -> Result<Self> {
        /// Lower levels lose their place in the dictionary after a change.
        const LEVEL: i32 = 7;
        let whole = Self::pack(position, raw);
        let dictionary = expand(base, None).ok_or_else(|| whole.damage())?;
        let delta = zstd::bulk::Compressor::with_dictionary(LEVEL, &dictionary)
            .and_then(|mut compressor| compressor.compress(&raw.bytes))
            .expect("compressing in memory cannot fail");
        Ok(match 2 * delta.len() < whole.data.len() {
            true => Self { data: delta, base: Some(base.to_vec()), ..whole },
            false => whole,
        })
    }

    /// The rows' protobuf encoding.
    pub(crate) fn expand(&self) -> Result<Vec<u8>> {
        let expanded = match &self.base {
            None => expand(&self.data, None),
            Some(base) => expand(base, None).and_then(|base| expand(&self.data, Some(&base))),
        };
        expanded.ok_or_else(|| self.damage())
    }

    fn damage(&self) -> Error {
        Error::Damaged(format!("chunk {} does not decompress", self.position))
    }

    pub(crate) fn decode<M: Message + Default>(&self) -> Result<M> {
        Ok(M::decode(self.expand()?.as_slice())?)
    }
}

fn expand(data: &[u8], dictionary: Option<&[u8]>) -> Option<Vec<u8>> {
    thread_local! {
        static DECOMPRESSOR: RefCell<Decompressor<'static>> = RefCell::default();
    }
    let size = zstd::zstd_safe::get_frame_content_size(data).ok().flatten();
    let size = size.filter(|&size| size <= Chunk::MOST_BYTES)? as usize;
    match dictionary {
        None => DECOMPRESSOR.with_borrow_mut(|it| it.decompress(data, size)).ok(),
        Some(dictionary) => {
            Decompressor::with_dictionary(dictionary).ok()?.decompress(data, size).ok()
        }
    }
}

/// The bytes that they take as stored.
pub(super) fn size(chunks: &[Chunk]) -> i64 {
    chunks.iter().map(|chunk| chunk.data.len() as i64).sum()
}

/// The rows of a system's chunks, of which there should be `count`.
pub(crate) fn unpack_points(chunks: &[Chunk], count: usize) -> Result<Vec<StockPoint>> {
    let mut points = Vec::with_capacity(count.min(MAX_STOCK_POINTS));
    for chunk in chunks {
        points.extend(chunk.decode::<v1::System>()?.stock_points.into_iter().map(StockPoint::from));
    }
    Ok(points)
}

/// A valid system, ready to store.
#[derive(Debug)]
pub(crate) struct PackedSystem {
    /// The fields of a revision that follow from its content.
    pub(crate) content: v1::Revision,
    /// With an overlay, only those that no earlier revision holds.
    pub(super) chunks: Vec<Chunk>,
    pub(super) overlay: Option<Overlay>,
    pub(super) names: Names,
}

/// The fields of a revision that follow from its content.
pub(super) fn content(system: &System, hasher: Sha256) -> v1::Revision {
    v1::Revision {
        content_hash: hex::encode(hasher.finalize()),
        time_unit: system.time_unit().to_owned(),
        stock_point_count: system.points().len() as u32,
        item_count: system.item_count() as u32,
        site_count: system.sites().len() as u32,
        ..Default::default()
    }
}

pub(crate) struct SystemPacker {
    time_unit: String,
    hasher: Sha256,
    chunker: Chunker,
    chunks: Vec<Chunk>,
    /// The rows up to the end of each chunk.
    ends: Vec<usize>,
    row_count: usize,
}

/// The hash of a system up to its first stock point.
pub(super) fn start_system_hash(time_unit: &str) -> Sha256 {
    let head = v1::System { time_unit: time_unit.to_owned(), stock_points: Vec::new() };
    Sha256::new_with_prefix(head.encode_to_vec())
}

impl SystemPacker {
    pub(crate) fn new(time_unit: &str) -> Self {
        Self {
            time_unit: time_unit.to_owned(),
            hasher: start_system_hash(time_unit),
            chunker: Chunker::default(),
            chunks: Vec::new(),
            ends: Vec::new(),
            row_count: 0,
        }
    }

    pub(crate) fn push(&mut self, row: &v1::StockPoint) {
        let full = self.chunker.push(STOCK_POINTS_FIELD, row);
        self.row_count += 1;
        self.keep(full);
    }

    pub(crate) fn row_count(&self) -> usize {
        self.row_count
    }

    /// Validates the rows as they will be read back, so that a replay starts from the same bits.
    pub(crate) fn finish(mut self) -> Result<(System, PackedSystem), Violations> {
        let last = self.chunker.flush();
        self.keep(last);
        let system = System::new(self.unpack(), &self.time_unit)?;
        let (content, names) = (content(&system, self.hasher), Names::of(system.points()));
        Ok((system, PackedSystem { content, chunks: self.chunks, overlay: None, names }))
    }

    /// Each thread decodes its own run of rows, straight into their places.
    fn unpack(&self) -> Vec<StockPoint> {
        const ROWS_PER_THREAD: usize = 32_000;
        let from = |row: usize| {
            let at = self.ends.partition_point(|&end| end <= row);
            let start = at.checked_sub(1).map_or(0, |before| self.ends[before]);
            let chunk = self.chunks[at].decode::<v1::System>().expect("this was just packed");
            let mut rest = chunk.stock_points;
            rest.drain(..row - start);
            rest.into_iter()
        };
        let rows = (0..self.row_count).into_par_iter().with_min_len(ROWS_PER_THREAD);
        let points = rows.map_init(
            || Vec::<v1::StockPoint>::new().into_iter(),
            |decoded, row| {
                if decoded.len() == 0 {
                    *decoded = from(row);
                }
                StockPoint::from(decoded.next().expect("the chunk holds this row"))
            },
        );
        points.collect()
    }

    fn keep(&mut self, raw: Option<RawChunk>) {
        if let Some(raw) = raw {
            self.hasher.update(&raw.bytes);
            self.chunks.push(Chunk::pack(self.chunks.len(), &raw));
            self.ends.push(self.row_count);
        }
    }
}

/// A result, ready to store.
#[derive(Clone, Debug)]
pub(crate) struct PackedResult {
    pub(super) summary: v1::ResultSummary,
    pub(super) hash: String,
    /// Of all its chunks.
    pub(super) bytes: i64,
    /// Those that are not staged yet.
    pub(super) chunks: Vec<Chunk>,
}

impl PackedResult {
    /// `write` hands over the rows and returns the summary.
    pub(crate) fn new(write: impl FnOnce(&mut dyn FnMut(RawChunk)) -> v1::ResultSummary) -> Self {
        let (mut hasher, mut count) = (Sha256::new(), 0);
        let packed = Mutex::new(Vec::new());
        // Other threads compress the rows while this one encodes the next.
        let summary = rayon::in_place_scope(|scope| {
            write(&mut |raw| {
                hasher.update(&raw.bytes);
                let (position, packed) = (count, &packed);
                count += 1;
                scope.spawn(move |_| {
                    let chunk = Chunk::pack(position, &raw);
                    packed.lock().unwrap_or_else(PoisonError::into_inner).push(chunk);
                });
            })
        });
        let mut chunks = packed.into_inner().unwrap_or_else(PoisonError::into_inner);
        chunks.sort_unstable_by_key(|chunk| chunk.position);
        hasher.update(summary.encode_to_vec());
        Self { summary, hash: hex::encode(hasher.finalize()), bytes: size(&chunks), chunks }
    }
}
