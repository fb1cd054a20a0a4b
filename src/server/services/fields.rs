//! Checks on the fields that many requests share.

use std::collections::BTreeMap;

use tonic::Status;
use uuid::Uuid;

use crate::api::chunks::Sections;
use crate::api::v1::Section;
use crate::model::name_fault;
use crate::server::status::invalid;

const MOST_NAME_BYTES: usize = 200;
const MOST_LABELS: usize = 16;

pub(super) fn text(field: &str, value: &str, most_bytes: usize) -> Result<(), Status> {
    name_fault(value, most_bytes).map_or(Ok(()), |cause| Err(invalid(field, cause)))
}

pub(super) fn optional_name(field: &str, name: &str) -> Result<(), Status> {
    text(field, name, MOST_NAME_BYTES)
}

pub(super) fn name(field: &str, name: &str) -> Result<(), Status> {
    if name.is_empty() { Err(invalid(field, "is required")) } else { optional_name(field, name) }
}

pub(super) fn request_id(id: &str) -> Result<(), Status> {
    text("request_id", id, 128)
}

pub(super) fn workspace_name(field: &str, name: &str) -> Result<(), Status> {
    let allowed = |letter| matches!(letter, 'a'..='z' | '0'..='9' | '-' | '_' | '.');
    match (1..=63).contains(&name.len()) && name.chars().all(allowed) {
        true => Ok(()),
        false => Err(invalid(field, "must be 1 to 63 lower-case letters, digits or `-_.`")),
    }
}

/// The id in the form that is stored.
pub(super) fn id(field: &str, owner: &str, id: &str) -> Result<String, Status> {
    let refusal = |_| invalid(field, format!("must be {owner}'s id, which is a UUID"));
    Ok(Uuid::try_parse(id).map_err(refusal)?.to_string())
}

pub(super) fn job_id(field: &str, text: &str) -> Result<String, Status> {
    id(field, "a job", text)
}

pub(super) fn labels(labels: &BTreeMap<String, String>) -> Result<(), Status> {
    if labels.len() > MOST_LABELS {
        let count = labels.len();
        return Err(invalid("labels", format!("may have {MOST_LABELS} entries, but has {count}")));
    }
    for (key, value) in labels {
        let field = format!("labels[{key:?}]");
        if key.is_empty() || key.contains('=') || name_fault(key, 63).is_some() {
            return Err(invalid(field, "a key has 1 to 63 bytes, and no `=` or control character"));
        }
        optional_name(&field, value)?;
    }
    Ok(())
}

/// None listed means all.
pub(super) fn sections(field: &str, numbers: &[i32]) -> Result<Sections, Status> {
    let section = |&number: &i32| {
        let known = Section::try_from(number).ok().filter(|&known| known != Section::Unspecified);
        known.ok_or_else(|| invalid(field, format!("{number} is not a section")))
    };
    let listed = numbers.iter().map(section).collect::<Result<Vec<_>, _>>()?;
    Ok(if listed.is_empty() { Sections::ALL } else { Sections::of(listed) })
}
