//! Threads at the moment of the switch: no system call sees it, and no request is half old.

use std::io::Read;

use super::rig::Project;

/// Each thread blocks in one call, and counts it if that ends early.
const WAITERS: &str = r#"
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <unistd.h>

static _Atomic long started, woken;
long answer(long);

static void *block(void *which)
{
    struct timespec hour = {3600};
    struct timeval limit = {3600};
    struct epoll_event event;
    sigset_t none;
    int pair[2];
    sigemptyset(&none);
    socketpair(AF_UNIX, SOCK_STREAM, 0, pair);
    setsockopt(pair[0], SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
    started++;
    switch ((long)which) {
    case 0: epoll_wait(epoll_create1(0), &event, 1, 3600000); break;
    case 1: poll(0, 0, 3600000); break;
    case 2: select(0, 0, 0, 0, &limit); break;
    case 3: nanosleep(&hour, 0); break;
    case 4: sigtimedwait(&none, 0, &hour); break;
    case 5: recv(pair[0], &event, 1, 0); break;
    case 6: sigsuspend(&none); break;
    case 7: pause(); break;
    }
    woken++;
    return 0;
}

int main(void)
{
    pthread_t thread;
    long number;
    for (long i = 0; i < 8; i++)
        pthread_create(&thread, 0, block, (void *)i);
    while (started < 8)
        usleep(1000);
    while (scanf("%ld", &number) == 1)
        dprintf(1, "%ld\n", answer(number) + 1000 * woken);
}
"#;

const ONE: &str = "long answer(long n) { return n + 1; }";
const TWO: &str = "long answer(long n) { return n + 2; }";

fn around(main: &str) -> Project {
    let project = Project::new("cc -g -O2");
    project
        .build("v1", &[("main.c", main), ("app.c", ONE)])
        .build("v2", &[("main.c", main), ("app.c", TWO)]);
    project
}

#[test]
fn no_blocked_call_sees_an_update() {
    let project = around(WAITERS);
    let mut server = project.start("v1");
    assert_eq!(server.apply("v1", "v2")["processes"][0]["threads"], 9);
    assert_eq!(server.ask(0), 2);
    server.apply("v2", "v1");
    assert_eq!(server.ask(0), 1);
}

#[test]
fn a_long_write_is_not_cut_short() {
    let main = r#"
        int scanf(const char *, ...), dprintf(int, const char *, ...);
        long answer(long), write(int, const void *, unsigned long);
        static char block[1 << 22];
        int main(void) {
            long size;
            while (scanf("%ld", &size) == 1) {
                for (long i = 0; i < size; i++) block[i] = i % 251;
                dprintf(1, "%ld\n", answer(write(1, block, size)));
            }
        }"#;
    let project = around(main);
    let mut server = project.start("v1");
    let mut block = vec![0; 1 << 22];
    server.line.send(block.len() as i64);
    server.line.0.read_exact(&mut block[..1]).unwrap();
    server.apply("v1", "v2");
    server.line.0.read_exact(&mut block[1..]).unwrap();
    assert!(block.iter().enumerate().all(|(at, byte)| usize::from(*byte) == at % 251));
    assert_eq!(server.line.receive(), (block.len() + 2).to_string());
}

/// Adds a number before a wait, and takes it away again afterwards.
const HALVES: &str = r#"
int usleep(unsigned), scanf(const char *, ...), dprintf(int, const char *, ...);
__attribute__((noinline)) static long add(long n) { return n + 1; }
__attribute__((noinline)) static long subtract(long n) { return n - 1; }
long answer(long n) { n = add(n); WAIT; return subtract(n); }
"#;
const SEVENS: [(&str, &str); 2] = [("n + 1", "n + 7"), ("n - 1", "n - 7")];

#[test]
fn a_request_that_sleeps_is_not_half_old() {
    let project =
        Project::edit(&HALVES.replace("WAIT", "usleep(2000)").replace("static ", ""), &SEVENS);
    let mut server = project.start("v1");
    // With no class to assume, the two changes are not proved, and so are taken on trust.
    let mut command = server.command("v1", "v2", "--accept all --allow none");
    let mut updater = command.stdout(std::process::Stdio::null()).spawn().unwrap();
    while updater.try_wait().unwrap().is_none() {
        assert_eq!(server.ask(5), 5);
    }
    assert!(updater.wait().unwrap().success());
}

#[test]
fn a_proof_that_rests_on_a_caller_waits_until_that_has_returned() {
    let old = HALVES.replace("WAIT", r#"dprintf(1, "0\n"); scanf("%*d")"#);
    let project = Project::edit(&old, &SEVENS);
    let mut server = project.start("v1");
    server.refuses(&["`answer` is running", "is proved only for a whole run of it"]);
    assert_eq!(server.ask(9), 0);
    server.update("").says(0, &["\napplied\n"]);
    assert_eq!([5, 9].map(|n| server.ask(n)), [0, 5]);
}

#[test]
fn a_thread_that_never_waits_is_moved_where_it_is() {
    let main = r#"
        #include <pthread.h>
        #include <stdio.h>
        static _Atomic long asked = -1;
        long answer(long);
        static void *spin(void *unused) {
            for (;;)
                if (asked >= 0) {
                    long number = asked;
                    asked = -1;
                    dprintf(1, "%ld\n", answer(number));
                }
            return unused;
        }
        int main(void) {
            pthread_t thread;
            pthread_create(&thread, 0, spin, 0);
            for (long number; scanf("%ld", &number) == 1;) asked = number;
        }"#;
    let project = around(main);
    let mut server = project.start("v1");
    server.apply("v1", "v2");
    assert_eq!(server.ask(1), 3);
}

#[test]
fn a_process_that_never_waits_is_loaded_without_the_loader() {
    let main = r#"
        int dprintf(int, const char *, ...);
        long answer(long);
        int main(void) {
            for (long last = 0, now;; last = now) {
                for (volatile int i = 0; i < 100000; i++) {}
                if ((now = answer(0)) != last) dprintf(1, "%ld\n", now);
            }
        }"#;
    let project = around(main);
    let mut server = project.start("v1");
    server.update("--accept all --timeout 1").says(0, &["backtraces will stop"]);
    assert_eq!(server.line.receive(), "2");
}

#[test]
fn threads_that_are_mostly_in_changed_code_are_moved_out_one_by_one() {
    let main = r#"
        #include <pthread.h>
        #include <stdio.h>
        static _Atomic long last;
        long answer(long);
        static void *spin(void *unused) {
            for (;;) {
                last = answer(0);
                for (volatile int i = 0; i < 300; i++) {}
            }
            return unused;
        }
        int main(void) {
            pthread_t thread;
            for (int i = 0; i < 6; i++) pthread_create(&thread, 0, spin, 0);
            for (long number; scanf("%ld", &number) == 1;) {
                for (last = 0; !last;) {}
                dprintf(1, "%ld\n", last);
            }
        }"#;
    let slow = ONE.replace("return", "for (volatile int i = 0; i < 600; i++) {} return");
    let project = Project::new("cc -g -O2");
    project
        .build("v1", &[("main.c", main), ("app.c", &slow)])
        .build("v2", &[("main.c", main), ("app.c", TWO)]);
    let mut server = project.start("v1");
    server.update("--accept all --timeout 60").says(0, &["7 threads"]);
    // A result that was on its way at the switch is still stored, once by each thread.
    assert!((0..7).any(|_| server.ask(0) == 2));
}
