//! Witnesses as a report gives them.

use std::collections::BTreeMap;
use std::fmt;

use instar_refute::{self as proved, Datum, Evidence};
use schemars::JsonSchema;
use serde::Serialize;

use super::plain::plain;

/// An execution that was replayed on both versions, and on which they differ.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Witness {
    /// A run of two W programs.
    Run {
        /// The input.
        inputs: Vec<i64>,
        /// The starting values of variables that are declared with none.
        initial: BTreeMap<String, i64>,
        /// What the old version did.
        old: Trace,
        /// What the new version did.
        new: Trace,
    },
    /// A call of two C functions.
    Call {
        /// The function called.
        function: String,
        /// Its arguments in order.
        arguments: Vec<Binding>,
        /// The memory that was read.
        memory: Vec<Binding>,
        /// The results of calls to outside code in order.
        results: Vec<Binding>,
        /// What differs first: `result`, `store`, `call`, `output` or `ending`.
        aspect: String,
        /// What the old version does there, as a phrase such as `returns 3`.
        old: String,
        /// What the new version does there.
        new: String,
    },
}

/// What a W program did.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Trace {
    /// Its I/O sequence.
    pub io: Vec<Transfer>,
    /// How the trace ends, as a phrase such as `ends normally`.
    pub ending: String,
}

/// One step of an I/O sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Transfer {
    /// A value was read.
    Input(i64),
    /// A value was written.
    Output(i64),
}

/// A place and its value.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Binding {
    /// The place, as C would write it.
    pub name: String,
    /// Its value: an integer, or a string that holds anything else as C would write it.
    pub value: serde_json::Value,
    /// Whether a reader needs it. If not, the versions part in the same way for the other values
    /// that were tried, or another value implies it.
    pub matters: bool,
}

impl fmt::Display for Binding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.value.as_str() {
            Some(text) => write!(f, "{} = {text}", self.name),
            None => write!(f, "{} = {}", self.name, self.value),
        }
    }
}

impl From<&Evidence> for Witness {
    fn from(evidence: &Evidence) -> Self {
        let bindings = |list: &[proved::Binding]| list.iter().map(Binding::from).collect();
        match evidence {
            Evidence::Dialogue(run) => Witness::Run {
                inputs: run.inputs.clone(),
                initial: run.initial.iter().cloned().collect(),
                old: Trace::from(&run.old),
                new: Trace::from(&run.new),
            },
            Evidence::Invocation(call) => Witness::Call {
                function: instar_ir::identifier(&call.function).into(),
                arguments: bindings(&call.arguments),
                memory: bindings(&call.memory),
                results: bindings(&call.results),
                aspect: call.aspect.name().into(),
                old: plain(&call.old),
                new: plain(&call.new),
            },
        }
    }
}

impl From<&proved::Trace> for Trace {
    fn from(trace: &proved::Trace) -> Self {
        let io = trace.transfers.iter().map(|transfer| match *transfer {
            proved::Transfer::Input(value) => Transfer::Input(value),
            proved::Transfer::Output(value) => Transfer::Output(value),
        });
        Trace { io: io.collect(), ending: trace.ending.to_string() }
    }
}

impl From<&proved::Binding> for Binding {
    fn from(binding: &proved::Binding) -> Self {
        let number = match binding.value {
            Datum::Integer(integer) => serde_json::Number::from_i128(integer),
            Datum::Other(_) => None,
        };
        let value = number.map_or_else(|| binding.value.to_string().into(), Into::into);
        Binding { name: plain(&binding.place), value, matters: binding.matters }
    }
}
