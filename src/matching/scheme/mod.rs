//! The schemes, one to a file.

mod full;
mod greedy;
mod nearest;
mod optimal;

use super::Offer;
use super::plan::Scheme;
use crate::spec::Method;

impl Method {
    pub fn scheme(self) -> &'static Scheme {
        match self {
            Self::Nearest => &nearest::SCHEME,
            Self::Greedy => &greedy::SCHEME,
            Self::Optimal => &optimal::SCHEME,
            Self::Full => &full::SCHEME,
        }
    }

    pub fn offer(self) -> &'static Offer {
        &self.scheme().offer
    }
}
