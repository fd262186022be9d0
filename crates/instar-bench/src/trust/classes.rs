//! Random edits of each class, right and subtly wrong: no pair that is proved differs under `cc` on
//! a run that meets the assumptions as they are printed.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use fastrand::Rng;
use instar::{Class, Config, Verdict};

use super::generator::Edit;
use super::pair::{Pair, Recipe};
use super::template::Template;
use super::trial::{self, CALLS, Trial};
use super::{Seeds, conclude, reading};
use crate::table;

/// A pair that instar has proved.
struct Proved {
    trial: Trial,
    /// Its edits and assumptions, for whoever has to look at it.
    story: String,
    classes: BTreeSet<Class>,
}

/// Numbers of the proofs that assume one class.
#[derive(Default)]
struct Held {
    pairs: usize,
    /// Those with a run that meets the assumptions; the others have not been put to the test.
    tested: usize,
    /// Those with a run that breaks them and differs, so that the words mattered.
    needed: usize,
    wrong: usize,
}

#[derive(Default)]
struct Tally {
    /// For each verdict, the pairs whose edits are right and those with a near miss.
    verdicts: BTreeMap<Verdict, [usize; 2]>,
    classes: BTreeMap<Class, Held>,
    /// Words that were not understood, with the seeds of their pairs, which are not run.
    unread: BTreeMap<String, Vec<u64>>,
    faults: Vec<String>,
}

pub(crate) fn run(seeds: Seeds) -> anyhow::Result<()> {
    let folder = tempfile::tempdir()?;
    let tally = Tally::of(&seeds, folder.path())?;
    tally.print();
    conclude(&tally.faults, folder)
}

impl Tally {
    fn of(seeds: &Seeds, folder: &Path) -> anyhow::Result<Tally> {
        let (mut tally, templates) = (Tally::default(), Template::all());
        for batch in seeds.batches(200) {
            let mut proved = Vec::new();
            for seed in batch {
                proved.extend(tally.judge(seed, &templates, folder)?);
            }
            tally.hold(&proved, folder)?;
        }
        Ok(tally)
    }

    fn judge(
        &mut self,
        seed: u64,
        templates: &[Template],
        folder: &Path,
    ) -> anyhow::Result<Option<Proved>> {
        let random = &mut Rng::with_seed(!seed);
        let mut chosen = vec![templates[seed as usize % templates.len()]];
        let second = templates[random.usize(..templates.len())];
        // Two edits of one class could declare the same name.
        chosen
            .extend((random.u8(..4) == 0 && second.class() != chosen[0].class()).then_some(second));
        let strays = random.u8(..3) > 0;
        let recipe = Recipe {
            patches: chosen.iter().map(|template| template.choose(strays, random)).collect(),
            statements: random.usize(..3),
            depth: random.u8(..2),
            edits: match random.u8(..6) {
                0 if strays => vec![Edit::Harmful],
                0..3 => vec![Edit::Harmless; 3],
                _ => Vec::new(),
            },
        };
        let mut trial = Trial::new(Pair::new(seed, &recipe, random));
        let report = trial.pair.check(folder, &Config::default())?;
        self.verdicts.entry(report.verdict).or_default()[usize::from(strays)] += 1;
        if !report.verdict.is_proved() {
            return Ok(None);
        }
        let mut story: Vec<_> = chosen.iter().map(|template| template.title).collect();
        let (mut classes, mut is_read) = (BTreeSet::new(), true);
        for change in report.items.iter().flat_map(|item| &item.changes) {
            let Some(words) = &change.assumption else { continue };
            if reading::read(&mut trial, words, change).is_none() {
                self.unread.entry(words.clone()).or_default().push(seed);
                is_read = false;
            }
            classes.insert(change.class);
            story.push(words);
        }
        classes.extend(classes.is_empty().then_some(Class::Equivalence));
        Ok(is_read.then(|| Proved { trial, story: story.join("; "), classes }))
    }

    fn hold(&mut self, proved: &[Proved], folder: &Path) -> anyhow::Result<()> {
        let trials: Vec<_> = proved.iter().map(|proved| &proved.trial).collect();
        for (proved, outcome) in proved.iter().zip(trial::run(&trials, folder)?) {
            let fault = outcome.as_ref().map_or_else(|error| Some(error.clone()), |it| it.fault());
            for &class in &proved.classes {
                let held = self.classes.entry(class).or_default();
                held.pairs += 1;
                held.tested += usize::from(outcome.as_ref().is_ok_and(|it| it.unmarked.agree > 0));
                held.needed += usize::from(outcome.as_ref().is_ok_and(|it| it.marked.differ > 0));
                held.wrong += usize::from(fault.is_some());
            }
            if let Some(fault) = fault {
                let pair = &proved.trial.pair;
                pair.save(&folder.join(pair.seed.to_string()))?;
                self.faults.push(format!("seed {}: {}: {fault}", pair.seed, proved.story));
            }
        }
        Ok(())
    }

    fn print(&self) {
        let row = |name: &str, numbers: &[usize]| -> Vec<String> {
            [name.into()].into_iter().chain(numbers.iter().map(usize::to_string)).collect()
        };
        let rows: Vec<_> = self.verdicts.iter().map(|(it, pairs)| row(it.name(), pairs)).collect();
        table::print(&["Verdict", "Right edits", "Near misses"], 1, &rows);
        println!("\nEach proved pair is run {CALLS} times.\n");
        let rows = self.classes.iter().map(|(class, held)| {
            row(class.name(), &[held.pairs, held.tested, held.needed, held.wrong])
        });
        let heading = ["Class", "Proved", "With a run inside", "Differing outside", "Wrong"];
        table::print(&heading, 1, &rows.collect::<Vec<_>>());
        println!();
        for (words, seeds) in &self.unread {
            println!("not understood, {} times from seed {}: {words}", seeds.len(), seeds[0]);
        }
        let unread: BTreeSet<_> = self.unread.values().flatten().collect();
        let (unread, wrong) = (unread.len(), self.faults.len());
        println!(
            "{wrong} pairs are wrong; {unread} were not run, for words that are not understood."
        );
    }
}

#[test]
fn printed_assumptions_hold_under_the_compiler() {
    let folder = tempfile::tempdir().unwrap();
    let tally = Tally::of(&Seeds { count: 160, first: 1 }, folder.path()).unwrap();
    assert_eq!(tally.faults, [""; 0]);
    assert_eq!(tally.unread, BTreeMap::new());
    for template in Template::all() {
        let held = tally.classes.iter().find(|(class, _)| class.name() == template.class());
        assert!(held.is_some_and(|(_, held)| held.tested > 0), "{} is untested", template.class());
    }
}
