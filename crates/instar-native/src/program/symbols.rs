//! Joins the linker's symbols with DWARF's declarations, into names that hold from build to build.

use std::collections::BTreeMap;
use std::sync::Arc;

use object::elf::{STT_FUNC, STT_OBJECT};
use rustc_hash::FxHashMap;

use super::dwarf::Debug;
use super::elf::Symbol;
use super::{Code, Declaration, Elf, Flaw, Function, Reference, TypeId, Use, Variable};

/// The start of each part of a function, with its end and the function's index.
type Parts = BTreeMap<u64, (u64, usize)>;

/// A symbol without the suffixes that only make it unique.
pub(crate) fn stem(symbol: &str) -> String {
    let is_noise = |part: &&str| {
        part.bytes().all(|byte| byte.is_ascii_digit())
            || ["lto_priv", "llvm", "localalias", "__uniq"].contains(part)
    };
    Vec::from_iter(symbol.split('.').filter(|part| !is_noise(part))).join(".")
}

/// One symbol of this kind for each address.
fn distinct(elf: &Elf, kind: u8) -> Vec<&Symbol> {
    let mut symbols = Vec::from_iter(elf.symbols.iter().filter(|symbol| symbol.kind == kind));
    symbols.dedup_by_key(|symbol| symbol.address);
    symbols
}

pub(super) fn functions(elf: &Elf, debug: &mut Debug) -> Result<(Vec<Function>, Parts), Flaw> {
    let symbols = distinct(elf, STT_FUNC);
    let room = |index: usize| {
        let (address, next) = (symbols[index].address, symbols.get(index + 1));
        elf.section_end(address).min(next.map_or(u64::MAX, |next| next.address)) - address
    };
    // The start-up code of the C library gives its functions no size.
    let extent = |index: usize| match symbols[index] {
        Symbol { address, size: 0, .. } => *address..address + room(index),
        Symbol { address, size, .. } => *address..address + room(index).min(*size),
    };
    let all = elf.symbols.iter().filter(|symbol| symbol.kind == STT_FUNC);
    let named: FxHashMap<_, _> = all.map(|s| ((&*s.name, &*s.file), s.address)).collect();
    let host = |symbol: &Symbol| {
        let (name, _) = symbol.name.rsplit_once(".cold")?;
        named.get(&(name, &*symbol.file)).or_else(|| named.get(&(name, ""))).copied()
    };
    let mut cold = FxHashMap::<u64, Vec<_>>::default();
    for (index, symbol) in symbols.iter().enumerate() {
        host(symbol).into_iter().for_each(|host| cold.entry(host).or_default().push(extent(index)));
    }

    let (mut functions, mut parts) = (Vec::new(), Parts::new());
    for (index, symbol) in symbols.iter().enumerate().filter(|(_, s)| host(s).is_none()) {
        let mut ranges = vec![extent(index)];
        ranges.extend(cold.remove(&symbol.address).unwrap_or_default());
        parts.extend(ranges.iter().map(|range| (range.start, (range.end, functions.len()))));
        let (declared, inlined) = debug.functions.remove(&symbol.address).unzip();
        functions.push(Function {
            name: stem(&symbol.name).into(),
            unit: declared.as_ref().map_or(&symbol.file, |declared| &declared.unit).clone(),
            address: symbol.address,
            room: room(index),
            declared,
            inlined: inlined.unwrap_or_default(),
            code: Code::decode(elf, &ranges)?,
            is_pointed_to: false,
        });
    }
    refuse_nameless_code(elf, &parts)?;
    Ok((functions, parts))
}

/// Code that no symbol covers would keep references that nobody has bound.
fn refuse_nameless_code(elf: &Elf, parts: &Parts) -> Result<(), Flaw> {
    for section in elf.sections.iter().filter(|s| s.is_code && !elf.stubs.contains(&s.range)) {
        let mut covered = section.range.start;
        let inside = parts.range(section.range.clone()).map(|(start, (end, _))| (*start, *end));
        for (start, end) in inside.chain([(section.range.end, section.range.end)]) {
            let gap = (covered < start)
                .then(|| Code::decode(elf, std::slice::from_ref(&(covered..start))).ok());
            // An assembler starts long padding with a jump to its end.
            let is_padding = |it: &Reference| it.how == Use::Branch && it.target == start;
            if gap.flatten().is_some_and(|code| !code.references.iter().all(is_padding)) {
                let why = format!("has code with no symbol at {covered:#x}; do not strip it");
                return Err(Flaw::Unsupported(why));
            }
            covered = covered.max(end);
        }
    }
    Ok(())
}

pub(super) fn variables(elf: &Elf, debug: &Debug) -> Vec<Variable> {
    let mut variables: Vec<_> =
        distinct(elf, STT_OBJECT).into_iter().filter_map(|s| variable(elf, debug, s)).collect();
    // A program walks such a section from `__start_NAME` to `__stop_NAME`, so it is one array.
    let is_list = |name: &str| !name.is_empty() && !name.contains('.');
    for section in elf.sections.iter().filter(|s| !s.is_code && is_list(&s.name)) {
        variables.retain(|variable| !section.range.contains(&variable.address));
        variables.push(Variable {
            name: format!("section {}", section.name).into(),
            unit: "".into(),
            form: String::new(),
            rank: 0,
            address: section.range.start,
            size: section.range.end - section.range.start,
            ty: TypeId::VOID,
            is_writable: elf.is_writable(section.range.start),
            declared: None,
        });
    }
    variables.sort_by_key(|variable| variable.address);
    variables.dedup_by(|later, earlier| later.address < earlier.end());
    variables
}

fn variable(elf: &Elf, debug: &Debug, symbol: &Symbol) -> Option<Variable> {
    let Symbol { address, .. } = *symbol;
    let is_named =
        |declared: &Arc<Declaration>| symbol.name.split('.').any(|p| *p == *declared.name);
    let places = debug.variables.get(&address).map_or(&[][..], Vec::as_slice);
    let place = places.iter().find(|(declared, _)| is_named(declared));
    let place = place.or_else(|| places.iter().find(|(_, form)| form.is_empty()));
    let (declared, form) = place.cloned().unzip();
    let (form, is_writable) = (form.unwrap_or_default(), elf.is_writable(address));
    let size = if symbol.name == "__dso_handle" { 8 } else { symbol.size };
    // What the compiler made for itself has no identity, and is treated as a literal is.
    let is_literal = match &declared {
        Some(declared) => {
            ["__func__", "__FUNCTION__", "__PRETTY_FUNCTION__"].contains(&&*declared.name)
        }
        None => {
            let is_constant = !is_writable && symbol.is_local && !elf.copies.contains_key(&address);
            is_constant && is_by_compiler(&symbol.name)
        }
    };
    if size == 0 || is_literal || address + size > elf.size {
        return None;
    }
    let name = match declared.as_deref() {
        Some(Declaration { scope: Some(scope), name, .. }) => format!("{scope}::{name}").into(),
        Some(declared) => declared.name.clone(),
        None => stem(&symbol.name).into(),
    };
    let number = symbol.name.rsplit('.').next().and_then(|digits| digits.parse().ok());
    let ty = declared.as_ref().map(|declared| declared.ty);
    Some(Variable {
        name,
        unit: declared.as_ref().map_or(&symbol.file, |declared| &declared.unit).clone(),
        rank: declared.as_ref().map(|declared| declared.line.into()).or(number).unwrap_or(0),
        address,
        size,
        ty: ty
            .filter(|&ty| form.is_empty() && debug.types.size(ty) == size)
            .unwrap_or(TypeId::VOID),
        form,
        is_writable,
        declared,
    })
}

/// Whether a constant with no DWARF is the compiler's own. Any other comes from a file that was
/// compiled without `-g`, and its address may stand for something, as that of a sentinel does.
fn is_by_compiler(symbol: &str) -> bool {
    let is_numbered = |(first, _)| ["", "C", "CSWTCH", "str", "switch"].contains(&first);
    symbol.starts_with("__") || symbol.split_once('.').is_some_and(is_numbered)
}
