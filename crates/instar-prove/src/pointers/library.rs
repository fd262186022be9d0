//! What the C library does with the pointers that it is given.

use super::fate::{Fate, Fates, Object};

/// The functions whose result may point into an argument, by the position of that.
const RETURNED: [&str; 3] = [
    "basename __xpg_basename dirname fgets getcwd gets index memccpy memchr memcpy memmem
     memmove mempcpy memrchr memset mkdtemp mktemp rawmemchr rindex stpcpy stpncpy strcasestr strcat
     strchr strchrnul strcpy strncat strncpy strpbrk strptime strrchr strsep strstr strtok strtok_r
     tmpnam wcscat wcschr wcscpy wcsncpy wcsrchr wcsstr",
    "asctime_r bsearch ctime_r gmtime_r if_indextoname localtime_r realpath strerror_r",
    "gcvt inet_ntop",
];

/// Those that hold on to an argument, likewise.
const KEPT: [&str; 4] = [
    "aio_read aio_write fmemopen open_memstream openlog putenv sigaltstack strtok",
    "initstate on_exit open_memstream pthread_setspecific setbuf setbuffer setvbuf",
    "",
    "pthread_create",
];

/// Those that store a pointer into their first argument through another, by the position of that.
const PASSED_BACK: [&str; 3] =
    ["", "strtod strtof strtoimax strtol strtold strtoll strtoul strtoull strtoumax", "strtok_r"];

/// Those that write through no argument and give back no pointer into one, unless listed above.
const READERS: &str = "
    access atof atoi atol atoll basename fopen fprintf fputs fwrite getenv index memchr memcmp memmem
    memrchr open opendir perror printf puts rindex strcasecmp strcasestr strchr strchrnul strcmp
    strcspn strdup strlen strncasecmp strncmp strndup strnlen strpbrk strrchr strspn strstr syslog
    write";

/// Those that write through their first argument only.
const WRITERS: &str = "
    memcpy memmove memset snprintf sprintf stpcpy strcat strcpy strncat strncpy strtok vsnprintf";

/// The most arguments that a format is taken to have.
const ARGUMENTS: usize = 32;

pub(super) fn fates(name: &str) -> Option<Fates> {
    let is_in = |list: &str| list.split_ascii_whitespace().any(|entry| entry == name);
    let is_at = |lists: &[&str], position: usize| lists.get(position).is_some_and(|it| is_in(it));
    let (is_reader, is_writer) = (is_in(READERS), is_in(WRITERS));
    let is_listed = RETURNED.into_iter().chain(KEPT).chain(PASSED_BACK).any(is_in);
    let scans = name.ends_with("scanf");
    let fate = |position| {
        let is_returned = is_at(&RETURNED, position);
        let targets = (0..PASSED_BACK.len()).filter(|&to| position == 0 && is_at(&PASSED_BACK, to));
        let fate = Fate {
            is_returned,
            is_kept: is_at(&KEPT, position),
            kept_in: targets.collect(),
            is_written: is_writer && position == 0
                || scans && position >= 1 + usize::from(name != "scanf"),
            is_lent: !is_reader && !is_writer,
            is_unqualified: is_returned,
        };
        (Object::Parameter(position), fate)
    };
    let fates = || Fates { objects: (0..ARGUMENTS).map(fate).collect(), dangling: Vec::new() };
    (is_reader || is_writer || is_listed || scans).then(fates)
}
