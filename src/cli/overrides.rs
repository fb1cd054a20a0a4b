//! Overrides and scenarios as they are typed.

use crate::api::v1::r#override::Change;
use crate::api::v1::{Override, Scenario};

const FORM: &str = "expected a column, a change and any filters, such as demand+20%, \
    repair_time*1.5,site=Depot, channels+1,site=Depot or min_fill_rate=99%,group=essential";
const FILTERS: [&str; 4] = ["item", "site", "shop", "group"];

/// `COLUMN`, then `+N%`, `-N%`, `*N`, `+N`, `-N` or `=N`, then any `,KEY=NAME`.
pub(super) fn parse(text: &str) -> Result<Override, String> {
    let mut parts = parts(text).into_iter();
    let head = parts.next().unwrap_or_default();
    let (field, change) = head.split_at(head.find(['+', '-', '*', '=']).ok_or(FORM)?);
    let field = match field.trim() {
        "demand" => "failure_rate",
        other => other,
    };
    let change = Some(parse_change(change).ok_or(FORM)?);
    let mut parsed = Override { field: field.to_owned(), change, ..Default::default() };
    for (key, name) in parts.filter_map(|part| part.split_once('=')) {
        let filter = match key.trim() {
            "item" => &mut parsed.item,
            "site" => &mut parsed.site,
            "shop" => &mut parsed.shop,
            _ => &mut parsed.group,
        };
        if !filter.is_empty() || name.trim().is_empty() {
            return Err(format!("{}= needs one name; repeat the override for another", key.trim()));
        }
        name.trim().clone_into(filter);
    }
    Ok(parsed)
}

/// Cuts at each comma that begins a filter, so that a name may hold others.
fn parts(text: &str) -> Vec<&str> {
    let begins_filter =
        |rest: &str| rest.split_once('=').is_some_and(|(key, _)| FILTERS.contains(&key.trim()));
    let cuts =
        text.match_indices(',').map(|(at, _)| at).filter(|at| begins_filter(&text[at + 1..]));
    let mut start = 0;
    cuts.chain([text.len()]).map(|end| &text[std::mem::replace(&mut start, end + 1)..end]).collect()
}

fn parse_change(text: &str) -> Option<Change> {
    let (operator, number) = (text.chars().next()?, text[1..].trim());
    // A second sign would turn the first around.
    let value = super::values::rate(number).ok().filter(|_| !number.starts_with(['+', '-']))?;
    let signed = |value: f64| if operator == '-' { -value } else { value };
    Some(match (operator, number.strip_suffix('%')) {
        ('=', _) => Change::Set(value),
        ('*', _) => Change::Scale(value),
        (_, Some(percent)) => Change::Scale((100.0 + signed(percent.trim().parse().ok()?)) / 100.0),
        (_, None) => Change::Add(signed(value)),
    })
}

/// `NAME: OVERRIDE; OVERRIDE`. With no name, the overrides are the name.
pub(super) fn parse_scenario(text: &str) -> Result<Scenario, String> {
    let all = |text: &str| {
        let each = text.split(';').filter(|part| !part.trim().is_empty());
        each.map(parse).collect::<Result<Vec<_>, _>>()
    };
    let named = text.split_once(':').map(|(name, rest)| (name, all(rest)));
    let (name, overrides) = match named {
        Some((name, Ok(overrides))) => (name, overrides),
        // The colon may be in a site's name.
        Some((_, Err(fault))) => (text, all(text).or(Err(fault))?),
        None => (text, all(text)?),
    };
    Ok(Scenario { name: name.trim().to_owned(), overrides })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_change_is_read() {
        for (typed, shown) in [
            ("demand+20%", "failure_rate*1.2"),
            ("demand - 7.5 %", "failure_rate*0.925"),
            ("channels+1, site=Depot", "channels+1,site=Depot"),
            ("transit_time-0.5,site=A-1,item=Bolt, M8", "transit_time-0.5,item=Bolt, M8,site=A-1"),
            ("min_fill_rate=99.9%,group=a=b", "min_fill_rate=0.999,group=a=b"),
            ("repair_time*1e-1", "repair_time*0.1"),
        ] {
            assert_eq!(parse(typed).unwrap().to_string(), shown);
            assert_eq!(parse(shown), parse(typed));
        }
        for wrong in
            ["demand", "demand+", "demand+1,5", "demand--2", "stock=1,sight=A", "stock=1,site="]
        {
            assert!(parse(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn a_scenario_may_have_a_name() {
        let read = |text| parse_scenario(text).map(|it| (it.name, it.overrides.len()));
        assert_eq!(read("+20%: demand+20%; channels+1"), Ok(("+20%".into(), 2)));
        assert_eq!(read("stock=1,site=A:B"), Ok(("stock=1,site=A:B".into(), 1)));
        assert_eq!(read("today:"), Ok(("today".into(), 0)));
        assert!(read("surge: demand").is_err());
    }
}
