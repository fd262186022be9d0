//! The socket's file, and its reader under garbled requests.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::sync::mpsc;

use instar_generate::{Generator, seeds};
use instar_live::control::{Error, Listener, Reply, Status, Submission, submit};

fn submission() -> Submission {
    Submission {
        file: "né.w".into(),
        source: b"output 1\n".into(),
        settings: vec!["a=1".into()],
        ..Submission::default()
    }
}

fn encoded() -> Vec<u8> {
    let mut bytes = Vec::new();
    submission().write(&mut bytes).unwrap();
    bytes
}

fn echo(path: &Path) -> Result<Listener, Error> {
    Listener::start(path, |submission, _| Reply { status: Status::Accepted, text: submission.file })
}

#[test]
fn only_a_dead_socket_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("control");
    drop(UnixListener::bind(&path).unwrap());
    let listener = echo(&path).unwrap();
    assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o600);
    assert!(matches!(echo(&path), Err(Error::InUse(_))));
    assert_eq!(submit(&path, &submission()).unwrap().text, "né.w");
    drop(listener);
    assert!(!path.exists());

    fs::write(&path, "notes").unwrap();
    assert!(matches!(echo(&path), Err(Error::NotSocket(_))));
    assert_eq!(fs::read(&path).unwrap(), b"notes");
}

#[test]
fn bad_clients_hold_up_nobody() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("control");
    let _listener = echo(&path).unwrap();
    let send = |bytes: &[u8]| {
        UnixStream::connect(&path).and_then(|mut s| s.write_all(bytes).map(|()| s)).unwrap()
    };
    let _silent = [send(b""), send(&encoded()[..30])];
    let oversized =
        String::from_utf8(encoded()).unwrap().replace("\"bytes\":9", "\"bytes\":99999999999");
    for (request, complaint) in [("hello\n", "not a request"), (&oversized, "exceeds the limit")] {
        let mut reply = String::new();
        send(request.as_bytes()).read_to_string(&mut reply).unwrap();
        assert!(reply.contains("malformed") && reply.contains(complaint), "{reply}");
    }
    assert_eq!(submit(&path, &submission()).unwrap().status, Status::Accepted);
}

#[test]
fn a_handler_learns_that_its_client_is_gone() {
    let folder = tempfile::tempdir().unwrap();
    let (path, (tell, told)) = (folder.path().join("control"), mpsc::channel());
    let _listener = Listener::start(&path, move |_, is_present| {
        tell.send(is_present()).unwrap();
        while is_present() {
            std::thread::yield_now();
        }
        tell.send(false).unwrap();
        Reply { status: Status::Refused, text: String::new() }
    });
    let mut client = UnixStream::connect(&path).unwrap();
    client.write_all(&encoded()).unwrap();
    assert_eq!(told.recv(), Ok(true));
    drop(client);
    assert_eq!(told.recv(), Ok(false));
}

#[test]
fn a_request_is_read_whole_or_not_at_all() {
    let whole = encoded();
    assert_eq!(Submission::read(&mut &whole[..]).unwrap(), submission());
    assert!((0..whole.len()).all(|cut| Submission::read(&mut &whole[..cut]).is_err()));
    let endless_header = (&whole[..20]).chain(std::io::repeat(b'['));
    assert!(Submission::read(&mut std::io::BufReader::new(endless_header)).is_err());
}

#[test]
fn garbled_requests_are_refused_or_read_faithfully() {
    for seed in seeds(20_000) {
        let bytes = Generator::new(seed).garble(&encoded());
        if let Ok(read) = Submission::read(&mut &bytes[..]) {
            let mut again = Vec::new();
            read.write(&mut again).unwrap();
            assert_eq!(Submission::read(&mut &again[..]).unwrap(), read, "seed {seed}");
        }
    }
}
