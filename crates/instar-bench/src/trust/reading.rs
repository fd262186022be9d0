//! Reads a printed assumption as a user would, and sets the terms of a trial by it.
//!
//! Only the words count, never what the prover meant by them. Words that are not understood set no
//! terms, and the caller is told.

use instar::report::Change;

use super::lines::{enclosed, names, operands};
use super::pair::{FILES, NEW, OLD};
use super::trial::Trial;

/// Acts on what stands for the gaps of a form of words.
type Reading = fn(&mut Trial, &[&str], &Change) -> Option<()>;

/// The forms of words, in which `…` is a gap. The first that fits is taken.
const FORMS: &[(&str, Reading)] = &[
    ("what `…` logs is not behaviour", |trial, gaps, _| mute(trial, gaps[0])),
    ("only people read \"…\", which was \"…\"", |trial, gaps, _| {
        trial.alike.push([0, 1].map(|gap| format!("\"{}\"", gaps[gap])));
        Some(())
    }),
    // Fields are always set and compared by name.
    ("nothing outside the program sees the layout of `…`", |_, _, _| Some(())),
    (
        "nothing outside the program sees the numbers of `OP_…` and its fellow labels",
        |trial, _, _| {
            trial.by_label = true;
            Some(())
        },
    ),
    ("old clients never send `OP_…`", |trial, gaps, _| {
        on_entry(trial, &format!("op != OP_{}", gaps[0]))
    }),
    ("old clients never send `FLAG_…`", |trial, gaps, _| {
        on_entry(trial, &format!("(flags & FLAG_{0}) != FLAG_{0}", gaps[0]))
    }),
    ("old clients never send \"…\"", |trial, gaps, _| {
        on_entry(trial, &format!("strcmp(verb, \"{}\")", gaps[0]))
    }),
    ("old clients never send … == …", |trial, gaps, change| {
        let index = trial.pair.index(NEW, change.at.new.as_ref()?.line as usize)?;
        trial.mark(NEW, index, &gaps.join(" == "));
        Some(())
    }),
    ("the old version never used `…` before giving it a value", |trial, gaps, _| {
        on_old_lines(trial, gaps[0], has_value)
    }),
    ("the old version never overran `…`", |trial, gaps, _| {
        on_old_lines(trial, gaps[0], in_bounds)
    }),
    ("the old version never overran `…` at …", |trial, gaps, _| {
        on_line(trial, gaps[1], |line| in_bounds(line, gaps[0]))
    }),
    ("`…`, and what is computed with it, never overflowed its … bits", |trial, gaps, _| {
        on_old_lines(trial, gaps[0], fits)
    }),
    ("the arithmetic at … of the old version never overflowed", |trial, gaps, _| {
        on_line(trial, gaps[0], |line| arithmetic(line).iter().map(Operation::exact).collect())
    }),
    ("the arithmetic at … of the old version never had a negative operand", |trial, gaps, _| {
        let is_natural = |it: &Operation| format!("{} >= 0 && {} >= 0", it.left, it.right);
        on_line(trial, gaps[0], |line| arithmetic(line).iter().map(is_natural).collect())
    }),
    ("no signed overflow at … of the old version, where it is undefined", |trial, gaps, _| {
        on_line(trial, gaps[0], |line| arithmetic(line).iter().map(Operation::defined).collect())
    }),
    (
        "argument … of `…` is a valid pointer at … of the old version, …",
        |trial, gaps, _| {
            on_line(trial, gaps[2], |line| argument(line, gaps[1], gaps[0]).into_iter().collect())
        },
    ),
    ("… at … of the old version, which crashed otherwise", |trial, gaps, _| {
        let condition = no_crash(gaps[0])?;
        on_line(trial, gaps[1], |_| vec![condition])
    }),
    ("every caller of `f` is rebuilt to pass … == …", |trial, gaps, _| set(trial, gaps)),
    ("… at …", |trial, gaps, _| on_line(trial, gaps[1], |_| vec![gaps[0].into()])),
    ("… == …", |trial, gaps, _| set(trial, gaps)),
];

/// Sets the terms that a change assumes; `None` if its words are not understood.
pub(super) fn read(trial: &mut Trial, words: &str, change: &Change) -> Option<()> {
    let (gaps, reading) =
        FORMS.iter().find_map(|(form, reading)| Some((gaps(form, words)?, reading)))?;
    reading(trial, &gaps, change)
}

/// What stands in `words` for each gap of a form, if they fit it.
fn gaps<'w>(form: &str, words: &'w str) -> Option<Vec<&'w str>> {
    let (first, form) = form.split_once('…')?;
    let (between, last) = form.rsplit_once('…').unwrap_or(("", form));
    let mut rest = words.strip_prefix(first)?.strip_suffix(last)?;
    let mut gaps = Vec::new();
    for part in between.split_terminator('…') {
        let (gap, after) = rest.split_once(part)?;
        gaps.push(gap);
        rest = after;
    }
    gaps.push(rest);
    Some(gaps)
}

fn mute(trial: &mut Trial, function: &str) -> Option<()> {
    trial.muted.push(match function {
        // Also where the wrapper calls it.
        "syslog" => "SYSLOG | TRACE",
        "trace" => "TRACE",
        "fprintf" => "FPRINTF",
        _ => return None,
    });
    Some(())
}

fn set(trial: &mut Trial, gaps: &[&str]) -> Option<()> {
    let setting = match names(gaps[0]).next_back()? {
        "quota" => "s.quota",
        name @ ("option" | "extra") => name,
        _ => return None,
    };
    trial.settings += &format!("{setting} = {};", gaps[1].parse::<i64>().ok()?);
    Some(())
}

/// Assumes something of the arguments, which are what clients send.
fn on_entry(trial: &mut Trial, condition: &str) -> Option<()> {
    let head = trial.pair.versions[NEW].iter().position(|line| line.starts_with("long f("))?;
    trial.assume(NEW, head, condition);
    Some(())
}

/// Assumes the conditions that follow from the text at a place such as `old.c:31`.
fn on_line(trial: &mut Trial, at: &str, of: impl FnOnce(&str) -> Vec<String>) -> Option<()> {
    let (file, line) = at.rsplit_once(':')?;
    let side = FILES.iter().position(|name| *name == file)?;
    let index = trial.pair.index(side, line.parse().ok()?)?;
    let conditions = of(&trial.pair.versions[side][index]);
    conditions.iter().for_each(|condition| trial.assume(side, index, condition));
    (!conditions.is_empty()).then_some(())
}

/// Assumes the conditions that follow from each line of the old version that names a variable.
fn on_old_lines(trial: &mut Trial, name: &str, of: fn(&str, &str) -> Vec<String>) -> Option<()> {
    let lines = trial.pair.versions[OLD].iter().enumerate();
    let lines = lines.filter(|(_, line)| names(line).any(|it| it == name));
    let conditions: Vec<_> = lines.map(|(index, line)| (index, of(line.trim(), name))).collect();
    for (index, conditions) in &conditions {
        conditions.iter().for_each(|condition| trial.assume(OLD, *index, condition));
    }
    (!conditions.is_empty()).then_some(())
}

/// The condition of a `crash-fix` as C.
fn no_crash(words: &str) -> Option<String> {
    if let Some(gaps) = gaps("0 <= … < …", words).filter(|_| !words.contains("&&")) {
        return Some(format!("0 <= ({0}) && ({0}) < {1}", gaps[0], gaps[1]));
    }
    // Every pointer of a trial is null or good.
    let pointer = words.strip_suffix(" is a valid pointer").map(str::to_owned);
    let element = words.strip_suffix(" exists").map(|element| format!("&{element}"));
    (!words.contains('`')).then(|| pointer.or(element).unwrap_or(words.into()))
}

/// The argument at a position, counted from 1, of the first call of a function on a line.
fn argument(line: &str, function: &str, position: &str) -> Option<String> {
    let arguments = enclosed(&line[line.find(&format!("{function}("))? + function.len()..]);
    arguments.split(", ").nth(position.parse::<usize>().ok()?.checked_sub(1)?).map(str::to_owned)
}

fn has_value(line: &str, name: &str) -> Vec<String> {
    let is_read = line != format!("int {name};") && !line.starts_with(&format!("{name} = "));
    is_read.then(|| format!("{name} != MISSING")).into_iter().collect()
}

fn in_bounds(line: &str, array: &str) -> Vec<String> {
    let uses = line.match_indices(array).map(|(start, _)| line.split_at(start));
    let uses = uses.filter(|(before, _)| !before.ends_with("int "));
    let indices = uses.map(|(_, rest)| &rest[array.len()..]).filter(|rest| rest.starts_with('['));
    let inside = |rest| format!("({}) < sizeof {array} / sizeof *{array}", enclosed(rest));
    indices.map(inside).collect()
}

/// That what a line computes with a variable is exact, and that what it stores there fits.
fn fits(line: &str, name: &str) -> Vec<String> {
    let mut operations = arithmetic(line);
    operations.retain(|it| names(it.left).chain(names(it.right)).any(|used| used == name));
    let stored = operations.iter().filter(|_| line.starts_with(name));
    let stored = stored.map(|Operation { left, operator, right }| {
        format!("(__typeof__({name}))({left} {operator} {right}) == {left} {operator} {right}")
    });
    let declared = line.strip_suffix(';').and_then(|it| it.split_once(&format!(" {name} = ")));
    let initial = declared.filter(|(_, value)| names(value).eq([*value]));
    let initial = initial.map(|(ty, value)| format!("(__int128)({ty}){value} == {value}"));
    operations.iter().map(Operation::exact).chain(stored).chain(initial).collect()
}

/// An addition, subtraction or multiplication.
struct Operation<'t> {
    left: &'t str,
    operator: &'static str,
    right: &'t str,
}

impl Operation<'_> {
    fn exact(&self) -> String {
        format!("EXACT({}, {}, {})", self.left, self.operator, self.right)
    }

    fn defined(&self) -> String {
        format!("UNSIGNED({}, {}) || {}", self.left, self.right, self.exact())
    }
}

/// The operations on a line: those in parentheses, and that of an assignment such as `+=`.
fn arithmetic(line: &str) -> Vec<Operation<'_>> {
    let statement = line.trim().trim_end_matches(';');
    // After `*` stands an address.
    let starts = line.match_indices('(').filter(|(start, _)| !line[..*start].ends_with('*'));
    let groups: Vec<_> = starts.map(|(start, _)| enclosed(&line[start..])).collect();
    let mut operations = Vec::new();
    for operator in ["+", "-", "*"] {
        let assigned = operands(statement, &format!("{operator}="));
        let stepped = statement.strip_suffix(&operator.repeat(2)).map(|place| (place, "1"));
        let negated = groups.iter().filter(|_| operator == "-");
        let negated = negated.filter_map(|group| Some(("0", group.strip_prefix('-')?)));
        let inner = groups.iter().filter_map(|group| operands(group, operator));
        let all = inner.chain(negated).chain(assigned).chain(stepped);
        operations.extend(all.map(|(left, right)| Operation { left, operator, right }));
    }
    operations
}
