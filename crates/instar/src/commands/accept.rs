//! `instar accept`

use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, bail, ensure};
use instar::report::Item;
use instar::{Acceptance, Config, Report};
use toml_edit::{ArrayOfTables, DocumentMut, Table, value};

use super::Exit;
use super::comparison::{self, Comparison};
use crate::console;

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  instar accept v1.2 v1.3 --item parse_size --reason \"1k is 1000 by design; see NEWS\"")]
pub(crate) struct Args {
    #[command(flatten)]
    comparison: Comparison,
    /// The finding that you have reviewed, or a macro or type for all its users; may be repeated
    #[arg(long = "item", value_name = "[FILE:]NAME", required = true)]
    items: Vec<String>,
    /// Why the change is harmless
    #[arg(long, value_name = "TEXT")]
    reason: String,
}

pub(crate) fn run(args: Args) -> anyhow::Result<Exit> {
    ensure!(!args.reason.trim().is_empty(), "--reason is empty; say why the change is harmless");
    let named = args.comparison.config.clone();
    let (versions, config) = args.comparison.resolve()?;
    let file = named.unwrap_or_else(|| versions.home().join(Config::FILE));
    let report = comparison::check(&versions, &config)?;

    let mut acceptances = Vec::new();
    for name in &args.items {
        let users = users(&report, name);
        for item in if users.is_empty() { vec![find(&report, name)?] } else { users } {
            acceptances.push(acceptance(item, &args.reason)?);
        }
    }
    record(&file, &acceptances)?;
    for Acceptance { name, .. } in &acceptances {
        let line = format!("accepted {name} in {}, until it changes again", file.display());
        console::print(instar::printable(&line) + "\n")?;
    }
    if let Some(origin) = config.origin
        && Config::load(&file)?.origin.is_some_and(|written| written != origin)
    {
        console::warning(format_args!(
            "this check reads {origin}; commit the acceptance, or pass --config {}",
            file.display()
        ));
    }
    Ok(Exit::Success)
}

/// The items that are not proved under a macro or type of this name, unless an item has the name.
fn users<'a>(report: &'a Report, name: &str) -> Vec<&'a Item> {
    let is_open = |item: &&Item| item.verdict.is_some() && !item.is_proved();
    let is_taken = report.items.iter().filter(is_open).any(|item| item.name == name);
    let groups = report.groups.iter().filter(|group| !is_taken && group.causes[0].name == name);
    groups.flat_map(|group| &group.items).map(|&at| &report.items[at]).filter(is_open).collect()
}

fn find<'a>(report: &'a Report, name: &str) -> anyhow::Result<&'a Item> {
    let full = |item: &Item| format!("{}:{}", item.file, item.name);
    let named = report.items.iter().filter(|item| item.name == name || full(item) == name);
    let (settled, open): (Vec<_>, Vec<_>) =
        named.partition(|item| item.verdict.is_none() || item.is_proved());
    match (&open[..], settled.first()) {
        ([item], _) => Ok(item),
        ([], None) => bail!("`{name}` is not among the changes; `instar check` lists them"),
        ([], Some(item)) => {
            let sort = item.verdict.map_or(item.status.name(), |verdict| verdict.name());
            bail!("`{name}` is {sort}; only an unproven or incompatible finding needs accepting")
        }
        (several, _) => {
            let names: Vec<_> = several.iter().map(|item| full(item)).collect();
            bail!("several findings are called `{name}`; name one of {}", names.join(", "))
        }
    }
}

fn acceptance(item: &Item, reason: &str) -> anyhow::Result<Acceptance> {
    let fingerprint = item.fingerprint.clone().with_context(|| {
        format!("{} could not be read, so its changes are unknown; use --exclude", item.file)
    })?;
    let (name, file) = (item.name.clone(), item.file.clone());
    Ok(Acceptance { name, file, fingerprint, reason: reason.trim().into() })
}

/// Adds to a configuration file, replacing earlier acceptances of the same items and keeping all
/// else as it was written.
fn record(file: &Path, acceptances: &[Acceptance]) -> anyhow::Result<()> {
    let text = if file.exists() { instar::read_text(file)? } else { String::new() };
    let mut document: DocumentMut =
        text.parse().with_context(|| format!("cannot add to {}", file.display()))?;
    let mut tables = match document.remove("accept").map(toml_edit::Item::into_array_of_tables) {
        Some(Ok(tables)) => tables,
        _ => ArrayOfTables::new(),
    };
    for Acceptance { name, file, fingerprint, reason } in acceptances {
        let has = |table: &Table, key, text| table.get(key).and_then(|v| v.as_str()) == Some(text);
        tables.retain(|table| !(has(table, "name", name) && has(table, "file", file)));
        let fields =
            [("name", name), ("file", file), ("fingerprint", fingerprint), ("reason", reason)];
        tables.push(fields.into_iter().map(|(key, text)| (key, value(text))).collect());
    }
    document.insert("accept", tables.into());
    replace(file, &document.to_string()).with_context(|| format!("cannot write {}", file.display()))
}

/// Writes a file whole or not at all.
fn replace(file: &Path, text: &str) -> anyhow::Result<()> {
    if !file.exists() {
        return Ok(fs::write(file, text)?);
    }
    let file = file.canonicalize()?;
    let mut fresh = tempfile::NamedTempFile::new_in(file.parent().unwrap_or(&file))?;
    fresh.write_all(text.as_bytes())?;
    fresh.as_file().set_permissions(file.metadata()?.permissions())?;
    fresh.persist(file)?;
    Ok(())
}
