//! The few instructions through which a thread finishes alone what a killed updater began.
//!
//! Before the updater changes anything that a thread could see, it puts the thread's registers
//! aside on its stack and points it at the stub. The stub lies in the unused end of a page of code,
//! so it is there before anything can be mapped.

#![expect(unsafe_code, reason = "the stub is assembled into this program as a constant")]

use super::system::Tracee;
use crate::ledger::Memory;
use crate::process::Register::{Call, R12, R13, Rbp, Rbx, Rip, Rsp};
use crate::process::{Annex, Maps, Modules, Phase, Process, RED_ZONE, Registers};
use crate::{Error, HazardKind};

const SIZE: usize = 272;

/// The offsets at which the stub is entered.
#[derive(Clone, Copy)]
pub(super) enum Entry {
    Open = 0,
    Function = 8,
    System = 36,
    Finish = 56,
    Switch = 76,
}

std::arch::global_asm!(
    include_str!("stub.s"),
    open = const Entry::Open as u32,
    function = const Entry::Function as u32,
    system = const Entry::System as u32,
    finish = const Entry::Finish as u32,
    switch = const Entry::Switch as u32,
    size = const SIZE,
    decided = const Phase::Decided as u32,
    underway = const Phase::Decided as u32 + 1,
    done = const Phase::Done as u32,
    red_zone = const RED_ZONE,
    set_mask = const libc::SIG_SETMASK,
    close = const libc::SYS_close,
    getpid = const libc::SYS_getpid,
    mprotect = const libc::SYS_mprotect,
    sched_yield = const libc::SYS_sched_yield,
    sigprocmask = const libc::SYS_rt_sigprocmask,
);

// SAFETY: `stub.s` defines exactly so many bytes under this name, and nothing changes them.
unsafe extern "C" {
    #[link_name = "instar_stub"]
    safe static CODE: [u8; SIZE];
}

/// The place of the stub in a process.
#[derive(Clone, Copy)]
pub(crate) struct Stub(u64);

/// A thread that is pointed at the stub, with all signals blocked.
pub(crate) struct Diversion {
    pub(super) thread: Tracee,
    mask: u64,
    /// The registers with which it enters the stub, but for those of each entry.
    pub(super) base: Registers,
}

impl Stub {
    pub(crate) fn locate(process: &Process, modules: &Modules, maps: &Maps) -> Result<Stub, Error> {
        let reason = format!("no page of code in process {} has {SIZE} bytes to spare", process.id);
        let place = modules.slack(maps, SIZE as u64).map(Stub);
        place.ok_or_else(|| HazardKind::Process.of(process.id, reason).into())
    }

    pub(crate) fn install(self, process: &Process) -> Result<(), Error> {
        match process.read(self.0..self.0 + SIZE as u64) {
            Some(there) if there == CODE => Ok(()),
            _ => process.write(self.0, &CODE),
        }
    }

    pub(super) fn entry(self, entry: Entry) -> u64 {
        self.0 + entry as u64
    }

    /// Where a thread is in the system call that an entry starts with.
    pub(super) fn in_call(self, entry: Entry) -> u64 {
        self.entry(entry) + 2
    }

    /// Where a thread is while the stub finishes a write for it.
    pub(crate) fn finishing(self) -> u64 {
        self.in_call(Entry::Finish)
    }

    /// The registers with which a thread does the rest of a write and then goes on with its own.
    pub(super) fn finish(
        self,
        process: &Process,
        thread: Tracee,
        own: Registers,
        rest: Registers,
    ) -> Result<Registers, Error> {
        self.install(process)?;
        let Diversion { base, .. } = Diversion::prepare(process, thread, own)?;
        Ok(rest.with([(Rip, self.finishing()), (Rsp, base[Rsp]), (R13, base[R13])]))
    }

    /// Makes a thread go through the switch of an annex, if it is let go.
    pub(crate) fn divert(
        self,
        process: &Process,
        thread: Tracee,
        own: Registers,
        annex: &Annex,
    ) -> Result<Diversion, Error> {
        let diversion = Diversion::prepare(process, thread, own)?;
        let entry =
            [(Rip, self.entry(Entry::Switch)), (Rbx, annex.phase()), (Rbp, annex.journal.start)];
        diversion.begin(process, diversion.base.with(entry))?;
        Ok(diversion)
    }
}

impl Diversion {
    /// Puts a thread's registers aside. That alone changes nothing.
    pub(super) fn prepare(
        process: &Process,
        thread: Tracee,
        own: Registers,
    ) -> Result<Diversion, Error> {
        let mask = thread.mask().map_err(process.failure("trace"))?;
        let (address, context) = own.outside_call().context(mask);
        process.write(address, &context)?;
        let base = own.with([(Rsp, address), (R13, address), (R12, !0), (Call, !0)]);
        Ok(Diversion { thread, mask, base })
    }

    /// The registers come first, since only the stub would unblock the signals.
    pub(super) fn begin(&self, process: &Process, registers: Registers) -> Result<(), Error> {
        let diverted = self.thread.set_registers(registers).and_then(|()| self.thread.set_mask(!0));
        diverted.map_err(process.failure("trace"))
    }

    /// The write that makes the stub end with these registers.
    pub(crate) fn context(&self, registers: Registers) -> (u64, Vec<u8>) {
        registers.outside_call().context(self.mask)
    }

    /// Gives the thread these registers at once, so that it never runs the stub.
    pub(crate) fn end(&self, process: &Process, registers: Registers) -> Result<(), Error> {
        let ended =
            self.thread.set_mask(self.mask).and_then(|()| self.thread.set_registers(registers));
        ended.map_err(process.failure("trace"))
    }
}
