//! Running a whole program from its start, with no outside code.

use super::{Image, Machine, Memory, Outside, Owner, Site, Source, Start, Stop, Value, World};
use crate::{Global, Module, Name, Program, Type};

/// What a whole program did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finished<T> {
    /// What it wrote: W's values, or the bytes of C's standard output.
    pub output: Vec<T>,
    /// How many inputs it had read before each output of W.
    pub read_before: Vec<usize>,
    /// How it ended. To end normally is to exit: with 0 in W, and with what `main` returns in C.
    pub stop: Stop,
}

/// Runs a W program for at most `budget` steps. A variable with no initial value, and each element
/// of such an array, starts with what `initial` gives its name, or else 0.
pub fn run_w(
    program: &dyn Program,
    inputs: &[i64],
    initial: &[(&str, i64)],
    budget: u64,
) -> Finished<i64> {
    let (world, stop) = run(program, Closed { inputs, initial, ..Closed::default() }, budget);
    Finished { output: world.values, read_before: world.read_before, stop }
}

/// Runs a C program's `main`, with no arguments, for at most `budget` steps.
pub fn run_c(program: &dyn Program, budget: u64) -> Finished<u8> {
    let (world, stop) = run(program, Closed::default(), budget);
    Finished { output: world.bytes, read_before: Vec::new(), stop }
}

fn run<'a>(program: &dyn Program, world: Closed<'a>, budget: u64) -> (Closed<'a>, Stop) {
    let image = Image::new(program);
    let Some(main) = image.function(&Module::MAIN.into()) else {
        return (world, Stop::Undetermined("there is no readable `main`"));
    };
    let mut machine = Machine::new(&image, world, budget);
    let stop = match machine.run(&main, &[Value::int(1)]) {
        Ok(None) => Stop::Exit(0),
        Ok(Some(status)) => status.known().map_or(Stop::MISSING, |bits| Stop::Exit(bits as u8)),
        Err(stop) => stop,
    };
    (machine.world, stop)
}

/// A world with given inputs and nothing else. A source is an index into `initial`.
#[derive(Default)]
struct Closed<'a> {
    inputs: &'a [i64],
    initial: &'a [(&'a str, i64)],
    read: usize,
    read_before: Vec<usize>,
    values: Vec<i64>,
    bytes: Vec<u8>,
}

impl World for Closed<'_> {
    fn variable(&mut self, name: &Name) -> Source {
        Source(self.initial.iter().take_while(|(given, _)| *given != &**name).count() as u32)
    }

    fn global(&mut self, name: &Name, definition: Option<&Global>) -> Start {
        if definition.is_none() && &**name == "errno" {
            Start::Number(0)
        } else {
            Start::Initialiser
        }
    }

    fn supply(&mut self, _: &mut Memory, source: Source, _: u32, ty: Type) -> Value {
        Value::number(ty, self.initial.get(source.0 as usize).map_or(0, |given| given.1 as u64))
    }

    fn input(&mut self, _: Site<'_>) -> Result<i64, Stop> {
        let input = *self.inputs.get(self.read).ok_or(Stop::InputRanOut)?;
        self.read += 1;
        Ok(input)
    }

    fn output(&mut self, value: i64, _: Site<'_>) -> Result<(), Stop> {
        self.values.push(value);
        self.read_before.push(self.read);
        Ok(())
    }

    fn print(
        &mut self,
        memory: &mut Memory,
        stream: Value,
        bytes: &[u8],
        _: Site<'_>,
    ) -> Result<(), Stop> {
        match memory.locate(stream).map(|(object, _)| &object.owner) {
            Some(Owner::Stream(name)) if &**name == "stdout" => self.bytes.extend(bytes),
            Some(Owner::Stream(_)) => {}
            _ => return Err(Stop::Misuse),
        }
        Ok(())
    }

    fn call(&mut self, _: &mut Memory, _: Outside<'_>) -> Result<Value, Stop> {
        Err(Stop::UNMODELLED)
    }
}
