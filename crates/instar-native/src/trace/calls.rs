//! What is known of the system call that a thread is in, and how to hide a stop from it.

use crate::process::Register::{Call, R10, Rax, Rdi, Rdx, Rip, Rsi};
use crate::process::{Process, Registers};

/// The results by which the kernel notes that a call is to be made again.
const RESTART: [i64; 3] = [-512, -513, RESTART_UNLESS_HANDLED];
const RESTART_UNLESS_HANDLED: i64 = -514;
const RESTART_WITH_THE_REST: i64 = -516;

const NO_CALL: u64 = !0;
const INSTRUCTION: u64 = 2;
const SYS_IO_PGETEVENTS: i64 = 333;

/// What a thread waits for, from the surest sign that it is between two requests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Wait {
    /// Any of its clients, or a signal.
    Events,
    /// Input or another thread, which it may also do in the middle of a request.
    Other,
    /// Only for time to pass.
    Time,
}

impl Registers {
    fn result(&self) -> i64 {
        self[Rax] as i64
    }

    /// At a stop for a system call: whether the call is yet to be made.
    pub(super) fn is_entering(&self) -> bool {
        self.result() == -i64::from(libc::ENOSYS)
    }

    /// Whether the thread is in a call that will be made again when it goes on.
    pub(super) fn is_blocked(&self) -> bool {
        self[Call] != NO_CALL
            && (RESTART.contains(&self.result()) || self.result() == RESTART_WITH_THE_REST)
    }

    /// What the call waits for. One for a lock or for room to write is in the middle of something.
    #[expect(non_upper_case_globals, reason = "they are libc's names")]
    pub(super) fn wait(&self, process: &Process) -> Option<Wait> {
        use libc::*;
        match self[Call] as i64 {
            SYS_poll | SYS_ppoll | SYS_epoll_wait | SYS_epoll_pwait | SYS_epoll_pwait2
            | SYS_select | SYS_pselect6 | SYS_pause | SYS_rt_sigsuspend | SYS_rt_sigtimedwait => {
                Some(Wait::Events)
            }
            SYS_read | SYS_readv | SYS_recvfrom | SYS_recvmsg | SYS_recvmmsg | SYS_accept
            | SYS_accept4 => {
                (self.is_blocked() || process.can_block(self[Rdi])).then_some(Wait::Other)
            }
            SYS_futex => {
                (self[Rsi] as i32 & FUTEX_CMD_MASK == FUTEX_WAIT_BITSET).then_some(Wait::Other)
            }
            SYS_nanosleep | SYS_clock_nanosleep => Some(Wait::Time),
            // The first argument of the call that goes on is a clock's number, or else a pointer.
            SYS_restart_syscall if self[Rdi] < 16 => Some(Wait::Time),
            SYS_restart_syscall | SYS_msgrcv | SYS_io_getevents | SYS_IO_PGETEVENTS => {
                Some(Wait::Other)
            }
            SYS_wait4 | SYS_waitid | SYS_io_uring_enter => self.is_blocked().then_some(Wait::Other),
            _ => None,
        }
    }

    /// The registers just before the instruction that makes this call.
    pub(super) fn before_call(self) -> Registers {
        let call = if self.result() == RESTART_WITH_THE_REST {
            libc::SYS_restart_syscall as u64
        } else {
            self[Call]
        };
        self.with([(Rax, call), (Rip, self[Rip].wrapping_sub(INSTRUCTION)), (Call, NO_CALL)])
    }

    /// The registers with which the thread would next run its own code.
    pub(super) fn outside_call(self) -> Registers {
        if self.is_blocked() { self.before_call() } else { self.with([(Call, NO_CALL)]) }
    }

    /// Calls such as `epoll_wait` fail on any stop. These registers make one start again, unless a
    /// handler runs. `close` has done its work whatever it says.
    pub(super) fn undisturbed(self) -> Option<Registers> {
        let has_failed = self.result() == -i64::from(libc::EINTR);
        (has_failed && ![NO_CALL, libc::SYS_close as u64].contains(&self[Call]))
            .then(|| self.restarted())
    }

    fn restarted(self) -> Registers {
        self.with([(Rax, RESTART_UNLESS_HANDLED as u64)])
    }

    /// If a write was cut short: the registers of a call, about to start again, that writes the rest.
    pub(super) fn rest_of_write(self) -> Option<Registers> {
        let is_write = [libc::SYS_write, libc::SYS_sendto].contains(&(self[Call] as i64));
        let done = Some(self[Rax]).filter(|done| is_write && (1..self[Rdx]).contains(done))?;
        Some(self.restarted().with([(Rsi, self[Rsi].wrapping_add(done)), (Rdx, self[Rdx] - done)]))
    }
}

/// Whether a thread is blocked in a transfer that a stop would cut short for good.
pub(super) fn is_transferring(process: &Process, thread: i32) -> bool {
    let line = std::fs::read_to_string(process.path(&format!("task/{thread}/syscall")))
        .unwrap_or_default();
    let mut fields = line.split_whitespace();
    let Some(call) = fields.next().and_then(|number| number.parse::<i64>().ok()) else {
        return false;
    };
    let values = fields.filter_map(|field| u64::from_str_radix(field.strip_prefix("0x")?, 16).ok());
    let registers =
        Registers::default().with(crate::process::Register::ARGUMENTS.into_iter().zip(values));
    match call {
        libc::SYS_writev | libc::SYS_sendmsg | libc::SYS_sendfile => true,
        libc::SYS_recvfrom => registers[R10] as i32 & libc::MSG_WAITALL != 0,
        libc::SYS_recvmsg => registers[Rdx] as i32 & libc::MSG_WAITALL != 0,
        _ => false,
    }
}
