//! One decision for a reviewer: an item that needs review, with those that change for its reason.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::look::Room;
use super::wording::{self, Fact, Facts};
use crate::Report;
use crate::report::{Cause, CauseKind, Item, Kind, Place, Status, Verdict};

pub(super) struct Finding<'r> {
    /// The item that is shown in full: the one that the others follow, or else the worst of them.
    pub(super) head: &'r Item,
    /// The other items that need review for the same reason.
    pub(super) folded: Vec<&'r Item>,
    /// That reason, if any item is folded.
    pub(super) causes: &'r [Cause],
    /// Whether the head is only an example, so that the finding goes by the name of its cause.
    pub(super) is_of_cause: bool,
}

impl<'r> Finding<'r> {
    /// Every item that needs review in just one finding. The worst come first, and among equals
    /// what was edited, by file and line.
    pub(super) fn all(report: &'r Report) -> Vec<Finding<'r>> {
        let mut together = BTreeMap::<_, Vec<&Item>>::new();
        for (at, item) in report.items.iter().enumerate().filter(|(_, it)| it.needs_review()) {
            together.entry(item.group.ok_or(at)).or_default().push(item);
        }
        let finding = |(key, mut items): (Result<usize, usize>, Vec<&'r Item>)| {
            let group = key.ok().filter(|_| items.len() > 1).map(|at| &report.groups[at]);
            let lead = group.and_then(|group| group.lead).map(|at| &report.items[at]);
            // A table has no example of its own, so a user that has one says more.
            let worst = items.iter().filter_map(|item| item.verdict).max();
            let lead = lead.filter(|lead| lead.kind == Kind::Function || lead.verdict == worst);
            let is_lead = |item: &Item| lead.is_some_and(|lead| std::ptr::eq(lead, item));
            items.sort_by_key(|it| (it.auxiliary, !is_lead(it), Reverse(it.verdict), it.kind));
            let head = items.remove(0);
            let causes = group.map_or(&[][..], |group| &group.causes);
            Finding { head, folded: items, causes, is_of_cause: group.is_some() && !is_lead(head) }
        };
        let mut all = Vec::from_iter(together.into_iter().map(finding));
        all.sort_by_key(|it| {
            let Item { status, file, .. } = it.head;
            (Reverse(it.verdict()), *status != Status::Changed, file, it.head.place().line)
        });
        all
    }

    /// An item by itself.
    pub(super) fn alone(head: &'r Item) -> Self {
        Finding { head, folded: Vec::new(), causes: &[], is_of_cause: false }
    }

    pub(super) fn items(&self) -> impl Iterator<Item = &'r Item> + Clone + use<'r, '_> {
        [self.head].into_iter().chain(self.folded.iter().copied())
    }

    /// The worst verdict of its items. Tests count only if the product has no part in it.
    pub(super) fn verdict(&self) -> Option<Verdict> {
        let alike = self.items().filter(|item| item.auxiliary == self.head.auxiliary);
        alike.filter_map(|item| item.verdict).max()
    }

    fn cause(&self) -> Option<&'r Cause> {
        self.causes.first().filter(|_| self.is_of_cause)
    }

    pub(super) fn name(&self) -> &'r str {
        self.cause().map_or(&self.head.name, |cause| &cause.name)
    }

    /// Where it lies, unless its name says so.
    pub(super) fn place(&self) -> Option<Place> {
        let is_file = matches!(self.head.kind, Kind::Program | Kind::File | Kind::Header);
        self.cause().map_or((!is_file).then(|| self.head.place()), |it| it.at.new.clone())
    }

    pub(super) fn remarks(&self) -> Vec<String> {
        self.cause().map_or_else(|| wording::remarks(self.head), |it| vec![it.kind.to_string()])
    }

    /// What changes, in one sentence of at most `width` characters that counts what it leaves out.
    pub(super) fn gist(&self, width: usize) -> String {
        let others = self.items().filter(|item| item.name != self.name()).count();
        let conditions = self.head.differences.iter().flatten().skip(1).count();
        let counts = [
            (
                if self.head.status == Status::Changed && !self.is_of_cause {
                    conditions
                } else {
                    0
                },
                "condition",
            ),
            (others, if self.is_of_calls() { "caller" } else { "user" }),
        ];
        let counts = counts.iter().filter(|(count, _)| *count > 0);
        let counts = Vec::from_iter(counts.map(|&(count, noun)| wording::plural(count, noun)));
        let rest = if counts.is_empty() { "".into() } else { format!(" (+{})", counts.join(", ")) };
        let sentence = self.cause().map_or_else(|| wording::gist(self.head), ToString::to_string);
        wording::clip(&sentence, width.saturating_sub(rest.len())) + &rest
    }

    pub(super) fn facts(&self, room: Room) -> Facts {
        let mut facts = Facts::of(self.head, room);
        let causes = Vec::from_iter(self.causes.iter().map(ToString::to_string));
        let causes = wording::list(&causes, room.width.max(2 * Room::LINE));
        let (own, users): (Vec<_>, Vec<_>) = self.items().partition(|it| it.name == self.name());
        let named = |width: usize| {
            let tally = wording::tally_of(users.iter().copied());
            let names = Vec::from_iter(users.iter().map(|item| &item.name));
            format!("{tally}: {}", wording::list(&names, width.saturating_sub(tally.len() + 2)))
        };
        if self.is_of_cause {
            let causes = own.iter().find_map(|item| item.reason.clone()).unwrap_or(causes);
            let example = format!("{} at {}", self.head.name, self.head.place());
            facts.lead.retain(|fact| fact.label != "cause");
            let said = [("cause", causes), ("used by", named(room.names)), ("such as", example)];
            facts.lead.splice(..0, Fact::all(said));
            facts.rest.retain(|fact| !matches!(fact.label, "callers" | "clients"));
        } else if self.is_of_calls() {
            let also = format!("{causes}, and nothing else changed in {}", named(room.names / 2));
            facts.rest.splice(..0, Fact::all([("also", also)]));
        } else if !self.folded.is_empty() {
            facts.rest.retain(|fact| fact.label != "callers");
            facts.rest.splice(..0, Fact::all([("used by", named(room.names))]));
        }
        facts
    }

    /// Whether the folded items are callers that pass something new.
    fn is_of_calls(&self) -> bool {
        let kind = self.causes.first().map(|cause| cause.kind);
        matches!(kind, Some(CauseKind::Parameter | CauseKind::Flag))
    }
}
