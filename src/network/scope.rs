//! OSPF areas and IS-IS levels.

use std::fmt;
use std::net::Ipv4Addr;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use utoipa::openapi::schema::{ObjectBuilder, OneOfBuilder, Type};
use utoipa::openapi::{RefOr, Schema};
use utoipa::{PartialSchema, ToSchema};

/// Text that names no area or level.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ScopeError {
    /// It is no area id.
    #[error("an area is a number or a dotted quad, not {0:?}")]
    Area(String),
    /// It is no level.
    #[error("a level is 1 or 2, not {0:?}; a link in both levels is written once for each")]
    Level(String),
    /// It is neither.
    #[error("{0:?} is neither an area nor a level, such as \"area 0\" or \"level 2\"")]
    Scope(String),
}

/// An OSPF area. `1` and `0.0.0.1` are the same one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AreaId(pub u32);

impl AreaId {
    /// Area 0.
    pub const BACKBONE: Self = Self(0);
}

impl From<Ipv4Addr> for AreaId {
    fn from(quad: Ipv4Addr) -> Self {
        Self(quad.into())
    }
}

impl FromStr for AreaId {
    type Err = ScopeError;

    fn from_str(text: &str) -> Result<Self, ScopeError> {
        (text.parse().map(Self))
            .or_else(|_| text.parse::<Ipv4Addr>().map(Self::from))
            .map_err(|_| ScopeError::Area(text.to_owned()))
    }
}

impl fmt::Display for AreaId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Ipv4Addr::from(self.0).fmt(f)
    }
}

/// A small id is written as a number, and any other as a dotted quad.
impl Serialize for AreaId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0 < 256 { serializer.serialize_u32(self.0) } else { serializer.collect_str(self) }
    }
}

impl PartialSchema for AreaId {
    fn schema() -> RefOr<Schema> {
        OneOfBuilder::new()
            .item(ObjectBuilder::new().schema_type(Type::Integer).minimum(Some(0)))
            .item(ObjectBuilder::new().schema_type(Type::String))
            .description(Some("An OSPF area, as a number or a dotted quad."))
            .into()
    }
}

impl ToSchema for AreaId {}

/// An IS-IS level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Level {
    /// Inside an area.
    One,
    /// Between areas.
    Two,
}

impl Level {
    /// Level 1, then level 2.
    pub const BOTH: [Self; 2] = [Self::One, Self::Two];

    /// 1 or 2.
    pub const fn number(self) -> u8 {
        match self {
            Self::One => 1,
            Self::Two => 2,
        }
    }
}

impl TryFrom<u8> for Level {
    type Error = ScopeError;

    fn try_from(number: u8) -> Result<Self, ScopeError> {
        number.to_string().parse()
    }
}

impl FromStr for Level {
    type Err = ScopeError;

    fn from_str(text: &str) -> Result<Self, ScopeError> {
        match text.to_ascii_lowercase().trim_start_matches("level").trim_start_matches(['-', ' ']) {
            "1" | "l1" if !text.starts_with('-') => Ok(Self::One),
            "2" | "l2" if !text.starts_with('-') => Ok(Self::Two),
            _ => Err(ScopeError::Level(text.to_owned())),
        }
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number().fmt(f)
    }
}

impl Serialize for Level {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u8(self.number())
    }
}

impl PartialSchema for Level {
    fn schema() -> RefOr<Schema> {
        let level = ObjectBuilder::new().schema_type(Type::Integer);
        level.minimum(Some(1)).maximum(Some(2)).description(Some("An IS-IS level.")).into()
    }
}

impl ToSchema for Level {}

/// The part of a network that shares one LSDB.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Scope {
    /// Under OSPF.
    Area(AreaId),
    /// Under IS-IS.
    Level(Level),
}

impl Scope {
    /// Whether it is area 0 or level 2, which join the others.
    pub const fn is_backbone(self) -> bool {
        matches!(self, Self::Area(AreaId::BACKBONE) | Self::Level(Level::Two))
    }

    /// Its id, if it is an area.
    pub const fn area(self) -> Option<AreaId> {
        match self {
            Self::Area(area) => Some(area),
            Self::Level(_) => None,
        }
    }

    /// Its number, if it is a level.
    pub const fn level(self) -> Option<Level> {
        match self {
            Self::Area(_) => None,
            Self::Level(level) => Some(level),
        }
    }
}

/// Area 0.
impl Default for Scope {
    fn default() -> Self {
        Self::Area(AreaId::BACKBONE)
    }
}

impl FromStr for Scope {
    type Err = ScopeError;

    fn from_str(text: &str) -> Result<Self, ScopeError> {
        match text.split_once(' ') {
            Some(("area", id)) => id.parse().map(Self::Area),
            Some(("level", number)) => number.parse().map(Self::Level),
            _ => Err(ScopeError::Scope(text.to_owned())),
        }
    }
}

/// `area 0.0.0.0` or `level 2`.
impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Area(area) => write!(f, "area {area}"),
            Self::Level(level) => write!(f, "level {level}"),
        }
    }
}

impl Serialize for Scope {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl PartialSchema for Scope {
    fn schema() -> RefOr<Schema> {
        let text = ObjectBuilder::new().schema_type(Type::String);
        text.description(Some("An area or a level, such as `area 0.0.0.0` or `level 2`.")).into()
    }
}

impl ToSchema for Scope {}

/// Gives a number or a text to the type's one parser.
struct Parsed<T>(std::marker::PhantomData<T>);

impl<T: FromStr<Err = ScopeError>> de::Visitor<'_> for Parsed<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an area or a level")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        text.parse().map_err(E::custom)
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }
}

macro_rules! deserialize_by_parsing {
    ($($name:ident),*) => {$(
        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_any(Parsed(std::marker::PhantomData))
            }
        }
    )*};
}

deserialize_by_parsing!(AreaId, Level, Scope);

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json, to_value};

    use super::*;

    #[test]
    fn every_spelling_of_a_scope_reads_back() {
        for (text, shown) in [
            ("area 0", "area 0.0.0.0"),
            ("area 258", "area 0.0.1.2"),
            ("area 10.0.0.1", "area 10.0.0.1"),
            ("level L1", "level 1"),
            ("level 2", "level 2"),
        ] {
            let scope: Scope = text.parse().unwrap();
            assert_eq!(scope.to_string(), shown);
            assert_eq!(from_value::<Scope>(to_value(scope).unwrap()).unwrap(), scope);
        }
        for text in ["area -1", "area 1.2", "area 4294967296", "level 3", "level -1", "0", ""] {
            assert!(text.parse::<Scope>().is_err(), "{text}");
        }
        assert_eq!(to_value([AreaId(7), AreaId(256)]).unwrap(), json!([7, "0.0.1.0"]));
        assert_eq!(from_value::<[AreaId; 2]>(json!([7, "0.0.0.7"])).unwrap(), [AreaId(7); 2]);
    }
}
