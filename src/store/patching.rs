//! Makes the next revision from a stored one, and packs only what changed.

use prost::Message;
use sha2::{Digest, Sha256};

use super::history::Names;
use super::overlay::{Address, Overlay, Source};
use super::packing::{STOCK_POINTS_FIELD, content, start_system_hash};
use super::{Chunk, Error, PackedSystem, Result, Store};
use crate::api::chunks::Chunker;
use crate::api::v1::{self, Revision};
use crate::model::{StockPoint, System, Violations};

/// A revision's rows, as they are stored.
pub(crate) struct StoredSystem {
    revision: Revision,
    name_set: i64,
    chunks: Vec<(Source, Chunk)>,
}

/// The next revision, before it is validated.
pub(crate) struct Draft {
    number: u32,
    time_unit: String,
    hasher: Sha256,
    points: Vec<StockPoint>,
    new_chunks: Vec<Chunk>,
    overlay: Overlay,
    /// The base's set of names, and how many of the last rows it may lack.
    name_set: i64,
    added: usize,
}

impl Store {
    pub(crate) async fn stored_system(&self, revision: &Revision) -> Result<StoredSystem> {
        let (overlay, name_set) = self.layout(&revision.system_name, revision.number).await?;
        let chunks = self.read_input(&revision.system_name, revision.number, 0).all().await?;
        let chunks = overlay.sources.into_iter().zip(chunks).collect();
        Ok(StoredSystem { revision: revision.clone(), name_set, chunks })
    }
}

/// Changes a system's rows as they go by.
pub(crate) trait Editor {
    /// Says whether it changed or removed any.
    fn edit(&mut self, rows: &mut Vec<v1::StockPoint>) -> bool;
    /// The rows to append, once all have gone by.
    fn additions(&mut self) -> Vec<v1::StockPoint>;
}

impl StoredSystem {
    pub(crate) fn rewrite(self, editor: &mut impl Editor) -> Result<Draft> {
        let Self { revision, name_set, chunks } = self;
        let mut draft = Draft {
            number: revision.number + 1,
            hasher: start_system_hash(&revision.time_unit),
            time_unit: revision.time_unit,
            points: Vec::with_capacity(revision.stock_point_count as usize),
            new_chunks: Vec::new(),
            overlay: Overlay::default(),
            name_set,
            added: 0,
        };
        // A damaged base must not become a revision whose own hash is sound.
        let mut base_hasher = draft.hasher.clone();
        for (index, (source, chunk)) in chunks.iter().enumerate() {
            let bytes = chunk.expand()?;
            base_hasher.update(&bytes);
            let mut rows = v1::System::decode(bytes.as_slice())?.stock_points;
            let is_edited = editor.edit(&mut rows);
            if index + 1 == chunks.len() {
                let additions = editor.additions();
                draft.added = additions.len();
                rows.extend(additions);
            }
            if is_edited || draft.added > 0 {
                draft.repack(&rows, *source, chunk)?;
            } else {
                draft.keep(&bytes, rows, *source);
            }
        }
        if hex::encode(base_hasher.finalize()) != revision.content_hash {
            let (number, name) = (revision.number, revision.system_name);
            let cause = format!("revision {number} of {name:?} no longer gives its hash");
            return Err(Error::Damaged(cause));
        }
        Ok(draft)
    }
}

impl Draft {
    fn keep(&mut self, bytes: &[u8], rows: Vec<v1::StockPoint>, source: Source) {
        self.hasher.update(bytes);
        self.points.extend(rows.into_iter().map(StockPoint::from));
        self.overlay.sources.push(source);
    }

    /// The rows take the place of `old`, in as many chunks as they need.
    fn repack(&mut self, rows: &[v1::StockPoint], source: Source, old: &Chunk) -> Result<()> {
        let mut chunker = Chunker::default();
        let mut raws: Vec<_> =
            rows.iter().filter_map(|row| chunker.push(STOCK_POINTS_FIELD, row)).collect();
        raws.extend(chunker.flush());
        for raw in raws {
            let position = self.overlay.sources.len();
            let chunk =
                Chunk::pack_against(position, &raw, old.base.as_ref().unwrap_or(&old.data))?;
            let own = Address { revision: self.number, position: chunk.position };
            let source = match chunk.base {
                Some(_) => Source { whole: source.whole, delta: Some(own) },
                None => Source { whole: own, delta: None },
            };
            // The rows are validated as they will be read back.
            self.keep(&raw.bytes, chunk.decode::<v1::System>()?.stock_points, source);
            self.new_chunks.push(chunk);
        }
        Ok(())
    }

    /// The result may be stored only on the condition that its base is still the latest.
    pub(crate) fn finish(self) -> Result<(System, PackedSystem), Violations> {
        let names = Names::adding(self.name_set, &self.points[self.points.len() - self.added..]);
        let system = System::new(self.points, &self.time_unit)?;
        let (content, overlay) = (content(&system, self.hasher), Some(self.overlay));
        Ok((system, PackedSystem { content, chunks: self.new_chunks, overlay, names }))
    }
}
