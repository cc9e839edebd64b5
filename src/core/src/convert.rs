//! Conversions between the core's private types and their twins in the handover schema.

/// Implements `From` in both directions between two enums that have the listed variants.
///
/// The matches are exhaustive, so a new variant does not compile until the schema has it too.
macro_rules! same_enum {
    ($own:ty, $saved:ty { $($variant:ident $(($($field:ident),*))?),* $(,)? }) => {
        same_enum!(@from $own, $saved { $($variant $(($($field),*))?),* });
        same_enum!(@from $saved, $own { $($variant $(($($field),*))?),* });
    };
    (@from $from:ty, $to:ty { $($variant:ident $(($($field:ident),*))?),* }) => {
        impl From<$from> for $to {
            fn from(value: $from) -> Self {
                type Source = $from;
                match value {
                    $(Source::$variant $(($($field),*))? => Self::$variant $(($($field),*))?,)*
                }
            }
        }
    };
}

/// As [`same_enum`], for two structs that have the listed fields and no others.
macro_rules! same_struct {
    ($own:ty, $saved:ty { $($field:ident),* $(,)? }) => {
        same_struct!(@from $own, $saved { $($field),* });
        same_struct!(@from $saved, $own { $($field),* });
    };
    (@from $from:ty, $to:ty { $($field:ident),* }) => {
        impl From<$from> for $to {
            fn from(value: $from) -> Self {
                Self { $($field: value.$field),* }
            }
        }
    };
}
