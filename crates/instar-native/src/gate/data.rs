//! The rule for data: unproved code may not read what unproved code wrote, until a person has
//! cleared that pair of functions.
//!
//! Taken by whole functions, nearly every release has such a pair. So only the writes and reads
//! that change count, and only where no unchanged code shows that the data means what it did.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use instar_c::Status;
use instar_ir::{
    Both, Definition, Expr, Name, NamedKind, Side, Type, address_root, bare, identifier,
};
use instar_prove::Member;

use super::accesses::{Access, Bodies, every, reads, writes};
use super::allocators::Allocators;
use super::body::{Body, Sink};
use super::findings::{Findings, Untouched};
use super::homes::Homes;
use super::records::Records;
use super::shapes;
use super::start_up::StartUp;
use super::subject::Versions;
use super::trace::{Trace, Tracer};
use crate::{Change, HazardKind, Proof};

/// How many unchanged writers make data [common](Rule::is_common).
const COMMON: usize = 8;

/// A function that differs, with the accesses of either version that its difference bears on.
struct Edit<'a> {
    change: &'a Change,
    is_suspect: bool,
    bodies: Both<Option<Rc<Body>>>,
    steps: Both<Vec<usize>>,
    trace: Trace,
}

/// Why the new version of one function may misread what the old version of another left.
struct Pair {
    /// Goes on from the name of the writer.
    words: String,
    /// Memory that shows, if it is untouched, that the writer has left nothing.
    memory: Option<Untouched>,
}

struct Rule<'a> {
    versions: &'a Versions<'a>,
    records: &'a Records<'a>,
    bodies: &'a Bodies<'a>,
    start_up: StartUp<'a>,
    edits: Vec<Edit<'a>>,
}

/// `settled` names the new variables and fields that get a value at the switch.
pub(super) fn judge(
    versions: &Versions<'_>,
    records: &Records<'_>,
    settled: &BTreeSet<String>,
    findings: &mut Findings,
) {
    let bodies = &Bodies::new(versions, records);
    let rule =
        Rule { versions, records, bodies, start_up: StartUp::new(versions), edits: edits(bodies) };
    // Nobody should be asked to weigh a suspicion if only a restart helps anyway.
    let is_lost = findings.hazards.iter().any(|hazard| hazard.kind == HazardKind::Layout);
    let mut pairs = BTreeMap::<String, (&str, Vec<Pair>)>::new();
    for writer in &rule.edits {
        for reader in &rule.edits {
            let is_open = |write: &&Access| {
                let name = write.member.name();
                !settled.contains(identifier(name)) && !versions.is_given(name)
            };
            let written = writer.trace.writes.iter().filter(is_open);
            let found =
                written.filter(|_| !is_lost).filter_map(|write| rule.pair(writer, write, reader));
            let found = Vec::from_iter(found.chain(rule.hand_over(writer, reader)));
            if !found.is_empty() {
                pairs
                    .insert(format!("{}:{}", writer.name(), reader.name()), (writer.name(), found));
            }
        }
    }
    for (name, (writer, mut found)) in pairs {
        if versions.cleared.contains(&name) {
            findings.notes.push(format!("cleared as {name}: `{writer}` {}", found[0].words));
            continue;
        }
        if let Some(sure) = found.iter().position(|pair| pair.memory.is_none()) {
            found = vec![found.swap_remove(sure)];
        }
        found.sort_by(|a, b| a.words.cmp(&b.words));
        found.dedup_by(|a, b| a.words == b.words);
        for Pair { words, memory } in found {
            let reason = format!(
                "`{writer}` {words}. If the new code can take the data that is there, \
                 clear the pair with --accept {name}"
            );
            findings.refuse_unless(memory, HazardKind::Data.of(&name, reason));
        }
    }
    let is_unread = |change: &&Change| {
        let is_unread =
            |side| matches!(versions.code[side].function(&change.name), Definition::Unreadable(_));
        change.status == Status::Changed && Side::BOTH.into_iter().any(is_unread)
    };
    for name in versions.changed_functions().filter(is_unread).map(|it| identifier(&it.name)) {
        findings.notes.push(format!(
            "`{name}` could not be read, so nothing is known of the data that it writes and reads; \
             pass the -D and -I options of the build"
        ));
    }
    for edit in rule.edits.iter().filter(|edit| edit.change.proof > Proof::Equivalent) {
        let Some(body) = &edit.bodies.new else { continue };
        if edit.steps.new.iter().any(|step| rule.start_up.has(&body.steps[*step].site)) {
            let name = edit.name();
            findings.notes.push(format!("`{name}` changes in code that has already run, which takes effect at the next start"));
        }
    }
}

fn edits<'a>(bodies: &'a Bodies<'a>) -> Vec<Edit<'a>> {
    let suspects = &suspects(bodies.versions);
    let allocators = &Allocators::new(bodies);
    let is_allocator = &|name: &Name| {
        let is_so = |side| bodies.get(side, name).is_none() || allocators.has(side, name);
        Side::BOTH.into_iter().all(is_so)
    };
    let edit = |change: &'a Change| {
        let own = Both::from_fn(|side| bodies.get(side, &change.name));
        let steps = Both::from_fn(|side| {
            own[side].as_ref().map_or(Vec::new(), |body| {
                shapes::surplus(body, own[side.other()].as_deref(), allocators)
            })
        });
        let mut trace = Trace::default();
        for (side, body) in
            Side::BOTH.into_iter().filter_map(|side| Some((side, own[side].as_ref()?)))
        {
            let found =
                Tracer { bodies, side, suspects, is_allocator }.follow(body, steps[side].clone());
            trace.writes.extend(found.writes);
            trace.reads.extend(found.reads);
        }
        Edit { change, is_suspect: suspects.contains(&change.name), bodies: own, steps, trace }
    };
    let edits = bodies.versions.changed_functions().map(edit);
    edits.filter(|edit| !edit.steps.old.is_empty() || !edit.steps.new.is_empty()).collect()
}

/// The definitions that are not proved, and those of one version that serve them.
fn suspects(versions: &Versions<'_>) -> BTreeSet<Name> {
    let changes = &versions.sources.changes;
    let mut all =
        BTreeSet::from_iter(changes.iter().filter(|it| it.is_unproved()).map(|it| it.name.clone()));
    let serves = |change: &Change, all: &BTreeSet<Name>| {
        let side = if change.status == Status::Removed { Side::Old } else { Side::New };
        change.proof == Proof::Needless
            && !all.contains(&change.name)
            && versions.users(side, &change.name).iter().any(|user| all.contains(user))
    };
    while let Some(helper) = changes.iter().find(|change| serves(change, &all)) {
        all.insert(helper.name.clone());
    }
    all
}

impl Edit<'_> {
    fn name(&self) -> &str {
        identifier(&self.change.name)
    }

    /// The data that one version of the function itself reads, or writes.
    fn members(&self, side: Side, kind: fn(&Rc<Body>, usize) -> Vec<Access>) -> BTreeSet<Member> {
        self.bodies[side].iter().flat_map(|body| every(body, kind)).map(|it| it.member).collect()
    }

    /// The data that it reads, or writes, no longer.
    fn dropped(&self, kind: fn(&Rc<Body>, usize) -> Vec<Access>) -> BTreeSet<Member> {
        &self.members(Side::Old, kind) - &self.members(Side::New, kind)
    }
}

impl Rule<'_> {
    fn pair(&self, writer: &Edit<'_>, write: &Access, reader: &Edit<'_>) -> Option<Pair> {
        let mut met = reader.trace.reads.iter().filter(|read| read.meets(write));
        let read = met.rfind(|read| self.sees_the_past(reader, read))?;
        let (data, reader_name) = (identifier(write.member.name()), reader.name());
        let (written, taken) = (write.site().at(), read.site().at());
        let is_start_up = || self.start_up.has(write.site());
        if self.is_new(write) {
            let why = match () {
                _ if starts_so(self.versions, write) => return None,
                _ if is_start_up() => "and will not run again",
                _ if self.is_trusted_pointer(write, read) => "and has not done so for what exists",
                _ if !reader.dropped(reads).is_disjoint(&writer.members(Side::Old, writes)) => {
                    "beside data that it wrote before"
                }
                _ => return None,
            };
            let words = format!(
                "fills the new `{data}` ({written}) {why}, and `{reader_name}` reads it ({taken})"
            );
            return self.lasts(&write.member).then_some(Pair { words, memory: None });
        }
        let is_harmless = !writer.is_suspect
            || !reader.is_suspect
            || self.is_merged(&write.member)
            || self.is_anchored(write)
            || self.is_common(&write.member)
            || !self.lasts(&write.member);
        (!is_harmless).then(|| Pair {
            words: format!(
                "changes how it writes `{data}` ({written}), and `{reader_name}` how it reads it ({taken})"
            ),
            memory: self.memory(write).filter(|_| !is_start_up()),
        })
    }

    /// A writer that now stores a pointer to a new function, which takes over work of the reader's:
    /// what the old writer built does not lead there, so that work would be left undone.
    fn hand_over(&self, writer: &Edit<'_>, reader: &Edit<'_>) -> Option<Pair> {
        reader.bodies.new.as_ref().filter(|_| reader.is_suspect && writer.is_suspect)?;
        writer.trace.writes.iter().filter(|write| write.site().side == Side::New).find_map(|write| {
            let Expr::Function(name) = bare(write.value()) else { return None };
            let heir = self.edits.iter().find(|it| it.change.name == *name && it.bodies.old.is_none())?;
            let moved = (&reader.dropped(writes) & &heir.members(Side::New, writes)).pop_first()?;
            let words = format!(
                "now stores a pointer to the new `{}` ({}), which writes `{}` in place of `{}`, \
                 and the data that it built before has no such pointer",
                heir.name(),
                write.site().at(),
                identifier(moved.name()),
                reader.name()
            );
            Some(Pair { words, memory: None })
        })
    }

    /// Whether the new version reads, while it serves, a value from before the switch. One that
    /// only goes back where it came from, as a counter's does, is not yet used.
    fn sees_the_past(&self, reader: &Edit<'_>, read: &Access) -> bool {
        let is_fed_back = |write: Access| {
            write.member == read.member && write.feedback().any(|it| it.step == read.step)
        };
        let is_kept = match (read.site().side, &read.body.steps[read.step].sink) {
            (Side::New, _) => true,
            // A check that goes leaves the rest to trust the data.
            (Side::Old, Sink::Test) => reader.members(Side::New, reads).contains(&read.member),
            (Side::Old, _) => {
                let new = self.bodies.get(Side::New, &read.body.function.name);
                new.is_some_and(|body| every(&body, reads).iter().any(|it| it.meets(read)))
            }
        };
        is_kept
            && read.is_exposed()
            && !every(&read.body, writes).into_iter().any(is_fed_back)
            && !self.start_up.has(read.site())
    }

    /// Whether the old version knew nothing of the variable, field or flag that is written.
    fn is_new(&self, write: &Access) -> bool {
        let scope = &write.body.function.name;
        let is_new_flag = |expr: &Expr| {
            matches!(expr, Expr::Named(_, flag) if matches!(flag.kind, NamedKind::Macro | NamedKind::Label)
                && self.versions.code.old.constant(scope, flag.kind, &flag.name).is_none())
        };
        let name = write.member.name();
        write.site().side == Side::New
            && (write.bits != u64::MAX && write.value().contains(&is_new_flag)
                || self.versions.users(Side::Old, name).is_empty()
                    && !self.records.renamed.values().any(|renamed| renamed == name))
    }

    /// Whether the data is a pointer that the reader neither sets nor tests.
    fn is_trusted_pointer(&self, write: &Access, read: &Access) -> bool {
        let tests =
            (0..read.body.steps.len()).filter(|it| matches!(read.body.steps[*it].sink, Sink::Test));
        let tested = read.body.sources(tests).into_iter().flat_map(|step| reads(&read.body, step));
        write.value().ty() == Type::Pointer
            && !tested.chain(every(&read.body, writes)).any(|it| it.member == write.member)
    }

    /// Whether it is a number whose initial value changes. The plan then refuses unless the
    /// process still has the old one, and gives it the new.
    fn is_merged(&self, member: &Member) -> bool {
        let initial = Both::from_fn(|side| initial(self.versions, side, member));
        initial.both().is_some_and(|initial| initial.old != initial.new)
    }

    /// Whether the new version still writes such a value in an unchanged way, so that its readers
    /// must still take it. That says nothing of the order of elements.
    fn is_anchored(&self, write: &Access) -> bool {
        let is_changed = |other: &Access| {
            let mut changed = self.edits.iter().flat_map(|edit| &edit.trace.writes);
            changed.any(|it| it.site() == other.site() && it.member == other.member)
        };
        let constant = write.value().constant();
        let is_like = |other: &Access| match other.value().constant() {
            _ if write.bits != u64::MAX => other.bits == write.bits,
            Some(_) => other.value().constant() == constant,
            None => other.bits == u64::MAX && !other.feedback().any(|it| it.is_exposed()),
        };
        let anchors = |other: Access| {
            other.meets(write) && !other.is_element && is_like(&other) && !is_changed(&other)
        };
        !write.is_element
            && self
                .bodies
                .using(Side::New, write.member.name())
                .flat_map(|it| every(&it, writes))
                .any(anchors)
    }

    /// Whether so many unchanged functions write it that it holds all sorts of values, as the
    /// pointer in a program's type of strings does. Its name then ties no writer to a reader.
    fn is_common(&self, member: &Member) -> bool {
        let is_unchanged_writer = |body: &Rc<Body>| {
            self.edits.iter().all(|edit| edit.change.name != body.function.name)
                && every(body, writes).iter().any(|write| write.member == *member)
        };
        let writers = self.bodies.using(Side::New, member.name()).filter(is_unchanged_writer);
        writers.take(COMMON).count() == COMMON
    }

    fn lasts(&self, member: &Member) -> bool {
        member.record().is_none_or(|record| Homes::of(self.versions, self.records, record).last())
    }

    /// The part of a variable that a write goes to, or goes through.
    fn memory(&self, write: &Access) -> Option<Untouched> {
        let (global, part) = match (&write.member, address_root(&write.address)) {
            (Member::Global(global), _) => (global, None),
            (_, Expr::Global(global)) if write.site().side == Side::Old && !write.is_element => {
                let offset = write
                    .address
                    .evaluate(&mut |leaf| matches!(leaf, Expr::Global(_)).then_some(0));
                (global, offset.map(|offset| offset..offset + write.value().ty().bytes()))
            }
            (_, Expr::Global(global)) => (global, None),
            _ => return None,
        };
        Untouched::of(self.versions.programs.old, self.versions.variable(Side::Old, global)?, part)
    }
}

/// The number that a scalar variable starts with.
fn initial(versions: &Versions<'_>, side: Side, member: &Member) -> Option<u64> {
    let Member::Global(name) = member else { return None };
    let global = versions.code[side].global(name).known().filter(|it| it.scalar.is_some())?;
    global.initial.first().map_or(Some(0), |initial| initial.value.constant())
}

/// Whether a write stores what new data holds anyway.
fn starts_so(versions: &Versions<'_>, write: &Access) -> bool {
    write.value().constant() == Some(initial(versions, Side::New, &write.member).unwrap_or(0))
}
