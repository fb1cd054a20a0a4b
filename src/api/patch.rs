//! Changes, adds and removes a few of a system's rows.

use std::collections::HashMap;

use prost_reflect::FieldDescriptor;

use super::reflection::{descriptor, known_fields, reflect};
use super::v1::{PatchSystemRequest, StockPoint, StockPointChange};
use crate::model::name_fault;

/// Each pair says one thing in two ways, and a row may have only one of them.
const ALTERNATIVES: [[&str; 2]; 3] = [
    ["repair_rate", "repair_time"],
    ["holding_cost", "holding_cost_curve"],
    ["shortage_cost", "shortage_cost_curve"],
];

/// A path in the request, and what is wrong there.
pub(crate) type Fault = (String, String);

#[derive(Clone, Copy)]
enum Edit {
    Change(usize),
    Removal(usize),
}

/// A request that is sound in itself, and what it has done so far.
#[derive(Clone)]
pub(crate) struct Patch {
    request: PatchSystemRequest,
    /// The fields that each change replaces.
    fields: Vec<Vec<FieldDescriptor>>,
    /// By item and site, the edits that have not met their row yet.
    pending: HashMap<String, HashMap<String, Edit>>,
    /// For each row of the new system that a change made, that change.
    origins: HashMap<usize, usize>,
    rows_kept: usize,
    pub(crate) changed_count: u32,
    pub(crate) added_count: u32,
    pub(crate) removed_count: u32,
}

impl Patch {
    pub(crate) fn new(request: PatchSystemRequest) -> Result<Self, Fault> {
        if request.changes.is_empty() && request.removals.is_empty() {
            return Err(("changes".to_owned(), "a patch needs a change or a removal".to_owned()));
        }
        let mut pending = HashMap::<_, HashMap<_, _>>::new();
        for edit in edits(&request) {
            let (item, site) = edit.place(&request);
            if let Some(cause) = name_fault(item, 200).or(name_fault(site, 200)) {
                return Err((edit.path(), cause.to_string()));
            }
            if site.is_empty() {
                return Err((edit.path(), "every stock point needs a site".to_owned()));
            }
            if pending.entry(item.to_owned()).or_default().insert(site.to_owned(), edit).is_some() {
                return Err((edit.path(), format!("{} is named twice", label(item, site))));
            }
        }
        let fields = request.changes.iter().enumerate().map(|(index, change)| {
            replaced_fields(change)
                .map_err(|cause| (format!("changes[{index}].update_mask"), cause))
        });
        Ok(Self {
            fields: fields.collect::<Result<_, _>>()?,
            request,
            pending,
            origins: HashMap::new(),
            rows_kept: 0,
            changed_count: 0,
            added_count: 0,
            removed_count: 0,
        })
    }

    /// Edits the system's next rows, and says whether any is different now.
    pub(crate) fn edit(&mut self, rows: &mut Vec<StockPoint>) -> bool {
        let edits_before = self.changed_count + self.removed_count;
        rows.retain_mut(|row| {
            match self.pending.get_mut(&row.item).and_then(|sites| sites.remove(&row.site)) {
                Some(Edit::Removal(_)) => {
                    self.removed_count += 1;
                    return false;
                }
                Some(Edit::Change(index)) => {
                    let changed = self.changed(row, index);
                    self.changed_count += u32::from(changed != *row);
                    *row = changed;
                }
                None => {}
            }
            self.rows_kept += 1;
            true
        });
        self.changed_count + self.removed_count > edits_before
    }

    /// The changes that met no row, as new rows, if the request allows that.
    pub(crate) fn additions(&mut self) -> Vec<StockPoint> {
        let mut rows = Vec::new();
        for edit in self.unmet() {
            if let (Edit::Change(index), true) = (edit, self.request.allow_missing) {
                let (item, site) = edit.place(&self.request);
                self.pending.get_mut(item).and_then(|sites| sites.remove(site));
                let empty =
                    StockPoint { item: item.into(), site: site.into(), ..Default::default() };
                rows.push(self.changed(&empty, index));
                self.rows_kept += 1;
                self.added_count += 1;
            }
        }
        rows
    }

    /// One fault for each edit that names no row of the system.
    pub(crate) fn missing_rows(&self) -> Vec<Fault> {
        let fault = |edit: Edit| {
            let (item, site) = edit.place(&self.request);
            let advice = match edit {
                Edit::Change(_) => "; check the spelling, or allow new rows (--add, allow_missing)",
                Edit::Removal(_) => "",
            };
            (edit.path(), format!("the system has no {}{advice}", label(item, site)))
        };
        self.unmet().into_iter().map(fault).collect()
    }

    /// The path in the request of a field of the new system's row, if a change made that row.
    pub(crate) fn path(&self, row: usize, field: &str) -> Option<String> {
        Some(format!("{}.{field}", Edit::Change(*self.origins.get(&row)?).path()))
    }

    fn unmet(&self) -> Vec<Edit> {
        let is_pending = |edit: &Edit| {
            let (item, site) = edit.place(&self.request);
            self.pending.get(item).is_some_and(|sites| sites.contains_key(site))
        };
        edits(&self.request).filter(is_pending).collect()
    }

    fn changed(&mut self, row: &StockPoint, index: usize) -> StockPoint {
        self.origins.insert(self.rows_kept, index);
        let given = reflect(&self.request.changes[index].stock_point.clone().unwrap_or_default());
        let (mut row, fields) = (reflect(row), &self.fields[index]);
        let (set, unset): (Vec<_>, Vec<_>) = fields.iter().partition(|it| given.has_field(it));
        unset.into_iter().for_each(|field| row.clear_field(field));
        for pair in ALTERNATIVES {
            if set.iter().any(|field| pair.contains(&field.name())) {
                pair.into_iter().for_each(|name| row.clear_field_by_name(name));
            }
        }
        set.into_iter().for_each(|field| row.set_field(field, given.get_field(field).into_owned()));
        row.transcode_to().expect("a message decodes by its own descriptor")
    }
}

fn edits(request: &PatchSystemRequest) -> impl Iterator<Item = Edit> {
    let changes = (0..request.changes.len()).map(Edit::Change);
    changes.chain((0..request.removals.len()).map(Edit::Removal))
}

impl Edit {
    fn path(self) -> String {
        match self {
            Self::Change(index) => format!("changes[{index}].stock_point"),
            Self::Removal(index) => format!("removals[{index}]"),
        }
    }

    fn place(self, request: &PatchSystemRequest) -> (&str, &str) {
        match self {
            Self::Change(index) => match &request.changes[index].stock_point {
                Some(point) => (&point.item, &point.site),
                None => ("", ""),
            },
            Self::Removal(index) => (&request.removals[index].item, &request.removals[index].site),
        }
    }
}

fn label(item: &str, site: &str) -> String {
    if item.is_empty() {
        format!("row for {site:?} with no item")
    } else {
        format!("{item:?} at {site:?}")
    }
}

fn replaced_fields(change: &StockPointChange) -> Result<Vec<FieldDescriptor>, String> {
    let (point, message) =
        (change.stock_point.clone().unwrap_or_default(), descriptor::<StockPoint>());
    if point.history.is_some() {
        return Err(
            "a history is fitted together with all rows, so put the whole system".to_owned()
        );
    }
    let named = |name: &String| {
        let field = message.get_field_by_name(name);
        field.ok_or_else(|| {
            let known = known_fields(&message, FieldDescriptor::name);
            format!("StockPoint has no field {name:?}; {known}")
        })
    };
    let mut fields: Vec<_> = match &change.update_mask {
        Some(mask) => mask.paths.iter().map(named).collect::<Result<_, _>>()?,
        None => reflect(&point).fields().map(|(field, _)| field).collect(),
    };
    // A value of 0 looks like no value, and must not be taken for no change.
    if change.update_mask.is_none() && fields.iter().all(|it| ["item", "site"].contains(&it.name()))
    {
        return Err("the change sets nothing; list here a field that becomes 0 or unset".to_owned());
    }
    fields.retain(|field| !["item", "site"].contains(&field.name()));
    Ok(fields)
}
