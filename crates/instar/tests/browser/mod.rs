//! The HTML report in a real browser, with a mouse and a keyboard.

mod chromium;

use std::io::{self, Write};
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Folder, Outcome};
use chromium::Chromium;

const MARKUP: &str =
    "</td></table><img src=x onerror=window.obeyed=1><script>window.obeyed=1</script>";

/// Two trees with a finding, a macro with two users, two proofs and a test.
fn versions() -> Folder {
    let folder = Folder::with(&[]);
    for (tree, n, sum, log) in [("a", 1, "x + x", ""), ("b", 2, "2 * x", "syslog(1, \"hi\");")] {
        let code = format!(
            "#include <syslog.h>\n#define LIMIT {n}\n\
             int edited(int x) {{\n/* {MARKUP} `a` */ return x + {n} * STEP;\n}}\n\
             int first(int x) {{ return x + LIMIT; }}\nint second(int x) {{ return x - LIMIT; }}\n\
             int twice(int x) {{ return {sum}; }}\nint noisy(int x) {{ {log} return x; }}\n"
        );
        folder.write(&format!("{tree}/it's <b>.c"), code);
        folder.write(&format!("{tree}/tests/t.c"), format!("int trial(void) {{ return {n}; }}"));
    }
    folder
}

/// The names on the cards that can be seen.
fn shown(browser: &mut Chromium) -> Value {
    browser.value(
        "[...document.querySelectorAll('main .name')]\
         .filter(it => it.checkVisibility()).map(it => it.textContent)",
    )
}

fn focus(browser: &mut Chromium) -> Value {
    browser.value("document.activeElement.closest('details')?.id")
}

#[test]
fn the_page_works_in_a_browser() {
    let folder = versions();
    let Some(mut browser) = Chromium::start(&folder.path("")) else {
        // The test harness would hide `eprintln!`.
        let why = "the_page_works_in_a_browser is skipped: no chromium on PATH, and no CHROMIUM";
        return writeln!(io::stderr(), "{why}").unwrap();
    };
    folder.write("report.html", folder.run("check a b -D STEP=3 --format html").stdout);
    let address = format!("file://{}", folder.path("report.html").display());
    for part in [source_stays_text, folding, filters, links, keyboard] {
        browser.open(&address);
        part(&mut browser);
    }
    browser.open(&format!("{address}#trial"));
    browser.until("document.activeElement.parentElement.id == 'trial'");

    browser.click("#LIMIT > .accept button");
    let line = browser.value("getSelection().toString()");
    browser.until("document.querySelector('#LIMIT > .accept button').textContent != 'Copy'");
    let line = line.as_str().unwrap().replacen("instar", "\"$0\"", 1);
    let mut shell = Command::new("sh");
    shell.current_dir(folder.path("")).args(["-c", &line, env!("CARGO_BIN_EXE_instar")]);
    Outcome::of(&mut shell).says(0, &["accepted first", "accepted second"]);
    folder.run("check a b -D STEP=3").says(1, &["2 accepted"]);
}

fn source_stays_text(browser: &mut Chromium) {
    let source = browser.value("document.querySelector('#edited .come').textContent");
    assert!(source.as_str().unwrap().contains(&format!("{MARKUP} `a`")), "{source}");
    assert_eq!(
        browser.value("[window.obeyed ?? 0, document.images.length, document.scripts.length]"),
        json!([0, 0, 1])
    );
    let checklist = browser.value("document.querySelector('ol').innerHTML");
    assert!(checklist.as_str().unwrap().contains("<code>syslog</code>"), "{checklist}");
    let tags = browser.value(
        "[...new Set([...document.querySelectorAll('span.tag')].map(it => it.textContent))]",
    );
    assert_eq!(tags, json!(["logging"]));
}

fn folding(browser: &mut Chromium) {
    assert_eq!(shown(browser), json!(["edited", "LIMIT", "first", "second", "noisy", "twice"]));
    browser.click("#LIMIT > summary .name");
    browser.click("#page-aside > summary b");
    assert_eq!(shown(browser), json!(["edited", "LIMIT", "noisy", "twice", "trial"]));
}

fn filters(browser: &mut Chromium) {
    browser.click("button[value=equivalent]");
    assert_eq!(shown(browser), json!(["twice"]));
    browser.click("button[value=logging]");
    assert_eq!(shown(browser), json!([]));
    assert_eq!(browser.value("document.getElementById('page-nothing').checkVisibility()"), true);
    browser.click("button[value=equivalent]");
    assert_eq!(shown(browser), json!(["noisy"]));
    browser.click("button[value=logging]");
    browser.press("/tests");
    assert_eq!(shown(browser), json!(["trial"]));
}

fn links(browser: &mut Chromium) {
    browser.click("button[value=equivalent]");
    browser.click(".overview a[href='#LIMIT']");
    browser.until("document.activeElement.parentElement.id == 'LIMIT'");
    browser.click("#second .link");
    browser.until("location.hash == '#second' && document.getElementById('second').open");
}

fn keyboard(browser: &mut Chromium) {
    browser.press("\t\r");
    browser.until("document.activeElement.parentElement.id == 'edited'");
    browser.press("jjjk");
    assert_eq!(focus(browser), "first");
    browser.press("\r");
    assert_eq!(browser.value("document.querySelector('#first table').checkVisibility()"), true);
}
