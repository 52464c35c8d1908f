//! A key that takes one value, or a list of them.

use std::fmt;
use std::ops::Deref;

use serde::{Deserialize, Serialize};

/// It is never empty. One value is written without brackets.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Written<T>", into = "Written<T>")]
pub struct Several<T: Clone>(Vec<T>);

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "expected text in quotes, or a list of such")]
enum Written<T> {
    One(T),
    Many(Vec<T>),
}

impl<T: Clone> Several<T> {
    /// A list of this value alone, which a spec file writes without brackets.
    pub fn one(value: T) -> Self {
        Self(vec![value])
    }

    /// `None` if there are no values, since the list is never empty.
    pub fn gather(values: impl IntoIterator<Item = T>) -> Option<Self> {
        Some(Self(values.into_iter().collect())).filter(|several| !several.is_empty())
    }
}

impl<T: Clone> Deref for Several<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T: Clone> TryFrom<Written<T>> for Several<T> {
    type Error = &'static str;

    fn try_from(written: Written<T>) -> Result<Self, Self::Error> {
        match written {
            Written::One(value) => Ok(Self::one(value)),
            Written::Many(values) => Self::gather(values).ok_or("expected text in quotes, or a list that is not empty"),
        }
    }
}

impl<T: Clone> From<Several<T>> for Written<T> {
    fn from(several: Several<T>) -> Self {
        if let [only] = &several[..] { Self::One(only.clone()) } else { Self::Many(several.0) }
    }
}

impl<T: Clone + fmt::Display> fmt::Display for Several<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().map(T::to_string).collect::<Vec<_>>().join(" + ").fmt(out)
    }
}
