//! The fields in which two messages differ, found through their descriptors.

use std::collections::BTreeMap;

use prost::{Message, Name};
use prost_reflect::{DynamicMessage, FieldDescriptor, ReflectMessage, Value};

use crate::api::reflection::reflect;
use crate::api::v1::FieldChange;

/// A missing message counts as one whose fields are all unset.
pub(super) fn differences<M: Message + Name>(
    before: Option<&M>,
    after: Option<&M>,
) -> Vec<FieldChange> {
    let [before, after] = [before, after].map(|message| {
        let mut leaves = Vec::new();
        message.into_iter().for_each(|message| flatten("", &reflect(message), &mut leaves));
        leaves
    });
    let mut unmatched: BTreeMap<String, String> = after.iter().cloned().collect();
    let mut changes = Vec::new();
    for (field, before) in before {
        let after = unmatched.remove(&field).unwrap_or_default();
        changes.push(FieldChange { field, before, after });
    }
    let added = after.into_iter().filter(|(field, _)| unmatched.contains_key(field));
    changes.extend(added.map(|(field, after)| FieldChange { field, before: String::new(), after }));
    changes.retain(|change| change.before != change.after);
    changes
}

/// Lists each field that has a value, by its path, with the value as text.
fn flatten(prefix: &str, message: &DynamicMessage, leaves: &mut Vec<(String, String)>) {
    for field in message.descriptor().fields() {
        if message.has_field(&field) || !field.supports_presence() {
            let path = format!("{prefix}{}", field.name());
            flatten_value(path, &field, &message.get_field(&field), leaves);
        }
    }
}

fn flatten_value(
    path: String,
    field: &FieldDescriptor,
    value: &Value,
    leaves: &mut Vec<(String, String)>,
) {
    let text = match value {
        // A goal such as `frontier` says all that it has to say by being there.
        Value::Message(inner)
            if inner.fields().next().is_none() && field.containing_oneof().is_some() =>
        {
            "set".to_owned()
        }
        Value::Message(inner) => return flatten(&format!("{path}."), inner, leaves),
        Value::List(entries) => {
            for (index, entry) in entries.iter().enumerate() {
                flatten_value(format!("{path}[{index}]"), field, entry, leaves);
            }
            return;
        }
        Value::EnumNumber(number) => {
            let known = field.kind().as_enum().and_then(|values| values.get_value(*number));
            known.map_or_else(|| number.to_string(), |value| value.name().to_owned())
        }
        Value::F64(number) => format!("{number:?}").trim_end_matches(".0").to_owned(),
        Value::String(text) => text.clone(),
        Value::Map(entries) if entries.is_empty() => return,
        other => other.to_string(),
    };
    leaves.push((path, text));
}
