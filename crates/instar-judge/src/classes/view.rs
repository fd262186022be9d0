//! A version with the edits of some proposals applied, definition by definition on demand.

use std::sync::{Arc, Mutex, PoisonError};

use instar_ir::{Action, Condition, Definition, Exit, Expr, Function, Global, Language, Name};
use instar_ir::{Exposure, NamedKind, Origin, Program, Side, Statement, Type};
use rustc_hash::FxHashMap;

use super::Proposal;
use super::scope::Site;

/// One change to one version. Edits at sites are applied first, the last site first, so that a
/// site still means what it did in the written function.
#[derive(Clone)]
pub(super) struct Edit<'a> {
    side: Side,
    kind: Kind<'a>,
}

type Change<'a, T> = Arc<dyn Fn(&mut T) + Send + Sync + 'a>;

type Insertion<'a> = Arc<dyn Fn(&mut Function) -> Vec<Action> + Send + Sync + 'a>;

#[derive(Clone)]
enum Kind<'a> {
    Amend(Site, Change<'a, Action>),
    Redirect(Site, Change<'a, Exit>),
    Insert(Site, Insertion<'a>),
    Functions(Change<'a, Function>),
    Globals(Change<'a, Global>),
}

impl<'a> Edit<'a> {
    /// Changes the statement at a site.
    pub(super) fn amend(site: &Site, change: impl Fn(&mut Action) + Send + Sync + 'a) -> Self {
        Edit { side: site.side, kind: Kind::Amend(site.clone(), Arc::new(change)) }
    }

    pub(super) fn delete(site: &Site) -> Self {
        Edit::amend(site, |action| *action = assume(Expr::int(Type::INT, 1)))
    }

    /// Changes the exit of a site's block.
    pub(super) fn redirect(site: &Site, change: impl Fn(&mut Exit) + Send + Sync + 'a) -> Self {
        Edit { side: site.side, kind: Kind::Redirect(site.clone(), Arc::new(change)) }
    }

    /// Puts an action before a site.
    pub(super) fn insert(site: &Site, action: Action) -> Self {
        Edit::insert_with(site, move |_| vec![action.clone()])
    }

    /// Puts actions before a site; `make` may add locals for them.
    pub(super) fn insert_with(
        site: &Site,
        make: impl Fn(&mut Function) -> Vec<Action> + Send + Sync + 'a,
    ) -> Self {
        Edit { side: site.side, kind: Kind::Insert(site.clone(), Arc::new(make)) }
    }

    /// Where it applies, unless that is everywhere.
    pub(super) fn site(&self) -> Option<&Site> {
        match &self.kind {
            Kind::Amend(site, _) | Kind::Redirect(site, _) | Kind::Insert(site, _) => Some(site),
            Kind::Functions(_) | Kind::Globals(_) => None,
        }
    }

    /// Changes every function.
    pub(super) fn functions(side: Side, change: impl Fn(&mut Function) + Send + Sync + 'a) -> Self {
        Edit { side, kind: Kind::Functions(Arc::new(change)) }
    }

    /// Changes every global.
    pub(super) fn globals(side: Side, change: impl Fn(&mut Global) + Send + Sync + 'a) -> Self {
        Edit { side, kind: Kind::Globals(Arc::new(change)) }
    }
}

pub(super) fn assume(value: Expr) -> Action {
    Action::Assume(Condition { value, text: Origin::default() })
}

/// Turns a check into the assumption that it passes.
pub(super) fn trust(action: &mut Action) {
    if let Action::Check(condition, _) = action {
        *action = Action::Assume(condition.clone());
    }
}

pub(crate) struct View<'a> {
    written: &'a dyn Program,
    edits: Vec<Kind<'a>>,
    functions: Mutex<FxHashMap<Name, Arc<Function>>>,
}

impl<'a> View<'a> {
    pub(crate) fn new(written: &'a dyn Program, side: Side, proposals: &[&Proposal<'a>]) -> Self {
        let edits =
            proposals.iter().flat_map(|proposal| &proposal.edits).filter(|edit| edit.side == side);
        View {
            written,
            edits: edits.map(|edit| edit.kind.clone()).collect(),
            functions: Mutex::default(),
        }
    }

    fn edited(&self, written: &Function) -> Function {
        let mut function = written.clone();
        let mut insertions = Vec::new();
        for edit in &self.edits {
            match edit {
                Kind::Amend(site, change) if site.function == written.name => {
                    change(&mut function.blocks[site.block].statements[site.index].action);
                }
                Kind::Redirect(site, change) if site.function == written.name => {
                    change(&mut function.blocks[site.block].terminator.exit);
                }
                Kind::Insert(site, make) if site.function == written.name => {
                    insertions.push((site, make))
                }
                _ => {}
            }
        }
        insertions.sort_by_key(|(site, _)| site.index);
        for (site, make) in insertions.into_iter().rev() {
            let statements = make(&mut function)
                .into_iter()
                .map(|action| Statement { action, at: Origin(site.at.clone()) });
            function.blocks[site.block].statements.splice(site.index..site.index, statements);
        }
        for edit in &self.edits {
            if let Kind::Functions(change) = edit {
                change(&mut function);
            }
        }
        function
    }
}

impl Program for View<'_> {
    fn language(&self) -> Language {
        self.written.language()
    }

    fn function(&self, name: &str) -> Definition<Function> {
        match self.written.function(name) {
            Definition::Known(written) if !self.edits.is_empty() => {
                let functions = || self.functions.lock().unwrap_or_else(PoisonError::into_inner);
                let known = functions().get(name).cloned();
                let function = known.unwrap_or_else(|| Arc::new(self.edited(&written)));
                functions().insert(written.name.clone(), function.clone());
                Definition::Known(function)
            }
            definition => definition,
        }
    }

    fn global(&self, name: &str) -> Definition<Global> {
        let mut definition = self.written.global(name);
        for edit in &self.edits {
            if let (Kind::Globals(change), Definition::Known(global)) = (edit, &mut definition) {
                change(Arc::make_mut(global));
            }
        }
        definition
    }

    fn constant(&self, scope: &str, kind: NamedKind, name: &str) -> Option<u64> {
        self.written.constant(scope, kind, name)
    }

    fn users(&self, name: &str) -> Vec<Name> {
        self.written.users(name)
    }

    fn exposure(&self, name: &str) -> Exposure {
        self.written.exposure(name)
    }

    fn is_whole(&self) -> bool {
        self.written.is_whole()
    }
}
