//! The attributes, pragmas and assembly labels that bear on each definition of a unit.
//!
//! They are read from the tokens, as the checker drops those that it does not know. Every
//! declaration of a name in the tree counts for its definition.

use instar_ir::{Attribute, Force, Origin};
use rucc_base::Symbol;
use rucc_lex::{Keyword, Punct};
use rucc_sema::{DeclId, DeclKind, Tast};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Stream;
use crate::syntax::{Annotation, Item, Pragma};

pub(super) struct Attributes<'a> {
    stream: &'a Stream<'a>,
    tast: &'a Tast,
    /// What the declarations of a function or variable say of it.
    own: FxHashMap<Symbol, Vec<Attribute>>,
    /// What bears on the code that mentions a function or type.
    lent: FxHashMap<Symbol, Vec<Attribute>>,
    /// The options that pragmas put in force from each of these tokens on.
    options: Vec<(usize, Vec<Attribute>)>,
    /// For a constructor, a destructor or a variable in a section, how many like it come before.
    turns: FxHashMap<Symbol, usize>,
}

impl<'a> Attributes<'a> {
    pub(super) fn new(stream: &'a Stream<'a>, items: &[Item], tast: &'a Tast) -> Self {
        let (own, lent, options, turns) = Default::default();
        let mut attributes = Attributes { stream, tast, own, lent, options, turns };
        let items: Vec<_> = items.iter().filter(|item| stream.in_tree(item.tokens.start)).collect();
        let decls = tast.top_level().iter().filter_map(|&id| Some((tast[id].name?, id))).collect();
        items.iter().for_each(|item| attributes.read_declaration(item, &decls));
        attributes.read_pragmas(&items);
        attributes.read_turns(&items, &decls);
        attributes.read_labels(&decls);
        attributes
    }

    fn attribute(&self, force: Force, text: &str, token: usize) -> Attribute {
        let at = Origin(self.stream.location(token));
        Attribute { force, subject: None, text: text.into(), at }
    }

    fn annotations(&self, tokens: std::ops::Range<usize>) -> Vec<Annotation> {
        self.stream.tokens.annotations(tokens, self.stream.interner())
    }

    fn lend(&mut self, name: Symbol, attribute: Attribute) {
        let attribute = Attribute { subject: Some(self.stream.name(name).into()), ..attribute };
        let lent = self.lent.entry(name).or_default();
        if !lent.contains(&attribute) {
            lent.push(attribute);
        }
    }

    fn read_declaration(&mut self, item: &Item, decls: &FxHashMap<Symbol, DeclId>) {
        let (tokens, head) = (&self.stream.tokens, item.tokens.start..item.code);
        let is_typedef = item.storage == Some(Keyword::Typedef);
        let brace = head.clone().find(|&at| tokens.is(at, Punct::LBrace));
        let tag = brace.and_then(|brace| tokens.identifier(brace.wrapping_sub(1)));
        for annotation in self.annotations(head) {
            // Such a type is how a program says that an access may be misaligned.
            let is_loose = is_typedef && brace.is_none() && annotation.name == "aligned";
            let Some(force) = annotation.force().or(is_loose.then_some(Force::Licence)) else {
                continue;
            };
            let attribute = self.attribute(force, &annotation.text, annotation.token);
            for name in item.declarators.iter().map(|declarator| declarator.name).chain(tag) {
                let is_elsewhere = decls.get(&name).is_some_and(|&id| self.tast[id].body.is_none());
                let binds_users = match force {
                    Force::Licence => true,
                    Force::Purity => is_elsewhere,
                    Force::Promise => is_elsewhere && annotation.name.contains("nonnull"),
                    _ => is_elsewhere || is_typedef,
                };
                if binds_users {
                    self.lend(name, attribute.clone());
                }
                // Only the definition's own `restrict` counts, and each of them does.
                let own = self.own.entry(name).or_default();
                if annotation.name != "restrict" && !own.contains(&attribute) {
                    own.push(attribute.clone());
                }
            }
        }
    }

    fn pragma(&self, token: usize) -> Option<Pragma> {
        self.stream.tokens.pragma(token, self.stream.interner())
    }

    fn read_pragmas(&mut self, items: &[&Item]) {
        let (mut current, mut saved) = (Vec::new(), Vec::new());
        for token in items.iter().map(|item| item.tokens.start) {
            match self.pragma(token) {
                Some(Pragma::Option(text)) => {
                    current.push(self.attribute(Force::Meaning, &text, token));
                }
                Some(Pragma::Push) => saved.push(current.clone()),
                Some(Pragma::Pop) => current = saved.pop().unwrap_or_default(),
                Some(Pragma::Reset) => current.clear(),
                _ => continue,
            }
            self.options.push((token, current.clone()));
        }
    }

    /// Constructors of one priority run, and the variables of a section lie, as they are defined.
    fn read_turns(&mut self, items: &[&Item], decls: &FxHashMap<Symbol, DeclId>) {
        let mut earlier = Vec::new();
        for name in items.iter().flat_map(|item| item.defined()).map(|declarator| declarator.name) {
            let Some(&id) = decls.get(&name) else { continue };
            let (node, section) = (&self.tast[id], self.tast.section(id));
            let section = section.filter(|_| node.kind == DeclKind::Object);
            let queues = [
                node.startup.before.map(|priority| format!("before {priority:?}")),
                node.startup.after.map(|priority| format!("after {priority:?}")),
                section.map(|section| self.tast[section].spell()),
            ];
            let queues: Vec<_> = queues.into_iter().flatten().collect();
            if !queues.is_empty() && !self.turns.contains_key(&name) {
                self.turns.insert(name, earlier.iter().filter(|it| queues.contains(it)).count());
                earlier.extend(queues);
            }
        }
    }

    /// By feature macros, the system's headers choose among functions that go by one name.
    fn read_labels(&mut self, decls: &FxHashMap<Symbol, DeclId>) {
        for (&name, &id) in decls {
            let token = self.tast.decl_span(id).lo as usize;
            let Some(symbol) = self.symbol(id).filter(|_| !self.stream.in_tree(token)) else {
                continue;
            };
            // With 64 bits to an offset, the functions for large files are the ordinary ones.
            if symbol.replace("64", "") != self.stream.name(name) {
                self.lend(name, self.attribute(Force::Symbol, &symbol, token));
            }
        }
    }

    fn symbol(&self, decl: DeclId) -> Option<String> {
        Some(self.tast[self.tast[decl].asm_label?].spell().trim_matches('"').to_owned())
    }

    fn turn(&self, name: Symbol) -> Option<String> {
        let earlier = self.turns.get(&name).filter(|&&earlier| earlier > 0)?;
        Some(format!("comes after {earlier} like it in its file"))
    }

    /// Whether a token starts a pragma that may do anything to the rest of the unit.
    pub(super) fn is_unmodelled_pragma(&self, token: usize) -> bool {
        matches!(self.pragma(token), Some(Pragma::Unmodelled(_)))
    }

    /// What the linker or the loader sees of a definition, in words.
    pub(super) fn traits(&self, decl: DeclId) -> Vec<String> {
        let Some(name) = self.tast[decl].name else { return Vec::new() };
        let own = self.own.get(&name).filter(|_| self.tast[decl].kind == DeclKind::Object);
        let meaningful = own.into_iter().flatten().filter(|it| it.force == Force::Meaning);
        let attributes = meaningful.map(|it| format!("has the attribute `{}`", it.text));
        let symbol = self.symbol(decl).map(|symbol| format!("has the symbol `{symbol}`"));
        attributes.chain(symbol).chain(self.turn(name)).collect()
    }

    /// All that bears on the function that `item` defines, sorted.
    pub(super) fn of_function(&self, item: &Item, name: Symbol) -> Vec<Attribute> {
        let start = item.tokens.start;
        let mut all = self.own.get(&name).cloned().unwrap_or_default();
        let written = self.annotations(item.tokens.clone()).into_iter();
        all.extend(written.filter(|_| self.stream.in_tree(start)).filter_map(|annotation| {
            let force = match &*annotation.name {
                "restrict" => Force::Promise,
                _ if annotation.token < item.code => return None,
                // A static local has no traits of its own.
                "section" => Force::Meaning,
                _ => annotation.force()?,
            };
            Some(self.attribute(force, &annotation.text, annotation.token))
        }));
        // A static local has no traits of its own.
        let is_per_thread =
            |&at: &usize| self.stream.tokens.keyword(at) == Some(Keyword::ThreadLocal);
        let per_thread = (item.code..item.tokens.end).filter(is_per_thread).zip(1..);
        all.extend(per_thread.map(|(at, nth)| {
            let text = if nth == 1 {
                "_Thread_local".into()
            } else {
                format!("_Thread_local {nth} times")
            };
            self.attribute(Force::Meaning, &text, at)
        }));
        let options = self.options.iter().rfind(|(token, _)| *token < start);
        all.extend(options.into_iter().flat_map(|(_, options)| options).cloned());
        all.extend(self.turn(name).map(|turn| self.attribute(Force::Turn, &turn, start)));
        let mut seen = FxHashSet::default();
        for word in self.stream.tokens.identifiers(item.tokens.clone()) {
            let lent = self.lent.get(&word).filter(|_| seen.insert(word));
            all.extend(lent.into_iter().flatten().cloned());
        }
        all.sort_by_key(|it| (it.force, it.subject.clone(), it.text.clone()));
        all
    }
}
