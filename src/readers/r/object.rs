//! An R object, as far as a data frame needs one.

use std::borrow::Cow;

use encoding_rs::Encoding;

use crate::decoder::Decoder;
use base::limits;

/// R's missing integer or logical.
pub const NA: i32 = i32::MIN;

#[derive(Debug, Clone, Copy, Default)]
pub struct Text<'a> {
    /// Empty for NA.
    pub bytes: &'a [u8],
    pub encoding: Option<&'static Encoding>,
}

#[derive(Debug, Default)]
pub enum Data<'a> {
    Logicals(Vec<i32>),
    Integers(Vec<i32>),
    Reals(Vec<f64>),
    Texts(Vec<Text<'a>>),
    /// Such as `1:n`, which R does not write out.
    Sequence {
        length: usize,
        start: f64,
        step: f64,
    },
    /// Numbers that `as.character` has yet to spell.
    Unspelt(Box<Object<'a>>),
    List(Vec<Object<'a>>),
    /// Named objects: attributes, or a workspace.
    Pairs(Vec<(Text<'a>, Object<'a>)>),
    /// A symbol, or one element of text.
    Word(Text<'a>),
    #[default]
    Other,
}

#[derive(Debug, Default)]
pub struct Object<'a> {
    pub data: Data<'a>,
    pub attributes: Vec<(Text<'a>, Object<'a>)>,
}

impl<'a> Text<'a> {
    fn decode(self, decoder: &Decoder) -> Cow<'a, str> {
        decoder.decode_marked(self.bytes, self.encoding.or(decoder.declared))
    }
}

impl<'a> From<Data<'a>> for Object<'a> {
    fn from(data: Data<'a>) -> Self {
        Self { data, attributes: Vec::new() }
    }
}

impl<'a> Object<'a> {
    /// As R's `length` for a vector or a list, so a data frame counts its columns; zero for anything else.
    pub fn len(&self) -> usize {
        match &self.data {
            Data::Logicals(values) | Data::Integers(values) => values.len(),
            Data::Reals(values) => values.len(),
            Data::Texts(values) => values.len(),
            Data::Sequence { length, .. } => *length,
            Data::Unspelt(numbers) => numbers.len(),
            Data::List(items) => items.len(),
            Data::Pairs(_) | Data::Word(_) | Data::Other => 0,
        }
    }

    /// As R's `attr(x, name, exact = TRUE)`, with `None` for `NULL`.
    pub fn attribute(&self, name: &str) -> Option<&Self> {
        self.attributes.iter().find(|(own, _)| own.bytes == name.as_bytes()).map(|(_, value)| value)
    }

    /// Whether the `class` attribute lists `class`. Implicit classes, such as `matrix`, do not count.
    pub fn inherits(&self, class: &str) -> bool {
        let classes = self.attribute("class").map(|classes| &classes.data);
        matches!(classes, Some(Data::Texts(classes)) if classes.iter().any(|own| own.bytes == class.as_bytes()))
    }

    /// Whether it is a character vector, even one that R has yet to spell from numbers. A factor is not.
    pub fn is_text(&self) -> bool {
        matches!(self.data, Data::Texts(_) | Data::Unspelt(_))
    }

    /// With NaN for NA. Empty if it holds no numbers.
    pub fn numbers(&self) -> Vec<f64> {
        match &self.data {
            Data::Logicals(values) | Data::Integers(values) => {
                values.iter().map(|&value| if value == NA { f64::NAN } else { f64::from(value) }).collect()
            }
            Data::Reals(values) => values.clone(),
            Data::Sequence { length, start, step } if *length <= limits::ROWS => {
                (0..*length).map(|index| start + step * index as f64).collect()
            }
            _ => Vec::new(),
        }
    }

    /// With empty text for NA. Numbers are spelt as R spells them.
    pub fn texts(&self, decoder: &Decoder) -> Vec<Cow<'a, str>> {
        (0..self.len()).map(|index| self.text(index, decoder)).collect()
    }

    /// Empty if there is no such element.
    pub fn text(&self, index: usize, decoder: &Decoder) -> Cow<'a, str> {
        let number = match &self.data {
            Data::Texts(texts) => return texts.get(index).copied().unwrap_or_default().decode(decoder),
            Data::Unspelt(numbers) => return numbers.text(index, decoder),
            Data::Integers(values) => values.get(index).filter(|&&value| value != NA).map(|&value| f64::from(value)),
            Data::Reals(values) => values.get(index).copied(),
            Data::Sequence { length, start, step } => (index < *length).then_some(start + step * index as f64),
            _ => None,
        };
        number.filter(|number| !number.is_nan()).map(spell).unwrap_or_default().into()
    }

    /// The first element of an attribute, or empty text.
    pub fn first_text(&self, attribute: &str, decoder: &Decoder) -> String {
        self.attribute(attribute).map(|texts| texts.text(0, decoder).into_owned()).unwrap_or_default()
    }

    /// The name of an element, or empty text.
    pub fn name(&self, index: usize, decoder: &Decoder) -> String {
        self.attribute("names").map(|names| names.text(index, decoder).into_owned()).unwrap_or_default()
    }

    /// The objects in a list or a workspace, with their names.
    pub fn members(&self, decoder: &Decoder) -> Vec<(String, &Self)> {
        match &self.data {
            Data::Pairs(pairs) => {
                pairs.iter().map(|(name, value)| (name.decode(decoder).into_owned(), value)).collect()
            }
            Data::List(items) => {
                items.iter().enumerate().map(|(index, item)| (self.name(index, decoder), item)).collect()
            }
            _ => Vec::new(),
        }
    }
}

/// To fifteen digits, as R does.
fn spell(number: f64) -> String {
    format!("{number:.14e}").parse().unwrap_or(number).to_string()
}
