//! What the parser accepts, and what it says of the rest.

use instar_generate::{Generator, seeds};
use instar_w::{Program, limits};

use crate::parse;

fn refusal(text: &str) -> String {
    let error = Program::parse("test.w", text).expect_err(text);
    assert!(error.render(false).contains(error.message()));
    error.to_string()
}

fn statements(program: &Program) -> Vec<String> {
    program.statements().map(|id| program.show_statement(id).to_string()).collect()
}

#[test]
fn optional_words_change_nothing() {
    let terse = parse("Int a, b; if (a) { b := 1 } else { skip } while (b) { b := 0 } output b");
    let full = parse(
        "Int a; Int b; /* all */ If (a) then { b := 1; }; else { skip; }; // of them
         while (b) { b := 0; }; output b;",
    );
    assert_eq!(statements(&terse), statements(&full));
    assert_eq!(terse.lower().functions, full.lower().functions);
    assert!(parse("").body().is_empty());
}

#[test]
fn operators_bind_as_documented() {
    for (written, shown) in [
        ("1 || (2 && (3 | (4 ^ (5 & (6 == (7 < (8 + (9 * (-1)))))))))", None),
        ("(1 - 2) - (3 - 4)", Some("1 - 2 - (3 - 4)")),
        ("-(1 + 0x10) * !~2", Some("-(1 + 16) * !~2")),
        ("-9223372036854775808", Some("-9223372036854775808")),
    ] {
        let shown = shown.unwrap_or("1 || 2 && 3 | 4 ^ 5 & 6 == 7 < 8 + 9 * -1");
        assert_eq!(statements(&parse(format!("output {written}"))), [format!("output {shown}")]);
    }
}

#[test]
fn assert_is_free_as_a_name() {
    assert_eq!(statements(&parse("Int assert; assert := 1")), ["assert := 1"]);
    assert_eq!(statements(&parse("assert (1)")), ["assert 1"]);
}

#[test]
fn errors_name_their_cause_and_place() {
    let labels = "prompts { p: 1 } enum E { A } enum F { B } enum E e; pmpt q; Int a[2];\n";
    for (text, expected) in [
        ("output 1 output 2", "2:9: expected `;` before `output`"),
        ("a[1] = 2", "2:6: expected `:=`, found `=`"),
        ("output (1", "2:10: expected `)`, but the file ends"),
        ("while (1) { skip;", "2:11: this `{` is never closed"),
        ("skip; }", "2:7: expected a statement, found `}`"),
        ("output é", "2:8: the character `é` has no meaning"),
        ("/* skip", "2:1: this comment is never closed"),
        ("output 12x", "2:8: this is not a number"),
        ("output 9223372036854775808", "2:8: this number does not fit a Long"),
        ("skip; Int x;", "2:7: a declaration cannot stand among statements"),
        ("x := 1", "2:1: `x` is not declared"),
        ("Int A;", "2:5: `A` is declared twice"),
        ("Int x = x;", "2:9: `x` is not declared"),
        ("Int x = 1 + 1;", "2:9: an initial value must be a number or a label"),
        ("Int x = 2147483648;", "2:9: 2147483648 does not fit an Int"),
        ("Int x[0];", "2:5: an array needs at least one element"),
        ("Int x[9223372036854775807];", "2:5: the arrays exceed the limit"),
        ("enum G { }", "2:6: an enumeration needs at least one label"),
        ("enum G g;", "2:6: there is no enumeration `G`"),
        ("A := A", "2:1: `A` is a label, not a variable"),
        ("e := B", "2:6: `e` has type `enum E`, but this has type `enum F`"),
        ("e := 1", "2:6: `e` has type `enum E`, but this has type `Int`"),
        ("output e == 1", "2:8: cannot compare `enum E` with `Int`"),
        ("output e + 1", "2:8: an operand must be an integer"),
        ("if (e) { }", "2:5: a condition must be an integer"),
        ("output a[p]", "2:10: an index must be an integer"),
        ("output a", "2:8: the array `a` needs an index"),
        ("output e[1]", "2:8: `e` is not an array"),
        ("input q", "2:7: cannot read input into the prompt `q`"),
        ("input a[1]", "2:7: cannot read input into the array `a`"),
    ] {
        let found = refusal(&format!("{labels}{text}"));
        assert!(found.starts_with(&format!("test.w:{expected}")), "{text}: {found}");
    }
}

#[test]
fn a_report_points_at_the_source() {
    let error = Program::parse("sum.w", "Int x;\noutput x + y;\n").unwrap_err();
    let expected = "\
error: `y` is not declared
 --> sum.w:2:12
  |
2 | output x + y;
  |            ^
  |
  = help: declare it above the first statement, as in `Int y;`";
    assert_eq!(error.render(false), expected);
}

#[test]
fn files_are_read_as_people_save_them() {
    let text = "// café\r\nInt x;\r\noutput x";
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{text}");
    let saved: [Vec<u8>; 7] = [
        text.into(),
        text.replace('\n', "").into(),
        marked.clone().into(),
        text.chars().map(|latin| latin as u8).collect(),
        utf16(text, u16::to_le_bytes),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
    ];
    for bytes in saved {
        let program = Program::from_bytes("test.w", &bytes).unwrap();
        assert_eq!(program.source().text(), "// café\nInt x;\noutput x");
    }
    let error = Program::from_bytes("a.out", b"\x7fELF\x02\0\0\0").unwrap_err();
    assert_eq!(error.to_string(), "a.out: this is a binary file, not a W program");
}

#[test]
fn long_programs_are_read_and_lowered() {
    let chain = "if (x == 1) { output 1; } else ".repeat(50_000) + "{ skip; }";
    let nest = "while (x) {".repeat(limits::NESTING) + &"}".repeat(limits::NESTING);
    let sum = format!("output x{}", " + x".repeat(limits::EXPRESSION_DEPTH - 1));
    for (body, count) in
        [(chain, 100_001), ("x := x + 1;".repeat(100_000), 100_000), (nest, 1_000), (sum, 1)]
    {
        let program = parse(format!("Int x; {body}"));
        assert_eq!(program.statements().len(), count);
        assert_eq!(program.lower().functions.len(), 1);
    }
}

#[test]
fn deeper_programs_are_refused() {
    for opening in ["if (1) {", "(", "-", "1 + ", "1 + (", "a["] {
        let start = if opening.starts_with("if") { "" } else { "output " };
        let text = format!("Int a[1]; {start}{}", opening.repeat(100_000));
        assert!(refusal(&text).contains("deeper than the limit"), "{opening}");
    }
}

#[test]
fn garbled_programs_are_refused_or_lowered() {
    let mut accepted = 0;
    for seed in seeds(300) {
        let mut generator = Generator::new(seed);
        let text = generator.program().to_string();
        for _ in 0..30 {
            match Program::from_bytes("test.w", &generator.garble(text.as_bytes())) {
                Ok(program) => accepted += program.lower().functions.len(),
                Err(error) => assert!(error.render(false).contains("test.w"), "seed {seed}"),
            }
        }
    }
    assert!(accepted > 0);
}
