//! The search: fresh trials in every style, and variations of those that reached something new.
//!
//! Most runs get few steps, since most differences show early and most long runs only count up to
//! a large argument. The simplest of those that run out are tried again with many more.

use instar_ir::run::Stop;

use super::cell::{Cell, weight, wishes};
use super::compare::{ENDLESS, Outcome};
use super::coverage::Coverage;
use super::dice::Style;
use super::mutate;
use super::run::Run;
use super::trial::Court;

/// The steps of an ordinary run.
const SHORT_RUN: u64 = 4_000;
/// The steps of a run that gets a second chance.
pub(super) const LONG_RUN: u64 = 200_000;
/// The steps of a run when nothing shorter has ended: the program's own loops are that long.
const LONGEST_RUN: u64 = 10_000_000;
/// How many runs that reached new code before their steps ran out get how many more.
const PROMISING: (usize, u64) = (4, 60_000);
/// The steps of all ordinary runs together.
const BUDGET: u64 = 600_000;
/// How many trials in a row may reach nothing new.
const PATIENCE: u64 = 500;

/// A trial that met the goal.
pub(super) struct Found {
    pub(super) cells: Vec<Cell>,
    /// The steps that each run was allowed.
    pub(super) steps: u64,
}

/// Tells whether the present trial, with these runs and this many steps, is what is looked for.
pub(super) type Goal<'g> = dyn Fn(&[Run<'_>; 2], &Outcome, u64) -> bool + 'g;

struct Explorer<'e, 'a> {
    court: &'e Court<'a>,
    goal: &'e Goal<'e>,
    noted: bool,
    coverage: [Coverage; 2],
    /// The trials that reached something new.
    corpus: Vec<Vec<Cell>>,
    /// Trials that aim at a comparison, the most recent last.
    aimed: Vec<Vec<Cell>>,
    /// Of the trials that ran out of steps, the one with the smallest values.
    unfinished: Option<(u64, Vec<Cell>)>,
    /// Trials that reached something new and then ran out of steps.
    promising: Vec<Vec<Cell>>,
    /// Whether any pair of short runs was telling.
    concluded: bool,
    stale: u64,
}

/// Looks for a trial that meets the goal. The runs take notes if `noted`.
pub(super) fn explore(court: &Court<'_>, noted: bool, goal: &Goal<'_>) -> Option<Found> {
    let mut explorer = Explorer {
        court,
        goal,
        noted,
        coverage: Default::default(),
        corpus: Vec::new(),
        aimed: Vec::new(),
        unfinished: None,
        promising: Vec::new(),
        concluded: false,
        stale: 0,
    };
    let question = court.setting.question;

    for round in 0.. {
        if court.spent() > question.share_of(BUDGET) || explorer.stale > question.share_of(PATIENCE)
        {
            break;
        }
        let (cells, style) = explorer.next(round);
        if let Some(found) = explorer.attempt(&cells, style, SHORT_RUN) {
            return Some(found);
        }
    }
    let (mut promising, (count, steps)) = (std::mem::take(&mut explorer.promising), PROMISING);
    promising.sort_by_cached_key(|cells| cells.iter().map(weight).sum::<u64>());
    for cells in promising.iter().take(count) {
        if let Some(found) = explorer.attempt(cells, Style::Positive, question.share_of(steps)) {
            return Some(found);
        }
    }
    let (_, cells) = explorer.unfinished.take()?;
    let steps = if explorer.concluded { LONG_RUN } else { LONGEST_RUN };
    explorer.attempt(&cells, Style::Positive, question.share_of(steps))
}

/// Whether a run got far enough to show what its program is for.
fn is_telling(run: &Run<'_>) -> bool {
    let events = run.stage().events.len();
    match run.stop {
        Some(Stop::OutOfSteps) => events > ENDLESS,
        Some(Stop::InputRanOut | Stop::Crash(_) | Stop::Excluded) => events > 0,
        _ => true,
    }
}

impl Explorer<'_, '_> {
    fn next(&mut self, round: usize) -> (Vec<Cell>, Style) {
        let style = Style::ROTATION[round / 4 % Style::ROTATION.len()];
        let dice = &mut self.court.setting.script().dice;
        dice.style = style;
        if round == 0 {
            return (Vec::new(), Style::Plain);
        }
        if round % 4 >= 2
            && let Some(cells) = self.aimed.pop()
        {
            return (cells, style);
        }
        if round.is_multiple_of(4) || (round < 60 && round % 4 == 1) || self.corpus.is_empty() {
            return (Vec::new(), style);
        }
        let count = self.corpus.len();
        let recent = dice.random.usize(..count).max(dice.random.usize(..count));
        (mutate::vary(dice, &self.corpus[recent]), style)
    }

    fn attempt(&mut self, cells: &[Cell], style: Style, steps: u64) -> Option<Found> {
        self.court.begin(wishes(cells), style);
        let (runs, outcome) = self.court.attempt(steps, self.noted);
        let met = (self.goal)(&runs, &outcome, steps);
        let mut script = self.court.setting.script();
        let cells = script.cells.clone();
        if met {
            return Some(Found { cells, steps });
        }
        let ran_out = runs.iter().any(|run| run.stop == Some(Stop::OutOfSteps));
        self.concluded |= runs.iter().all(is_telling);
        let size = cells.iter().map(weight).sum();
        if ran_out && self.unfinished.as_ref().is_none_or(|(least, _)| size < *least) {
            self.unfinished = Some((size, cells.clone()));
        }
        let news = [0, 1].map(|side| self.coverage[side].add(&runs[side].stage().trail));
        self.stale += 1;
        if news != [false, false] {
            self.stale = 0;
            for (coverage, run) in self.coverage.iter_mut().zip(&runs) {
                for comparison in coverage.open(&run.stage().trail) {
                    self.aimed.extend(mutate::turn(&mut script.dice, &cells, &comparison));
                }
            }
            self.promising.extend(ran_out.then(|| cells.clone()));
            self.corpus.push(cells);
        }
        None
    }
}
