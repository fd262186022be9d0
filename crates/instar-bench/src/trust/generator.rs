//! Seeded random C functions, and random edits of them.
//!
//! A function is free of undefined behaviour by construction, given that integers wrap: divisors,
//! shifts and indices are masked, floats are clamped before they become integers, loops count to a
//! bound, and expressions have no effects. An edited version is written from the same seed, with a
//! few of its *sites* spelt differently. Nothing relies on an edit being what it is meant to be:
//! the compiler has the last word.

use fastrand::Rng;

/// What every function may use.
pub(super) const PRELUDE: &str = "\
int printf(const char *, ...);
void note(long);
struct pair { short low; long high; };
struct record {
    int count; unsigned flags : 5; int level : 7; unsigned char bytes[4]; struct pair pair;
};
union word { unsigned whole; unsigned short halves[2]; };
int total = 3; unsigned short mask = 0xf0f0; long table[4] = {1, -20, 300};
static const int primes[4] = {2, 3, 5, 7};
static int whole(double v) { return v > -1e9 && v < 1e9 ? (int)v : 0; }
static struct pair swapped(struct pair p) { struct pair q = {p.high, p.low}; p.low = 0; return q; }
static int steps(unsigned n) { return n < 2 ? 0 : 1 + steps(n / 3); }
";

/// The parameters of every function.
pub(super) const PARAMETERS: &str =
    "int a, unsigned b, long c, signed char d, double x, int *p, struct record *r";

const TYPES: [&str; 8] =
    ["int", "unsigned", "long", "unsigned long", "short", "unsigned char", "signed char", "_Bool"];
const SCALARS: [&str; 18] = [
    "a",
    "b",
    "c",
    "d",
    "u",
    "v",
    "w",
    "a",
    "u",
    "v",
    "total",
    "mask",
    "r->count",
    "r->flags",
    "r->level",
    "pair.low",
    "pair.high",
    "word.whole",
];
const ARRAYS: [&str; 4] = ["p", "table", "local", "r->bytes"];
const CONSTANTS: [&str; 14] = [
    "0",
    "1",
    "2",
    "3",
    "7",
    "8",
    "100",
    "255",
    "(-1)",
    "(-128)",
    "65536",
    "2147483647",
    "5u",
    "9L",
];
const OPERATORS: [&str; 14] =
    ["+", "*", "&", "|", "^", "==", "!=", "&&", "||", "-", "<", "<=", ">", ">="];

/// How a site is spelt.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Edit {
    None,
    /// In a way that is meant to keep its meaning.
    Harmless,
    /// In a way that is meant to change it.
    Harmful,
}

/// Writes the parts of a function. Its draws do not depend on its edits.
pub(super) struct Writer {
    pub(super) random: Rng,
    /// How many sites it has passed.
    pub(super) sites: usize,
    edits: Vec<(usize, Edit)>,
    labels: usize,
}

/// The function `f<seed>`, with a body of about `statements` statements.
pub(super) fn function(seed: u64, statements: usize) -> String {
    Writer::new(seed, Vec::new()).function(seed, statements)
}

/// The same function with a few edits, which in two of three cases are all meant to be harmless.
pub(super) fn edited(seed: u64, statements: usize) -> String {
    let mut writer = Writer::new(seed, Vec::new());
    let original = writer.function(seed, statements);
    let (sites, random) = (writer.sites, &mut writer.random);
    loop {
        let mut edits: Vec<_> =
            (0..random.u8(1..5)).map(|_| (random.usize(..sites), Edit::Harmless)).collect();
        if seed.is_multiple_of(3) {
            edits[0].1 = Edit::Harmful;
        }
        let text = Writer::new(seed, edits).function(seed, statements);
        if text != original {
            return text;
        }
    }
}

impl Writer {
    pub(super) fn new(seed: u64, edits: Vec<(usize, Edit)>) -> Writer {
        Writer { random: Rng::with_seed(seed), sites: 0, edits, labels: 0 }
    }

    fn site(&mut self) -> Edit {
        self.sites += 1;
        self.edits.iter().find(|(site, _)| site + 1 == self.sites).map_or(Edit::None, |edit| edit.1)
    }

    /// One of the options; a harmful edit takes the next.
    fn choose(&mut self, options: &[&'static str]) -> &'static str {
        let slip = usize::from(self.site() == Edit::Harmful);
        options[(self.random.usize(..options.len()) + slip) % options.len()]
    }

    fn function(&mut self, seed: u64, statements: usize) -> String {
        let locals = self.locals();
        let (body, result) = (self.block(statements, 2), self.integer(2));
        format!(
            "long f{seed}({PARAMETERS}) {{
    if (!p || !r) return -1;
    {locals}
{body}    return {result} + u + v + pair.high + local[1] + whole(y);
}}
"
        )
    }

    /// The declarations with which a body starts.
    pub(super) fn locals(&mut self) -> String {
        let [u, v, w] = [(); 3].map(|()| self.choose(&TYPES));
        format!(
            "{u} u = a; {v} v = c; {w} w = 1; float y = 0.5f; int local[4] = {{a, 2}};
    struct pair pair = {{d, c}}; union word word = {{b}};"
        )
    }

    fn place(&mut self, depth: u8) -> String {
        if self.random.u8(..4) > 0 {
            return self.choose(&SCALARS).into();
        }
        let (array, index) = (self.choose(&ARRAYS), self.integer(depth.saturating_sub(1)));
        match self.site() {
            Edit::None => format!("{array}[{index} & 3]"),
            Edit::Harmless => format!("(*({array} + ({index} & 3)))"),
            Edit::Harmful => format!("{array}[{index} & 1]"),
        }
    }

    pub(super) fn integer(&mut self, depth: u8) -> String {
        let Some(below) = depth.checked_sub(1) else {
            return self
                .choose(if self.sites.is_multiple_of(3) { &CONSTANTS } else { &SCALARS })
                .into();
        };
        match self.random.u8(..16) {
            0..6 => self.binary(below),
            6..8 => self.place(below),
            8 => self.guarded(below),
            9 => format!("({}{})", self.choose(&["-", "~", "!"]), self.integer(below)),
            10 => format!("(({}){})", self.choose(&TYPES), self.integer(below)),
            11 => {
                let [test, yes, no] = [(); 3].map(|()| self.integer(below));
                match self.site() {
                    Edit::None => format!("({test} ? {yes} : {no})"),
                    Edit::Harmless => format!("({test} == 0 ? {no} : {yes})"),
                    Edit::Harmful => format!("({test} > 0 ? {yes} : {no})"),
                }
            }
            12 => {
                let forms = ["primes[@ & 3]", "word.halves[@ & 1]", "steps(@ & 63)"];
                self.choose(&forms).replace('@', &self.integer(below))
            }
            13 if self.random.bool() => format!("whole({})", self.real(below)),
            13 => {
                format!("({} {} {})", self.real(below), self.choose(&OPERATORS[10..]), self.real(0))
            }
            _ => self.integer(0),
        }
    }

    pub(super) fn binary(&mut self, depth: u8) -> String {
        let (a, op, b) = (self.integer(depth), self.choose(&OPERATORS), self.integer(depth));
        match (self.site(), op) {
            (Edit::Harmless, "+" | "*" | "==" | "!=") => format!("({b} {op} {a})"),
            (Edit::Harmless, "&") => format!("(~(~{a} | ~{b}))"),
            (Edit::Harmless, "|") => format!("(({a} ^ {b}) + ({a} & {b}))"),
            (Edit::Harmless, "^") => format!("(({a} | {b}) - ({a} & {b}))"),
            (Edit::Harmless, "&&") => format!("(!(!{a} || !{b}))"),
            (Edit::Harmless, "||") => format!("({a} ? 1 : {b} != 0)"),
            (Edit::Harmless, "-") => format!("(-({b} - {a}))"),
            (Edit::Harmless, "<") => format!("(!({a} >= {b}))"),
            (Edit::Harmless, "<=") => format!("({b} >= {a})"),
            (Edit::Harmless, ">") => format!("({b} < {a})"),
            (Edit::Harmless, _) => format!("({a} > {b} || {a} == {b})"),
            (Edit::Harmful, _) => format!("({a} {op} ({b} + 1))"),
            (Edit::None, _) => format!("({a} {op} {b})"),
        }
    }

    /// An operation that is undefined for some operands, with those kept away from it.
    fn guarded(&mut self, depth: u8) -> String {
        let forms = [
            "(@ / 4)",
            "(@ >> 2)",
            "(@ % 8)",
            "(@ & 7)",
            // Not 1: gcc 12 turns `v -= a / d` into a division by `-d`, which traps on `INT_MIN`.
            "(@ / (($ & 15) + 2))",
            "(@ % (-2 - (int)($ & 15)))",
            "(@ << ($ & 15))",
            "(@ >> ($ & 31))",
        ];
        self.choose(&forms).replace('@', &self.integer(depth)).replace('$', &self.integer(0))
    }

    fn real(&mut self, depth: u8) -> String {
        let Some(below) = depth.checked_sub(1) else {
            return self.choose(&["x", "y", "0.1", "2.5f", "(double)a", "(float)c", "1e3"]).into();
        };
        let (a, op, b) = (self.real(below), self.choose(&["+", "*", "-", "/"]), self.real(0));
        match (self.site(), op) {
            (Edit::Harmless, "+" | "*") => format!("({b} {op} {a})"),
            (Edit::Harmful, _) => format!("(float)({a} {op} {b})"),
            _ => format!("({a} {op} {b})"),
        }
    }

    pub(super) fn block(&mut self, length: usize, depth: u8) -> String {
        let mut statements: Vec<String> = Vec::new();
        for _ in 0..length {
            let (statement, end) = (self.statement(depth), statements.len());
            match self.site() {
                Edit::None => statements.push(statement),
                Edit::Harmless => {
                    statements.push(format!("do {{ long unused = a; }} while (0); {statement}"))
                }
                Edit::Harmful if end > 0 => statements.insert(end - 1, statement),
                Edit::Harmful => {}
            }
        }
        statements.iter().map(|statement| format!("    {statement}\n")).collect()
    }

    fn inner(&mut self, depth: u8) -> String {
        let length = self.random.usize(1..3);
        format!("{{\n{}    }}", self.block(length, depth - 1))
    }

    pub(super) fn statement(&mut self, depth: u8) -> String {
        match self.random.u8(..if depth == 0 { 12 } else { 20 }) {
            0..6 => self.assignment(),
            6 => format!("{}{};", self.place(1), self.choose(&["++", "--"])),
            7 => format!("{} = {};", self.choose(&["x", "y"]), self.real(2)),
            8 => {
                self.choose(&["pair = swapped(pair);", "r->pair = pair;", "pair = r->pair;"]).into()
            }
            9 => format!("note({});", self.integer(1)),
            10 => {
                let format = self.choose(&["%d", "%5u", "%-4x", "%+.3d", "%hhd", "%#o"]);
                format!("printf(\"{format}\\n\", (int){});", self.integer(1))
            }
            11 => format!("if {} {{ return {}; }}", self.binary(1), self.integer(1)),
            12..15 => self.branch(depth),
            15..19 => self.repetition(depth),
            _ => {
                let (tested, end) = (self.integer(1), self.choose(&["break;", ""]));
                let [a, b, c] = [(); 3].map(|()| self.assignment());
                format!(
                    "switch ({tested} & 3) {{ case 0: {a} {end} default: {b} break; case 2: {c} }}"
                )
            }
        }
    }

    fn assignment(&mut self) -> String {
        let (place, op) = (self.place(1), self.choose(&["", "+", "", "-", "^", "*", "|"]));
        let value = self.integer(2);
        match self.site() {
            Edit::Harmless if op.is_empty() => format!("{{ long t = {value}; {place} = t; }}"),
            Edit::Harmless => format!("{place} = {place} {op} {value};"),
            Edit::Harmful => format!("{{ int t = {value}; {place} {op}= t; }}"),
            Edit::None => format!("{place} {op}= {value};"),
        }
    }

    fn branch(&mut self, depth: u8) -> String {
        let (test, yes, no) = (self.binary(1), self.inner(depth), self.inner(depth));
        match self.site() {
            Edit::None => format!("if {test} {yes} else {no}"),
            Edit::Harmless => format!("if (!{test}) {no} else {yes}"),
            Edit::Harmful => format!("if {test} {yes} if (!{test}) {no}"),
        }
    }

    fn repetition(&mut self, depth: u8) -> String {
        self.labels += 1;
        let (label, bound) = (self.labels, self.integer(0));
        let (first, stop) = (self.choose(&["0", "1"]), self.binary(0));
        let body = format!("{{ w += i; if {stop} {{ break; }} {} }}", self.inner(depth));
        let start = format!("int n = {bound} & 7, i = {first};");
        match self.site() {
            Edit::None => format!("{{ {start} for (; i < n; i++) {body} }}"),
            Edit::Harmless => {
                let body = body.replacen("break;", &format!("goto done{label};"), 1);
                format!(
                    "{{ {start} again{label}: if (i < n) {{ {body} ++i; goto again{label}; }} done{label}:; }}"
                )
            }
            Edit::Harmful => format!("{{ {start} do {body} while (++i < n); }}"),
        }
    }
}

/// A whole program that calls these functions on `calls` fixed inputs each, and prints all that
/// they do. The output for each function starts with `@` and its seed.
pub(super) fn program(functions: &[(u64, String)], calls: usize) -> String {
    let bodies: String = functions.iter().map(|(_, text)| &**text).collect();
    let trials: String =
        functions.iter().map(|(seed, _)| format!("    try({seed}, f{seed});\n")).collect();
    format!(
        "{PRELUDE}{bodies}#define CALLS {calls}\ntypedef long function({PARAMETERS});\n{}\
         int main(void) {{\n{trials}    return 0;\n}}\n",
        include_str!("harness.c")
    )
}
