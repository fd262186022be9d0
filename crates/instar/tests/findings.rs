//! What a reader is told of a finding, and in which order.

use serde_json::json;

use crate::support::{Folder, Outcome, checkout, instar, item};

/// The text of a check of two files, in which `@` is the first text and then the second.
fn text(code: &str, old: &str, new: &str) -> String {
    Folder::pair(&code.replace('@', old), &code.replace('@', new)).run("check old.c new.c").stdout
}

#[track_caller]
fn assert_in_order(text: &str, parts: &[&str]) {
    let mut rest = text;
    for part in parts {
        rest = rest
            .split_once(part)
            .unwrap_or_else(|| panic!("no {part:?} in its place in\n{text}"))
            .1;
    }
}

#[test]
fn what_changes_and_what_to_confirm_come_first() {
    let mut command = instar(&checkout().join("examples/server"));
    let text = Outcome::of(command.args(["check", "v1", "v2"])).stdout;
    let screen = Vec::from_iter(text.lines().take(24)).join("\n");
    assert_in_order(
        &screen,
        &["What changes for clients", "fits", "warning:", "to confirm", "6. "],
    );
    assert_in_order(&text, &["incompatible fits", "only if", "│+", "given", "Proved"]);
}

#[test]
fn five_long_edits_fit_in_a_hundred_lines() {
    let function = |n| {
        let steps: String =
            (0..12).map(|at| format!("    if (p[{at}] > @)\n        out({at});\n")).collect();
        format!("void f{n}(int *p) {{\n{steps}}}\nvoid g{n}(int *p) {{ f{n}(p); }}\n")
    };
    let text =
        text(&format!("void out(int);\n{}", String::from_iter((0..5).map(function))), "1", "2");
    assert!(text.lines().count() <= 100 && text.matches("only if").count() == 5, "{text}");
}

#[test]
fn code_is_shown_before_comments() {
    let comment = format!("/*\n{} */\n", " * A long story.\n".repeat(40));
    let text = text("int f(int x) {\n@\n}\n", "return x;", &format!("{comment}return x + 1;"));
    assert!(text.contains("return x + 1;") && !text.contains("story"), "{text}");
}

#[test]
fn a_witness_shows_only_the_values_that_matter() {
    let code = "struct s { int a, b, c, size; }; int sum;\n\
                int f(struct s *p, int unused) { sum = p->a + p->b + p->c; return p->size @ 7; }";
    let folder = Folder::pair(&code.replace('@', "<"), &code.replace('@', "<="));
    folder.run("check old.c new.c").says(1, &["  given    p->size = 7\n"]);
    folder.run("check old.c new.c --verbose").says(1, &["besides", "unused = ", "p->a = "]);
}

#[test]
fn a_witness_names_a_row_of_a_table_as_the_source_does() {
    let code = "struct row { long id[3]; int kind, pending; } table[4];\n\
                void set(int at, int n) { table[at].pending = n; }\n\
                int f(void) { return table[1].pending @ 7; }";
    assert_in_order(&text(code, "<", "<="), &["given    table[1].pending = 7\n"]);
    let code = "struct row { int kind, pending; }; struct all { long n; struct row rows[4]; };\n\
                int f(struct all *p) { return p->rows[2].pending @ 7; }";
    assert_in_order(&text(code, "<", "<="), &["given    p->rows[2].pending = 7\n"]);
}

#[test]
fn a_long_run_of_one_byte_is_counted() {
    let code =
        "#include <stdio.h>\nvoid f(void) { char b[200] = \"ab\"; fwrite(b, 1, @, stdout); }";
    let text = text(code, "150", "160");
    assert!(text.contains(r#"× "\000""#) && !text.contains(r"\000\000"), "{text}");
}

#[test]
fn logging_shows_the_calls_that_came_and_went() {
    let code = "#include <syslog.h>\nint f(char *user, char *password) {\n\
                syslog(LOG_INFO, \"kept\");\n@\nreturn 0; }";
    let (old, new) =
        (r#"syslog(LOG_INFO, "audit %s", user);"#, "syslog(LOG_DEBUG, \"%s\",\n  password);");
    let text = text(code, old, new);
    assert_in_order(
        &text,
        &["logging", &format!("- {old}"), r#"+ syslog(LOG_DEBUG, "%s", password);"#],
    );
    assert!(!text.contains("kept"), "{text}");
}

#[test]
fn a_long_log_call_shows_every_word_that_changed() {
    let filler = "a rather long way of saying very little about what it is that happened just now";
    let code = format!(
        "#include <syslog.h>\nvoid f(char *user, char *password) {{\n\
         syslog(LOG_INFO, \"{filler} %s\", @);\n}}"
    );
    let text = text(&code, "user", "password");
    assert_in_order(&text, &["- syslog(LOG_INFO, … %s\", user);", "+ ", "%s\", password);"]);
}

#[test]
fn the_message_in_a_variable_is_shown() {
    let code = "#include <stdio.h>\nstatic const char usage[] = \"Usage: tool @\";\n\
                int main(void) { fputs(usage, stderr); return 0; }";
    let text = text(code, "some file", "SOME FILE");
    assert_in_order(&text, &["message", "- static", "some file", "+ static", "SOME FILE"]);
}

#[test]
fn callers_are_those_that_call() {
    let folder = Folder::with(&[]);
    for (tree, n) in [("a", 1), ("b", 2)] {
        let write = |file: &str, code: &str| folder.write(&format!("{tree}/{file}"), code);
        write(
            "f.c",
            &format!(
                "int f(int x) {{ return x ? f(0) : {n}; }}\nint real(void) {{ return f(1); }}"
            ),
        );
        write("own.c", "static int f(int x) { return x; }\nint stranger(void) { return f(1); }");
        write(
            "broken.c",
            "#error no\nint f(int);\nint idle(void) { return 0; }\nint unread(void) { return f(1) +; }",
        );
    }
    let report = folder.report("a b");
    let callers = item(&report, "f")["callers"].as_array().unwrap();
    assert!(callers.contains(&json!("real")), "{callers:?}");
    assert!(callers.iter().all(|name| name == "real" || name == "unread"), "{callers:?}");
}

#[test]
fn the_commands_that_reach_a_change_are_named() {
    let code = "#include <string.h>\nint helper(int x) { return x + @; }\n#define HELP(x) helper(x)\n\
        static int get(int x) { return HELP(x); }\nstatic int put(int x) { return x; }\n\
        struct { char *name; int (*run)(int); } table[] = { {\"GET\", get}, {\"PUT\", put} };\n\
        int main(int n, char **v) {\n\
            if (!strcmp(v[1], \"stat\")) { return helper(n); }\n\
            if (!strcmp(v[1], \"quit\")) return 0;\n\
            return table[n].run(n); }";
    assert_in_order(
        &text(code, "1", "2"),
        &["clients  reach it by the commands \"stat\", \"GET\"\n"],
    );
}

#[test]
fn the_public_functions_that_reach_a_change_are_named() {
    let code = "static int inner(int x) { return x + @; }\nstatic int middle(int x) { return inner(x); }\n\
                int offered(int x) { return middle(x); }\nint other(int x) { return x; }";
    assert_in_order(
        &text(code, "1", "2"),
        &["callers  middle\n", "by the public function offered\n"],
    );
}

#[test]
fn the_variables_of_the_compilers_own_macros_are_not_named() {
    let code = "#include <stdatomic.h>\nvoid out(long);\nstruct s { @ atomic_long n; };\n\
                void f(struct s *p, int c) { long v; if (c) v = atomic_load(&p->n); out(v); }";
    for (old, new) in [("", "long first;"), ("", "")] {
        let new = code.replace('@', new).replace("long v;", "long v = atomic_load(&p->n);");
        let folder = Folder::pair(&code.replace('@', old), &new);
        for format in ["text", "json"] {
            let text = folder.run(&format!("check old.c new.c -v --format {format}")).stdout;
            assert!(text.contains("new.c") && !text.contains("__rucc"), "{text}");
        }
    }
}
