//! Finds, in BIRD's configuration, the constant that holds each interface's cost.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use crate::network::{Cost, Protocol};

/// One file of the configuration. Its text may hold passwords, and is never quoted.
#[derive(Clone)]
pub struct File {
    pub path: String,
    /// In seconds, by the router's clock.
    pub modified: u64,
    pub text: String,
    /// For each of its `include` statements, the files that it brought in, by their positions.
    pub included: Vec<Vec<usize>>,
}

/// The words, strings and signs of a text, with where each begins. Comments are left out.
fn tokens(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut at = 0;
    std::iter::from_fn(move || {
        loop {
            let rest = text[at..].trim_start();
            let first = rest.chars().next()?;
            let through = |skip: usize, end: &str| {
                rest[skip..].find(end).map_or(rest.len(), |found| skip + found + end.len())
            };
            let (length, is_comment) = match first {
                '#' => (through(1, "\n"), true),
                '/' if rest.starts_with("/*") => (through(2, "*/"), true),
                '"' | '\'' => (through(1, &rest[..1]), false),
                _ if is_word(first) => (rest.find(|c| !is_word(c)).unwrap_or(rest.len()), false),
                _ => (first.len_utf8(), false),
            };
            let start = text.len() - rest.len();
            at = start + length;
            if !is_comment {
                return Some((start, &rest[..length]));
            }
        }
    })
}

fn unquoted(token: &str) -> Option<&str> {
    token.strip_prefix('"')?.strip_suffix('"')
}

/// A statement `define NAME = NUMBER;`.
pub struct Constant<'a> {
    pub name: &'a str,
    pub value: Cost,
    digits: Range<usize>,
}

impl File {
    /// The patterns that it includes, as paths.
    pub fn includes(&self) -> Vec<String> {
        let folder = self.path.rsplit_once('/').map_or(".", |(folder, _)| folder);
        let pairs = tokens(&self.text).zip(tokens(&self.text).skip(1));
        let named = pairs.filter(|((_, word), _)| *word == "include");
        let path = |name: &str| match name.starts_with('/') {
            true => name.to_owned(),
            false => format!("{folder}/{name}"),
        };
        named.filter_map(|(_, (_, name))| unquoted(name)).map(path).collect()
    }

    /// Its constants, if it holds nothing else. Only such a file is ever rewritten.
    pub fn constants(&self) -> Option<Vec<Constant<'_>>> {
        let tokens: Vec<_> = tokens(&self.text).collect();
        let constants = tokens.chunks(5).map(|statement| match *statement {
            [(_, "define"), (_, name), (_, "="), (at, digits), (_, ";")] => {
                Some(Constant { name, value: digits.parse().ok()?, digits: at..at + digits.len() })
            }
            _ => None,
        });
        constants.collect()
    }

    /// Its text, with these constants changed and all else as it is.
    pub fn with(&self, values: &BTreeMap<String, Cost>) -> String {
        let mut text = self.text.clone();
        for constant in self.constants().into_iter().flatten().rev() {
            if let Some(value) = values.get(constant.name) {
                text.replace_range(constant.digits, &value.to_string());
            }
        }
        text
    }
}

/// A `cost` in the block of one interface, which is named in full.
struct Use<'a> {
    /// `None` where BIRD numbers the protocol itself.
    process: Option<&'a str>,
    protocol: Protocol,
    interface: &'a str,
    cost: &'a str,
}

impl<'a> Use<'a> {
    /// From a statement, and the headings of the blocks around it.
    fn of(statement: &[&'a str], blocks: &[Vec<&'a str>]) -> Option<Self> {
        let (["cost", cost], [process, _area, interface]) = (statement, blocks) else {
            return None;
        };
        let (
            ["protocol", "ospf", process @ ..],
            ["interface", name] | ["interface", name, "instance", _],
        ) = (&process[..], &interface[..])
        else {
            return None;
        };
        let (protocol, process) = match process {
            ["v3", rest @ ..] => (Protocol::Ospfv3, rest),
            ["v2", rest @ ..] | rest => (Protocol::Ospf, rest),
        };
        let process =
            process.first().filter(|&&word| word != "from").map(|it| it.trim_matches('\''));
        Some(Self { process, protocol, interface: unquoted(name)?, cost })
    }
}

/// What a whole configuration says of costs.
#[derive(Default)]
pub struct Costs<'a> {
    uses: Vec<Use<'a>>,
    mentions: HashMap<&'a str, usize>,
    /// Those in files that hold nothing else, each with its file's position and its value.
    constants: HashMap<&'a str, (usize, Cost)>,
    blocks: Vec<Vec<&'a str>>,
    statement: Vec<&'a str>,
}

impl<'a> Costs<'a> {
    /// The first file is the main one. Each is included once, by one before it.
    pub fn new(files: &'a [File]) -> Self {
        let mut costs = Self::default();
        costs.walk(files, 0);
        costs
    }

    fn walk(&mut self, files: &'a [File], index: usize) {
        let Some(file) = files.get(index) else { return };
        let constants = file.constants().into_iter().flatten();
        self.constants.extend(constants.map(|it| (it.name, (index, it.value))));
        let mut included = file.included.iter();
        for (_, token) in tokens(&file.text) {
            match token {
                "{" => self.blocks.push(std::mem::take(&mut self.statement)),
                "}" => drop((self.blocks.pop(), std::mem::take(&mut self.statement))),
                ";" if matches!(self.statement[..], [.., "include", name] if unquoted(name).is_some()) =>
                {
                    self.statement.truncate(self.statement.len() - 2);
                    included.next().into_iter().flatten().for_each(|&next| self.walk(files, next));
                }
                ";" => {
                    self.uses.extend(Use::of(&std::mem::take(&mut self.statement), &self.blocks))
                }
                _ => {
                    *self.mentions.entry(token).or_default() += 1;
                    self.statement.push(token);
                }
            }
        }
    }

    /// The constant that sets this interface's running cost and nothing else, with its file's position.
    pub fn constant_of(
        &self,
        protocol: Protocol,
        process: &str,
        interface: &str,
        running: Cost,
    ) -> Result<(usize, &'a str), String> {
        let is_own = |it: &&Use<'_>| {
            it.interface == interface
                && it.process.map_or(it.protocol == protocol, |name| name == process)
        };
        let found = match self.uses.iter().filter(is_own).collect::<Vec<_>>()[..] {
            [only] => self.constants.get_key_value(only.cost),
            _ => None,
        };
        let Some((&name, &(file, value))) = found else {
            return Err(format!(
                "BIRD's configuration needs one block `interface \"{interface}\" {{ cost NAME; }}` in \
                 {process}, and `define NAME = {running};` in an included file that holds only such lines"
            ));
        };
        if self.mentions.get(name) != Some(&2) {
            return Err(format!("its constant {name} is used elsewhere too"));
        }
        if value != running {
            return Err(format!("its constant {name} is {value}, and it uses {running}"));
        }
        Ok((file, name))
    }
}
