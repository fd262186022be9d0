//! Finds the change of the program's own version number.
//!
//! Only names can tell that from the version of a protocol, a format or a dependency, so this errs
//! towards finding none. What it finds is shown to the reader in the assumption that rests on it.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::{Both, Release};
use rucc_lex::{PpToken, PpTokenKind, Punct};

use super::stated;
use super::version_names::{Evidence, Title};
use crate::Side;
use crate::program::Units;
use crate::syntax::{Lexed, Line, spelling};

/// The names that a file gives to the version of one thing, with their values as written.
type Family = BTreeMap<String, String>;

/// The release, if one number is more surely the program's own than any other that changed.
pub(crate) fn release(units: &Units) -> Option<Release> {
    let mut found = BTreeMap::<Evidence, Vec<Release>>::new();
    let mut literals = Vec::new();
    for file in units.changed.iter() {
        let source = |side| units.project(side).snapshot.get(units.file(side, file));
        let (Some(old), Some(new)) = (source(Side::Old), source(Side::New)) else { continue };
        let [old, new] = [&old.text, &new.text].map(|text| Statements::of(text));
        literals.extend(new.literals);
        for (owner, new) in new.families.iter().filter(|_| !is_bundled(units, file)) {
            let Some(old) = old.families.get(owner) else { continue };
            let Some((evidence, release)) = bump(Both { old, new }, file) else { continue };
            found.entry(evidence).or_default().push(release);
        }
    }
    if let Some(release) = stated::release(units) {
        found.entry(Evidence::Named).or_default().push(release);
    }
    let (_, best) = found.pop_last()?;
    let mut release = best.first().filter(|it| best.iter().all(|b| b.number == it.number))?.clone();
    let alike =
        best.iter().chain(found.values().flatten()).filter(|it| it.number == release.number);
    release.names = alike.flat_map(|it| it.names.iter().cloned()).collect();
    if !is_distinctive(&release.number.new) {
        literals.retain(|literal| literal.contains(&release.number.new));
        release.lookalikes = literals;
    }
    Some(release)
}

/// How the number that a family spells changed, and how sure it is to be the program's.
fn bump(families: Both<&Family>, file: &str) -> Option<(Evidence, Release)> {
    let number = families.map(|family| number(family)).both().filter(|it| it.old != it.new)?;
    let evidence = Title::of(families.new.keys().next()?)?.evidence(file)?;
    let is_plausible = match evidence {
        _ if is_distinctive(&number.new) || is_distinctive(&number.old) => true,
        Evidence::Unopposed => false,
        Evidence::Named => number.new.contains('.'),
    };
    let names = families.new.keys().map(|name| name.as_str().into()).collect();
    is_plausible.then(|| (evidence, Release { number, names, lookalikes: Vec::new() }))
}

/// Protocols and formats count in one or two parts. Three, or three packed in one, are a release's.
fn is_distinctive(number: &str) -> bool {
    number.matches('.').count() >= 2 || number.len() >= 5 && !number.contains('.')
}

/// The number in a string, or else the one that its parts make, or else a packed one.
fn number(family: &Family) -> Option<String> {
    let values = || family.iter().filter_map(|(name, value)| Some((Title::of(name)?, value)));
    let strings = values().filter(|(title, value)| title.is_whole() && value.starts_with('"'));
    let written = strings.filter_map(|(_, value)| dotted(value)).max_by_key(|it| it.len());
    let parts: BTreeMap<_, _> = values()
        .filter_map(|(title, value)| Some((title.rank()?, value.trim_matches(['"', '(', ')']))))
        .filter(|(_, value)| value.parse::<u32>().is_ok())
        .collect();
    let joined = (parts.len() >= 2).then(|| Vec::from_iter(parts.into_values()).join("."));
    let packed = || values().find(|it| it.0.is_whole() && it.1.starts_with(char::is_numeric));
    written.map(String::from).or(joined).or_else(|| packed().map(|(_, value)| value.clone()))
}

/// The first thing like `1.2`, `3.5a` or `8.1.0-rc2` in a literal.
fn dotted(literal: &str) -> Option<&str> {
    let is_part = |it: char| it.is_ascii_alphanumeric() || ".-+~".contains(it);
    let words = literal.split(|it| !is_part(it));
    let mut numbers = words.map(|word| word.trim_start_matches(|it: char| !it.is_ascii_digit()));
    let number =
        numbers.find(|it| it.split('.').nth(1).is_some_and(|it| it.starts_with(char::is_numeric)));
    number.map(|it| it.trim_end_matches(['.', '-']))
}

/// Whether a file belongs to another project that the tree carries: it lies in a folder for such,
/// or in a small one that is named after it.
fn is_bundled(units: &Units, file: &str) -> bool {
    const FOLDERS: &str = "3rdparty bundled contrib deps extern external subprojects third-party \
        third_party thirdparty vendor vendored";
    let Some((folder, name)) = file.rsplit_once('/').filter(|_| units.single().is_none()) else {
        return false;
    };
    let sources = &units.project(Side::New).snapshot.sources;
    let is_small =
        || sources.keys().filter(|it| it.starts_with(folder)).count() * 2 < sources.len();
    let stem = name.split('.').next().unwrap_or(name);
    folder.split('/').any(|part| FOLDERS.split(' ').any(|it| it.eq_ignore_ascii_case(part)))
        || folder.ends_with(stem) && !folder.contains("include") && is_small()
}

/// What a file says of versions.
#[derive(Default)]
struct Statements {
    /// By the words that name what they are the version of.
    families: BTreeMap<String, Family>,
    /// Its other literals that have a dotted number.
    literals: BTreeSet<String>,
}

impl Statements {
    fn of(text: &str) -> Statements {
        let (lexed, mut statements) = (Lexed::of(text), Statements::default());
        let spelled = |token: &PpToken| String::from_utf8_lossy(spelling(token, &lexed.interner));
        for line in lexed.lines() {
            let (Line::Directive(_, tokens) | Line::Code(tokens)) = line;
            let definition = match line {
                Line::Directive("define", operands) => operands.split_first(),
                Line::Directive(..) => None,
                Line::Code(tokens) => initialiser(&lexed, tokens),
            };
            if let Some((name, value)) = definition
                && let Some(name) = lexed.word(name)
                && let Some(title) = Title::of(name)
            {
                let family = statements.families.entry(title.owner()).or_default();
                family.insert(name.into(), value.iter().map(spelled).collect());
            } else {
                let literals = tokens.iter().filter(|it| it.kind == PpTokenKind::StringLit);
                let literals = literals.map(spelled).filter(|it| dotted(it).is_some());
                statements.literals.extend(literals.map(|it| it.trim_matches('"').into()));
            }
        }
        statements
    }
}

/// The name and the value in a line such as `const char name[] = "1.2";`.
fn initialiser<'t>(lexed: &Lexed, line: &'t [PpToken]) -> Option<(&'t PpToken, &'t [PpToken])> {
    let [declaration @ .., equals, _, end] = line else { return None };
    let is_initialiser = equals.punct() == Some(Punct::Eq) && end.punct() == Some(Punct::Semi);
    let is_declaration = declaration.len() > 1
        && declaration.iter().all(|token| {
            matches!(token.punct(), None | Some(Punct::Star | Punct::LBracket | Punct::RBracket))
        });
    let name = declaration.iter().rfind(|token| lexed.word(token).is_some())?;
    (is_initialiser && is_declaration).then(|| (name, &line[line.len() - 2..line.len() - 1]))
}
