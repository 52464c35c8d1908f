//! The schemes, one to a file.

mod balance;
mod cluster_pairs;
mod coarsened;
mod entropy;
mod full;
mod greedy;
mod ipw;
mod nearest;
mod optimal;
mod overlap;
mod subclass;

pub use coarsened::bins_of;

use super::Offer;
use super::plan::Scheme;
use crate::spec::Method;

impl Method {
    /// The code behind this value of `matching.method`: what it offers, how it matches, and how it is described.
    pub fn scheme(self) -> &'static Scheme {
        match self {
            Self::Nearest => &nearest::SCHEME,
            Self::Greedy => &greedy::SCHEME,
            Self::Optimal => &optimal::SCHEME,
            Self::Full => &full::SCHEME,
            Self::ClusterPairs => &cluster_pairs::SCHEME,
            Self::Coarsened => &coarsened::SCHEME,
            Self::Subclass => &subclass::SCHEME,
            Self::Ipw => &ipw::SCHEME,
            Self::Overlap => &overlap::SCHEME,
            Self::Entropy => &entropy::SCHEME,
            Self::Balance => &balance::SCHEME,
        }
    }

    /// What the scheme allows before a spec's ratio, outcome and version adjust that.
    pub fn offer(self) -> &'static Offer {
        &self.scheme().offer
    }
}
