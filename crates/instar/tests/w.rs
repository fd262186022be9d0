//! The commands for W, as a user meets them, down to updates of a real process through pipes.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use crate::support::{Folder, Outcome, checkout, instar};

fn start(folder: &Folder, arguments: &str) -> Child {
    let mut command = instar(&folder.path(""));
    command.args(arguments.split(' ')).stdin(Stdio::piped()).stdout(Stdio::piped());
    command.stderr(Stdio::null()).spawn().unwrap()
}

fn run(folder: &Folder, arguments: &str, input: &str) -> Outcome {
    folder.write("input", input);
    let input = std::fs::File::open(folder.path("input")).unwrap();
    Outcome::of(instar(&folder.path("")).args(arguments.split(' ')).stdin(input))
}

fn example(arguments: &str) -> Outcome {
    Outcome::of(instar(&checkout().join("examples/w")).args(arguments.split(' ')))
}

fn totals() -> Folder {
    let folder = Folder::with(&[("broken.w", "output")]);
    for name in ["v1.w", "v2.w", "v3.w"] {
        folder.write(name, std::fs::read(checkout().join("examples/w/total").join(name)).unwrap());
    }
    folder
}

#[test]
fn a_run_ends_with_the_code_for_its_ending() {
    let folder = Folder::with(&[("p.w", "Int x, k; input x; output 10 / x + k")]);
    for command in ["run p.w", "run p.w --trace"] {
        let unset = run(&folder, command, "5");
        assert!(unset.stdout == "2\n" && unset.stderr.contains("--set k=VALUE"), "{unset:?}");
        let set = run(&folder, &format!("{command} --set k=1"), "5");
        assert!(set.code == 0 && set.stdout == "3\n" && !set.stderr.contains("warning"), "{set:?}");
        for (input, code, words) in [
            ("0", 1, "crashed at p.w:1: division by zero"),
            ("2147483648", 1, "does not fit `x`"),
            ("five", 2, "`five` is not an integer"),
            ("", 3, "the input ran out at p.w:1"),
        ] {
            let outcome = run(&folder, command, input);
            assert!(outcome.code == code && outcome.stderr.contains(words), "{outcome:?}");
        }
    }
    assert!(run(&folder, "run p.w --trace", "5").stderr.contains("In-2      input x  ->  skip"));
    run(&folder, "run p.w --set y=1", "").refuses(&["`y`", "no such variable"]);
}

#[test]
fn the_papers_figures_are_compatible_by_their_classes() {
    for class in ["config", "enum", "exit-on-error", "init"] {
        example(&format!("check {class}/old.w {class}/new.w")).says(0, &["compatible", class]);
    }
    example("run config/new.w --set a=5 --set b=1").says(0, &["10\n"]);
    example("run init/new.w --set a=0 --set c=1").says(0, &["3\n"]);
}

#[test]
fn sets_and_derivations_are_printed() {
    example("analyze fission/old.w --line 9 --relative-to sum")
        .says(0, &["Imp    = {i, n, sum}", "LVar   = {i, n}"]);
    assert_eq!(
        example("analyze init/old.w --format json").json()["OVar"].to_string(),
        r#"["a","b","c","id_IO"]"#
    );
    example("analyze fission/old.w --line 2").refuses(&["no statement starts at"]);

    example("derive fission/old.w fission/new.w --rule value=sum")
        .says(0, &["by the paper's rules", "value/while [1c]"]);
    example("derive fission/old.w fission/new.w --rule termination")
        .says(0, &["termination/fission [extended]"]);
    example("derive init/old.w init/new.w --rule output")
        .says(1, &["not derivable", "new.w:6: b := 2"]);
    example("derive init/old.w init/new.w --rule value=z").refuses(&["no variable `z`"]);
}

#[test]
fn scripted_updates_chain_and_a_refusal_harms_nothing() {
    let script = "--update broken.w --after-inputs 0 --update v2.w --after-inputs 2 \
                  --update v1.w --after-inputs 3 --update v3.w --after-inputs 5";
    let outcome = run(&totals(), &format!("run v1.w {script}"), "1 5 3 1 7 4 2");
    assert_eq!((outcome.code, &*outcome.stdout), (3, "2\n7\n"), "{outcome:?}");
    for words in [
        "refused: expected an expression",
        "by direct mapping",
        "witness",
        "by replay, for `added`",
    ] {
        assert!(outcome.stderr.contains(words), "{words}: {outcome:?}");
    }

    let unjournalled = "run v1.w --journal-limit 0 --update v3.w --after-inputs 2";
    assert!(
        run(&totals(), unjournalled, "1 5 4").stderr.contains("only past input determines `added`")
    );
    run(&totals(), &format!("{unjournalled} --set added=9"), "1 5 4").says(3, &["9\n"]);
}

#[test]
fn a_waiting_process_is_updated_without_more_input() {
    let folder = totals();
    let mut server = start(&folder, "run v1.w --control socket");
    let (mut input, mut replies) =
        (server.stdin.take().unwrap(), BufReader::new(server.stdout.take().unwrap()).lines());
    let mut ask = |request: &str| {
        writeln!(input, "{request}").unwrap();
        replies.next().unwrap().unwrap()
    };
    assert_eq!(ask("1 5 1 7 2"), "12");
    folder
        .run("update socket v2.w --dry-run")
        .says(0, &["compatible", "matches before `input x`", "total := total"]);
    folder.run("update socket v2.w --allow enum").says(1, &["incompatible", "witness", "refused"]);
    folder.run("update socket broken.w").refuses(&["broken.w:1"]);
    folder.run("update socket v3.w --set nobody=1").refuses(&["`nobody`"]);
    folder.run("run v1.w --control socket").refuses(&["another program is listening"]);
    folder.run("update socket v3.w").says(0, &["applied by replay"]);
    assert_eq!([ask("4"), ask("1 2147483647 2")], ["2", "2147483659"]);

    drop(input);
    assert_eq!(server.wait().unwrap().code(), Some(3));
    assert!(!folder.path("socket").exists());
}

#[test]
fn every_reply_is_right_across_two_hundred_updates() {
    let folder = Folder::with(&[
        ("0.w", "Int x; Long total = 0; while (1) { input x; total := total + x; output total }"),
        ("1.w", "Int n; Long sum = 7; while (1) { input n; sum := n + sum; output sum - 7 }"),
        (
            "2.w",
            "Int x; Long t = 0, next; while (1) { input x; next := t + x; output next; t := next }",
        ),
    ]);
    let mut server = start(&folder, "run 0.w --control socket");
    let (mut input, replies) =
        (server.stdin.take().unwrap(), BufReader::new(server.stdout.take().unwrap()));
    let (batch, done) =
        ((1..=100).map(|n| format!("{n}\n")).collect::<String>(), AtomicBool::new(false));
    thread::scope(|scope| {
        let (batch, done, folder) = (&batch, &done, &folder);
        let client = scope.spawn(move || {
            let batches = (0..).take_while(|_| !done.load(Ordering::Relaxed));
            100 * batches.map(|_: u64| input.write_all(batch.as_bytes()).unwrap()).count()
        });
        let checker = scope.spawn(move || {
            let totals = (1..=100)
                .cycle()
                .scan(0i64, |total, n| Some(*total + n).inspect(|&sum| *total = sum));
            let right = replies
                .lines()
                .zip(totals)
                .map(|(reply, total)| reply.unwrap().parse() == Ok(total));
            right.fold((0, true), |(count, all), right| (count + 1, all && right))
        });
        // Two updaters at once, so that they must also take turns.
        let updaters = [1, 2].map(|first| {
            scope.spawn(move || {
                for turn in first..first + 100 {
                    folder.run(&format!("update socket {}.w", turn % 3)).says(0, &["applied"]);
                }
            })
        });
        let updated = updaters.map(|updater| updater.join().is_ok());
        done.store(true, Ordering::Relaxed);
        assert_eq!(checker.join().unwrap(), (client.join().unwrap(), true));
        assert_eq!(updated, [true; 2]);
    });
    assert_eq!(server.wait().unwrap().code(), Some(3));
}

#[test]
fn the_transcripts_in_the_manual_are_true() {
    let page = std::fs::read_to_string(checkout().join("docs/w-language.md")).unwrap();
    let transcripts: Vec<_> = page.split("```console\n$ instar ").skip(1).collect();
    for transcript in &transcripts {
        let (arguments, shown) = transcript.split_once("```").unwrap().0.split_once('\n').unwrap();
        let outcome = Outcome::of(instar(&checkout()).args(arguments.split(' ')));
        assert_eq!(outcome.stderr + &outcome.stdout, shown);
    }
    assert_eq!(transcripts.len(), 4);
}
