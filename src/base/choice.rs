//! An option that is one word out of a few.

/// An option with a name in files, a label on screen, and one line on what it does.
pub trait Choice: Copy + PartialEq + 'static {
    const ALL: &'static [Self];
    fn name(self) -> &'static str;
    fn label(self) -> &'static str;
    fn help(self) -> &'static str;
}

/// Declares an enum of [`Choice`]s.
#[macro_export]
macro_rules! declare_choice {
    ($type:ident { $($variant:ident = $name:literal, $label:literal, $help:literal;)+ }) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
        pub enum $type {
            $(#[doc = $help] #[serde(rename = $name)] $variant,)+
        }

        impl $crate::choice::Choice for $type {
            const ALL: &'static [Self] = &[$(Self::$variant),+];

            fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)+ }
            }

            fn label(self) -> &'static str {
                match self { $(Self::$variant => $label,)+ }
            }

            fn help(self) -> &'static str {
                match self { $(Self::$variant => $help,)+ }
            }
        }
    };
}

pub use declare_choice as choice;
