//! A process as `/proc` shows it. Nothing here stops a thread.

mod annex;
mod maps;
mod modules;
mod registers;
mod search;
mod shell;
mod unwind;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::PathBuf;
use std::time::{Duration, Instant};

pub(crate) use annex::{Annex, Contents, Phase};
pub(crate) use maps::Maps;
pub(crate) use modules::{Modules, Scope};
pub(crate) use registers::{RED_ZONE, Register, Registers};
pub(crate) use search::{Hit, held_by_kernel, search};
pub(crate) use shell::Shell;
pub(crate) use unwind::{Frame, Place, Stack, Unwinder};

use crate::ledger::Memory;
use crate::program::Files;
use crate::{Error, Hazard, HazardKind};

/// A process whose memory may be read and written.
pub(crate) struct Process {
    pub id: i32,
    /// It stays tied to this run of this program, whatever becomes of the id.
    memory: File,
}

impl Process {
    pub(crate) fn open(id: i32) -> Result<Process, Error> {
        let opened = File::options().read(true).write(true).open(format!("/proc/{id}/mem"));
        let process = match opened {
            Ok(memory) => Process { id, memory },
            Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied && !has_ended(id) => {
                return Err(forbidden(id).into());
            }
            Err(_) => return Err(Error::NoProcess(id)),
        };
        match process.status("Tgid").and_then(|group| group.parse::<i32>().ok()) {
            Some(group) if group != id => {
                Err(Error::Usage(format!("{id} is a thread; name its process, {group}")))
            }
            _ if process.is_gone() => Err(Error::NoProcess(id)),
            _ => Ok(process),
        }
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        format!("/proc/{}/{name}", self.id).into()
    }

    /// Whether it has ended, or has started another program.
    pub(crate) fn is_gone(&self) -> bool {
        // Without an address space a read gives nothing. With one, this address gives an error.
        matches!(self.memory.read_at(&mut [0], 0), Ok(0))
    }

    /// For `map_err`: a failure of the system, unless the process has only ended.
    pub(crate) fn failure(&self, action: &str) -> impl FnOnce(io::Error) -> Error {
        move |cause| match self.is_gone() || cause.raw_os_error() == Some(libc::ESRCH) {
            true => Error::NoProcess(self.id),
            false => Error::System { action: format!("{action} process {}", self.id), cause },
        }
    }

    /// Waits until no other update has the process. The system ends the turn when this is dropped,
    /// or its owner is killed.
    pub(crate) fn take_turn(&self, deadline: Instant) -> Result<(), Error> {
        while let Err(fs::TryLockError::WouldBlock) = self.memory.try_lock() {
            if Instant::now() > deadline {
                let reason = format!(
                    "another update of process {} is under way; try again, or raise --timeout",
                    self.id
                );
                return Err(HazardKind::Deadline.of(self.id, reason).into());
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        Ok(())
    }

    /// Writes whatever the protection of the pages.
    pub(crate) fn write(&self, address: u64, bytes: &[u8]) -> Result<(), Error> {
        self.memory.write_all_at(bytes, address).map_err(self.failure("write to"))
    }

    pub(crate) fn maps(&self) -> Result<Maps, Error> {
        let text = fs::read(self.path("maps")).map_err(self.failure("read the map of"))?;
        Ok(Maps::parse(&String::from_utf8_lossy(&text)))
    }

    /// The path of the program that it was started with.
    pub(crate) fn program(&self) -> Result<String, Error> {
        let name = fs::read_link(self.path("exe")).map_err(self.failure("find the program of"))?;
        let name = name.to_string_lossy();
        Ok(name.strip_suffix(" (deleted)").unwrap_or(&name).into())
    }

    /// The files of that program, even if they have been replaced.
    pub(crate) fn files(&self) -> Result<Files, Error> {
        Files::open(&self.path("exe"), self.program()?.as_ref(), &self.path("root"))
    }

    /// The address at which its program started.
    pub(crate) fn entry(&self) -> Result<u64, Error> {
        let vector = fs::read(self.path("auxv")).map_err(self.failure("read the start of"))?;
        let words = Vec::from_iter(words(&vector));
        let pair = words.as_chunks().0.iter().find(|[key, _]| *key == libc::AT_ENTRY);
        pair.map(|[_, entry]| *entry).ok_or(Error::NoProcess(self.id))
    }

    /// The first is the one that ran `main`.
    pub(crate) fn threads(&self) -> Result<Vec<i32>, Error> {
        let mut threads =
            numbers(self.path("task")).map_err(self.failure("list the threads of"))?;
        threads.sort_by_key(|&thread| (thread != self.id, thread));
        Ok(threads)
    }

    /// Far quicker than listing them.
    pub(crate) fn thread_count(&self) -> usize {
        self.path("task").metadata().map_or(0, |task| task.nlink().saturating_sub(2) as usize)
    }

    /// Its children that were started from the same file, and theirs, parents first.
    pub(crate) fn descendants(&self) -> Vec<i32> {
        let program = |id: i32| fs::metadata(format!("/proc/{id}/exe")).map(|f| (f.dev(), f.ino()));
        let mut children = BTreeMap::<i32, Vec<i32>>::new();
        for id in numbers("/proc".into()).unwrap_or_default() {
            let parent = field(&format!("/proc/{id}/status"), "PPid").and_then(|p| p.parse().ok());
            children.entry(parent.unwrap_or(0)).or_default().push(id);
        }
        // One that cannot be looked at is listed, so that the update says why it cannot go on.
        let is_kin = |id: &i32| match program(*id) {
            Ok(file) => program(self.id).is_ok_and(|own| own == file),
            Err(_) => field(&format!("/proc/{id}/status"), "Name") == self.status("Name"),
        };
        let (mut family, mut next) = (vec![self.id], 0);
        while let Some(parent) = family.get(next) {
            family.extend(children.remove(parent).into_iter().flatten().filter(is_kin));
            next += 1;
        }
        family.split_off(1)
    }

    /// A line of its status.
    pub(crate) fn status(&self, name: &str) -> Option<String> {
        field(&format!("/proc/{}/status", self.id), name)
    }

    /// Whether a read from one of its descriptors can wait for a client.
    pub(crate) fn can_block(&self, descriptor: u64) -> bool {
        let flags = field(&format!("/proc/{}/fdinfo/{descriptor}", self.id), "flags");
        let flags = flags.and_then(|flags| i32::from_str_radix(&flags, 8).ok());
        flags.is_some_and(|flags| flags & libc::O_NONBLOCK == 0)
            && !self.path(&format!("fd/{descriptor}")).is_file()
    }

    /// What in the state of the process rules out any update.
    pub(crate) fn unfitness(&self) -> Option<Hazard> {
        // A container gives one filter to all that it holds, and then it lets us make these calls.
        let confinement = |of: &str| {
            let filters = field(&format!("/proc/{of}/status"), "Seccomp_filters");
            (filters, fs::read(format!("/proc/{of}/cgroup")).ok())
        };
        let why = if self.status("Seccomp").is_some_and(|mode| mode != "0")
            && confinement(&self.id.to_string()) != confinement("self")
        {
            "has a seccomp filter, which may kill it for the calls that load a program; restart it"
        } else if self.status("x86_Thread_features").is_some_and(|on| on.contains("shstk")) {
            "has shadow stacks, so its return addresses cannot be moved; restart it"
        } else if self.status("State").is_some_and(|state| state.starts_with('T')) {
            "is stopped; let it go on with `kill -CONT`"
        } else {
            return None;
        };
        Some(HazardKind::Process.of(self.id, format!("process {} {why}", self.id)))
    }
}

impl Memory for Process {
    fn read(&self, range: Range<u64>) -> Option<Vec<u8>> {
        let length = range.end.checked_sub(range.start).filter(|length| *length < 1 << 32)?;
        let mut bytes = vec![0; length as usize];
        self.memory.read_exact_at(&mut bytes, range.start).ok().map(|()| bytes)
    }
}

/// Why a process may not be traced, and what to do.
pub(crate) fn forbidden(id: i32) -> Hazard {
    let scope = fs::read_to_string("/proc/sys/kernel/yama/ptrace_scope").unwrap_or_default();
    let is_own = field(&format!("/proc/{id}/status"), "Uid") == field("/proc/self/status", "Uid");
    let advice = match scope.trim() {
        "3" => "kernel.yama.ptrace_scope is 3, which forbids all tracing until the next boot",
        "1" | "2" if is_own => "run instar with sudo, or set kernel.yama.ptrace_scope to 0",
        _ if is_own => "run instar with sudo, or with the capability SYS_PTRACE in a container",
        _ => "run instar as the user who owns the process, or with sudo",
    };
    HazardKind::Process.of(id, format!("there is no permission to trace process {id}; {advice}"))
}

/// Whether a process or thread is gone, or only waits for its parent.
pub(crate) fn has_ended(id: i32) -> bool {
    field(&format!("/proc/{id}/status"), "State").is_none_or(|state| state.starts_with(['Z', 'X']))
}

/// The value in the line `name: value` of a file.
pub(crate) fn field(file: &str, name: &str) -> Option<String> {
    let text = fs::read(file).ok()?;
    let text = String::from_utf8_lossy(&text);
    text.lines().find_map(|line| Some(line.strip_prefix(name)?.strip_prefix(':')?.trim().into()))
}

/// The entries of a folder that are named by a number.
fn numbers(folder: PathBuf) -> io::Result<Vec<i32>> {
    let entries = fs::read_dir(folder)?.flatten();
    Ok(entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect())
}

pub(crate) fn words(bytes: &[u8]) -> impl Iterator<Item = u64> {
    bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word))
}

pub(crate) fn bytes(words: impl IntoIterator<Item = u64>) -> Vec<u8> {
    words.into_iter().flat_map(u64::to_le_bytes).collect()
}
