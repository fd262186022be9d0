//! Sockets, their addresses, and waiting for descriptors.

use super::notation::*;
use super::records::{HOSTENT, PAIR, SOCKADDR};

/// 0 asks for TCP or UDP, whichever suits the type of the socket.
const USUAL_PROTOCOLS: &[i64] = &[0, 6, 17];

rows! {
    socket(Int, Int, Synonyms(USUAL_PROTOCOLS)) -> FD or MinusOne: Acquires(Descriptor), Like(Open);
    socketpair(Int, Int, Int, Out(&PAIR)) -> ZERO or MinusOne: Acquires(Descriptor), Like(Open);
    bind | connect(Fd, Bytes(2), Size) -> ZERO or MinusOne: Like(Address);
    listen(Fd, Int) -> ZERO or MinusOne: Like(Listen);
    accept(Fd, Out(&SOCKADDR), Ignored) -> FD or MinusOne: Acquires(Descriptor), Like(Accept);
    accept4(Fd, Out(&SOCKADDR), Ignored, Int) -> FD or MinusOne: Acquires(Descriptor), Like(Accept);
    shutdown(Fd, Int) -> ZERO or MinusOne: Like(Close);
    setsockopt(Fd, Int, Int, Bytes(4), Size) -> ZERO or MinusOne: Like(Control);
    getsockopt(Fd, Int, Int, Edited, Edited) -> ZERO or MinusOne;
    getsockname | getpeername(Fd, Out(&SOCKADDR), Ignored) -> ZERO or MinusOne: Asks;

    send(Fd, Bytes(2), Size, Int) -> Count or MinusOne: Sends, Like(Output);
    sendto(Fd, Bytes(2), Size, Int, Bytes(5), Size) -> Count or MinusOne: Sends, Like(Output);
    sendmsg(Fd, In, Int) -> Value or MinusOne: Sends;
    recv(Fd, Filled(2), Size, Int) -> Count or MinusOne: Receives, Like(Input);
    recvfrom(Fd, Filled(2), Size, Int, Out(&SOCKADDR), Ignored) -> Count or MinusOne:
        Receives, Like(Input);
    recvmsg(Fd, Edited, Int) -> Value or MinusOne: Receives;

    select(Ignored, Watched, Watched, Watched, In) -> Ready or MinusOne: Like(Pause);
    poll(Edited, Size, Int) -> Value or MinusOne: Natural;
    epoll_create(Ignored) -> FD or MinusOne: Acquires(Descriptor), Like(Open);
    epoll_create1(Int) -> FD or MinusOne: Acquires(Descriptor), Like(Open);
    epoll_ctl(Fd, Int, Fd, In) -> ZERO or MinusOne: Like(Control);
    epoll_ctl(Fd, Command(2), Fd, Ignored) -> ZERO or MinusOne: Like(Control); // EPOLL_CTL_DEL
    epoll_wait(Fd, Edited, Int, Int) -> Value or MinusOne: Natural;

    gethostname(Room(1), Size) -> ZERO or MinusOne;
    gethostbyname(Str) -> Object(&HOSTENT) or NotFound: Asks, Static(NetworkEntry);
    gethostbyaddr(Bytes(1), Size, Int) -> Value or NotFound: Static(NetworkEntry);
    getservbyname(Text, Text) -> Value or NotFound: Static(NetworkEntry);
    getaddrinfo(Text, Text, In, Edited) -> ZERO or ErrorNumber: Acquires(Memory);
    getnameinfo(Bytes(1), Size, Room(3), Size, Room(5), Size, Int) -> ZERO or ErrorNumber;
    freeaddrinfo(Pointer) -> Nothing: Releases(Memory);
    inet_ntoa(Rest) -> Value: Static(AddressText);
    inet_ntop(Int, In, Room(3), Size) -> Argument(2) or Null: Writes;
    inet_pton(Int, Text, Edited) -> TRUTH or MinusOne: Writes;
}
