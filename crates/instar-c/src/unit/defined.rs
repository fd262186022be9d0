//! One definition of a unit.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use instar_ir::{Action, Call, Callee, Expr, Function, Global, Name, Named, NamedKind};

use crate::digest::Digest;
use crate::source::Source;
use crate::syntax::Sketch;
use crate::{Kind, Place};

/// A function or variable as one unit defines it.
#[derive(Debug)]
pub(crate) struct Defined {
    pub kind: Kind,
    /// Its name in its unit.
    pub name: Name,
    pub place: Place,
    /// Its text in its file.
    pub bytes: Range<usize>,
    /// Where in that file the tokens stand that were compiled, if it has directives in it.
    pub active: Vec<usize>,
    /// Stands for its tokens with their macros expanded.
    pub tokens: Digest,
    /// If it has no body, stands for the declarations that it depends on.
    pub context: Digest,
    /// If it has no body, the identifiers in it.
    pub words: Vec<Digest>,
    pub body: Option<Body>,
    /// The functions, globals and fields that its body refers to, each once, in a fixed order.
    pub references: Vec<Name>,
    /// Why it has no body, or why its body does not say all that it does.
    pub problem: Option<Arc<str>>,
    /// Whether the problem is a syntax error.
    pub malformed: bool,
    /// Its attributes that matter to the linker or the loader, in words.
    pub traits: Vec<String>,
    /// Whether a shared library keeps it to itself.
    pub hidden: bool,
    /// Whether it stands in a file of the tree, and not in a system header.
    pub in_tree: bool,
    /// Whether it lies inside another definition, as a static local does.
    pub nested: bool,
}

/// What a definition is lowered to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Body {
    Function(Function),
    Data(Global),
}

impl Defined {
    /// The trait of a definition that gives way to any other.
    pub(super) const WEAK: &str = "is weak";

    pub(crate) fn is_weak(&self) -> bool {
        self.traits.iter().any(|it| it == Defined::WEAK)
    }

    /// A definition of which nothing is known yet but its place.
    pub(super) fn at(kind: Kind, place: Place, bytes: Range<usize>, label: &str) -> Defined {
        Defined {
            kind,
            name: match place.exported {
                true => place.identifier.clone(),
                false => format!("{label}:{}", place.identifier).into(),
            },
            place,
            bytes,
            active: Vec::new(),
            tokens: Digest::default(),
            context: Digest::default(),
            words: Vec::new(),
            body: None,
            references: Vec::new(),
            problem: None,
            malformed: false,
            traits: Vec::new(),
            hidden: false,
            in_tree: true,
            nested: false,
        }
    }

    pub(super) fn with_body(self, body: Body) -> Defined {
        Defined {
            references: body.references().into_iter().cloned().collect(),
            body: Some(body),
            ..self
        }
    }

    pub(super) fn sketched(
        sketch: &Sketch,
        (file, source): (&str, &Source),
        label: &str,
        problem: &Arc<str>,
    ) -> Defined {
        let defined =
            Defined::at(sketch.kind, source.place(file, sketch), sketch.bytes.clone(), label);
        Defined { tokens: sketch.digest, problem: Some(problem.clone()), ..defined }
    }
}

impl Body {
    /// Lets `edit` change every expression, innermost first.
    pub(crate) fn rewrite(&mut self, mut edit: impl FnMut(&mut Expr)) {
        match self {
            Body::Function(function) => function.rewrite(edit),
            Body::Data(global) => {
                let initial =
                    global.initial.iter_mut().flat_map(|part| [&mut part.offset, &mut part.value]);
                let all = initial.chain([&mut global.size]).chain(&mut global.element);
                all.for_each(|expr| expr.rewrite(&mut edit));
            }
        }
    }

    /// Lets `rename` change its own name and that of every function and global that it refers to.
    pub(crate) fn rename(&mut self, mut rename: impl FnMut(&Name) -> Name) {
        self.rewrite(|expr| {
            if let Expr::Global(name) | Expr::Function(name) = expr {
                *name = rename(name);
            }
        });
        match self {
            Body::Data(global) => global.name = rename(&global.name),
            Body::Function(function) => {
                function.name = rename(&function.name);
                for statement in function.blocks.iter_mut().flat_map(|block| &mut block.statements)
                {
                    if let Action::Call(Call { callee: Callee::Direct(name), .. }) =
                        &mut statement.action
                    {
                        *name = rename(name);
                    }
                }
            }
        }
    }

    /// The types whose size or bytes its code uses.
    pub(super) fn measured(&self) -> BTreeSet<&Name> {
        let mut names = BTreeSet::new();
        if let Body::Function(function) = self {
            names.extend(function.puns.iter().map(|pun| &pun.record));
            function.visit(|expr, _| {
                if let Expr::Named(_, Named { kind: NamedKind::Size, name, .. }) = expr {
                    names.insert(name);
                }
            });
        }
        names
    }

    fn references(&self) -> Vec<&Name> {
        let mut names = Vec::new();
        let mut note = |expr| match expr {
            &Expr::Global(ref name) | &Expr::Function(ref name) => names.push(name),
            Expr::Named(_, Named { kind: NamedKind::Field, name, .. }) => names.push(name),
            _ => {}
        };
        match self {
            Body::Data(global) => {
                let parts = global.initial.iter().flat_map(|part| [&part.offset, &part.value]);
                parts.for_each(|expr| expr.visit(&mut note));
            }
            Body::Function(function) => {
                function.visit(|expr, _| note(expr));
                names.extend(function.calls().filter_map(|(call, _)| match &call.callee {
                    Callee::Direct(name) => Some(name),
                    _ => None,
                }));
            }
        }
        let mut seen = BTreeSet::new();
        names.retain(|&name| seen.insert(name));
        names
    }
}
