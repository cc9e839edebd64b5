//! Enums that size arrays.

/// Declares an enum with `COUNT`, its number of variants, so that arrays grow with the enum.
macro_rules! counted_enum {
    (
        $(#[$meta:meta])*
        $visibility:vis enum $name:ident { $($(#[$doc:meta])* $variant:ident,)* }
    ) => {
        $(#[$meta])*
        $visibility enum $name {
            $($(#[$doc])* $variant,)*
        }

        impl $name {
            const COUNT: usize = [$($name::$variant),*].len();
        }
    };
}
