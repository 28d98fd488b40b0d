//! The validated arguments of a call to a node or function.

use std::hash::{Hash, Hasher};

use super::from_value::FromValue;
use super::parameter::{Fallback, Parameter};
use super::types::{Arguments, Definition, Value};
use crate::fault::{Fault, counted};
use crate::limits;
use crate::signal::Signal;

impl Arguments {
    /// Checks one value for each of the definition's parameters, and fills in the defaults.
    pub fn new(
        definition: &'static Definition,
        mut values: Vec<Option<Value>>,
    ) -> Result<Self, Vec<Fault>> {
        values.resize(definition.parameters.len(), None);
        let given = values.iter().map(Option::is_some).collect();
        let mut faults = Vec::new();
        for (parameter, value) in definition.parameters.iter().zip(&mut values) {
            match (&value, parameter.fallback) {
                (Some(value), _) => {
                    let fault = parameter.check(definition.name, value).err();
                    faults.extend(fault.map(|fault| fault.at(parameter.name)));
                }
                (None, Fallback::Required) => faults.push(missing(definition, parameter)),
                (None, _) => *value = parameter.default_value(),
            }
            if !parameter.is_traced {
                *value = value.take().map(Value::pinned);
            }
        }
        if !faults.is_empty() {
            return Err(faults);
        }
        let mut arguments = Self { definition, values, given, channels: 1 };
        arguments.channels = arguments.agreed_channels().map_err(|fault| vec![fault])?;
        Ok(arguments)
    }

    /// The argument `name`.
    pub fn one<T: FromValue>(&self, name: &'static str) -> Result<T, Fault> {
        self.optional(name)?.ok_or_else(|| self.misdeclared(name))
    }

    /// The argument `name`, if the call gave it or it has a default.
    pub fn optional<T: FromValue>(&self, name: &'static str) -> Result<Option<T>, Fault> {
        let (_, value) = self.find(name)?;
        value.map(|value| T::from_value(value).ok_or_else(|| self.misdeclared(name))).transpose()
    }

    /// Whether the call gave the argument `name`.
    pub fn is_given(&self, name: &str) -> bool {
        self.position(name).is_some_and(|position| self.given[position])
    }

    /// The entries of a per-channel argument as written: none, one, or one for each channel.
    pub fn entries<T: FromValue>(&self, name: &'static str) -> Result<Vec<T>, Fault> {
        let (parameter, value) = self.find(name)?;
        let entries = value.map_or(&[][..], |value| parameter.entries(value));
        let read = |entry| T::from_value(entry).ok_or_else(|| self.misdeclared(name));
        entries.iter().map(read).collect()
    }

    /// The number of channels that the lists among the arguments ask for.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// Whether one of them depends on a param of the patch that is compiling.
    #[doc(hidden)]
    pub fn are_traced(&self) -> bool {
        self.values.iter().flatten().any(Value::is_traced)
    }

    /// What was called.
    pub fn definition(&self) -> &'static Definition {
        self.definition
    }

    /// The arguments that the call gave.
    pub fn written(&self) -> impl Iterator<Item = (&'static Parameter, &Value)> {
        self.present().filter(|(parameter, _)| self.is_given(parameter.name))
    }

    pub(crate) fn signals(&self) -> impl Iterator<Item = (&'static Parameter, Signal)> {
        self.present().filter_map(|(parameter, value)| match value {
            Value::Signal(signal) => Some((parameter, *signal)),
            _ => None,
        })
    }

    /// The argument that sets [`Self::channels`].
    pub(crate) fn widest(&self) -> Option<&'static str> {
        self.widths().find(|&(_, width)| width > 1).map(|(name, _)| name)
    }

    fn present(&self) -> impl Iterator<Item = (&'static Parameter, &Value)> {
        let pairs = self.definition.parameters.iter().zip(&self.values);
        pairs.filter_map(|(parameter, value)| Some((parameter, value.as_ref()?)))
    }

    fn widths(&self) -> impl Iterator<Item = (&'static str, usize)> {
        let channels = |entry: &Value| match entry {
            Value::Response(response) => response.channels().len(),
            _ => 1,
        };
        let lists = self.present().filter(|(parameter, _)| parameter.per_channel);
        lists.map(move |(own, value)| (own.name, own.entries(value).iter().map(channels).sum()))
    }

    fn agreed_channels(&self) -> Result<usize, Fault> {
        let mut wide = self.widths().filter(|&(_, width)| width > 1);
        let Some((first, channels)) = wide.next() else { return Ok(1) };
        let has = format!("`{first}` has {}", counted(channels, "channel"));
        if channels > limits::CHANNELS {
            return Err(Fault::new(format!("{has}; the limit is {}", limits::CHANNELS)).at(first));
        }
        match wide.find(|&(_, width)| width != channels) {
            Some((other, width)) => Err(Fault::new(format!("{has} but `{other}` has {width}"))
                .hint("lists give one channel per element, so their lengths must agree")
                .at(other)),
            None => Ok(channels),
        }
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.definition.parameters.iter().position(|parameter| parameter.name == name)
    }

    fn find(&self, name: &'static str) -> Result<(&'static Parameter, Option<&Value>), Fault> {
        let position = self.position(name).ok_or_else(|| self.misdeclared(name))?;
        Ok((&self.definition.parameters[position], self.values[position].as_ref()))
    }

    pub(crate) fn misdeclared(&self, name: &'static str) -> Fault {
        Fault::new(format!("`{}` cannot use this `{name}`", self.definition.name)).at(name)
    }
}

impl Hash for Arguments {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.definition.name, &self.values).hash(state);
    }
}

fn missing(definition: &Definition, parameter: &Parameter) -> Fault {
    let (callee, kind) = (definition.name, parameter.kind.describe());
    Fault::new(format!("`{callee}` needs `{}`, {kind}", parameter.name))
        .hint(format!("it is called as `{}`", definition.signature()))
}
