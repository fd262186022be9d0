//! The functions of which only the name is known. That is enough to keep a witness from giving
//! them results that they cannot have.

use std::sync::LazyLock;

use rustc_hash::FxHashSet;

const PREFIXES: &str = "__ aio_ argp_ argz_ backtrace cfget cfset clock_ cnd_ epoll_ ether_ \
    fts_ iconv if_ inet_ inotify_ isw malloc_ mbs mq_ mtx_ posix_ pthread_ sched_ sem_ shm_ \
    tcget tcset thrd_ timerfd_ tss_ wcs wmem";

const NAMES: &str = "a64l adjtime alphasort arc4random arc4random_buf arc4random_uniform \
    bindresvport bindtextdomain brk btowc canonicalize_file_name capget capset cfmakeraw clone \
    close_range closefrom confstr copy_file_range crypt ctermid dcgettext dgettext div dladdr \
    dlclose dlerror dlopen dlsym dngettext drand48 duplocale ecvt endhostent endmntent endservent \
    endspent endusershell endutent endutxent erand48 error_at_line eventfd_read eventfd_write \
    execveat fallocate fcloseall fcvt fegetround fexecve fgetpos fgetwc fgetws fgetxattr \
    flistxattr fnmatch forkpty fpathconf fputwc fputws freeifaddrs freelocale fremovexattr fsetpos \
    fsetxattr fstatfs fstatvfs ftime ftok ftrylockfile ftw futimesat fwide fwprintf gcvt \
    get_current_dir_name get_nprocs getauxval getdate getdomainname getdtablesize getentropy \
    getgrent getgrouplist getgroups gethostbyname2 gethostid getifaddrs getitimer getloadavg \
    getmntent getpass getpgid getpriority getprotobyname getprotobynumber getpwent getresgid \
    getresuid getrusage getservbyport getservent getsid getspent getspnam getsubopt gettext \
    getusershell getutent getutxent getw getwc getwchar getwd getxattr glob globfree \
    gnu_dev_major gnu_dev_makedev gnu_dev_minor grantpt hcreate hdestroy herror hsearch hstrerror \
    imaxdiv initstate innetgr insque jrand48 l64a lcong48 ldiv lfind lgetxattr listxattr lldiv \
    llistxattr localeconv login_tty logwtmp lsearch lsetxattr makecontext mallinfo mallopt mblen \
    mbrlen mbrtowc mbtowc memfd_create mincore mknod mknodat mkostemp mkostemps mkstemps mktemp \
    mlockall mount mrand48 mremap msgctl msgget msgrcv msgsnd munlockall newlocale nftw ngettext \
    nice nl_langinfo nrand48 on_exit openpty pathconf pause personality pivot_root ppoll preadv \
    prlimit pselect psiginfo ptrace ptsname pututline pututxline putw putwc putwchar pwritev \
    readahead readlinkat recvmmsg regcomp regerror regexec regfree removexattr remque rpmatch \
    sbrk scandir seed48 seekdir semctl semget semop semtimedop sendmmsg setcontext setfsgid \
    setfsuid sethostname setlogmask setmntent setns setspent setstate settimeofday setusershell \
    setutent setutxent setxattr shmat shmctl shmdt shmget sigaltstack sigblock sighold sigignore \
    siginterrupt signalfd sigpause sigpending sigqueue sigrelse sigset sigsetmask sigsuspend \
    sigtimedwait sigwait sigwaitinfo sockatmark splice statfs statvfs statx strfmon strtoq \
    strtouq swab swapcontext swprintf sync_file_range sysinfo tcdrain tcflow tcflush tcsendbreak \
    tdelete tdestroy telldir tempnam textdomain tfind tgkill timelocal timer_create timer_delete \
    timer_gettime timer_settime times timespec_get towctrans towlower towupper tsearch twalk \
    ualarm ulimit umount umount2 uname ungetwc unlockpt unshare updwtmp updwtmpx uselocale valloc \
    versionsort vfwprintf vscanf vswprintf vwprintf wait3 wait4 waitid wcrtomb wctob wctomb \
    wctrans wctype wcwidth wordexp wordfree wprintf";

/// Each of these also exists for `float` and for `long double`.
const MATHEMATICS: &str = "cabs carg cexp cimag clog conj cpow creal csqrt drem exp10 ilogb isinf \
    isnan j0 j1 jn lgamma llrint llround nan nexttoward remquo scalbln signbit sincos y0 y1 yn";

/// Whether `name` is listed here, or is a variant of a function that is listed or has a row.
pub(super) fn contains(name: &str, has_row: impl Fn(&str) -> bool) -> bool {
    static LISTED: LazyLock<FxHashSet<&str>> =
        LazyLock::new(|| NAMES.split(' ').chain(MATHEMATICS.split(' ')).collect());
    static STARTS: LazyLock<Vec<&str>> = LazyLock::new(|| PREFIXES.split(' ').collect());
    let is_known = |name: &str| has_row(name) || LISTED.contains(name);
    let suffixes = ["", "f", "l", "64", "_r", "_l", "_unlocked"];
    STARTS.iter().any(|prefix| name.starts_with(prefix))
        || suffixes.iter().filter_map(|suffix| name.strip_suffix(suffix)).any(is_known)
}
