//! Refuses programs that plainly were not built from the sources named, since a proof about other
//! sources says nothing of them. No test here shows that a program *was* built from them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use instar_ir::{Both, Side};
use memchr::memmem;

use crate::plan::{Pairs, immediate};
use crate::program::{Declaration, Function};
use crate::sources::words;
use crate::{Hazard, HazardKind, Program, Sources};

/// The texts of a program's files, by the paths that the compiler knew.
type Texts<'p> = BTreeMap<&'p str, Arc<str>>;

pub(super) fn hazards(
    programs: Both<&Program>,
    sources: &Sources<'_>,
    pairs: &Pairs,
    cleared: &BTreeSet<String>,
) -> Vec<Hazard> {
    if programs.old.build_id() == programs.new.build_id() {
        return vec![not_rebuilt(programs.new)];
    }
    let texts = Both::from_fn(|side| {
        let own = programs[side].source_files().filter(|path| !path.starts_with("usr/include/"));
        Texts::from_iter(own.filter_map(|path| Some((path, sources.compiled(side, path)?))))
    });
    let foreign = |side: Side| {
        let (program, texts) = (programs[side], &texts[side]);
        let sign = match texts.is_empty() {
            true => Some("none of the files that it was compiled from is there".into()),
            false => {
                misplaced(program, texts).or_else(|| missing_string(programs, sources, side, texts))
            }
        };
        let (name, sources) = (program.name(), &sources.names[side]);
        Some(HazardKind::Origin.of(name, format!("{name} was not built from {sources}: {}", sign?)))
    };
    let hazards = Vec::from_iter(Side::BOTH.into_iter().filter_map(foreign));
    if !hazards.is_empty() {
        return hazards;
    }
    let unseen = unseen(programs, pairs, &texts.new, cleared);
    unexplained(programs, sources, pairs, cleared).into_iter().chain(unseen).collect()
}

/// New code from a file outside the sources, which the check cannot have judged. Like any change
/// of behaviour, it can be accepted.
fn unseen(
    programs: Both<&Program>,
    pairs: &Pairs,
    texts: &Texts<'_>,
    cleared: &BTreeSet<String>,
) -> Option<Hazard> {
    let numbers =
        |function: &Function| Vec::from_iter(function.code.instructions.iter().map(immediate));
    let (function, file) = programs.new.functions.iter().enumerate().find_map(|(index, new)| {
        let file = &*new.declared.as_ref()?.file;
        let is_judged = texts.contains_key(file) || file.starts_with("usr/include/");
        let is_accepted = cleared.contains("all") || cleared.contains(new.identifier());
        let twin = pairs.twin(Side::New, index).map(|twin| &programs.old.functions[twin]);
        (!is_judged && !is_accepted && twin.is_none_or(|old| numbers(old) != numbers(new)))
            .then(|| (new.identifier(), file))
    })?;
    let reason = format!(
        "`{function}` has new code from /{file}, which is not among the sources; name all of \
         them, or pass --accept {function}"
    );
    Some(HazardKind::Origin.of(function, reason))
}

pub(super) fn not_rebuilt(new: &Program) -> Hazard {
    let reason =
        format!("{} is the very program that is to be replaced; build the new version", new.name());
    HazardKind::Origin.of(new.name(), reason)
}

/// A function that the program has from a line on which the source does not define it.
fn misplaced(program: &Program, texts: &Texts<'_>) -> Option<String> {
    let lines =
        BTreeMap::from_iter(texts.iter().map(|(path, text)| (*path, Vec::from_iter(text.lines()))));
    program.definitions.iter().find_map(|declared| {
        let Declaration { name, file, line, .. } = &**declared;
        let lines = lines.get(&**file)?;
        let there = lines.get((*line as usize).checked_sub(1)?).map_or("", |text| text.trim());
        // A macro can define a function whose name stands nowhere.
        let defines = |text: &&str| {
            text.starts_with(char::is_alphabetic)
                && !text.trim_end().ends_with(';')
                && text.contains(&format!("{name}("))
                && words(text).any(|word| *word == **name)
        };
        let is_misplaced = !words(there).any(|word| *word == **name)
            && (there.is_empty() || lines.iter().any(defines));
        let file = file.rsplit('/').next()?;
        is_misplaced.then(|| {
            format!("it has `{name}` from line {line} of {file}, where the source does not")
        })
    })
}

/// A string that the program lacks, though it took the place of one that the other program has.
fn missing_string(
    programs: Both<&Program>,
    sources: &Sources<'_>,
    side: Side,
    texts: &Texts<'_>,
) -> Option<String> {
    let other = if side == Side::Old { Side::New } else { Side::Old };
    let has = |side: Side, text: &str| {
        memmem::find(&programs[side].elf.memory, text.as_bytes()).is_some()
    };
    texts.iter().find_map(|(path, own)| {
        let theirs = sources.compiled(other, path).filter(|theirs| theirs != own)?;
        let (own, theirs) = (strings(own), strings(&theirs));
        own.iter().find_map(|(around, own)| {
            let ([own], [theirs]) = (&own[..], &theirs.get(around)?[..]) else { return None };
            // A compiler builds a short string from pieces, but then it does so with both.
            let is_comparable = own.len().min(theirs.len()) > 64 || own.len() == theirs.len();
            let is_missing =
                own != theirs && is_comparable && !has(side, own) && has(other, theirs);
            is_missing.then(|| format!("it lacks the string \"{own}\""))
        })
    })
}

/// The plain strings of a text, by the rest of their lines.
fn strings(text: &str) -> BTreeMap<(&str, &str), Vec<&str>> {
    let mut strings = BTreeMap::<_, Vec<_>>::new();
    for line in text.lines() {
        if let [before, string, after] = Vec::from_iter(line.split('"'))[..]
            && string.len() >= 4
            && !string.contains('\\')
            && !["//", "/*", "* ", "#include"]
                .iter()
                .any(|mark| before.trim_start().starts_with(mark))
        {
            strings.entry((before, after)).or_default().push(string);
        }
    }
    strings
}

/// The functions that have other numbers in their code, though nothing that bears on them changed.
fn unexplained(
    programs: Both<&Program>,
    sources: &Sources<'_>,
    pairs: &Pairs,
    cleared: &BTreeSet<String>,
) -> Vec<Hazard> {
    let changed = sources
        .changes
        .iter()
        .flat_map(|change| [&change.places.old, &change.places.new])
        .flatten();
    let changed = BTreeSet::from_iter(changed.map(|place| &*place.identifier));
    let callers: String =
        sources.changes.iter().filter_map(|change| sources.text(Side::New, change)).collect();
    let called = BTreeSet::from_iter(words(&callers));
    let is_unexplained = |twins: &Both<&Function>| {
        let numbers = twins.map(|twin| twin.code.instructions.iter().map(immediate));
        // The numbers of lines get into code, as in `assert`.
        let lines = || {
            Both::from_fn(|side| {
                Vec::from_iter(programs[side].statements(twins[side]).map(|it| it.line))
            })
        };
        let text = || {
            sources.excerpts(
                Side::New,
                programs.new.statements(twins.new).map(|it| (&*it.file, it.line)),
                3,
            )
        };
        !numbers.old.eq(numbers.new)
            && twins
                .new
                .declared
                .as_ref()
                .is_some_and(|it| sources.compiled(Side::New, &it.file).is_some())
            && !twins.new.is_clone()
            && !cleared.contains(twins.new.identifier())
            && twins
                .new
                .sources()
                .all(|it| !changed.contains(&*it.name) && !called.contains(&*it.name))
            && matches!(lines(), Both { old, new } if old == new)
            && !words(&text()).any(|word| changed.contains(word))
    };
    let twins = pairs.functions.all.iter().filter(|pair| pairs.twin(Side::Old, pair.old).is_some());
    let twins = twins.map(|pair| Both::from_fn(|side| &programs[side].functions[pair[side]]));
    let hazard = |twins: Both<&Function>| {
        let name = twins.new.identifier();
        let reason = format!(
            "`{name}` has other numbers in its code, and the sources do not say why; name the sources \
             and the -D options of both builds, or pass --accept {name}"
        );
        HazardKind::Origin.of(name, reason)
    };
    twins.filter(is_unexplained).map(hazard).collect()
}
