//! Code that is not compiled here but can reach a definition by its name: the clients of a library,
//! the C library, other languages, and whatever a string is given to.

use std::sync::Arc;

use rucc_lex::{PpTokenKind, Punct};

use super::found::Found;
use super::linker::Linker;
use crate::Side;
use crate::digest::Digest;
use crate::source::{Source, path, words};
use crate::syntax::{Lexed, Role, spelling};

/// The names through which a definition changes what the C library, the compiler's own code or a
/// well-known host does. A final `*` stands for any rest.
const HOOKS: &str = "aligned_alloc calloc free malloc malloc_usable_size memalign posix_memalign \
    pvalloc realloc reallocarray valloc environ optarg opterr optind optopt matherr argp_err_* \
    argp_program_* error_print_progname obstack_alloc_failed_handler obstack_exit_failure \
    program_invocation_* _fini _init _start __after_morecore_hook __free_hook __malloc_* \
    __memalign_hook __realloc_hook __asan_* __lsan_* __msan_* __tsan_* __ubsan_* __sanitizer_* \
    __cyg_profile_* __stack_chk_* __wrap_* malloc_conf allow_severity deny_severity yyerror yylex \
    yywrap LLVMFuzzer* JNI_On* Java_* PyInit_* pam_sm_* _nss_*";

/// The functions that find a symbol by a string.
const LOOKUPS: [&str; 5] = ["dlsym", "dlvsym", "lt_dlsym", "g_module_symbol", "GetProcAddress"];

/// Whether code outside any tree looks for this name.
pub(crate) fn is_hook(identifier: &str) -> bool {
    HOOKS.split(' ').any(|hook| match hook.strip_suffix('*') {
        Some(start) => identifier.starts_with(start),
        None => identifier == hook,
    })
}

/// How a string bears on an identifier, from the least to the most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Quote {
    /// It names it, and is no sentence for people.
    Names,
    /// It is assembly or a pragma that names it, or may be given to `dlsym` to find it.
    Seeks,
}

impl Linker {
    /// Whether clients of this version's own library may use a definition.
    pub(crate) fn is_public(&self, side: Side, found: &Found) -> bool {
        let (library, place) = (self.library(side), &found.place);
        if !place.exported {
            let is_reserved = place.identifier.starts_with('_');
            return library.own.files.contains(&place.file) && !found.nested && !is_reserved;
        }
        let is_auxiliary = self.units.single().is_none() && path::is_auxiliary(&place.file);
        !found.hidden && !is_auxiliary && (library.is_open || library.own.name(&place.identifier))
    }

    /// Whether code that is no C of this tree may be built against a definition.
    pub(super) fn is_used_from_outside(&self, side: Side, found: &Found) -> bool {
        let (library, place) = (self.library(side), &found.place);
        let headers = [&library.own, &library.carried];
        let mut naming = self.foreign_files(side, &place.identifier);
        if place.exported {
            return library.is_open && !found.hidden
                || headers.iter().any(|headers| headers.name(&place.identifier))
                || is_hook(&place.identifier)
                || found.symbol().is_some_and(|it| it.is_of_system || it.label.is_some())
                || naming.next().is_some();
        }
        let is_header = !place.file.ends_with(".c");
        library.is_open && is_header
            || headers.iter().any(|headers| headers.files.contains(&place.file))
            || naming.any(|(_, text)| is_header || text.contains(path::name(&place.file)))
    }

    /// Whether a string outside a definition names it so that it may be called.
    pub(super) fn is_quoted(&self, side: Side, found: &Found) -> bool {
        let (place, snapshot) = (&found.place, &self.units.project(side).snapshot);
        // Only assembly of its own unit can find a static name.
        let least = if place.exported { Quote::Names } else { Quote::Seeks };
        let read = found.unit.reading.files.iter();
        let files: Vec<_> = match place.exported {
            true => snapshot.all_skimmed().iter().collect(),
            false => read.filter_map(|file| snapshot.sources.get_key_value(&**file)).collect(),
        };
        files.into_iter().any(|(file, source)| {
            let is_own = |at| *file == place.file && found.bytes.contains(&at);
            quote(source, &place.identifier, is_own) >= Some(least)
        })
    }

    /// A file that gets whatever has the external name `identifier`, and is not judged for that.
    pub(crate) fn seeker(&self, side: Side, identifier: &str) -> Option<Arc<str>> {
        let is_part = |file: &&Arc<str>| !path::is_auxiliary(file);
        let foreign = self.foreign_files(side, identifier).map(|(file, _)| file).find(is_part);
        let quoting = || {
            let sources = self.units.project(side).snapshot.surveyed.iter();
            let mut seeking = sources
                .filter(|(_, source)| quote(source, identifier, |_| false) == Some(Quote::Seeks));
            seeking.find_map(|(file, _)| Some(file).filter(is_part))
        };
        foreign.or_else(quoting).cloned()
    }

    /// The files in other languages that have this word, which assembly may start with `_`.
    fn foreign_files(
        &self,
        side: Side,
        identifier: &str,
    ) -> impl Iterator<Item = &(Arc<str>, Arc<str>)> {
        let files = self.units.project(side).snapshot.in_other_languages().iter();
        files.filter(move |(file, text)| {
            !self.units.is_excluded(file)
                && (words::has(text, identifier) || words::has(text, &format!("_{identifier}")))
        })
    }
}

/// The most that any string of a file has to do with `identifier`, but for those that are `own`.
fn quote(source: &Source, identifier: &str, is_own: impl Fn(usize) -> bool) -> Option<Quote> {
    let looks_up = LOOKUPS.iter().any(|name| source.spells(Digest::of(name)));
    let may_quote = |at| words::line_at(&source.text, at).contains(['"', '\\']);
    let is_aliased = |at| {
        let line = words::line_at(&source.text, at);
        words::has(line, "pragma") && words::has(line, "weak") && line.contains('=')
    };
    let may_spell_word = |word| source.skim().may_have(Digest::of(word), Role::Spelled);
    let may_alias = ["weak", identifier].into_iter().all(may_spell_word);
    if may_alias && words::find(&source.text, identifier).any(is_aliased) {
        return Some(Quote::Seeks);
    }
    let is_quoted = source.skim().may_have(Digest::of(identifier), Role::Quoted)
        && words::find(&source.text, identifier).any(may_quote);
    if !looks_up && !is_quoted {
        return None;
    }
    let (lexed, mut in_assembly, mut most) = (Lexed::of(&source.text), false, None);
    for token in &lexed.tokens {
        if let Some(word) = lexed.word(token) {
            in_assembly |= word.split('_').any(|part| part.eq_ignore_ascii_case("asm"));
        } else if matches!(token.punct(), Some(Punct::Semi | Punct::LBrace | Punct::RBrace)) {
            in_assembly = false;
        } else if token.kind == PpTokenKind::StringLit && !is_own(token.span.lo as usize) {
            let text = String::from_utf8_lossy(spelling(token, &lexed.interner));
            let text = text.trim_matches('"').replace("\\n", " ").replace("\\t", " ");
            most = most.max(match words::has(&text, identifier) {
                true if in_assembly => Some(Quote::Seeks),
                _ if looks_up && may_spell(&text, identifier) => Some(Quote::Seeks),
                _ => is_code(&text, identifier).then_some(Quote::Names),
            });
        }
    }
    most
}

/// Whether a text is `identifier`, or a format or a stem from which that can be made.
fn may_spell(text: &str, identifier: &str) -> bool {
    let (start, end) = match text.split_once("%s") {
        Some(ends) => ends,
        None if text.ends_with('_') => (text, ""),
        None if text.starts_with('_') => ("", text),
        None => return text == identifier,
    };
    start.len() + end.len() > 1 && identifier.starts_with(start) && identifier.ends_with(end)
}

/// Whether a text is `identifier`, or calls it with arguments as a script would.
fn is_code(text: &str, identifier: &str) -> bool {
    let calls = |at: usize| {
        let arguments = text[at + identifier.len()..].strip_prefix('(');
        arguments.is_some_and(|arguments| !arguments.starts_with([')', '%']))
    };
    text == identifier || words::find(text, identifier).any(calls)
}
