//! What each version does where the two part, in words. These explain, and are not proved.

use instar_ir::{Action, Both, Callee, Exit, Expr, Function, LocalId, Named, NamedKind, Phrase};
use instar_ir::{Side, address_root, identifier};
use instar_prove::lockstep::{Alignment, Parting, Position, Stop, Subject};

/// How many things a version is said to do.
const MOST_DEEDS: usize = 3;
/// How many characters of a phrase are shown.
const LONGEST_PHRASE: usize = 70;

const GOES_ON: &str = "goes on";

/// One version on the path of a parting.
struct Actor<'a> {
    side: Side,
    function: &'a Function,
    parting: &'a Parting,
    alignment: &'a Alignment,
}

/// What each version does, to follow its name in a sentence.
pub(super) fn deeds(
    roots: Both<&Function>,
    alignment: &Alignment,
    parting: &Parting,
) -> Both<String> {
    let actors = Both::from_fn(|side| Actor { side, function: roots[side], parting, alignment });
    let mut deeds = actors.map(|actor| match parting.subject {
        Subject::Course => actor.course(&actors[actor.side.other()]),
        Subject::Operand(index) => actor.operand(index),
        Subject::Variable(locals) => actor.variable(locals[actor.side]),
        Subject::Store(moments) => actor.store(moments, &actors[actor.side.other()]),
        Subject::Memory => listed(actor.own_writes(&actors[actor.side.other()])),
        Subject::Fault(side, _) if side == actor.side => actor.fault(),
        Subject::Fault(..) => GOES_ON.into(),
    });
    if deeds.old == deeds.new {
        deeds.new += match parting.subject {
            Subject::Course | Subject::Memory => ", but is not shown to do so alike",
            _ => ", which may have another value",
        };
    }
    deeds
}

fn short(phrase: &Phrase) -> String {
    match phrase.text.char_indices().nth(LONGEST_PHRASE) {
        Some((end, _)) => format!("{} ...", phrase.text[..end].trim_end()),
        None => phrase.text.to_string(),
    }
}

fn listed(mut deeds: Vec<String>) -> String {
    deeds.dedup();
    // A call is named once, where its result is used.
    deeds.dedup_by(|later, earlier| {
        let call = earlier.strip_prefix("calls ").map(|call| call.trim_end_matches(" ..."));
        let is_within = call.is_some_and(|call| later.contains(call));
        if is_within {
            std::mem::swap(later, earlier);
        }
        is_within
    });
    if deeds.len() > MOST_DEEDS {
        let left_out = deeds.drain(MOST_DEEDS - 1..deeds.len() - 1).count();
        let steps = if left_out == 1 { "step" } else { "steps" };
        deeds.insert(MOST_DEEDS - 1, format!("takes {left_out} more {steps}"));
    }
    match deeds.split_last() {
        None => GOES_ON.into(),
        Some((last, [])) => last.clone(),
        Some((last, rest)) => format!("{} and {last}", rest.join(", ")),
    }
}

impl Actor<'_> {
    fn phrase(&self, at: Position, index: usize) -> Option<String> {
        at.words(self.function).phrases.get(index).filter(|it| !it.text.is_empty()).map(short)
    }

    fn exit(&self, at: Position) -> &Exit {
        &self.function.blocks[at.block.0].terminator.exit
    }

    /// What a statement or an exit does, if a reader would notice it.
    fn deed(&self, at: Position) -> Option<String> {
        let phrase = |index| self.phrase(at, index);
        let Some(action) = at.action(self.function) else {
            return match self.exit(at) {
                Exit::Return(_) => {
                    Some(phrase(0).map_or("returns".into(), |it| format!("returns {it}")))
                }
                Exit::Jump(_) => match &*phrase(0)? {
                    "continue" => Some("skips the rest of the round".into()),
                    "break" => Some("breaks out".into()),
                    jump => Some(format!("jumps to {}", jump.strip_prefix("goto ")?)),
                },
                _ => None,
            };
        };
        match action {
            Action::Call(call) => Some(match (phrase(call.arguments.len()), &call.callee) {
                (Some(whole), _) => format!("calls {whole}"),
                (None, Callee::Direct(name)) => format!("calls {}", identifier(name)),
                (None, Callee::Opaque(what)) if what.starts_with("asm ") => "runs assembly".into(),
                (None, Callee::Opaque(what)) => format!("does what is not modelled ({what})"),
                (None, Callee::Indirect(_)) => "calls through a pointer".into(),
            }),
            Action::Assign(..) | Action::Store { .. } | Action::Copy { .. } => {
                match (phrase(0), phrase(1)) {
                    (Some(target), Some(value)) => Some(format!("sets {target} to {value}")),
                    _ => self.unworded_write(action),
                }
            }
            Action::Fill { .. } => self.unworded_write(action),
            Action::Output(_) => Some(format!("writes {}", phrase(0)?)),
            Action::Input(_) => Some("reads an input".into()),
            _ => None,
        }
    }

    /// A part of an initialiser has no words, but its variable has a name.
    fn unworded_write(&self, action: &Action) -> Option<String> {
        let address = *action.operands().first().filter(|_| action.target().is_none())?;
        let Expr::Slot(slot) = address_root(address) else { return None };
        let mut place = self.function.slots[slot.0].name.to_string();
        let is_named = !place.is_empty();
        address.visit(&mut |part| {
            if let Expr::Named(_, Named { kind: NamedKind::Field, name, .. }) = part {
                place.extend([".", name.rsplit('.').next().unwrap_or(name)]);
            }
        });
        is_named.then(|| format!("initialises {place}"))
    }

    /// The positions from `start` to the first branch or the end.
    fn straight_from(&self, start: Position) -> impl Iterator<Item = Position> {
        let next =
            |at: &Position| <[_; 1]>::try_from(at.successors(self.function)).ok().map(|[it]| it);
        std::iter::successors(Some(start), next).take(64)
    }

    fn next_line(&self, start: Position) -> Option<u32> {
        self.straight_from(start)
            .find_map(|at| Some(at.words(self.function).starts.as_ref()?.at.line))
    }

    /// The anchor at which it waits.
    fn anchor(&self) -> Option<usize> {
        self.parting.stop(self.side).1?.anchor()
    }

    /// What it did since the versions last acted together, and the other did not.
    fn own_writes(&self, other: &Actor<'_>) -> Vec<String> {
        let done = |actor: &Actor<'_>| {
            let trail = actor.parting.recent_trail(actor.side).into_iter();
            let is_call =
                |at: &Position| matches!(at.action(actor.function), Some(Action::Call(_)));
            let stop = actor.parting.stop(actor.side).0;
            Vec::from_iter(
                trail.filter(|it| *it != stop && !is_call(it)).filter_map(|at| actor.deed(at)),
            )
        };
        let (mut own, others) = (done(self), done(other));
        own.retain(|deed| !others.contains(deed));
        own
    }

    fn course(&self, other: &Actor<'_>) -> String {
        let (start, stop) = self.parting.stop(self.side);
        let mut deeds = self.own_writes(other);
        let is_behind = self.anchor().is_none_or(|own| other.anchor().is_some_and(|it| own < it));
        let is_anchor =
            |at: &Position| self.alignment.anchors.iter().any(|it| it[self.side] == *at);
        let goal = other.anchor().map(|anchor| self.alignment.anchors[anchor][self.side]);
        let ahead: Vec<_> = self.straight_from(start).collect();
        let rejoins = goal.and_then(|goal| ahead.iter().position(|&at| at == goal));
        let end = match rejoins {
            _ if stop == Some(&Stop::Lost) => return self.lost(start),
            Some(end) if is_behind => end,
            _ if is_behind => ahead.len(),
            // What both would do next says something only if it is the end.
            _ => match ahead.iter().skip(1).any(is_anchor) || !self.ends(&ahead) {
                true => 0,
                false => ahead.len(),
            },
        };
        deeds.extend(ahead[..end].iter().filter_map(|&at| self.deed(at)));
        match (deeds.is_empty(), self.next_line(start)) {
            (true, Some(line)) if is_behind || other.anchor().is_some() => {
                format!("goes on at line {line}")
            }
            (false, _) if rejoins.is_some() && is_behind => format!("also {}", listed(deeds)),
            _ => listed(deeds),
        }
    }

    /// Where it was given up: in a loop that the other version lacks, or in a long stretch.
    fn lost(&self, at: Position) -> String {
        let line = self.next_line(at).unwrap_or(at.location(self.function).line);
        match self.parting.trail(self.side).contains(&at) && at.index == 0 {
            true => format!("goes round the loop at line {line}"),
            false => format!("goes on at line {line}"),
        }
    }

    fn ends(&self, positions: &[Position]) -> bool {
        positions.last().is_some_and(|at| at.successors(self.function).is_empty())
    }

    fn operand(&self, index: usize) -> String {
        let (at, stop) = self.parting.stop(self.side);
        let passing = match (at.action(self.function), stop) {
            (Some(Action::Call(call)), Some(Stop::Event(_, operands)))
                if let Callee::Direct(name) = &call.callee
                    && operands.len() == call.arguments.len() =>
            {
                self.phrase(at, index).map(|it| format!("passes {it} to {}", identifier(name)))
            }
            _ => None,
        };
        passing.or_else(|| self.deed(at)).unwrap_or(GOES_ON.into())
    }

    fn variable(&self, local: LocalId) -> String {
        let is_set =
            |at: &Position| at.action(self.function).and_then(Action::target) == Some(local);
        let name = &self.function.locals[local.0].name;
        match self.parting.trail(self.side).into_iter().rfind(is_set) {
            _ if name.is_empty() => "computes a value".into(),
            Some(at) => self.deed(at).unwrap_or_else(|| format!("gives {name} no value")),
            None => format!("leaves {name} as it is"),
        }
    }

    fn store(&self, moments: Both<Option<usize>>, other: &Actor<'_>) -> String {
        let at = |actor: &Actor<'_>| Some(self.parting.trail(actor.side)[moments[actor.side]?]);
        match (at(self), at(other).and_then(|at| other.phrase(at, 0))) {
            (Some(at), _) => self.deed(at).unwrap_or("writes to memory".into()),
            (None, Some(target)) => format!("leaves {target} as it is"),
            (None, None) => GOES_ON.into(),
        }
    }

    fn fault(&self) -> String {
        let at = self.parting.last_place(self.side);
        match at.action(self.function) {
            Some(Action::Check(_, fault)) => format!("crashes on {fault}"),
            Some(Action::Call(call)) if let Some(whole) = self.phrase(at, call.arguments.len()) => {
                format!("crashes or hangs in {whole}")
            }
            _ => "crashes".into(),
        }
    }
}
