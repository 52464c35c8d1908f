//! What a derived column is made from.

use crate::Column;

/// How a column was worked out from others.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Derivation {
    /// Every column that goes into it, directly or through another.
    pub sources: Vec<String>,
    /// Those of them that the file holds.
    pub roots: Vec<Root>,
    /// Whether a row's value depends on other rows, as a cluster's mean does.
    pub pools_rows: bool,
}

/// A column of the file that goes into a derived one.
#[derive(Debug, Clone, PartialEq)]
pub struct Root {
    pub name: String,
    /// Whether it is what is measured. One that is only subtracted, divided by or tested does not lead.
    pub leads: bool,
}

impl Column {
    /// Whether the named column goes into this one, directly or through another.
    pub fn is_made_from(&self, name: &str) -> bool {
        self.derivation.as_ref().is_some_and(|derivation| derivation.sources.iter().any(|source| source == name))
    }

    /// The columns of the file that it rests on. One that the file holds rests on itself.
    pub fn roots(&self) -> Vec<Root> {
        match &self.derivation {
            Some(derivation) => derivation.roots.clone(),
            None => vec![Root { name: self.name.clone(), leads: true }],
        }
    }
}
