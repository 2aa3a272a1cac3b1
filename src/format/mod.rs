//! Documents and imports in, documents out.
//!
//! Bytes become text in `decode`, and `document` tells the format by content. YAML and JSON become
//! one stream of `tokens`, which `native` reads. Every format has the keys of `fields`, and reads
//! their values with `value`, so a number or a name is spelled the same way in all of them.

mod decode;
mod document;
pub(crate) mod duration;
mod error;
mod fields;
mod import;
mod input;
mod json;
mod locate;
mod native;
mod number;
mod settings;
pub(crate) mod small;
mod tokens;
mod value;
mod write;
mod yaml;

#[cfg(test)]
mod tests;

pub use document::Document;
pub use error::{Message, Position, ReadError};
pub use input::Input;
pub(crate) use input::{Conversion, Source, read_file};
pub(crate) use settings::{from_yaml, to_yaml};
pub(crate) use value::clean_name;
pub(crate) use write::Written;

/// The most bytes in a document.
pub(crate) const MAX_DOCUMENT_BYTES: usize = 128 << 20;
