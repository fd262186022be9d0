//! The aimed search: it climbs towards the lines at which the versions are known to part.
//!
//! A trial is measured against each route: how near its runs came to the lines, and then how near to
//! their return. The best are steered at one of the turns that led there: mostly a late one, and one
//! that has seldom been tried.

use instar_ir::{Block, Exit, Location, Side};
use rustc_hash::FxHashMap;

use super::cell::{ARGUMENTS, Cell, Choice, Key, wishes};
use super::compare::Outcome;
use super::coverage::Coverage;
use super::dice::{Dice, Style};
use super::explore::Found;
use super::merit::Merit;
use super::mutate;
use super::question::Aim;
use super::run::Run;
use super::track::{Distances, Track};
use super::trial::Court;

/// The steps of one run.
const RUN: u64 = 6_000;
/// The steps of all runs together.
const BUDGET: u64 = 800_000;
/// How many trials in a row may bring no route nearer, and reach nothing new.
const PATIENCE: u64 = 250;
/// Once there is a witness, a better one gets this fraction of the effort.
const POLISH: u64 = 4;
/// The most turns that are looked at to make one trial.
const STEERINGS: usize = 12;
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
    reads: Vec<Key>,
    tracks: [Track; 2],
    /// How it fared on each route.
    fates: Vec<Fate>,
}

struct Fate {
    shortfall: Shortfall,
    /// The version that went astray, and how many turns it had taken by then.
    side: usize,
    turns: usize,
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
    /// How often a trial was steered at each place.
    tries: FxHashMap<u64, u32>,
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
        tries: FxHashMap::default(),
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
            let wishes = wishes
                .chain((!round.is_multiple_of(3)).then_some((Key::USED_BEFORE, Choice::Number(1))));
            let style = Style::ROTATION[(round + round / 16) % Style::ROTATION.len()];
            return self.court.begin(wishes, if round == 0 { Style::Plain } else { style });
        }
        let court = self.court;
        let (cells, style) = {
            let dice = &mut court.setting.script().dice;
            dice.style = Style::Mixed;
            (self.variation(dice), dice.pick(&STYLES).unwrap_or(Style::Plain))
        };
        court.begin(wishes(&cells), style);
    }

    fn variation(&mut self, dice: &mut Dice) -> Vec<Cell> {
        let route = dice.random.usize(..self.routes.len());
        let front = &self.fronts[route].1;
        let lead = match mutate::late(dice, front.len()).filter(|_| dice.unusual(80)) {
            Some(late) => front[late],
            None => {
                let some = [(); 3].map(|()| dice.random.usize(..self.leads.len()));
                some.into_iter()
                    .min_by_key(|&it| self.leads[it].fates[route].shortfall)
                    .unwrap_or(0)
            }
        };
        let Lead { cells, reads, tracks, fates } = &self.leads[lead];
        let (track, mut varied) = (&tracks[fates[route].side], None::<Vec<Cell>>);
        for _ in 0..STEERINGS * usize::from(dice.unusual(88)) {
            let some = [(); 3].map(|()| mutate::late(dice, fates[route].turns));
            let clues = some.into_iter().flatten().map(|turn| track.clue(turn, reads));
            let Some(clue) = clues.min_by_key(|it| self.tries.get(&it.turn.place).copied()) else {
                break;
            };
            *self.tries.entry(clue.turn.place).or_default() += 1;
            if let Some(steered) = mutate::steer(dice, varied.as_ref().unwrap_or(cells), &clue) {
                varied = Some(steered);
                if !dice.unusual(25) {
                    break;
                }
            }
        }
        let at_random = if dice.random.bool() { mutate::vary } else { mutate::restart };
        varied.unwrap_or_else(|| at_random(dice, cells))
    }

    fn attempt(&mut self) {
        let (mut runs, outcome) = self.court.attempt_if(RUN, |old| self.comes_to_a_route(old));
        let flaws = Merit::of(self.court.setting, &runs).flaws(self.aim.calls);
        if matches!(outcome, Outcome::Different(_))
            && flaws < self.flaws
            && self.court.confirm(RUN).is_some()
        {
            let cells = self.court.setting.script().cells.clone();
            (self.best, self.flaws, self.stale) = (Some(Found { cells, steps: RUN }), flaws, 0);
            self.fronts.iter_mut().for_each(|(least, _)| *least = None);
        }
        let [Some(old), Some(new)] = runs.each_mut().map(|run| run.machine.world.track.take())
        else {
            return;
        };
        let (tracks, stopped) = ([old, new], runs.each_ref().map(|run| run.stop.is_some()));
        // Any witness is better than none, so flaws count only once there is one.
        let flaws = if self.flaws == usize::MAX { 0 } else { flaws };
        let fate = |route: &Vec<_>| self.fate(route, &tracks, stopped, flaws);
        let fates = Vec::from_iter(self.routes.iter().map(fate));
        let news = [0, 1].map(|side| self.coverage[side].add(&runs[side].stage().trail));
        let (is_new, mut is_nearer) = (news != [false, false], false);
        for ((least, front), &Fate { shortfall, .. }) in self.fronts.iter_mut().zip(&fates) {
            if least.is_none_or(|least| shortfall < least) {
                (*least, *front, is_nearer) = (Some(shortfall), vec![self.leads.len()], true);
            } else if is_new && *least == Some(shortfall) {
                front.push(self.leads.len());
            }
        }
        let leads = self.fronts.iter().any(|(_, front)| front.last() == Some(&self.leads.len()));
        self.stale = if leads { 0 } else { self.stale + 1 };
        if is_new || is_nearer {
            let script = self.court.setting.script();
            self.leads.push(Lead {
                cells: script.cells.clone(),
                reads: script.reads.clone(),
                tracks,
                fates,
            });
        }
    }

    /// Until the old version passes one of its lines, the new one would only do the same.
    fn comes_to_a_route(&self, old: &Run<'_>) -> bool {
        let is_passed = |line| old.stage().track.as_ref().is_none_or(|it| it.nearest(line).0 == 0);
        self.routes.iter().any(|route| {
            let mut own = route.iter().filter(|(side, _)| *side == 0).peekable();
            own.peek().is_none() || own.any(|(_, line)| is_passed(line))
        })
    }

    fn fate(
        &self,
        route: &[(usize, Distances)],
        tracks: &[Track; 2],
        stopped: [bool; 2],
        flaws: usize,
    ) -> Fate {
        let nearest =
            Vec::from_iter(route.iter().map(|(side, to)| (*side, tracks[*side].nearest(to))));
        let stopped = (0..2).filter(|&side| stopped[side]);
        let from_end =
            |side: usize| 1 + self.ends[side].as_ref().map_or(0, |it| tracks[side].nearest(it).0);
        let shortfall = Shortfall {
            from_lines: nearest.iter().map(|(_, (distance, _))| distance).sum(),
            from_ends: stopped.clone().map(from_end).sum(),
            flaws,
        };
        let turn = |&(side, (_, turns)): &(usize, (usize, usize))| (side, turns);
        let missed = nearest.iter().filter(|(_, (distance, _))| *distance > 0);
        let missed = missed.min_by_key(|(side, _)| side).map(turn);
        let end = stopped.map(|side| (side, tracks[side].turns())).next();
        let (side, turns) = missed.or(end).or(nearest.last().map(turn)).unwrap_or((1, 0));
        Fate { shortfall, side, turns }
    }
}
