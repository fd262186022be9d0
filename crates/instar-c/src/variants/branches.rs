//! The options that turn on the branches in which something changed.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::sync::Arc;

use rayon::prelude::*;

use super::condition::{Choice, Condition, Present};
use super::segments::{self, Segment};
use super::{Branches, Lines, Variant};
use crate::configure::Headers;
use crate::digest::Digest;
use crate::program::Units;
use crate::{Difference, Settings, Side, Status};

/// The most variants that are proposed. Those that reach the most come first.
const VARIANTS: usize = 48;

/// In how many of the units that include it a header is checked under a variant.
const INCLUDERS: usize = 3;

/// What the trailer of a unit says if an atom holds, before the number of that.
const HOLDS: &str = "__instar_holds_";

/// Changed code, and what must hold for the change to show.
struct Demand {
    at: Lines,
    condition: Condition,
}

pub(crate) fn branches(units: &Units, differences: &[Difference], settings: &Settings) -> Branches {
    if units.project(Side::New).database.is_some() {
        return Branches::default();
    }
    let skipped = differences.iter().filter(|difference| difference.status == Status::Skipped);
    let changed = units.changed.iter().map(|file| units.file(Side::New, file));
    let files: BTreeSet<_> = changed.chain(skipped.map(|it| &it.place().file)).collect();
    let files: BTreeMap<_, _> =
        files.into_par_iter().filter_map(|file| Some((file, File::read(units, file)?))).collect();
    let macros = EditedMacros::of(files.values());
    let answers =
        files.par_iter().filter(|(file, _)| units.is_wanted(file)).flat_map_iter(|(_, file)| {
            let listed: Vec<_> =
                differences.iter().filter(|it| it.place().file == file.names[1]).collect();
            file.choose(
                units,
                [file.edits(&listed), file.uses(&listed, &macros)].into_iter().flatten().collect(),
            )
        });
    let (mut plans, mut beyond) = (BTreeMap::<_, (Vec<_>, BTreeSet<_>)>::new(), Vec::new());
    for (at, plan) in answers.collect::<Vec<_>>() {
        match plan {
            Some((choice, _)) if choice == Choice::default() => {}
            Some((choice, readers)) => {
                let (reaches, labels) = plans.entry(choice).or_default();
                reaches.push(at);
                labels.extend(readers);
            }
            None => beyond.push(at),
        }
    }
    let mut variants: Vec<_> = plans
        .into_iter()
        .map(|(choice, (reaches, labels))| variant(&choice, reaches, labels, settings))
        .collect();
    variants.sort_by_key(|variant| std::cmp::Reverse(variant.reaches.len()));
    beyond.extend(
        variants.split_off(variants.len().min(VARIANTS)).into_iter().flat_map(|it| it.reaches),
    );
    Branches { variants, beyond }
}

fn variant(
    choice: &Choice,
    reaches: Vec<Lines>,
    labels: BTreeSet<String>,
    base: &Settings,
) -> Variant {
    let target = choice.target.map(|target| format!("--target {target}"));
    let options = choice.options().collect::<Vec<_>>();
    let settings = Settings {
        options: format!("{} {}", base.options, options.join(" ")),
        target: choice.target.map(str::to_owned).or(base.target.clone()),
        units: labels.into_iter().collect(),
        ..base.clone()
    };
    let name = Vec::from_iter(target.into_iter().chain(options)).join(" ");
    let defined = choice.macros.iter().filter(|(_, value)| value.is_some());
    Variant { name, settings, reaches, defines: defined.map(|(name, _)| name.clone()).collect() }
}

/// Both versions of a file.
struct File {
    names: [Arc<str>; 2],
    segments: [Vec<Segment>; 2],
}

/// For each macro, what each of its definitions that only one version has stands under.
struct EditedMacros(BTreeMap<Digest, Vec<Vec<Condition>>>);

impl EditedMacros {
    fn of<'a>(files: impl Iterator<Item = &'a File>) -> EditedMacros {
        let mut macros = BTreeMap::<_, Vec<_>>::new();
        for (file, side) in files.flat_map(|file| [(file, 0), (file, 1)]) {
            let others = file.segments[1 - side].iter();
            let known: BTreeSet<_> =
                others.flat_map(|it| it.defines.iter().map(|d| (d, &it.under))).collect();
            for segment in &file.segments[side] {
                let fresh =
                    segment.defines.iter().filter(|&it| !known.contains(&(it, &segment.under)));
                fresh.for_each(|&(name, _)| {
                    macros.entry(name).or_default().push(segment.under.clone())
                });
            }
        }
        EditedMacros(macros)
    }
}

/// The options for a demand, and the units to compare under them.
type Plan = (Choice, Vec<String>);

impl File {
    fn read(units: &Units, file: &Arc<str>) -> Option<File> {
        let names = Side::BOTH.map(|side| units.file(side, file).clone());
        let [old, new] =
            Side::BOTH.map(|side| units.project(side).snapshot.get(&names[side as usize]));
        Some(File { segments: [old?, new?].map(|source| segments::of(&source)), names })
    }

    fn demand(
        &self,
        side: Side,
        segment: &Segment,
        also: impl IntoIterator<Item = Condition>,
    ) -> Demand {
        let at =
            Lines { side, file: self.names[side as usize].clone(), lines: segment.lines.clone() };
        Demand {
            at,
            condition: Condition::All(segment.under.iter().cloned().chain(also).collect()),
        }
    }

    /// The segments whose text changed, or the condition under which it is compiled.
    fn edits(&self, listed: &[&Difference]) -> Vec<Demand> {
        let mut demands = Vec::new();
        for side in Side::BOTH {
            let others = &self.segments[side.other() as usize];
            let mut unmatched = BTreeMap::<_, Vec<_>>::new();
            others.iter().for_each(|it| unmatched.entry(it.digest).or_default().push(&it.under));
            let own = self.segments[side as usize].iter();
            let fresh: Vec<_> = own
                .filter(|segment| {
                    let same = unmatched.entry(segment.digest).or_default();
                    same.iter()
                        .position(|&it| *it == segment.under)
                        .map(|at| same.remove(at))
                        .is_none()
                })
                .collect();
            for segment in fresh.into_iter().filter(|segment| matters(side, segment, listed)) {
                // Text that only moved under another condition matters where that one fails.
                let moved = unmatched.get_mut(&segment.digest).and_then(Vec::pop);
                let elsewhere = moved.map(|under| Condition::All(under.clone()).negated());
                let demand = self.demand(side, segment, elsewhere);
                demands.extend((demand.condition != Condition::All(Vec::new())).then_some(demand));
            }
        }
        demands
    }

    /// The segments of skipped definitions that use a macro which was edited.
    fn uses(&self, listed: &[&Difference], macros: &EditedMacros) -> Vec<Demand> {
        let skipped = listed.iter().filter(|difference| difference.status == Status::Skipped);
        let places: Vec<_> = skipped.filter_map(|difference| difference.new.as_ref()).collect();
        let is_skipped = |segment: &&Segment| {
            let (first, last) = (*segment.lines.start(), *segment.lines.end());
            places.iter().any(|place| place.first_line <= last && first <= place.last_line)
        };
        let mut demands = Vec::new();
        for segment in self.segments[Side::New as usize].iter().filter(is_skipped) {
            let edited = segment.words.iter().filter_map(|word| macros.0.get(word)).flatten();
            demands.extend(edited.map(|under| self.demand(Side::New, segment, under.clone())));
        }
        demands
    }

    fn choose(&self, units: &Units, demands: Vec<Demand>) -> Vec<(Lines, Option<Plan>)> {
        let (project, file) = (units.project(Side::New), &self.names[1]);
        let reads = |label: &&Arc<str>| {
            units.get(Side::New, label).is_some_and(|unit| unit.reading.files.contains(&**file))
        };
        let readers: Vec<_> = match units.suspected.get(file) {
            _ if demands.is_empty() => return Vec::new(),
            Some(own) if !project.is_included(file) => vec![own],
            _ => units.suspected.iter().filter(reads).take(INCLUDERS).collect(),
        };
        let mut atoms = BTreeSet::new();
        demands.iter().for_each(|demand| demand.condition.atoms(&mut atoms));
        let present =
            readers.first().and_then(|label| true_atoms(units, label, &Vec::from_iter(atoms)));
        let user = project.host.user();
        let is_settled = |name: &str| user.decides(name);
        let is_portable = user.target.is_none();
        let present =
            present.map(|true_atoms| Present { true_atoms, is_settled: &is_settled, is_portable });
        let plan = |demand: &Demand| {
            let choice = present.as_ref()?.satisfy(&demand.condition)?;
            Some((choice, readers.iter().map(|label| label.to_string()).collect()))
        };
        demands.iter().map(|demand| (demand.at.clone(), plan(demand))).collect()
    }
}

/// Whether a changed segment may bear on a definition that both versions have.
fn matters(side: Side, segment: &Segment, listed: &[&Difference]) -> bool {
    let (first, last) = (*segment.lines.start(), *segment.lines.end());
    let mut around = listed.iter().filter(|difference| {
        let place = if side == Side::Old { &difference.old } else { &difference.new };
        place.as_ref().is_some_and(|place| place.first_line <= last && first <= place.last_line)
    });
    match around.clone().next() {
        Some(_) => {
            around.any(|difference| !matches!(difference.status, Status::Added | Status::Removed))
        }
        None => segment.has_substance,
    }
}

/// The atoms that hold at the end of a unit. That is mostly as it is where they stand.
fn true_atoms(
    units: &Units,
    label: &Arc<str>,
    atoms: &[&Vec<String>],
) -> Option<BTreeSet<Vec<String>>> {
    let mut trailer = String::new();
    for (number, atom) in atoms.iter().enumerate() {
        let _ = writeln!(trailer, "#if {}\n{HOLDS}{number}\n#endif", atom.join(" "));
    }
    let (projects, file) =
        ([Side::New, Side::Old].map(|side| units.project(side)), units.file(Side::New, label));
    let (input, _) =
        Headers::preprocess(projects, file, &projects[0].flags(file), &trailer).ok()?;
    let last = input.tokens.iter().rev().take(atoms.len()).filter_map(|token| token.value);
    let spelled = last.filter_map(|word| str::from_utf8(input.interner.resolve_bytes(word)).ok());
    let numbers = spelled.filter_map(|word| word.strip_prefix(HOLDS)?.parse::<usize>().ok());
    Some(numbers.filter_map(|number| atoms.get(number)).map(|&atom| atom.clone()).collect())
}
