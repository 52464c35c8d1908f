//! The tree of an expression, by R's order of operations.

use super::functions::Function;
use super::token::{Operator, Token, Word};
use super::{Checked, mistake};
use base::limits;

#[derive(Debug, Clone, PartialEq)]
pub enum Syntax {
    Number(f64),
    Truth(bool),
    Text(String),
    Blank,
    Name(String),
    Negate,
    Not,
    Operation(Operator),
    Call(Function),
}

#[derive(Debug, Clone)]
pub struct Node {
    pub at: usize,
    pub syntax: Syntax,
    /// Its operands or arguments.
    pub parts: Vec<Node>,
    depth: usize,
}

/// How tightly each operation binds.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Loosest,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Special,
    Sign,
    Power,
}

impl Operator {
    fn binding(self) -> Binding {
        match self {
            Self::Or => Binding::Or,
            Self::And => Binding::And,
            Self::Plus | Self::Minus => Binding::Sum,
            Self::Times | Self::Over => Binding::Product,
            Self::Remainder | Self::In => Binding::Special,
            Self::Power => Binding::Power,
            Self::Equal | Self::Unequal | Self::Less | Self::AtMost | Self::Greater | Self::AtLeast => {
                Binding::Comparison
            }
        }
    }
}

fn check_depth(depth: usize, at: usize) -> Checked<()> {
    match depth > limits::EXPRESSION_DEPTH {
        true => mistake(
            at,
            format!(
                "it is nested past the limit of {} levels. Split it into several columns.",
                limits::EXPRESSION_DEPTH
            ),
        ),
        false => Ok(()),
    }
}

impl Node {
    fn new(at: usize, syntax: Syntax, parts: Vec<Self>) -> Checked<Self> {
        let depth = 1 + parts.iter().map(|part| part.depth).max().unwrap_or(0);
        check_depth(depth, at)?;
        Ok(Self { at, syntax, parts, depth })
    }
}

/// The tokens end with [`Word::End`].
pub fn parse(tokens: &[Token]) -> Checked<Node> {
    let mut parser = Parser { tokens, position: 0 };
    let tree = parser.tighter_than(Binding::Loosest, 0)?;
    match parser.peek() {
        Token { word: Word::End, .. } => Ok(tree),
        Token { word: Word::Close, at } => mistake(*at, "this bracket closes nothing."),
        Token { at, .. } => mistake(*at, "an operator such as & or + is missing. A name with spaces needs backquotes."),
    }
}

struct Parser<'a> {
    tokens: &'a [Token],
    position: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &'a Token {
        &self.tokens[self.position.min(self.tokens.len() - 1)]
    }

    fn takes(&mut self, word: &Word) -> bool {
        let is_next = self.peek().word == *word;
        self.position += usize::from(is_next);
        is_next
    }

    fn close(&mut self) -> Checked<()> {
        if self.takes(&Word::Close) { Ok(()) } else { mistake(self.peek().at, "a closing bracket is missing.") }
    }

    /// An operand, with every following operation that binds more tightly than `floor`.
    fn tighter_than(&mut self, floor: Binding, depth: usize) -> Checked<Node> {
        check_depth(depth, self.peek().at)?;
        let mut left = self.operand(depth + 1)?;
        let mut has_compared = false;

        while let &Token { at, word: Word::Operator(operator) } = self.peek()
            && operator.binding() > floor
        {
            if operator.binding() == Binding::Comparison && std::mem::replace(&mut has_compared, true) {
                return mistake(at, "comparisons cannot be chained. Join them with &.");
            }
            self.position += 1;
            // Powers alone group from the right.
            let floor = if operator == Operator::Power { Binding::Sign } else { operator.binding() };
            let right = self.tighter_than(floor, depth + 1)?;
            left = Node::new(at, Syntax::Operation(operator), vec![left, right])?;
        }
        Ok(left)
    }

    fn operand(&mut self, depth: usize) -> Checked<Node> {
        let &Token { at, ref word } = self.peek();
        self.position += 1;
        let syntax = match word {
            Word::Not => return Node::new(at, Syntax::Not, vec![self.tighter_than(Binding::Not, depth)?]),
            Word::Operator(Operator::Minus) => {
                return Node::new(at, Syntax::Negate, vec![self.tighter_than(Binding::Sign, depth)?]);
            }
            Word::Operator(Operator::Plus) => return self.tighter_than(Binding::Sign, depth),
            Word::Open => {
                let inner = self.tighter_than(Binding::Loosest, depth)?;
                return self.close().map(|()| inner);
            }
            Word::Name(name) if self.takes(&Word::Open) => return self.call(name, at, depth),
            Word::Name(name) => match name.as_str() {
                "TRUE" => Syntax::Truth(true),
                "FALSE" => Syntax::Truth(false),
                "Inf" => Syntax::Number(f64::INFINITY),
                "NA" | "." => Syntax::Blank,
                _ => Syntax::Name(name.clone()),
            },
            Word::OddName(name) => Syntax::Name(name.clone()),
            Word::Number(number) => Syntax::Number(*number),
            Word::Text(text) => Syntax::Text(text.clone()),
            Word::Operator(_) | Word::Close | Word::Comma | Word::End => {
                return mistake(at, "a column or a value is missing.");
            }
        };
        Node::new(at, syntax, Vec::new())
    }

    fn call(&mut self, name: &str, at: usize, depth: usize) -> Checked<Node> {
        let mut arguments = Vec::new();
        while self.peek().word != Word::Close && (arguments.is_empty() || self.takes(&Word::Comma)) {
            arguments.push(self.tighter_than(Binding::Loosest, depth)?);
        }
        self.close()?;
        Node::new(at, Syntax::Call(Function::named(name, arguments.len(), at)?), arguments)
    }
}
