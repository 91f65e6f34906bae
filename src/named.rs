//! The words for the values of an option, which are those of the command line.

use crate::error::Error;

/// Gives an enum `name`, `Display` and `FromStr`.
macro_rules! named {
    ($type:ident, $option:literal: $($variant:ident = $name:literal),+) => {
        impl $type {
            /// Its name on the command line, which [`str::parse`] reads.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
                out.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::error::Error;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                $crate::named::find($option, text, &[$(($name, Self::$variant)),+])
            }
        }
    };
}

pub(crate) use named;

/// Case does not count, and an underscore stands for a hyphen.
pub(crate) fn find<T: Copy>(
    option: &'static str,
    text: &str,
    known: &[(&str, T)],
) -> Result<T, Error> {
    let wanted = text.trim().to_lowercase().replace('_', "-");
    known.iter().find(|(name, _)| *name == wanted).map(|&(_, value)| value).ok_or_else(|| {
        let names: Vec<_> = known.iter().map(|&(name, _)| name).collect();
        Error::option(option, format!("must be one of {}, not {text:?}", names.join(", ")))
    })
}

/// Gives a handle a `Debug` that shows what some of its methods return, and not its buffers.
macro_rules! debug_by {
    ($type:ident: $($method:ident),+) => {
        impl std::fmt::Debug for $type {
            fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
                out.debug_struct(stringify!($type))
                    $(.field(stringify!($method), &self.$method()))+
                    .finish_non_exhaustive()
            }
        }
    };
}

pub(crate) use debug_by;
