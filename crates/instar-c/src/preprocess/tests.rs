//! The preprocessor makes the tokens that `cc -E` does.

use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use rucc_diag::SourceBytes;
use rucc_lex::Options;
use rucc_pp::Predef;
use rucc_session::{MemoryFileSystem, SearchPath, Std};
use rucc_target::{Arch, Env, Os, TargetInfo, Triple};

use super::{Expanded, Setup, Trouble};
use crate::syntax::{Lexed, spelling};

const HEADERS: [(&str, &str); 5] = [
    ("a/once.h", "#pragma once\nonce\n"),
    ("a/guarded.h", "#ifndef G\n#define G\nguarded\n#endif\n"),
    ("a/half.h", "#ifndef H\n#define H\nfirst\n#else\nagain\n#endif\n"),
    ("a/next.h", "outer __INCLUDE_LEVEL__\n#include_next <next.h>\n"),
    ("b/next.h", "inner __INCLUDE_LEVEL__\n#if __has_include_next(<next.h>)\nmore\n#endif\n"),
];

fn expanded(text: &str) -> Expanded {
    let (mut files, mut search) = (MemoryFileSystem::new(), SearchPath::new());
    HEADERS.iter().for_each(|&(name, text)| files.insert(Path::new("/").join(name), text));
    ["/a", "/b"].into_iter().for_each(|folder| search.push_bracket(folder));
    let setup = Setup {
        lexicon: &Arc::default(),
        files: &files,
        search: &search,
        target: &TargetInfo::new(Triple { arch: Arch::X86_64, os: Os::Linux, env: Env::Gnu }),
        predefined: &Predef { std: Std::C17, ..Predef::new() },
        lexing: Options::for_dialect(Std::C17, true, false),
        forced: &[],
    };
    setup.preprocess("/main.c", SourceBytes::new(text.to_owned()))
}

fn ours(text: &str) -> String {
    let Expanded { tokens, interner, faults, .. } = expanded(text);
    assert!(faults.is_empty(), "{faults:?} in\n{text}");
    let words: Vec<_> = tokens.iter().map(|token| spelling(&token.to_pp(), &interner)).collect();
    String::from_utf8(words.join(&b' ')).unwrap()
}

fn theirs(text: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in HEADERS.into_iter().chain([("./main.c", text)]) {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    let arguments = ["-E", "-P", "-w", "-std=gnu17", "-fsigned-char", "-Ia", "-Ib", "main.c"];
    let output = Command::new("cc").current_dir(&folder).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let Lexed { tokens, interner, .. } = Lexed::of(&String::from_utf8(output.stdout).unwrap());
    let words: Vec<_> = tokens.iter().map(|token| spelling(token, &interner)).collect();
    String::from_utf8(words.join(&b' ')).unwrap()
}

#[test]
fn hard_cases_are_read_as_the_compiler_reads_them() {
    let read = include_str!("tests.txt").split("\n\n").map(|text| (ours(text), theirs(text)));
    assert_eq!(Vec::from_iter(read.filter(|(ours, theirs)| ours != theirs)), []);
}

/// Up to so many tokens of a macro's body or of code, whose parentheses pair.
fn phrase(random: &mut fastrand::Rng, words: &[&str], length: usize) -> String {
    let piece = |_| match (random.usize(..5), random.choice(words).unwrap()) {
        (0 | 1, _) if length > 1 => format!("({})", phrase(random, words, length - 1)),
        (_, word) => (*word).to_owned(),
    };
    (0..=length).map(piece).collect::<Vec<_>>().join(" ")
}

#[test]
fn random_macros_expand_as_the_compiler_expands_them() {
    let mut random = fastrand::Rng::with_seed(11);
    let (mut text, names) = (String::new(), ["A", "B", "F", "G", "x", "+"]);
    let operands = [&names[..], &["p", "p", "#p", "x ## x", "__VA_OPT__(F p)", "__VA_ARGS__"]];
    for _ in 0..300 {
        for (head, words) in [("A", 6), ("B", 6), ("F(p, ...)", 12), ("G(p, ...)", 12)] {
            let length = random.usize(..3);
            let body = phrase(&mut random, &operands.concat()[..words], length);
            text += &format!("#undef {}\n#define {head} {body}\n", &head[..1]);
        }
        text += &(phrase(&mut random, &["A", "B", "F", "G", "F", "G", "x", ","], 2) + ";\n");
    }
    let [ours, theirs] = [ours(&text), theirs(&text)].map(|all| all.replace(' ', ""));
    assert_eq!(Vec::from_iter(ours.split(';')), Vec::from_iter(theirs.split(';')));
}

#[test]
fn what_the_compiler_refuses_is_a_fault() {
    let malformed = [
        "#if 1",
        "#endif",
        "#if 1\n#else\n#else\n#endif",
        "#if 1 / 0\n#endif",
        "#if 1 1\n#endif",
        "#if defined\n#endif",
        "#define F(a) a\nF(1, 2)",
        "#define F(a) a\nF(1",
        "#define P(a, b) a ## b\nP(+, /)",
        "#define F(a) # b",
        "#nonsense",
        "#include nothing",
        "/* never closed",
    ];
    for text in malformed {
        let fault = expanded(text).faults.pop().map(|fault| fault.trouble);
        assert!(matches!(fault, Some(Trouble::Malformed(_))), "{text}");
    }
    let faults = expanded("#include <absent.h>\n#error no\n").faults;
    let troubles = Vec::from_iter(faults.into_iter().map(|fault| fault.trouble));
    assert_eq!(troubles, [Trouble::Missing("absent.h".into()), Trouble::Refused]);
}

#[test]
fn a_target_defines_its_macros_until_it_is_popped() {
    let test = "#ifdef __SSE4_2__\nyes\n#else\nno\n#endif\n";
    let enter = "#pragma GCC push_options\n#pragma GCC target(\"sse4.2\")\n";
    let all = ours(&format!("{test}{enter}{test}#pragma GCC pop_options\n{test}"));
    let answers = all.split(' ').filter(|word| ["yes", "no"].contains(word));
    assert_eq!(Vec::from_iter(answers), ["no", "yes", "no"]);
}
