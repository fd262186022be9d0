//! One file, read no sooner and no closer than someone asks.
//!
//! Most files of a tree are only skimmed, and the text is not kept of those that git has.

use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::{fs, io};

use super::objects::{BATCH, Object, Objects};
use super::text;
use crate::digest::Digest;
use crate::syntax::{Outline, Role, Sketch, Skim};
use crate::{Error, Place, limits};

/// A file. Two versions share it if it did not change.
#[derive(Debug)]
pub(crate) struct Source {
    stored: Stored,
    content: OnceLock<Content>,
    skim: OnceLock<Box<Skim>>,
    outline: OnceLock<Box<Outline>>,
}

/// Where the bytes of a file are.
#[derive(Debug)]
pub(super) enum Stored {
    Disk(PathBuf),
    /// On disk, where git has written the name of its object after each `$Id`.
    Stamped(PathBuf),
    Blob(Arc<Objects>, Box<str>),
}

/// What a file holds.
#[derive(Debug)]
pub(crate) struct Content {
    /// UTF-8 with `\n` line ends; empty if there is a problem.
    pub text: Arc<str>,
    /// Why the file could not be read.
    pub problem: Option<String>,
    /// Stands for the bytes of a file that is no text.
    bytes: Option<Digest>,
}

impl Deref for Source {
    type Target = Content;

    fn deref(&self) -> &Content {
        self.content.get_or_init(|| self.stored.read())
    }
}

impl Source {
    pub(super) fn new(stored: Stored) -> Source {
        let (content, skim, outline) = Default::default();
        Source { stored, content, skim, outline }
    }

    pub(crate) fn from_disk(path: &Path) -> Source {
        Source::new(Stored::Disk(path.to_owned()))
    }

    /// The file that git has under a name such as `TREE:PATH`, if there is one.
    pub(super) fn from_git(objects: &Arc<Objects>, name: &str) -> Result<Option<Source>, Error> {
        let content = match objects.read(name)? {
            Object::Missing => return Ok(None),
            object => Content::of_object(object).into(),
        };
        Ok(Some(Source { content, ..Source::new(Stored::Blob(objects.clone(), name.into())) }))
    }

    /// Looks at the content, and does not keep it for that.
    fn peek<T>(&self, look: impl FnOnce(&Content) -> T) -> T {
        match self.content.get() {
            Some(content) => look(content),
            None => look(&self.stored.read()),
        }
    }

    /// Whether both are known to have the same content.
    pub(super) fn same_as(&self, other: &Source) -> bool {
        let same = |a: &Content, b: &Content| match (&a.problem, &b.problem) {
            (None, None) => a.text == b.text,
            _ => a.bytes.is_some() && a.bytes == b.bytes,
        };
        std::ptr::eq(self, other) || self.peek(|a| other.peek(|b| same(a, b)))
    }

    pub(crate) fn skim(&self) -> &Skim {
        self.skim.get_or_init(|| match self.stored {
            Stored::Blob(..) => self.peek(Content::skim),
            // A file on disk may be edited meanwhile, and its skim must be of the text that is used.
            Stored::Disk(_) | Stored::Stamped(_) => Content::skim(self),
        })
    }

    /// Reads many files at less cost than one by one.
    pub(super) fn read_all(sources: &[&Source]) {
        let unread = sources.iter().filter(|source| source.content.get().is_none());
        // What git fails on here is asked for again, and then counts as unreadable.
        _ = Source::fetch(unread.copied(), |source, content| _ = source.content.set(content));
    }

    /// Skims many files at less cost than one by one.
    pub(super) fn skim_all(sources: &[&Source]) -> Result<(), Error> {
        let fresh = sources.iter().filter(|source| source.skim.get().is_none());
        Source::fetch(fresh.copied(), |source, content| _ = source.skim.set(content.skim()))?;
        sources.iter().for_each(|source| _ = source.skim());
        Ok(())
    }

    /// Asks git for those of the files that it keeps, a batch at a time.
    fn fetch<'a>(
        sources: impl Iterator<Item = &'a Source>,
        take: impl Fn(&Source, Content),
    ) -> Result<(), Error> {
        let blobs: Vec<_> = sources.filter_map(|it| Some((it, it.stored.blob()?))).collect();
        let runs = blobs.chunk_by(|(_, (a, _)), (_, (b, _))| Arc::ptr_eq(a, b));
        for batch in runs.flat_map(|run| run.chunks(BATCH)) {
            let (_, (objects, _)) = batch[0];
            let names: Vec<_> = batch.iter().map(|&(_, (_, name))| name).collect();
            for (&(source, _), object) in batch.iter().zip(objects.read_batch(&names)?) {
                take(source, Content::of_object(object));
            }
        }
        Ok(())
    }

    pub(crate) fn outline(&self) -> &Outline {
        self.outline.get_or_init(|| Outline::of(&self.text).into())
    }

    /// Whether its code has a word. It is outlined only if that is likely.
    pub(crate) fn spells(&self, word: Digest) -> bool {
        self.skim().may_have(word, Role::Spelled) && self.outline().spells(word)
    }

    /// Where a sketch of its outline stands, if this is `file`.
    pub(crate) fn place(&self, file: &str, sketch: &Sketch) -> Place {
        let lines = |text: &str| memchr::memchr_iter(b'\n', text.as_bytes()).count() as u32;
        let first_line = 1 + lines(&self.text[..sketch.bytes.start]);
        Place {
            identifier: sketch.identifier.clone(),
            file: file.into(),
            first_line,
            last_line: first_line + lines(&self.text[sketch.bytes.clone()]),
            exported: sketch.exported,
        }
    }
}

impl Stored {
    fn blob(&self) -> Option<(&Arc<Objects>, &str)> {
        match self {
            Stored::Blob(objects, name) => Some((objects, name)),
            Stored::Disk(_) | Stored::Stamped(_) => None,
        }
    }

    fn read(&self) -> Content {
        let on_disk = |path| match read_regular(path) {
            Ok(bytes) => Content::of(&bytes),
            Err(error) => Content::unreadable(error.to_string()),
        };
        match self {
            Stored::Disk(path) => on_disk(path),
            Stored::Stamped(path) => {
                let content = on_disk(path);
                Content { text: text::unstamped(&content.text).into(), ..content }
            }
            Stored::Blob(objects, name) => match objects.read(name) {
                Ok(object) => Content::of_object(object),
                Err(error) => Content::unreadable(error.to_string()),
            },
        }
    }
}

impl Content {
    fn of(bytes: &[u8]) -> Content {
        match text::decode(bytes) {
            Some(text) => Content { text, problem: None, bytes: None },
            None => Content {
                bytes: Some(Digest::of(bytes)),
                ..Content::unreadable("it is a binary file, not C text".into())
            },
        }
    }

    fn of_object(object: Object) -> Content {
        match object {
            Object::Blob(bytes) => Content::of(&bytes),
            Object::TooLarge => Content::unreadable(too_large()),
            Object::Missing => Content::unreadable("this partial clone has not fetched it".into()),
        }
    }

    fn unreadable(problem: String) -> Content {
        Content { text: "".into(), problem: Some(problem), bytes: None }
    }

    fn skim(&self) -> Box<Skim> {
        Box::new(if self.problem.is_some() { Skim::unreadable() } else { Skim::of(&self.text) })
    }
}

/// Reads a file, but no device or pipe, which might never end.
pub(crate) fn read_regular(path: &Path) -> io::Result<Vec<u8>> {
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        Err(io::Error::other("it is not a regular file"))
    } else if metadata.len() > limits::FILE_BYTES {
        Err(io::Error::other(too_large()))
    } else {
        fs::read(path)
    }
}

fn too_large() -> String {
    format!("it is larger than the limit of {} MiB", limits::FILE_BYTES >> 20)
}
