//! Making a [`Skim`], in one pass that follows the brackets but parses nothing.

use std::borrow::Cow;

use rucc_lex::{PpTokenKind, TokenFlags};

use super::scanner::{Piece, Scanner};
use super::skim::{Include, Rewrite, Role, Skim};
use super::tokens::{Lexed, spelling};
use crate::digest::Digest;

impl Skim {
    pub(crate) fn of(text: &str) -> Skim {
        let plain = |text: &str| Skimmer::skim(&spliced(text));
        plain(text).or_else(|| plain(&respelled(text))).unwrap_or_default()
    }

    pub(crate) fn unreadable() -> Skim {
        let mut skim = Skim::of("");
        skim.is_unreadable = true;
        skim
    }
}

/// A text whose lines that end in a backslash are joined to the next.
fn spliced(text: &str) -> Cow<'_, str> {
    let (mut joined, mut copied) = (String::new(), 0);
    for at in memchr::memchr_iter(b'\\', text.as_bytes()) {
        if let Some(rest) = text[at + 1..].trim_start_matches([' ', '\t']).strip_prefix('\n') {
            joined.push_str(&text[copied..at]);
            copied = text.len() - rest.len();
        }
    }
    if copied == 0 { text.into() } else { (joined + &text[copied..]).into() }
}

/// A text as the lexer reads it, in the plainest spelling.
fn respelled(text: &str) -> String {
    let (lexed, mut plain) = (Lexed::of(text), String::new());
    for token in &lexed.tokens {
        let spelled = String::from_utf8_lossy(spelling(token, &lexed.interner));
        if token.flags.has(TokenFlags::START_OF_LINE) {
            plain.push('\n');
        } else if token.flags.has(TokenFlags::LEADING_SPACE) {
            plain.push(' ');
        }
        plain += &match token.kind {
            PpTokenKind::StringLit if !spelled.starts_with('"') => {
                format!(" \"{}\"", spelled.replace(['"', '\\', '\n'], " "))
            }
            PpTokenKind::CharConst => " 0 ".into(),
            PpTokenKind::Other => " ".into(),
            PpTokenKind::Ident => spelled.replace('\\', "_"),
            _ => spelled.into_owned(),
        };
    }
    plain
}

/// The declaration at file scope that is being read.
#[derive(Default)]
struct Declaration {
    words: Vec<Digest>,
    is_extern: bool,
    /// Whether it starts as `NAME(...)`, as a macro does.
    may_invoke: bool,
    /// How many groups in parentheses it has.
    groups: usize,
    /// Which word the first of them follows, if they look like a function's parameters.
    function: Option<usize>,
}

/// The brackets that are open in the code. Those within the outermost do not count as such.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Depth {
    braces: usize,
    parentheses: usize,
}

struct Skimmer<'a> {
    scanner: Scanner<'a>,
    skim: Skim,
    depth: Depth,
    /// The depth at each open `#if`.
    conditionals: Vec<Depth>,
    declaration: Declaration,
    /// The last word of its first line, if that is a conditional.
    guard: Option<&'a str>,
    /// How many conditionals are open, other than the guard.
    conditions: usize,
    /// The current directive.
    line: Vec<Piece<'a>>,
}

impl<'a> Skimmer<'a> {
    /// `None` if the text is spelled in ways that only the lexer knows.
    fn skim(text: &'a str) -> Option<Skim> {
        let skim = Skim::blank(text.len());
        let (depth, conditionals, declaration, guard, conditions, line) = Default::default();
        let scanner = Scanner::new(text);
        let mut skimmer =
            Skimmer { scanner, skim, depth, conditionals, declaration, guard, conditions, line };
        let (mut starts_line, mut last) = (true, Piece::Newline);
        loop {
            match skimmer.scanner.next() {
                Piece::End => break,
                Piece::Exotic => return None,
                Piece::Newline => starts_line = true,
                Piece::Mark(b'#') if starts_line => {
                    skimmer.directive(last == Piece::Newline && skimmer.line.is_empty())?;
                }
                piece => {
                    skimmer.code(piece, last);
                    (starts_line, last) = (false, piece);
                }
            }
        }
        skimmer.close_declaration();
        skimmer.skim.is_irregular |= skimmer.depth != Depth::default();
        skimmer.skim.invokes |= skimmer.skim.is_irregular;
        Some(skimmer.skim)
    }

    fn code(&mut self, piece: Piece, last: Piece) {
        let (Depth { braces, parentheses }, declaration) = (&mut self.depth, &mut self.declaration);
        match piece {
            Piece::Word(spelling) => {
                let word = Digest::of(spelling);
                self.skim.add(word, Role::Spelled);
                if *braces == 0 {
                    declaration.is_extern |= declaration.words.is_empty() && spelling == "extern";
                    declaration.words.push(word);
                    if declaration.may_invoke && *parentheses > 0 {
                        self.skim.add(word, Role::Invoked);
                        self.skim.invokes = true;
                    }
                }
            }
            Piece::Literal(text) => self.quote(text),
            Piece::Mark(b'{') if *braces > 0 => *braces += 1,
            Piece::Mark(b'}') if *braces > 0 => *braces -= 1,
            _ if *braces > 0 => {}
            Piece::Mark(b'(') => {
                if *parentheses == 0 {
                    // `NAME(...)` at the start is a macro, and `(*name)` groups a variable.
                    let follows_name =
                        declaration.words.len() > 1 && matches!(last, Piece::Word(_));
                    declaration.may_invoke |= declaration.words.len() == 1;
                    declaration.groups += 1;
                    declaration.function = follows_name.then(|| declaration.words.len() - 1);
                }
                *parentheses += 1;
            }
            Piece::Mark(b'*') if last == Piece::Mark(b'(') && *parentheses == 1 => {
                declaration.function = None;
            }
            Piece::Mark(b')') => *parentheses = parentheses.saturating_sub(1),
            _ if *parentheses > 0 => {}
            Piece::Mark(b'=') => declaration.is_extern = false,
            Piece::Mark(b';') => {
                match (declaration.groups, declaration.function) {
                    (0, _) if declaration.is_extern => declaration.words.clear(),
                    (1, Some(name)) if last == Piece::Mark(b')') => {
                        declaration.words.truncate(name)
                    }
                    _ => {}
                }
                self.close_declaration();
            }
            Piece::Mark(b'{') => {
                // What follows `extern "C" {` is still at file scope.
                *braces += usize::from(!matches!(last, Piece::Literal(_)));
                self.close_declaration();
            }
            Piece::Mark(b'}') => self.close_declaration(),
            _ => {}
        }
    }

    fn close_declaration(&mut self) {
        let mut words = std::mem::take(&mut self.declaration.words);
        words.drain(..).for_each(|word| self.skim.add(word, Role::Defined));
        self.declaration = Declaration { words, ..Declaration::default() };
    }

    fn quote(&mut self, text: &str) {
        for word in text.split(|c: char| !c.is_alphanumeric() && c != '_') {
            if !word.is_empty() {
                self.skim.add(Digest::of(word), Role::Quoted);
            }
        }
    }

    /// Reads the rest of a line that starts with `#`.
    fn directive(&mut self, is_first: bool) -> Option<()> {
        let mut piece = self.scanner.next();
        let name = if let Piece::Word(name) = piece { name } else { "" };
        if matches!(name, "include" | "include_next" | "embed") {
            let include = Include::read(self.scanner.rest());
            include.iter().for_each(|include| self.scanner.skip(include.name.len() + 1));
            self.skim.computes_include |= include.is_none();
            self.skim.includes.extend(include);
        }
        let mut has_parameters = false;
        self.line.clear();
        while !matches!(piece, Piece::Newline | Piece::End) {
            match piece {
                Piece::Exotic => return None,
                Piece::Word(word) => self.skim.add(Digest::of(word), Role::Spelled),
                Piece::Literal(text) => self.quote(text),
                _ => {}
            }
            self.line.push(piece);
            has_parameters |= self.line.len() == 2 && self.scanner.is_at(b'(');
            piece = self.scanner.next();
        }
        match name {
            "define" => self.define(has_parameters),
            "if" | "ifdef" | "ifndef" => {
                self.guard = if is_first { words(&self.line).last() } else { self.guard };
                self.conditionals.push(self.depth);
                self.conditions += 1;
            }
            "elif" | "elifdef" | "elifndef" | "else" | "endif" => {
                self.skim.is_irregular |= self.conditionals.last() != Some(&self.depth);
                self.conditionals.pop_if(|_| name == "endif");
                self.conditions = self.conditions.saturating_sub((name == "endif").into());
            }
            _ => {}
        }
        if name.starts_with("if") || name.starts_with("elif") {
            self.skim.tested.extend(words(&self.line[1..]).flat_map(|word| [word, " "]));
        }
        Some(())
    }

    fn define(&mut self, has_parameters: bool) {
        const HASH: Piece = Piece::Mark(b'#');
        let [_, Piece::Word(name), rest @ ..] = &self.line[..] else { return };
        self.skim.add(Digest::of(name), Role::Macro);
        if self.guard == Some(name) && rest.is_empty() {
            self.conditions = self.conditions.saturating_sub(1);
        }
        let close = rest.iter().position(|&piece| piece == Piece::Mark(b')'));
        let (parameters, body) = rest.split_at(close.filter(|_| has_parameters).unwrap_or(0));
        for at in 0..body.len() {
            let stem = match body[at..] {
                [Piece::Word(stem), Piece::Mark(b'.'), Piece::Word("c"), ..] => Some(stem),
                [Piece::Literal(text), ..] => text.strip_suffix(".c\""),
                _ => None,
            };
            let stem = stem.and_then(|stem| stem.rsplit('/').next());
            self.skim.c_files.extend(stem.into_iter().flat_map(|stem| [stem, ".c\n"]));
        }
        let mut pastes = false;
        // `, ## arguments` only drops the comma.
        for four in body.windows(4).filter(|it| it[1..3] == [HASH; 2] && it[0] != Piece::Mark(b','))
        {
            let fixed =
                [four[0], four[3]].map(|it| if parameters.contains(&it) { HASH } else { it });
            self.skim.pasted.extend(words(&fixed).flat_map(|word| [word, " "]));
            pastes = true;
        }
        let words: Box<[_]> = words(rest).map(Digest::of).collect();
        if pastes || !words.is_empty() {
            let (name, is_conditional) = (Digest::of(name), self.conditions > 0);
            self.skim.rewrites.push(Rewrite { name, words, is_conditional, pastes });
        }
    }
}

fn words<'a>(pieces: &[Piece<'a>]) -> impl Iterator<Item = &'a str> {
    pieces.iter().filter_map(|piece| if let Piece::Word(word) = piece { Some(*word) } else { None })
}

#[cfg(test)]
mod tests {
    use super::{Digest, Role, Skim};
    use crate::syntax::Outline;

    /// Ways to define `x` and `y` that a glance could miss. Each is also tried after any other.
    const ODD: [&str; 16] = [
        "int (*x)(void); int y, f(void);",
        "extern int x = 1; extern int y(a) int a; { return a; }",
        "int x __attribute__((unused)); struct { int a; } y;",
        "DEFINE(x) DEFINE(y);",
        "DEFINE(x, { y });",
        "extern \"C\" { int x; }\nint y;",
        "#if A\nint x(int a) {\n#else\nint x(void) {\n#endif\n}\nint y;",
        "#if 0\n{ don't /*\n#endif\nint x, y;",
        "int x(void) { return '}' + \"{\\\"\"[0]; /* { */ } // {\nint y;",
        "in\\\nt x\\\n; /\\\n* { *\\\n/ int y;",
        "int x(void) <% %>\n%:define M y\nint y;",
        "/* */ # /* */ define M {\nint x, y;",
        "#include <a/*b.h>\n/**/int x, y;",
        "int x = L'{', y = 1'0;",
        "#if A\nint x(void)\n#else\nint y(void)\n#endif\n{}",
        "int (x)(void) {} int é, $y;",
    ];

    #[test]
    fn a_skim_denies_nothing_that_the_outline_has() {
        for text in ODD.iter().flat_map(|a| ODD.map(|b| format!("{}\n{b}\n", a.replace('x', "z"))))
        {
            let (skim, outline) = (Skim::of(&text), Outline::of(&text));
            let defined = outline.definitions.iter().map(|it| Digest::of(&*it.identifier));
            let generated = outline.generated.iter().copied();
            let mut roles = (defined.chain(generated.clone()).map(|word| (word, Role::Defined)))
                .chain(generated.map(|word| (word, Role::Invoked)))
                .chain(outline.words().map(|word| (word, Role::Spelled)))
                .chain(outline.defines.iter().map(|define| (define.name, Role::Macro)));
            assert!(roles.all(|(word, role)| skim.may_have(word, role)), "{text}");
        }
    }

    #[test]
    fn a_skim_tells_a_use_from_a_definition() {
        let text =
            "#include <a.h>\nint f(int);\nextern int v;\nint g(void) { return h(\"s\"); } // c";
        let skim = Skim::of(text);
        let has =
            |role| ["f", "v", "g", "h", "s", "c"].map(|it| skim.may_have(Digest::of(it), role));
        assert_eq!(has(Role::Defined), [false, false, true, false, false, false]);
        assert_eq!(has(Role::Spelled), [true, true, true, true, false, false]);
        assert_eq!(has(Role::Quoted), [false, false, false, false, true, false]);
        assert_eq!(skim.includes[0].name, "a.h");
    }
}
