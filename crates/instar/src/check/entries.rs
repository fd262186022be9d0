//! The functions through which a change is judged, if the user names any.

use instar_c::{Comparison, Difference};

use super::judged::fingerprint;
use crate::report::Kind;
use crate::{Config, Error};

/// Each entry as a difference. Its verdict covers its callees, so its fingerprint does too.
///
/// Several entries are an interface, so one of them that comes or goes is a change like any other.
pub(super) fn of(comparison: &Comparison, config: &Config) -> Result<Vec<Difference>, Error> {
    let names = config.entries();
    if names.is_empty() && config.entry.is_some() {
        return Err(Error::Usage("`entry` names no function".into()));
    }
    let code = comparison.differences().iter().filter(|it| is_code(it));
    let mut entries = Vec::<Difference>::new();
    for name in &names {
        let entry = match comparison.entry(name) {
            Ok(entry) => {
                let all = code.clone().map(|it| &*it.fingerprint).chain([&*entry.fingerprint]);
                Difference { fingerprint: fingerprint(all), ..entry }
            }
            Err(absent @ instar_c::Error::NoEntry { .. }) if names.len() > 1 => {
                code.clone().find_map(|it| one_sided(it, name)).ok_or(absent)?
            }
            Err(error) => return Err(error.into()),
        };
        if entries.iter().all(|earlier| earlier.name != entry.name) {
            entries.push(entry);
        }
    }
    entries.sort_by_key(|entry| (entry.place().file.clone(), entry.place().first_line));
    Ok(entries)
}

/// The difference, if it is a function of this name that only one version has.
fn one_sided(difference: &Difference, name: &str) -> Option<Difference> {
    let place = difference.old.as_ref().xor(difference.new.as_ref())?;
    let is_named =
        name == &*place.identifier || name == format!("{}:{}", place.file, place.identifier);
    (is_named && Kind::from(difference.kind) == Kind::Function)
        .then(|| Difference { breaks_clients: difference.new.is_none(), ..difference.clone() })
}

/// Whether it is a definition, as against something that a public header only declares.
pub(super) fn is_code(difference: &Difference) -> bool {
    matches!(difference.kind.into(), Kind::Function | Kind::Data)
}
