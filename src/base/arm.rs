//! The two arms, and a value for each.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

use crate::error::Result;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Arm {
    Control,
    Treated,
}

impl Arm {
    pub const BOTH: [Self; 2] = [Self::Control, Self::Treated];
    /// The order in which results are shown.
    pub const TREATED_FIRST: [Self; 2] = [Self::Treated, Self::Control];

    /// The arm that a row of this one finds its partners in.
    #[inline(always)]
    pub fn other(self) -> Self {
        Self::from(self == Self::Control)
    }

    /// 1 for the treated and −1 for the controls.
    #[inline(always)]
    pub fn sign(self) -> f64 {
        2.0 * f64::from(self == Self::Treated) - 1.0
    }

    /// "control" or "treated", whatever the data's own labels are.
    pub fn name(self) -> &'static str {
        match self {
            Self::Control => "control",
            Self::Treated => "treated",
        }
    }
}

impl From<bool> for Arm {
    #[inline(always)]
    fn from(treated: bool) -> Self {
        if treated { Self::Treated } else { Self::Control }
    }
}

/// One value for each arm. It is indexed by [`Arm`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct ByArm<T> {
    pub control: T,
    pub treated: T,
}

impl<T> ByArm<T> {
    /// Calls `make` for the controls first, and then for the treated.
    #[inline(always)]
    pub fn from_fn(mut make: impl FnMut(Arm) -> T) -> Self {
        Self { control: make(Arm::Control), treated: make(Arm::Treated) }
    }

    /// Makes both at once, on two threads if there are two.
    pub fn in_parallel(make: impl Fn(Arm) -> Result<T> + Sync) -> Result<Self>
    where
        T: Send,
    {
        let (control, treated) = rayon::join(|| make(Arm::Control), || make(Arm::Treated));
        Ok(Self { control: control?, treated: treated? })
    }

    /// Changes the controls' value first, and then the treated arm's.
    pub fn map<U>(self, mut change: impl FnMut(T) -> U) -> ByArm<U> {
        ByArm { control: change(self.control), treated: change(self.treated) }
    }

    /// The controls' value, then the treated arm's.
    pub fn values(&self) -> impl DoubleEndedIterator<Item = &T> + Clone {
        [&self.control, &self.treated].into_iter()
    }
}

impl ByArm<f64> {
    /// Treated minus control.
    pub fn difference(self) -> f64 {
        self.treated - self.control
    }
}

impl ByArm<usize> {
    /// Of a pair of arms' numbers, the side that has this one. If both have it, that is the treated.
    #[inline(always)]
    pub fn side_of(self, number: usize) -> Option<Arm> {
        (number == self.treated || number == self.control).then_some(Arm::from(number == self.treated))
    }
}

impl<T> Index<Arm> for ByArm<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, arm: Arm) -> &T {
        std::hint::select_unpredictable(arm == Arm::Treated, &self.treated, &self.control)
    }
}

impl<T> IndexMut<Arm> for ByArm<T> {
    #[inline(always)]
    fn index_mut(&mut self, arm: Arm) -> &mut T {
        std::hint::select_unpredictable(arm == Arm::Treated, &mut self.treated, &mut self.control)
    }
}
