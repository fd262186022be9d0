//! The aimed search: it climbs towards the lines at which the versions are known to part.
//!
//! A trial is measured against each route: how near its runs came to the lines, and then how near to
//! a good end. The best are varied in what they read just before they turned away or were stopped.

use instar_ir::{Block, Exit, Location, Side};

use super::cell::{ARGUMENTS, Cell, Choice, Key, wishes};
use super::compare::Outcome;
use super::coverage::Coverage;
use super::dice::Style;
use super::explore::Found;
use super::merit::{Merit, ends_badly};
use super::mutate;
use super::question::Aim;
use super::run::Run;
use super::track::{Clues, Distances};
use super::trial::Court;

/// The steps of one run.
const RUN: u64 = 6_000;
/// The steps of all runs together.
const BUDGET: u64 = 1_200_000;
/// How many trials in a row may bring no route nearer, and reach nothing new.
const PATIENCE: u64 = 250;
/// Once there is a witness, a better one gets this fraction of the effort.
const POLISH: u64 = 4;
/// The styles of what a varied trial reads for the first time.
const STYLES: [Style; 5] =
    [Style::Plain, Style::Positive, Style::Tiny, Style::Plain, Style::Quoted];

/// How far a trial is from showing one difference; the least is the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Shortfall {
    from_lines: usize,
    from_ends: usize,
    flaws: usize,
}

/// A trial that is worth varying.
struct Lead {
    cells: Vec<Cell>,
    /// For each route, how it fared, and what may be to blame.
    fates: Vec<(Shortfall, Clues)>,
}

struct Pursuit<'p, 'a> {
    court: &'p Court<'a>,
    aim: Aim<'p>,
    /// For each route, the version and the distances of each of its lines.
    routes: Vec<Vec<(usize, Distances)>>,
    ends: [Option<Distances>; 2],
    coverage: [Coverage; 2],
    leads: Vec<Lead>,
    /// For each route, the least shortfall so far, and the leads that have it.
    fronts: Vec<(Option<Shortfall>, Vec<usize>)>,
    best: Option<Found>,
    /// What a witness must have fewer of than the best so far.
    flaws: usize,
    stale: u64,
}

/// The best witness that is found with fewer than so many flaws.
pub(super) fn pursue(court: &Court<'_>, aim: Aim<'_>, flaws: usize) -> Option<Found> {
    let functions = &court.setting.functions;
    let line = |(side, at): &(Side, Location)| {
        let side = usize::from(*side == Side::New);
        Some((side, Distances::to(&functions[side], |block| has_line(block, at))?))
    };
    let returns = |block: &Block| matches!(block.terminator.exit, Exit::Return(_));
    let mut pursuit = Pursuit {
        court,
        aim,
        routes: aim.routes.iter().map(|route| route.iter().filter_map(line).collect()).collect(),
        ends: functions.each_ref().map(|function| Distances::to(function, returns)),
        coverage: Default::default(),
        leads: Vec::new(),
        fronts: vec![Default::default(); aim.routes.len()],
        best: None,
        flaws,
        stale: 0,
    };
    for round in (0..).take_while(|_| !aim.routes.is_empty()) {
        let thrift = if pursuit.flaws == usize::MAX { 1 } else { POLISH };
        let share = |whole: u64| whole * u64::from(court.setting.question.effort.max(1)) / thrift;
        if pursuit.flaws == 0 || court.spent() > share(BUDGET) || pursuit.stale > share(PATIENCE) {
            break;
        }
        pursuit.begin(round);
        pursuit.attempt();
    }
    pursuit.best
}

fn has_line(block: &Block, at: &Location) -> bool {
    *block.terminator.at == *at || block.statements.iter().any(|statement| *statement.at == *at)
}

impl Pursuit<'_, '_> {
    /// Now and then a trial starts afresh, with what one of the program's own calls passes.
    fn begin(&mut self, round: usize) {
        if round < Style::ROTATION.len() || round.is_multiple_of(16) {
            let call = self.aim.calls.get(round % self.aim.calls.len().max(1));
            let constants = call.into_iter().flatten().enumerate();
            let wishes = constants.filter_map(|(position, bits)| {
                Some((Key::cell(ARGUMENTS, position), Choice::Number((*bits)?)))
            });
            let style = Style::ROTATION[(round + round / 16) % Style::ROTATION.len()];
            return self.court.begin(wishes, if round == 0 { Style::Plain } else { style });
        }
        let (cells, style) = {
            let dice = &mut self.court.setting.script().dice;
            dice.style = Style::Mixed;
            let route = dice.random.usize(..self.routes.len());
            let front = &self.fronts[route].1;
            let lead = match dice.unusual(75) {
                true => {
                    front[dice.random.usize(..front.len()).max(dice.random.usize(..front.len()))]
                }
                false => {
                    let some = [(); 3].map(|()| dice.random.usize(..self.leads.len()));
                    some.into_iter().min_by_key(|&it| self.leads[it].fates[route].0).unwrap_or(0)
                }
            };
            let Lead { cells, fates } = &self.leads[lead];
            let mut cells = match dice.unusual(15) {
                true => mutate::vary(dice, cells),
                false => mutate::steer(dice, cells, &fates[route].1),
            };
            while dice.unusual(25) {
                cells = mutate::steer(dice, &cells, &fates[route].1);
            }
            (cells, dice.pick(&STYLES).unwrap_or(Style::Plain))
        };
        self.court.begin(wishes(&cells), style);
    }

    fn attempt(&mut self) {
        let (runs, outcome) = self.court.attempt(RUN, false);
        let flaws = Merit::of(self.court.setting, &runs).flaws(self.aim.calls);
        let fates = Vec::from_iter(self.routes.iter().map(|route| self.fate(route, &runs, flaws)));
        if matches!(outcome, Outcome::Different(_))
            && flaws < self.flaws
            && self.court.confirm(RUN).is_some()
        {
            let cells = self.court.setting.script().cells.clone();
            (self.best, self.flaws, self.stale) = (Some(Found { cells, steps: RUN }), flaws, 0);
        }
        let news = [0, 1].map(|side| self.coverage[side].add(&runs[side].stage().trail));
        let (is_new, mut is_nearer) = (news != [false, false], false);
        for ((least, front), (shortfall, _)) in self.fronts.iter_mut().zip(&fates) {
            if least.is_none_or(|least| *shortfall < least) {
                (*least, *front, is_nearer) = (Some(*shortfall), vec![self.leads.len()], true);
            } else if is_new && *least == Some(*shortfall) {
                front.push(self.leads.len());
            }
        }
        let leads = self.fronts.iter().any(|(_, front)| front.last() == Some(&self.leads.len()));
        self.stale = if leads { 0 } else { self.stale + 1 };
        if is_new || is_nearer {
            self.leads.push(Lead { cells: self.court.setting.script().cells.clone(), fates });
        }
    }

    fn fate(
        &self,
        route: &[(usize, Distances)],
        runs: &[Run<'_>; 2],
        flaws: usize,
    ) -> (Shortfall, Clues) {
        let Some(tracks) = runs[0].stage().track.as_ref().zip(runs[1].stage().track.as_ref())
        else {
            return (Shortfall { from_lines: 0, from_ends: 0, flaws }, Clues::default());
        };
        let tracks = <[_; 2]>::from(tracks);
        let nearest =
            Vec::from_iter(route.iter().map(|(side, to)| (*side, tracks[*side].nearest(to))));
        let stopped = (0..2).filter(|&side| ends_badly(&runs[side]));
        let from_end =
            |side: usize| 1 + self.ends[side].as_ref().map_or(0, |it| tracks[side].nearest(it).0);
        let shortfall = Shortfall {
            from_lines: nearest.iter().map(|(_, (distance, _))| distance).sum(),
            from_ends: stopped.clone().map(from_end).sum(),
            flaws,
        };
        let turn = |&(side, (_, step)): &(usize, (usize, usize))| (side, step);
        let missed = nearest.iter().find(|(_, (distance, _))| *distance > 0).map(turn);
        let end = stopped.map(|side| (side, tracks[side].last_step())).next();
        let (side, step) = missed.or(end).or(nearest.last().map(turn)).unwrap_or((1, 0));
        (shortfall, tracks[side].clues(step, &self.court.setting.script().reads))
    }
}
