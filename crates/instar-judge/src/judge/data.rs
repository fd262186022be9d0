//! Judging a global whose type or initialiser changed.

use instar_ir::{Both, Definition, Expr, Global, Name, Side};
use instar_prove::assumption::{Alike, Holder, NoOverflow, NoOverrun, Relaid, Unsent};
use instar_prove::assumption::{added_rows, is_wider, literal};
use instar_prove::summary::Plan;
use instar_prove::{Member, Proof, Site, writer};

use super::case::Judge;
use super::proved::Proved;
use crate::budget::Depth;
use crate::classes::{Proposal, is_reworded_global, renumbering};
use crate::{Class, Finding, Parting};

/// How many functions are proved on behalf of one constant.
const MOST_READERS: usize = 16;

impl Judge<'_> {
    pub(crate) fn data(self, name: &Name) -> Finding {
        self.prove_data(name).map_or_else(|finding| *finding, |proved| proved.finding())
    }

    pub(super) fn prove_data(self, name: &Name) -> Result<Proved, Box<Finding>> {
        let globals = self.definitions(|program| program.global(name))?;
        let globals = globals.map(|global| &**global);
        let at =
            Parting { old: Some(globals.old.at.0.clone()), new: Some(globals.new.at.0.clone()) };
        let ways = [Self::by_content, Self::by_readers, Self::by_text, Self::by_rows];
        match ways.iter().find_map(|prove| prove(self, globals)) {
            Some(proved) => Ok(proved.placed(&at)),
            None => {
                let reason = writer(self.written(), name).unwrap_or_else(|| difference(globals));
                Err(Finding { parting: at, ..Finding::unproven(reason) }.into())
            }
        }
    }

    fn assuming(self, name: &Name, assumed: Vec<Proposal>) -> Option<Proved> {
        let is_allowed = assumed.iter().all(|it| self.options.allowed.contains(&it.class));
        let assumptions = assumed.iter().map(|it| it.assumption.clone()).collect();
        let proof = is_allowed.then(|| Proof::of_data(self.written(), name, assumptions))??;
        Some(Proved { proof, assumed })
    }

    /// It starts with the same values, though perhaps laid out anew, wider or longer.
    fn by_content(self, globals: Both<&Global>) -> Option<Proved> {
        let name = &globals.new.name;
        let relaid = Proposal::new(Class::Layout, Relaid::Global(name.clone()));
        let grown = match globals.map(|global| global.scalar).both() {
            Some(types) if is_wider(types.old, types.new) => {
                let (holder, functions) =
                    (Holder::Member(Member::Global(name.clone())), Vec::new());
                Proposal::new(Class::Widening, NoOverflow::Holder { holder, types, functions })
            }
            _ => Proposal::new(Class::Widening, NoOverrun::Global(name.clone())),
        };
        let mut sets = vec![vec![], vec![relaid.clone()], vec![grown.clone()]];
        sets.push(vec![relaid.clone(), grown]);
        if let Some(renumbered) = renumbering(self.options, Vec::new()) {
            sets.insert(1, vec![renumbered.clone()]);
            sets.push(vec![relaid, renumbered]);
        }
        let proved = sets.into_iter().find_map(|assumed| self.assuming(name, assumed))?;
        let is_relaid = proved.assumed.iter().any(|it| it.class == Class::Layout);
        (!is_relaid || !self.versions.old.transfers_global(name)).then_some(proved)
    }

    /// A private constant is part of the functions that read it, and as good as they are.
    fn by_readers(self, globals: Both<&Global>) -> Option<Proved> {
        let is_constant = globals.old.read_only && globals.new.read_only;
        let readers = is_constant.then(|| self.users(&globals.new.name, 0..=MOST_READERS))??;
        let prove = |reader| {
            let case = self.case(reader, Plan::default(), true).ok()?;
            case.prove_only(Depth::Quick).or_else(|_| case.prove_only(Depth::Thorough)).ok()
        };
        let parts: Vec<_> = readers.users().iter().map(prove).collect::<Option<_>>()?;
        Proved::from_parts(&parts, |proofs| Proof::through_users(self.written(), readers, proofs))
    }

    fn by_text(self, globals: Both<&Global>) -> Option<Proved> {
        let name = &globals.new.name;
        let reworded = Proposal::new(Class::Message, Alike::Global(name.clone()));
        is_reworded_global(self.versions, globals).then(|| self.assuming(name, vec![reworded]))?
    }

    /// A table in which words are looked up gains rows for new words. A row that points to a new
    /// variable is how a parser comes to write a new setting.
    fn by_rows(self, globals: Both<&Global>) -> Option<Proved> {
        let (version, table, rows) = (&self.versions.new, &globals.new.name, added_rows(globals)?);
        let comparisons = |user: &Name| {
            let function = version.program.function(user).known()?;
            let compares =
                |site: &Site| site.call().is_some_and(|it| version.mismatch(it).is_some());
            let sites = Vec::from_iter(Site::all(Side::New, &function).filter(compares));
            (!sites.is_empty()).then_some(sites)
        };
        let users = version.program.users(table);
        let users = users.iter().filter(|user| *user != table);
        let comparisons = users.map(comparisons).collect::<Option<Vec<_>>>()?.concat();
        let propose = |row: &Vec<Expr>| {
            let word = row
                .iter()
                .find_map(|it| if let Expr::Text(word) = it { Some(word) } else { None })?;
            let takes_over = |part: &Expr| {
                matches!(part, Expr::Text(known)
                    if comparisons.iter().any(|site| version.may_capture(site, word, known)))
            };
            let is_setting = row.iter().any(|value| {
                matches!(value, Expr::Global(it) if self.versions.old.program.global(it) == Definition::Absent)
            });
            let class = if is_setting { Class::Config } else { Class::Enum };
            let unsent = Unsent::Row { table: table.clone(), word: word.clone(), is_setting };
            let is_apart = !globals.old.initial.iter().any(|it| it.value.contains(&takes_over));
            (is_apart && !comparisons.is_empty()).then(|| Proposal::new(class, unsent))
        };
        self.assuming(table, rows.iter().map(propose).collect::<Option<_>>()?)
    }
}

fn difference(globals: Both<&Global>) -> String {
    let value = |global: &&Global| {
        Some(literal(
            global.scalar?,
            global.initial.first().map_or(Some(0), |i| i.value.constant())?,
        ))
    };
    let sizes = globals.map(|global| global.size.constant().unwrap_or_default());
    match globals.map(value).both() {
        Some(Both { old, new }) if old != new => {
            format!("its initial value changed from {old} to {new}")
        }
        _ if let Some(rows) = crate::differences::of_global(globals) => {
            format!("its initial content changed: {rows}")
        }
        _ if sizes.old != sizes.new => {
            format!("its size changed from {} to {} bytes", sizes.old, sizes.new)
        }
        _ => "its type or initial content changed".into(),
    }
}
