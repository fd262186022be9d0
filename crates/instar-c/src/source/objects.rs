//! The contents of a repository's files, from one `git` process that lasts as long as they do.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout};
use std::sync::{Mutex, PoisonError};

use super::git::Git;
use crate::{Error, limits};

/// How many objects may be asked for at once. Their names must fit in a pipe that nobody reads.
pub(super) const BATCH: usize = 48;

/// What git has under a name.
pub(super) enum Object {
    Blob(Vec<u8>),
    TooLarge,
    /// Nothing, or no file.
    Missing,
}

/// The objects of one repository.
#[derive(Debug)]
pub(super) struct Objects {
    git: Git,
    reader: Mutex<Option<Reader>>,
}

#[derive(Debug)]
struct Reader {
    process: Child,
    output: BufReader<ChildStdout>,
}

impl Objects {
    pub(super) fn new(git: Git) -> Objects {
        Objects { git, reader: Mutex::default() }
    }

    pub(super) fn read(&self, name: &str) -> Result<Object, Error> {
        Ok(self.read_batch(&[name])?.pop().unwrap_or(Object::Missing))
    }

    /// Reads up to [`BATCH`] objects.
    pub(super) fn read_batch(&self, names: &[&str]) -> Result<Vec<Object>, Error> {
        let mut idle = self.reader.lock().unwrap_or_else(PoisonError::into_inner);
        let mut reader = idle.take().map_or_else(|| self.start(), Ok)?;
        let objects = reader.ask(names).map_err(|error| {
            self.git.failure(format!("it stopped reading objects ({error}); try `git fsck`"))
        })?;
        *idle = Some(reader);
        Ok(objects)
    }

    fn start(&self) -> Result<Reader, Error> {
        let mut process = self.git.start_reader()?;
        let output = process.stdout.take().ok_or_else(|| self.git.failure("it is mute".into()))?;
        Ok(Reader { process, output: BufReader::new(output) })
    }
}

impl Reader {
    fn ask(&mut self, names: &[&str]) -> io::Result<Vec<Object>> {
        let lines: String = names.iter().map(|name| name.replace('\n', " ") + "\n").collect();
        let input = self.process.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
        input.write_all(lines.as_bytes())?;
        names.iter().map(|_| self.next()).collect()
    }

    fn next(&mut self) -> io::Result<Object> {
        let mut header = String::new();
        if self.output.read_line(&mut header)? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let mut words = header.split_whitespace().rev();
        let Some(size) = words.next().and_then(|size| size.parse::<u64>().ok()) else {
            return Ok(Object::Missing);
        };
        let is_blob = words.next() == Some("blob");
        if !is_blob || size > limits::FILE_BYTES {
            io::copy(&mut (&mut self.output).take(size + 1), &mut io::sink())?;
            return Ok(if is_blob { Object::TooLarge } else { Object::Missing });
        }
        let mut bytes = vec![0; size as usize + 1];
        self.output.read_exact(&mut bytes)?;
        bytes.pop();
        Ok(Object::Blob(bytes))
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}
