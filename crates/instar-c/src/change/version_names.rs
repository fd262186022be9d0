//! What a name such as `ZLIB_VER_MINOR` says: whose version it gives, and which part of it.

const SURE: &str = "VER VERNUM VERSION COPYRIGHT";
const LIKELY: &str = "MAJOR MINOR MICRO PATCH PATCHLEVEL REVISION TIMESTAMP RELEASE";
const FORMS: &str =
    "BUILD CODE DATE FULL HEX ID INT NUM NUMBER STR STRING SUBREVISION SUFFIX TEXT TWEAK";
/// The words for each part of a dotted number, in order.
const RANKS: [&str; 3] = ["MAJOR", "MINOR", "MICRO PATCH PATCHLEVEL REVISION RELEASE"];
/// Words for what a library has versions of besides itself.
const OTHERS: &str = "ABI API CMD DEFAULT FILE FORMAT MAX MIN OPT PROTO PROTOCOL WIRE";
/// More such words. A library may well be named after one.
const SUBJECTS: &str = "CACHE COMPAT CONFIG DATA DB DEP EXPECTED HTTP INDEX JOURNAL KERNEL LATEST \
    MINIMUM NEED NEEDED OLDEST PEER PLUGIN REMOTE REQUIRE REQUIRED RPC SAVE SCHEMA SNAPSHOT SPEC \
    SSL STORAGE SUPPORTED TLS";
/// Libraries that programs commonly depend on.
const DEPENDENCIES: &str = "CURL EXPAT GLIBC LUA OPENSSL PCRE PCRE2 PERL PYTHON SQLITE ZLIB ZSTD";
/// What a program calls itself.
const SELF: &str =
    "APP APPLICATION LIB MY PACKAGE PKG PRODUCT PROG PROGRAM PROJECT SERVER SOFTWARE";

/// How sure it is that a version is the program's own.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Evidence {
    /// Nothing speaks against it.
    Unopposed,
    /// Its name or that of its file says so.
    Named,
}

/// A name that may be that of a version.
pub(super) struct Title<'a> {
    /// The words that say whose it is.
    owner: Vec<&'a str>,
    /// Those that say what of it.
    parts: Vec<&'a str>,
}

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|it| it.eq_ignore_ascii_case(word))
}

impl<'a> Title<'a> {
    pub(super) fn of(name: &'a str) -> Option<Self> {
        let mut owner: Vec<_> = name.split('_').filter(|word| !word.is_empty()).collect();
        let is_part = |word: &&str| [SURE, LIKELY, FORMS].iter().any(|list| is_in(list, word));
        let parts =
            owner.split_off(owner.iter().rposition(|it| !is_part(it)).map_or(0, |at| at + 1));
        let title = Title { owner, parts };
        (title.has(SURE) || title.has(LIKELY)).then_some(title)
    }

    fn has(&self, list: &str) -> bool {
        self.parts.iter().any(|word| is_in(list, word))
    }

    /// Whose version it is, in one spelling for `nginx_version` and `NGINX_VERSION`.
    pub(super) fn owner(&self) -> String {
        self.owner.join("_").to_lowercase()
    }

    /// Whether it is the whole version, and no part or date of it.
    pub(super) fn is_whole(&self) -> bool {
        self.has(SURE) && self.rank().is_none() && !self.has("COPYRIGHT DATE TIMESTAMP")
    }

    /// Which part of a dotted number it is.
    pub(super) fn rank(&self) -> Option<usize> {
        RANKS.iter().position(|words| self.has(words))
    }

    /// Whether a macro of `header` gives the library's own version, and not that of a protocol or a
    /// format. `is_declared` tells which other names the header has.
    pub(super) fn is_of_library(&self, header: &str, is_declared: impl Fn(&str) -> bool) -> bool {
        let has = |part| is_declared(&[&self.owner[..], &[part]].concat().join("_"));
        self.is_of_whole(header)
            && (self.has(SURE) || has("VERSION") || has("MAJOR") && has("MINOR"))
    }

    /// Why it is the version of the program that defines it in `file`, unless it seems not to be.
    pub(super) fn evidence(&self, file: &str) -> Option<Evidence> {
        let file = file.rsplit('/').next()?.to_lowercase();
        let is_named = |word: &&str| file.contains(word.to_lowercase().trim_start_matches("lib"));
        let is_foreign = |word: &&str| {
            let is_library = word.len() > 3 && word.to_lowercase().starts_with("lib");
            is_in(SUBJECTS, word) || (is_library || is_in(DEPENDENCIES, word)) && !is_named(word)
        };
        if !self.is_of_whole(&file) || self.owner.iter().any(is_foreign) {
            return None;
        }
        let is_said = self.owner.iter().all(|word| is_in(SELF, word))
            || file.contains("version")
            || file.ends_with("ver.h");
        Some(if is_said { Evidence::Named } else { Evidence::Unopposed })
    }

    /// Whether its owner is one name, and no thing that belongs to that.
    fn is_of_whole(&self, file: &str) -> bool {
        self.owner.iter().enumerate().all(|(index, word)| {
            let is_named = is_in("APP LIB", word) || file.contains(&word.to_lowercase());
            !is_in(OTHERS, word) && (index == 0 || is_named)
        })
    }
}
