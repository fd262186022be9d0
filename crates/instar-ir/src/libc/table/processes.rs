//! Processes, users, signals and threads.

use super::notation::*;
use super::records::{ENDINGS, GROUP, GROUP_BY_ID, IDS, PASSWD, PASSWD_BY_ID, RLIMIT};
use super::records::{SIGACTION, SIGSET, STATUS};

/// 0 in the child, and its number in the parent. No two processes have one number, so a child, a
/// parent and the process itself draw theirs from ranges that do not meet.
const FORKED: &[Span] = &[Span::only(0), Span::new(2, 9999)];
const PARENT: &[Span] = &[Span::new(10_000, 19_999)];
const ITSELF: &[Span] = &[Span::new(20_000, 32767)];
const PAGE_SIZE: &[Span] = &[Span::only(4096)];

const SYS_GETTID: i64 = 186;
const SC_CLK_TCK: i64 = 2;
const SC_PAGESIZE: i64 = 30;
const SC_NPROCESSORS_ONLN: i64 = 84;

rows! {
    fork() -> Among(FORKED) or MinusOne: Natural, Like(Spawn);
    vfork() -> Among(FORKED) or MinusOne: ReturnsTwice, Like(Spawn);
    daemon(Int, Int) -> ZERO or MinusOne: Like(Spawn);
    system(Path) -> Among(ENDINGS) or MinusOne: StartsProgram, Like(Spawn);
    execl | execle | execlp(Path, Rest) -> Value or MinusOne: StartsProgram;
    execv | execvp(Path, In) -> Value or MinusOne: StartsProgram;
    execve | execvpe(Path, In, In) -> Value or MinusOne: StartsProgram;
    posix_spawn | posix_spawnp(Edited, Path, In, In, In, In) -> ZERO or ErrorNumber: StartsProgram;
    wait(Out(&STATUS)) -> PID or MinusOne: Like(Wait);
    waitpid(Int, Out(&STATUS), Int) -> Child(2) or MinusOne: Natural, Like(Wait);
    syscall | prctl(Int, Rest) -> Value or MinusOne;
    syscall(Command(SYS_GETTID)) -> Among(ITSELF): Asks, Reflects(Spawn);

    getpid | gettid() -> Among(ITSELF): Asks, Reflects(Spawn);
    getppid() -> Among(PARENT): Asks, Reflects(Spawn);
    getpgrp() -> PID: Asks, Reflects(Session);
    setsid() -> PID or MinusOne: Like(Session);
    setpgid(Int, Int) -> ZERO or MinusOne: Like(Session);
    setpgrp() -> ZERO or MinusOne: Like(Session);
    getrlimit(Int, Out(&RLIMIT)) -> ZERO or MinusOne: Asks, Sure, Reflects(Limit), LargeFile;
    setrlimit(Int, In) -> ZERO or MinusOne: Like(Limit), LargeFile;
    setpriority(Int, Int, Int) -> ZERO or MinusOne: Like(Limit);
    getpagesize() -> Among(PAGE_SIZE): Asks;
    sysconf(Int) -> Value or MinusOne;
    sysconf(Command(SC_PAGESIZE)) -> Among(PAGE_SIZE): Asks;
    sysconf(Command(SC_CLK_TCK)) -> Among(&[Span::only(100)]): Asks;
    sysconf(Command(SC_NPROCESSORS_ONLN)) -> Among(&[Span::new(1, 256)]): Asks;

    getuid | geteuid() -> Among(IDS): Asks, Reflects(User);
    getgid | getegid() -> Among(IDS): Asks, Reflects(Group);
    setuid | seteuid(Int) -> ZERO or MinusOne: Like(User);
    setreuid(Int, Int) -> ZERO or MinusOne: Like(User);
    setresuid(Int, Int, Int) -> ZERO or MinusOne: Like(User);
    setgid | setegid(Int) -> ZERO or MinusOne: Like(Group);
    setregid(Int, Int) -> ZERO or MinusOne: Like(Group);
    setresgid(Int, Int, Int) -> ZERO or MinusOne: Like(Group);
    setgroups(Size, In) -> ZERO or MinusOne: Like(Group);
    setgroups(Command(0), Ignored) -> ZERO or MinusOne: Like(Group);
    initgroups(Text, Int) -> ZERO or MinusOne: Like(Group);
    getpwnam(Text) -> Object(&PASSWD) or NotFound: Asks, Static(UserEntry);
    getpwuid(Int) -> Object(&PASSWD_BY_ID) or NotFound: Asks, Static(UserEntry);
    getgrnam(Text) -> Object(&GROUP) or NotFound: Asks, Static(GroupEntry);
    getgrgid(Int) -> Object(&GROUP_BY_ID) or NotFound: Asks, Static(GroupEntry);
    setpwent | endpwent | setgrent | endgrent() -> Nothing: Unseen;
    getlogin() -> OBJECT or Null: Asks, Static(NameText);

    kill | killpg(Int, Int) -> ZERO or MinusOne: Like(Signal);
    raise(Int) -> ZERO or MinusOne;
    signal(Int, Callback) -> ZERO or MinusOne: Like(Handler), Sure, Reflects(Handler);
    sigaction(Int, In, Out(&SIGACTION)) -> ZERO or MinusOne: Like(Handler), Reflects(Handler);
    sigprocmask(Int, In, Out(&SIGSET)) -> ZERO or MinusOne: Like(SignalMask), Sure;
    pthread_sigmask(Int, In, Out(&SIGSET)) -> ZERO or ErrorNumber: Like(SignalMask), Sure;
    sigemptyset | sigfillset(Edited) -> ZERO or MinusOne: Writes;
    sigaddset | sigdelset(Edited, Int) -> ZERO or MinusOne: Writes;
    sigismember(In, Int) -> TRUTH or MinusOne;

    pthread_create(Edited, In, Callback, Pointer) -> ZERO or ErrorNumber: Keeps(3);
    pthread_join(Int, Edited) -> ZERO or ErrorNumber;
    pthread_detach | pthread_cancel(Int) -> ZERO or ErrorNumber;
    pthread_exit(Pointer) -> Elsewhere;
    pthread_self() -> Among(&[Span::new(1, i32::MAX as i128)]): Asks;
    pthread_mutex_init | pthread_rwlock_init | pthread_cond_init(Handle, Pointer)
        -> ZERO or ErrorNumber: Unseen, Sure;
    pthread_mutex_destroy | pthread_rwlock_destroy | pthread_cond_destroy(Handle)
        -> ZERO or ErrorNumber: Unseen, Sure;
    pthread_mutex_lock | pthread_spin_lock | pthread_rwlock_rdlock | pthread_rwlock_wrlock(Handle)
        -> ZERO or ErrorNumber: Acquires(Lock), Like(Take), Sure;
    pthread_mutex_trylock | pthread_spin_trylock(Handle) -> ZERO or ErrorNumber: Acquires(Lock);
    pthread_rwlock_tryrdlock | pthread_rwlock_trywrlock(Handle) -> ZERO or ErrorNumber:
        Acquires(Lock);
    pthread_mutex_timedlock(Handle, In) -> ZERO or ErrorNumber: Acquires(Lock);
    pthread_mutex_unlock | pthread_spin_unlock | pthread_rwlock_unlock(Handle)
        -> ZERO or ErrorNumber: Releases(Lock), Like(Yield), Sure;
    pthread_cond_wait(Handle, Handle) -> ZERO or ErrorNumber;
    pthread_cond_timedwait(Handle, Handle, In) -> ZERO or ErrorNumber;
    pthread_cond_signal | pthread_cond_broadcast(Handle) -> ZERO or ErrorNumber: Like(Wake), Sure;
    mtx_lock(Handle) -> ZERO or ErrorNumber: Acquires(Lock), Like(Take), Sure;
    mtx_unlock(Handle) -> ZERO or ErrorNumber: Releases(Lock), Like(Yield), Sure;
    sem_init(Pointer, Int, Int) -> ZERO or MinusOne: Unseen, Sure;
    sem_destroy(Pointer) -> ZERO or MinusOne: Unseen, Sure;
    sem_wait | sem_trywait(Handle) -> ZERO or MinusOne: Acquires(Lock), Like(Take);
    sem_post(Handle) -> ZERO or MinusOne: Releases(Lock), Like(Yield), Sure;
}
