//! Two versions of a random function `f`, with edits from templates, refactorings and slips.
//!
//! Both are written from one seed, so they differ only by those edits.

use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use instar::{Config, Report, Versions};

use super::generator::{self, Edit, PARAMETERS, Writer};
use super::lines::lay_out;
use super::template::Patch;

/// The index of each version in an array of two.
pub(super) const OLD: usize = 0;
pub(super) const NEW: usize = 1;
pub(super) const FILES: [&str; 2] = ["old.c", "new.c"];

/// What the templates may call. No header is included, since reading it would take the most time.
pub(super) const LIBRARY: &str = "\
extern struct _IO_FILE *stderr; int fprintf(struct _IO_FILE *, const char *, ...);
int puts(const char *); void syslog(int, const char *, ...); long labs(long);
_Noreturn void exit(int); _Noreturn void abort(void); int probe(long);
unsigned long strlen(const char *); void *memset(void *, int, unsigned long);
int strcmp(const char *, const char *); int strcasecmp(const char *, const char *);
int strncmp(const char *, const char *, unsigned long);
";

/// Tests as people write them, often without spaces, whose opposites are easily misprinted.
const TESTS: [&str; 20] = [
    "labs(c)>$k",
    "labs(a)>b",
    "labs(d)-1",
    "strlen(verb)>3",
    "a>$k",
    "a+1>=u",
    "a&4",
    "a & 1 && b",
    "!d",
    "-a<d",
    "a<0||a>$k",
    "a>1&&b<4",
    "a > 2 && (b < 3 || c == 4)",
    "a>2?b>2:c>2",
    "(a>3)|(b>3)",
    "a==1==b",
    "q&&*q>2",
    "x>1.0",
    "x <= 0.5",
    "p[1]>>2 > r->count",
];

/// What to make a pair of.
pub(super) struct Recipe {
    pub(super) patches: Vec<Patch>,
    /// How many random statements the body has, and how deeply they nest.
    pub(super) statements: usize,
    pub(super) depth: u8,
    /// The edits of random sites.
    pub(super) edits: Vec<Edit>,
}

pub(super) struct Pair {
    pub(super) seed: u64,
    /// The lines of each version, after those that all pairs share.
    pub(super) versions: [Vec<String>; 2],
}

impl Pair {
    pub(super) fn new(seed: u64, recipe: &Recipe, random: &mut Rng) -> Pair {
        let mut writer = Writer::new(seed, Vec::new());
        let old = version(&mut writer, recipe, '-');
        let mut edited = || {
            let edits = recipe.edits.iter().map(|&edit| (random.usize(..writer.sites), edit));
            version(&mut Writer::new(seed, edits.collect()), recipe, '+')
        };
        // Not every site has another spelling.
        let new = (0..8).map(|_| edited()).find(|new| *new != old).unwrap_or_else(|| old.clone());
        Pair { seed, versions: [old, new] }
    }

    /// The index in a version of the line that a report names.
    pub(super) fn index(&self, side: usize, line: usize) -> Option<usize> {
        let index = line.checked_sub(shared().lines().count() + 1)?;
        (index < self.versions[side].len()).then_some(index)
    }

    /// Writes both versions into a folder.
    pub(super) fn save(&self, folder: &Path) -> anyhow::Result<[PathBuf; 2]> {
        fs::create_dir_all(folder)?;
        let paths = FILES.map(|file| folder.join(file));
        for (path, lines) in paths.iter().zip(&self.versions) {
            fs::write(path, shared() + &lines.join("\n") + "\n")?;
        }
        Ok(paths)
    }

    pub(super) fn check(&self, folder: &Path, config: &Config) -> anyhow::Result<Report> {
        let [old, new] = self.save(&folder.join("latest"))?;
        let config = Config { jobs: NonZeroUsize::new(1), ..config.clone() };
        Ok(instar::check(&Versions::paths(old, new)?, &config)?)
    }
}

/// The lines with which every version starts.
pub(super) fn shared() -> String {
    [generator::PRELUDE, LIBRARY].concat()
}

fn version(writer: &mut Writer, recipe: &Recipe, sign: char) -> Vec<String> {
    let holes: Vec<_> = recipe.patches.iter().map(|_| holes(writer)).collect();
    let slot = |name: &str| -> Vec<String> {
        let fill = |text: String, (hole, code): &(String, String)| text.replace(hole, code);
        let patches = recipe.patches.iter().zip(&holes);
        patches.map(|(patch, holes)| holes.iter().fold(patch.slot(name, sign), fill)).collect()
    };
    let locals = writer.locals();
    let mut body: Vec<_> = (0..recipe.statements).map(|_| writer.block(1, recipe.depth)).collect();
    for code in slot("body") {
        let code = match writer.random.u8(..8) {
            0 => format!("if {} {{ {code} }}", writer.binary(0)),
            1 => format!("for (int k = 0; k < (c & 3); k++) {{ {code} a += k; }}"),
            _ => format!("{{ {code} }}"),
        };
        body.insert(writer.random.usize(..=body.len()), code);
    }
    let (body, result) = (body.concat(), writer.integer(1));
    let [field, label, last, top, parameter, end] =
        ["field", "label", "last", "top", "parameter", "end"].map(|name| slot(name).concat());
    lay_out(&format!(
        "struct session {{ int fd; {field} long idle; short mode; }};
        enum operation {{ OP_GET, {label} OP_PUT, OP_DELETE {last} }};
        {top}
        long f({PARAMETERS}, struct session *s, enum operation op, unsigned flags,
               const char *verb, int *q {parameter}) {{
            {locals} {body}
            return ({result} ^ u ^ v ^ pair.high ^ local[1] ^ whole(y));
        }}
        {end}"
    ))
}

/// Random code for each hole of a template.
fn holes(writer: &mut Writer) -> Vec<(String, String)> {
    let mut holes = Vec::new();
    for digit in 1..=2 {
        let number = writer.random.u8(1..6).to_string();
        let test = match TESTS.get(writer.random.usize(..TESTS.len() + 5)) {
            Some(test) => test.replace("$k", &number),
            None => writer.binary(0),
        };
        let codes = [writer.integer(1), test, writer.statement(0), number];
        holes.extend("etsk".chars().map(|kind| format!("${kind}{digit}")).zip(codes));
    }
    holes
}
