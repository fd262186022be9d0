//! The questions that a configure script asks of the machine, answered from its headers.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use rucc_lex::{Convert, PpToken};
use rucc_session::SearchPath;

use crate::configure::probes::Declared;
use crate::configure::{Flags, Host, Preprocessed};
use crate::digest::Digest;

/// Libraries whose name is not that of a header or of a folder of headers.
const LIBRARIES: [(&str, &str); 8] = [
    ("bzip2", "bzlib"),
    ("crypto", "openssl"),
    ("dl", "dlfcn"),
    ("event_core", "event"),
    ("m", "math"),
    ("ssl", "openssl"),
    ("threads", "pthread"),
    ("z", "zlib"),
];

/// The longest program that a script may try. The parser has no stack for very long ones here.
const TRIAL_BYTES: usize = 1 << 15;

/// The machine, as a script sees it.
pub(super) struct System<'a> {
    pub host: &'a Host,
    /// The system headers that the sources include.
    pub included: &'a BTreeSet<String>,
    pub declared: &'a OnceLock<Arc<Declared>>,
}

impl System<'_> {
    fn preprocess(&self, text: String, defines: &[String]) -> Option<Preprocessed> {
        let (host, mut search) = (self.host, SearchPath::new());
        host.extend_search(&mut search, &host.user, &host.dialect);
        let mut dialect = host.dialect.clone();
        dialect.predefined.defines.extend_from_slice(defines);
        host.preprocess(("/<probe>", text), host, &search, (&Flags::default(), dialect)).ok()
    }

    fn declared(&self) -> &Declared {
        const BASIC: [&str; 7] =
            ["sys/types.h", "stdarg.h", "stddef.h", "stdint.h", "stdlib.h", "string.h", "unistd.h"];
        self.declared.get_or_init(|| {
            let headers = BASIC.into_iter().chain(self.included.iter().map(String::as_str));
            let text = String::from_iter(headers.map(|name| format!("#include <{name}>\n")));
            self.host.probes.declared.get(Digest::of(&text), || {
                let probe = self.preprocess(text.clone(), &["_GNU_SOURCE".into()]);
                probe
                    .as_ref()
                    .map(|it| Declared::of(&it.tokens, &it.interner, &it.keywords, &it.macros))
                    .unwrap_or_default()
                    .into()
            })
        })
    }

    /// Whether a script's trial program compiles. A call of an undeclared function would not link.
    pub(super) fn compiles(&self, program: &str, defines: &[String]) -> bool {
        let trial = Digest::from_iter(defines).with(program);
        self.host.probes.trials.get(trial, || self.is_correct(program, defines))
    }

    fn is_correct(&self, program: &str, defines: &[String]) -> bool {
        let is_fine = |all: &[rucc_diag::Diagnostic]| !all.iter().any(|d| d.severity.is_fatal());
        let input = Some(format!("{program}\n"))
            .filter(|text| text.len() <= TRIAL_BYTES)
            .and_then(|text| self.preprocess(text, defines))
            .filter(|input| input.faults.is_empty());
        let Some(Preprocessed { tokens, interner, keywords, target, standard: std, .. }) = &input
        else {
            return false;
        };
        let plain: Vec<PpToken> = tokens.iter().map(|token| token.to_pp()).collect();
        let convert = Convert { keywords, interner, target, std: *std, gnu: true, pedantic: false };
        let (tokens, lexical) = rucc_lex::convert(&plain, &convert);
        let type_names: Vec<_> =
            target.type_names().iter().filter_map(|(name, _)| interner.find(name)).collect();
        let context = rucc_parse::Context::new(interner, *std);
        let parsed =
            rucc_parse::parse(&tokens, rucc_parse::Context { type_names: &type_names, ..context });
        is_fine(&lexical) && is_fine(&parsed.diagnostics) && {
            let context = rucc_sema::Context::new(interner, target, *std);
            let mut checker = rucc_sema::Checker::new(&parsed.ast, context);
            checker.check_unit();
            is_fine(&checker.finish().diagnostics)
        }
    }

    /// The bytes of a type, written as in C or as in `SIZEOF_VOID_P`. A project's own `foo_off_t`
    /// is taken for the standard type that it is named after.
    pub(super) fn size(&self, ty: &str) -> Option<u32> {
        let model = &self.host.dialect.model;
        let name = format!("_{}", ty.to_uppercase().replace('*', " P"));
        let name = name.split_whitespace().collect::<Vec<_>>().join("_");
        let sizes = [
            ("_P _VOIDP _SIZE_T _SSIZE_T _PTRDIFF_T _INTPTR_T _UINTPTR_T", model.pointer_width),
            ("_LONG_DOUBLE", model.long_double_width),
            ("_LONG_LONG _LONG_LONG_INT _DOUBLE _OFF_T _OFF64_T _INT64_T _UINT64_T", 64),
            ("_LONG _LONG_INT _TIME_T", model.long_width),
            ("_WCHAR_T", model.wchar_width),
            ("_CHAR _INT8_T _UINT8_T", 8),
            ("_SHORT _SHORT_INT _INT16_T _UINT16_T", 16),
            ("_INT _UNSIGNED _FLOAT _INT32_T _UINT32_T _PID_T _UID_T _GID_T", 32),
            ("_SIG_ATOMIC_T _SOCKET_T _SOCKLEN_T", 32),
        ];
        let fits = |endings: &str| endings.split(' ').any(|ending| name.ends_with(ending));
        sizes.into_iter().find(|(endings, _)| fits(endings)).map(|(_, bits)| bits / 8)
    }

    pub(super) fn has_header(&self, name: &str) -> bool {
        self.host.header(name).is_some()
            || name.contains('/') && self.host.library_header(name).is_some()
    }

    /// `SYS_TIME_H` may be `sys/time.h` or `sys_time.h`.
    pub(super) fn has_header_spelled(&self, feature: &str) -> bool {
        let spelled = |name: &&String| {
            name.len() == feature.len()
                && name.to_uppercase().replace(['/', '.', '-'], "_") == feature
        };
        let stem = feature.trim_end_matches("_H").to_lowercase();
        let plain = [format!("{stem}.h"), format!("{}.h", stem.replacen('_', "/", 1))];
        self.included.iter().filter(spelled).chain(&plain).any(|name| self.has_header(name))
    }

    /// Whether a library is installed, under a name such as `ZLIB` or `libpcre2-8>=10`.
    pub(super) fn has_library(&self, name: &str) -> bool {
        let name = name.split(['-', '>', '<', '=', ' ']).next().unwrap_or(name).to_lowercase();
        [&*name, name.trim_start_matches("lib")].into_iter().any(|name| {
            let name = LIBRARIES.iter().find(|(known, _)| *known == name).map_or(name, |row| row.1);
            let header = format!("{name}.h");
            !name.is_empty() && self.host.has_folder(name)
                || self.included.contains(&header) && self.has_header(&header)
        })
    }

    /// Whether there is such a function, type or macro, in any case. `INTXX_T` asks for every width.
    pub(super) fn has(&self, name: &str) -> bool {
        let (name, names) = (name.to_uppercase(), &self.declared().names);
        names.contains(&name.replace("XX_T", "32_T")) && !names.contains(&format!("__STUB_{name}"))
    }

    /// Like [`System::has`], but a type is no symbol.
    pub(super) fn has_symbol(&self, name: &str) -> bool {
        self.has(name) && !self.declared().types.contains(&name.to_uppercase())
    }

    /// Whether there is a type, written as in C.
    pub(super) fn has_type(&self, ty: &str) -> bool {
        let name = ty.trim().to_uppercase().replace(' ', "_");
        self.size(ty).is_some() || self.has(&name) || self.has_structure(&name)
    }

    /// Whether a type such as `struct stat` has a member, whose own members are not looked at.
    pub(super) fn has_member(&self, ty: &str, member: &str) -> bool {
        let member = member.split('.').next().unwrap_or(member);
        self.has_structure(&format!("{}_{member}", ty.trim().replace(' ', "_")).to_uppercase())
    }

    /// Answers `STRUCT_TAG`, `STRUCT_TAG_MEMBER` and `MEMBER_IN_TAG`.
    pub(super) fn has_structure(&self, feature: &str) -> bool {
        let structures = &self.declared().structures;
        if let Some((member, tag)) =
            feature.split_once("_IN_").filter(|_| !feature.starts_with("STRUCT_"))
        {
            let suffix = format!("_{member}");
            return match structures.get(tag) {
                Some(members) => {
                    members.iter().any(|name| name == member || name.ends_with(&suffix))
                }
                None => structures.values().any(|members| members.contains(member)),
            };
        }
        let Some(rest) = feature.strip_prefix("STRUCT_") else {
            return structures.contains_key(feature);
        };
        structures.contains_key(rest)
            || rest.match_indices('_').any(|(at, _)| {
                let member = &rest[at + 1..];
                structures
                    .get(&rest[..at])
                    .is_some_and(|all| all.contains(member) || self.has(member))
            })
    }
}
