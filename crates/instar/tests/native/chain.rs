//! Many updates in a row of a server under load, while the updater is killed at random.

use std::collections::BTreeSet;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;
use std::{fs, thread};

use super::rig::{Line, Project, Server};
use crate::support::Outcome;

/// A few more than the updater takes for the three processes.
const STEPS: usize = 240;
const VERSIONS: usize = 3;
/// One for each thread of each worker.
const CLIENTS: usize = 4;

/// A reply shows the version four times: in a direct call, in one through a pointer, in a variable
/// and in a constant. A process that is not wholly of one version would show two.
const APP: &str = r#"
int sprintf(char *, const char *, ...);
long variable = VERSION;
const volatile long constant = VERSION;
__attribute__((noinline)) long direct(long n) { return n * 10 + VERSION; }
static long pointed(long n) { return n * 100 + VERSION; }
long (*volatile pointer)(long) = pointed;
void reply(long *served, long n, char *text)
{
    sprintf(text, "%ld %ld %ld %ld %ld", ++*served, direct(n), pointer(n), variable, constant);
}
"#;

/// So many pages of functions that a thread of the process is made to write their jumps.
fn ballast() -> String {
    let function =
        |n| format!("__attribute__((aligned(2048))) long f{n}(void) {{ return {n}; }}\n");
    let table = String::from_iter((0..210).map(|n| format!("f{n}, ")));
    String::from_iter((0..210).map(function)) + &format!("long (*ballast[])(void) = {{{table}}};\n")
}

/// Asks until it is told to stop. `updates` counts those that are complete.
fn client(mut line: Line, updates: &AtomicUsize, stop: &AtomicBool) -> i64 {
    let (mut served, mut seen) = (0, 0);
    while !stop.load(SeqCst) {
        let before = updates.load(SeqCst);
        served += 1;
        line.send(served);
        let reply = line.receive();
        let right = |update: &usize| {
            let version = (update % VERSIONS) as i64;
            reply
                == format!(
                    "{served} {} {} {version} {version}",
                    served * 10 + version,
                    served * 100 + version
                )
        };
        // A worker never goes back to the version before.
        seen = (before.max(seen)..=updates.load(SeqCst) + 1)
            .find(right)
            .unwrap_or_else(|| panic!("{reply} after {before} updates"));
        thread::sleep(Duration::from_millis(2));
    }
    served
}

fn status_line(id: u64, name: &str) -> String {
    let status = fs::read_to_string(format!("/proc/{id}/status")).unwrap();
    status.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim().into()
}

fn processes(server: &Server<'_>) -> Vec<(u64, usize)> {
    let status = server.status();
    let all = status["processes"].as_array().unwrap().iter();
    all.map(|it| (it["pid"].as_u64().unwrap(), it["versions"].as_array().unwrap().len() - 1))
        .collect()
}

#[test]
fn every_reply_is_right_through_two_hundred_updates_and_killed_updaters() {
    chain(200, "", 3);
}

#[test]
fn so_it_is_when_the_process_writes_its_own_jumps() {
    chain(10, &ballast(), 1);
}

/// Makes so many updates. The updater is first killed in one of each `few`.
fn chain(total: usize, ballast: &str, few: u8) {
    let total = std::env::var("ROUNDS").map_or(total, |rounds| rounds.parse().unwrap());
    let project = Project::new("cc -g -O2");
    let name = |update: usize| format!("v{}", update % VERSIONS);
    for version in 0..VERSIONS {
        let app = ballast.to_owned() + &APP.replace("VERSION", &version.to_string());
        project
            .build(&name(version), &[("main.c", include_str!("programs/pool.c")), ("app.c", &app)]);
    }
    project.folder.write("killer.c", include_str!("programs/killer.c"));
    project.shell("cc -shared -fPIC -o killer.so killer.c -ldl");
    let server = project.start("v0");
    let descriptors = || fs::read_dir(format!("/proc/{}/fd", server.child.id())).unwrap().count();
    let (at_first, updates, stop) = (descriptors(), AtomicUsize::new(0), AtomicBool::new(false));
    let connect = || Line::new(UnixStream::connect(project.folder.path("socket")).unwrap());
    thread::scope(|scope| {
        let clients = [(); CLIENTS].map(|()| scope.spawn(|| client(connect(), &updates, &stop)));
        let updater = scope.spawn(|| {
            let (mut random, mut left) = (fastrand::Rng::with_seed(1), BTreeSet::new());
            for update in 0..total {
                let command = || server.command(&name(update), &name(update + 1), "--accept all");
                if random.u8(..few) == 0 {
                    let steps = random.usize(..STEPS).to_string();
                    let killer = project.folder.path("killer.so");
                    command().env("LD_PRELOAD", killer).env("STEPS", steps).output().unwrap();
                    left.insert(processes(&server).iter().filter(|it| it.1 > update).count());
                }
                Outcome::of(&mut command()).says(0, &["applied"]);
                updates.fetch_add(1, SeqCst);
            }
            assert!(left.len() > 2, "the kills left only so many processes new: {left:?}");
        });
        let updated = updater.join();
        stop.store(true, SeqCst);
        assert!(
            clients.into_iter().all(|client| client.join().unwrap() > total as i64)
                && updated.is_ok()
        );
    });
    let processes = processes(&server);
    assert_eq!(Vec::from_iter(processes.iter().map(|(_, updates)| *updates)), [total; 3]);
    assert!(
        processes.iter().all(|(id, _)| status_line(*id, "SigBlk:").trim_matches('0').is_empty())
    );
    assert_eq!((server.annexes(), descriptors()), (total, at_first));
}
