//! Both ends of the socket.

use std::fs::{self, Permissions};
use std::io::{self, BufReader, ErrorKind, Read};
use std::os::fd::OwnedFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use socket2::{Domain, SockAddr, Socket, Type};

use super::{Error, Reply, Status, Submission};

/// The connections that are served at once. More wait their turn.
const CONNECTIONS: usize = 64;

/// How long a client may fall silent in the middle of a request, or leave its reply unread.
const SILENCE: Duration = Duration::from_secs(10);

/// How long a client waits for a program that is just starting, and a program that is ending waits
/// for its last replies to go out.
const GRACE: Duration = Duration::from_secs(1);

const RETRY: Duration = Duration::from_millis(5);

/// Answers a request. The second argument says whether its sender is still there.
type Handler = dyn Fn(Submission, &dyn Fn() -> bool) -> Reply + Send + Sync;

/// Each connection holds a clone of the `Arc` around this.
struct Service {
    handler: Box<Handler>,
    answering: Weak<()>,
}

/// A socket that is being served. Dropping it removes the socket's file.
pub struct Listener {
    path: PathBuf,
    inode: u64,
    closed: Arc<AtomicBool>,
    /// Each request that is being answered holds a clone.
    answering: Arc<()>,
}

impl Listener {
    /// Serves requests in the background. A socket left at the path by a dead program is replaced.
    pub fn start(
        path: &Path,
        handler: impl Fn(Submission, &dyn Fn() -> bool) -> Reply + Send + Sync + 'static,
    ) -> Result<Listener, Error> {
        clear(path)?;
        let failed = |error| Error::Listen(path.into(), error);
        let socket = bind(path).map_err(failed)?;
        let inode = fs::symlink_metadata(path).map_err(failed)?.ino();
        let listener = Listener {
            path: path.into(),
            inode,
            closed: Arc::default(),
            answering: Arc::default(),
        };

        let (closed, answering) = (listener.closed.clone(), Arc::downgrade(&listener.answering));
        let service = Arc::new(Service { handler: Box::new(handler), answering });
        thread::Builder::new().spawn(move || accept(&socket, &closed, &service)).map_err(failed)?;
        Ok(listener)
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.closed.store(true, Ordering::Relaxed);
        // The path may have been given to another program since.
        if fs::symlink_metadata(&self.path).is_ok_and(|file| file.ino() == self.inode) {
            // A connection wakes the thread that waits for one, so that it sees the flag.
            _ = UnixStream::connect(&self.path);
            _ = fs::remove_file(&self.path);
        }
        let start = Instant::now();
        while Arc::strong_count(&self.answering) > 1 && start.elapsed() < GRACE {
            thread::sleep(RETRY);
        }
    }
}

/// Removes a socket on which nobody listens.
fn clear(path: &Path) -> Result<(), Error> {
    let Ok(file) = fs::symlink_metadata(path) else { return Ok(()) };
    if !file.file_type().is_socket() {
        return Err(Error::NotSocket(path.into()));
    }
    let removed = match UnixStream::connect(path) {
        Ok(_) => return Err(Error::InUse(path.into())),
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(path),
        Err(error) => Err(error),
    };
    removed.map_err(|error| Error::Listen(path.into(), error))
}

/// Nobody can connect before `listen`, so the permissions are in place for the first who does.
fn bind(path: &Path) -> io::Result<UnixListener> {
    let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
    socket.bind(&SockAddr::unix(path)?)?;
    fs::set_permissions(path, Permissions::from_mode(0o600))?;
    socket.listen(CONNECTIONS as i32)?;
    Ok(OwnedFd::from(socket).into())
}

fn accept(socket: &UnixListener, closed: &AtomicBool, service: &Arc<Service>) {
    for stream in socket.incoming().take_while(|_| !closed.load(Ordering::Relaxed)) {
        let clone = service.clone();
        let served =
            stream.and_then(|stream| thread::Builder::new().spawn(move || answer(stream, &clone)));
        // With no descriptor or thread to spare, that client is turned away and the next may try.
        if served.is_err() {
            thread::sleep(RETRY);
        }
        while Arc::strong_count(service) > CONNECTIONS {
            thread::sleep(RETRY);
        }
    }
}

fn answer(mut stream: UnixStream, service: &Service) -> io::Result<()> {
    stream.set_read_timeout(Some(SILENCE))?;
    stream.set_write_timeout(Some(SILENCE))?;
    let submission = Submission::read(&mut BufReader::new(&stream));
    let _answering = service.answering.upgrade();
    let reply = match submission {
        Ok(submission) => {
            stream.set_nonblocking(true)?;
            let is_present =
                || matches!((&stream).read(&mut [0]), Err(e) if e.kind() == ErrorKind::WouldBlock);
            let reply = (service.handler)(submission, &is_present);
            stream.set_nonblocking(false)?;
            reply
        }
        Err(error) => Reply { status: Status::Malformed, text: format!("bad request: {error}") },
    };
    reply.write(&mut stream)
}

/// Sends a request to a running program and waits for the reply.
pub fn submit(path: &Path, submission: &Submission) -> Result<Reply, Error> {
    let start = Instant::now();
    let mut stream = loop {
        match UnixStream::connect(path) {
            Ok(stream) => break stream,
            Err(error) if start.elapsed() > GRACE || !may_be_starting(&error) => {
                return Err(Error::Connect(path.into(), error));
            }
            Err(_) => thread::sleep(RETRY),
        }
    };
    // A request that is turned down early cannot be written to its end, but the reply says why.
    let sent = submission.write(&mut stream);
    let reply = Reply::read(&mut BufReader::new(&stream));
    reply.map_err(|error| Error::NoReply(path.into(), sent.err().unwrap_or(error)))
}

fn may_be_starting(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::ConnectionRefused)
}
