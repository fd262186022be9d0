//! Clocks, timers and calendars.

use super::notation::*;
use super::records::{ITIMERVAL, SECONDS, TIMESPEC, TIMEVAL, TIMEZONE};

rows! {
    time(Echo) -> Among(SECONDS): Asks;
    clock() -> NATURAL: Asks;
    gettimeofday(Out(&TIMEVAL), Out(&TIMEZONE)) -> ZERO or MinusOne: Asks, Sure;
    clock_gettime(Int, Out(&TIMESPEC)) -> ZERO or MinusOne: Asks, Sure;

    sleep(Int) -> ZERO: Like(Pause);
    usleep(Int) -> ZERO or MinusOne: Like(Pause), Sure;
    nanosleep(In, Ignored) -> ZERO or MinusOne: Like(Pause);
    clock_nanosleep(Int, Int, In, Ignored) -> ZERO or ErrorNumber: Like(Pause);
    sched_yield() -> ZERO or MinusOne: Unseen, Sure;
    alarm(Size) -> Among(&[Span::new(0, 60)]): Like(Timer), Reflects(Timer);
    setitimer(Int, In, Out(&ITIMERVAL)) -> ZERO or MinusOne: Like(Timer);

    tzset() -> Nothing: Unseen;
    difftime(Int, Int) -> Value: Computes;
    gmtime | localtime(Handle) -> Value or Null: Writes, Static(BrokenTime);
    gmtime_r | localtime_r(Handle, Dest) -> Argument(1) or Null: Writes;
    ctime(Handle) -> Value or Null: Writes, Static(BrokenTime), Static(TimeText);
    asctime(In) -> Value or Null: Writes, Static(TimeText);
    ctime_r | asctime_r(In, Edited) -> Argument(1) or Null: Writes;
    mktime | timegm(Edited) -> Value or MinusOne: Writes;
    strftime(Room(1), Size, Text, In) -> Value or Short: Writes;
    strptime(Text, Text, Edited) -> Value or NotFound: Writes, Parses(Formatted);
}
