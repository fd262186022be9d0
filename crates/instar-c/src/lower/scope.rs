//! What all definitions of a unit share while they are lowered.

use std::cell::RefCell;
use std::ops::Range;

use instar_ir::{Name, NamedKind, Packing};
use rucc_ast::UnaryOp;
use rucc_base::{Idx, Symbol};
use rucc_lex::{Keyword, Punct};
use rucc_sema::{Checked, DeclId, ExprKind, Linkage, Stmt, Tast};
use rucc_target::TargetInfo;
use rucc_types::{Field, RecordId, RecordKind, TypeId, TypeKind, Types};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::digest::Digest;
use crate::syntax::{Item, Shape, Tokens};
use crate::unit::Stream;

/// Identifies a named constant. A macro that becomes a label is still the same constant.
pub(crate) fn constant_key(kind: NamedKind, name: &str) -> Digest {
    let space = match kind {
        NamedKind::Field => "field",
        NamedKind::Size | NamedKind::Length => "size",
        NamedKind::Label | NamedKind::Macro | NamedKind::Prompt => "value",
    };
    Digest::of(space).with(name)
}

/// The key of a constant that one definition has to itself.
pub(crate) fn own_key(key: Digest, definition: &str) -> Digest {
    key.with(instar_ir::identifier(definition))
}

/// A checked unit, with the names that the IR gives to what is in it.
pub(crate) struct Scope<'a> {
    pub(super) stream: &'a Stream<'a>,
    pub(super) tast: &'a Tast,
    pub(super) types: &'a Types,
    pub(super) target: &'a TargetInfo,
    pub(super) label: &'a str,
    /// The variables that must live in memory because their address is taken.
    addressed: FxHashSet<DeclId>,
    /// The words within the braces of system headers' types, and so their enumeration labels.
    pub(super) system_words: FxHashSet<Symbol>,
    /// The names that `enum { LIMIT = 10 };` gives to numbers, which are no labels of anything.
    pub(super) numbers: FxHashSet<Symbol>,
    /// The tokens of each function's body, in order.
    bodies: Vec<Range<usize>>,
    record_names: FxHashMap<RecordId, Name>,
    /// The records by tag and the types by `typedef` name.
    pub(super) tags: FxHashMap<Symbol, RecordId>,
    pub(super) aliases: FxHashMap<Symbol, TypeId>,
    /// The labels and macros that have been used so far.
    pub(super) constants: RefCell<FxHashMap<Digest, u64>>,
}

impl<'a> Scope<'a> {
    pub(crate) fn new(
        stream: &'a Stream<'a>,
        items: &[Item],
        checked: &'a Checked,
        label: &'a str,
    ) -> Scope<'a> {
        let (Checked { tast, types, .. }, tokens) = (checked, &stream.tokens);
        let system = items
            .iter()
            .filter(|item| item.shape == Shape::Declaration && !stream.in_tree(item.tokens.start));
        let braces =
            system.filter_map(|item| item.tokens.clone().find(|&at| tokens.is(at, Punct::LBrace)));
        let complete = types.records().filter(|(_, info)| info.layout.is_some());
        let mut scope = Scope {
            stream,
            tast,
            types,
            target: &stream.input.target,
            label,
            addressed: addressed(tast),
            numbers: named_numbers(tokens),
            system_words: braces
                .flat_map(|open| tokens.identifiers(open..tokens.after(open)))
                .collect(),
            bodies: items
                .iter()
                .filter(|item| item.shape == Shape::Function)
                .map(|item| item.code..item.tokens.end)
                .collect(),
            record_names: FxHashMap::default(),
            tags: complete.filter_map(|(record, info)| Some((info.tag?, record))).collect(),
            aliases: types.aliases().iter().map(|alias| (alias.name, alias.of)).collect(),
            constants: RefCell::default(),
        };
        scope.name_records();
        scope
    }

    /// Gives each record a name that a later version is likely to give it too: its tag, its
    /// `typedef`, or the variable or member that it is the type of.
    fn name_records(&mut self) {
        let (tast, types, stream) = (self.tast, self.types, self.stream);
        let tagged = types.records().filter_map(|(record, info)| Some((record, info.tag?)));
        let aliases = types.aliases().iter().map(|alias| (alias.of, alias.name));
        let aliased = aliases.clone().filter_map(|(ty, _)| innermost_record(types, ty));
        let aliased = FxHashSet::from_iter(aliased);
        let decls = (0..tast.counts().decls).map(|index| &tast[DeclId::from_usize(index)]);
        let variables = decls.filter_map(|decl| Some((decl.ty, decl.name?)));
        let untagged = aliases
            .chain(variables)
            .filter_map(|(ty, name)| Some((innermost_record(types, ty)?, name)));
        let mut pending: Vec<_> = tagged
            .chain(untagged)
            .map(|(record, name)| (record, stream.name(name).to_owned()))
            .collect();
        pending.reverse();
        let mut uses = FxHashMap::<String, usize>::default();
        while let Some((record, name)) = pending.pop() {
            let info = types.record_info(record);
            if self.record_names.contains_key(&record) || info.layout.is_none() {
                continue;
            }
            let count = uses.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
            self.record_names
                .insert(record, if *count == 1 { name } else { format!("{name}#{count}") }.into());
            for (index, field) in info.fields.iter().enumerate() {
                let inner = innermost_record(types, field.ty).filter(|&inner| {
                    types.record_info(inner).tag.is_none() && !aliased.contains(&inner)
                });
                pending.extend(inner.map(|inner| (inner, self.field_name(record, index))));
            }
        }
    }

    pub(super) fn record_name(&self, record: RecordId) -> &str {
        self.record_names.get(&record).map_or("#", |name| name)
    }

    /// `record.field`. Members without a name are counted.
    pub(super) fn field_name(&self, record: RecordId, index: usize) -> String {
        let fields = self.fields(record);
        match fields[index].name {
            Some(name) => [self.record_name(record), self.stream.name(name)].join("."),
            None => {
                let earlier = fields[..index].iter().filter(|field| field.name.is_none()).count();
                format!("{}.#{earlier}", self.record_name(record))
            }
        }
    }

    pub(super) fn fields(&self, record: RecordId) -> &'a [Field] {
        &self.types.record_info(record).fields
    }

    /// The name in the source; empty if there is none.
    pub(super) fn identifier(&self, decl: DeclId) -> &'a str {
        self.tast[decl].name.map_or("", |name| self.stream.name(name))
    }

    /// The name in this unit of a function or variable with linkage.
    pub(super) fn name_of(&self, decl: DeclId) -> Name {
        let (node, identifier) = (&self.tast[decl], self.identifier(decl));
        // The C library renames its own functions, but they keep their meaning.
        let renamed =
            node.asm_label.filter(|_| self.stream.in_tree(self.tast.decl_span(decl).lo as usize));
        match (node.linkage, renamed) {
            (Linkage::External, Some(symbol)) if node.body.is_none() && node.init.is_none() => {
                self.tast[symbol].spell().trim_matches('"').into()
            }
            (Linkage::External, _) => {
                rucc_sema::library_name(identifier).unwrap_or(identifier).into()
            }
            _ => format!("{}:{identifier}", self.label).into(),
        }
    }

    pub(super) fn is_in_body(&self, token: usize) -> bool {
        self.bodies
            .get(self.bodies.partition_point(|body| body.end <= token))
            .is_some_and(|body| body.contains(&token))
    }

    /// Whether a scalar variable can be a local of the IR.
    pub(super) fn is_register(&self, decl: DeclId) -> bool {
        let node = &self.tast[decl];
        let is_special = node.cleanup.is_some() || node.register.is_some();
        !self.addressed.contains(&decl) && !self.is_volatile(node.ty) && !is_special
    }

    /// The value of every constant that was used, and the layout of every record.
    pub(crate) fn into_constants(self) -> FxHashMap<Digest, u64> {
        let mut constants = self.constants.take();
        for (&record, name) in &self.record_names {
            let info = self.types.record_info(record);
            constants.extend(
                info.layout.map(|layout| (constant_key(NamedKind::Size, name), layout.size)),
            );
            let fields = info.fields.iter().filter(|_| info.kind == RecordKind::Struct);
            for (index, field) in fields.enumerate() {
                constants.insert(
                    constant_key(NamedKind::Field, &self.field_name(record, index)),
                    field.offset,
                );
                let flag = matches!(self.kind(field.ty), TypeKind::Bool).then_some(Packing::Flag);
                let bits = field.bits.map(|width| Packing::Bits { first: field.bit, width });
                if let Some(packing) = bits.or(flag) {
                    let name = Packing::name(&self.field_name(record, index));
                    constants.insert(constant_key(NamedKind::Size, &name), packing.number());
                }
                // A last array of one element stands for one that is allocated longer.
                if let TypeKind::Array { elem, .. } = self.kind(field.ty)
                    && (index + 1 < info.fields.len() || self.bytes(field.ty) > self.bytes(elem))
                {
                    let name = instar_ir::array_name(&self.field_name(record, index));
                    let key = constant_key(NamedKind::Size, &name);
                    constants.extend(self.bytes(field.ty).map(|bytes| (key, bytes)));
                }
            }
        }
        // A record that has lost its name may keep it as a `typedef`.
        for (&alias, &ty) in self.aliases.iter().filter(|(_, ty)| self.record(**ty).is_some()) {
            let key = constant_key(NamedKind::Size, self.stream.name(alias));
            if let Some(bytes) = self.bytes(ty) {
                constants.entry(key).or_insert(bytes);
            }
        }
        constants
    }
}

/// The record that a type is, or is an array of or a pointer to.
fn innermost_record(types: &Types, ty: TypeId) -> Option<RecordId> {
    match types.kind(types.canonical(ty)) {
        TypeKind::Record(record) => Some(record),
        TypeKind::Pointer(inner) | TypeKind::Array { elem: inner, .. } => {
            innermost_record(types, inner)
        }
        _ => None,
    }
}

fn named_numbers(tokens: &Tokens) -> FxHashSet<Symbol> {
    let is_bare = |&open: &usize| {
        tokens.is(open, Punct::LBrace)
            && tokens.keyword(open - 1) == Some(Keyword::Enum)
            && tokens.is(tokens.after(open), Punct::Semi)
    };
    let inside = (1..tokens.all.len()).filter(is_bare).flat_map(|open| open..tokens.after(open));
    inside
        .filter(|&at| tokens.is(at + 1, Punct::Eq))
        .filter_map(|at| tokens.identifier(at))
        .collect()
}

fn addressed(tast: &Tast) -> FxHashSet<DeclId> {
    let by_operator = (0..tast.counts().exprs).filter_map(|index| {
        match tast[rucc_sema::ExprId::from_usize(index)].kind {
            ExprKind::Unary { op: UnaryOp::AddrOf, operand } => Some(operand),
            _ => None,
        }
    });
    let assembly =
        (0..tast.counts().stmts).filter_map(|index| match tast[Idx::<Stmt>::from_usize(index)] {
            Stmt::Asm(asm) => Some(tast[tast[asm].outputs].iter().chain(&tast[tast[asm].inputs])),
            _ => None,
        });
    let operands = by_operator.chain(assembly.flatten().map(|operand| operand.value));
    operands
        .filter_map(
            |operand| if let ExprKind::Decl(decl) = tast[operand].kind { Some(decl) } else { None },
        )
        .collect()
}
