//! Declares [`Wire`](crate::Wire) for structs and enums, by pairing their parts with the AIDL's.
//!
//! A field is written `name`, or `name = aidlName` where the two differ. Leaving out a field or a
//! variant of the model is a compile error.

/// `parcelable!(Model = module::Parcelable { field, other_field = otherField });`
#[macro_export]
macro_rules! parcelable {
    ($model:ident = $module:ident::$name:ident { $($field:ident $(= $aidl:ident)?),* $(,)? }) => {
        impl $crate::Wire for $model {
            type Form = $module::$name::$name;
            type Arg<'a> = &'a Self::Form;

            fn to_wire(&self) -> Self::Form {
                let $model { $($field),* } = self;
                $crate::parcelable!(@to $module::$name { $($field $(= $aidl)?),* })
            }

            fn as_arg(form: &Self::Form) -> &Self::Form {
                form
            }

            fn from_wire(form: &Self::Form) -> $crate::call_types::Result<Self> {
                Ok($model { $($field: $crate::Wire::from_form(&$crate::parcelable!(@field form $field $($aidl)?))?),* })
            }
        }

        impl $crate::Nullable for $model {}
    };
    (@to $module:ident::$name:ident { $($field:ident $(= $aidl:ident)?),* }) => {{
        let mut form = <$module::$name::$name>::default();
        $($crate::parcelable!(@field form $field $($aidl)?) = $crate::Wire::to_wire($field);)*
        form
    }};
    (@field $form:ident $field:ident) => { $form.$field };
    (@field $form:ident $field:ident $aidl:ident) => { $form.$aidl };
}

/// `union!(Model = module::Union { One(_), Unit(), Named { module::Parcelable: field, a_b = aB } });`
///
/// The AIDL member has the variant's name with a small first letter. That of a unit variant is a
/// `boolean`, and that of a variant with named fields is the parcelable given.
#[macro_export]
macro_rules! union {
    ($model:ident = $module:ident::$name:ident { $($variant:ident $shape:tt),* $(,)? }) => {
        impl $crate::Wire for $model {
            type Form = $module::$name::$name;
            type Arg<'a> = &'a Self::Form;

            fn to_wire(&self) -> Self::Form {
                match self {$(
                    $crate::union!(@pattern $model $variant value $shape) => {
                        $module::$name::$name::$variant($crate::union!(@to value $shape))
                    }
                )*}
            }

            fn as_arg(form: &Self::Form) -> &Self::Form {
                form
            }

            fn from_wire(form: &Self::Form) -> $crate::call_types::Result<Self> {
                Ok(match form {$(
                    $module::$name::$name::$variant(_member) => $crate::union!(@from $model $variant _member $shape),
                )*})
            }
        }

        impl $crate::Nullable for $model {}
    };
    (@pattern $model:ident $variant:ident $value:ident ()) => { $model::$variant };
    (@pattern $model:ident $variant:ident $value:ident (_)) => { $model::$variant($value) };
    (@pattern $model:ident $variant:ident $value:ident { $m:ident::$p:ident: $($field:ident $(= $aidl:ident)?),* $(,)? }) => {
        $model::$variant { $($field),* }
    };
    (@to $value:ident ()) => { true };
    (@to $value:ident (_)) => { $crate::Wire::to_wire($value) };
    (@to $value:ident { $m:ident::$p:ident: $($field:ident $(= $aidl:ident)?),* $(,)? }) => {
        $crate::parcelable!(@to $m::$p { $($field $(= $aidl)?),* })
    };
    (@from $model:ident $variant:ident $member:ident ()) => { $model::$variant };
    (@from $model:ident $variant:ident $member:ident (_)) => { $model::$variant($crate::Wire::from_form($member)?) };
    (@from $model:ident $variant:ident $member:ident { $m:ident::$p:ident: $($field:ident $(= $aidl:ident)?),* $(,)? }) => {
        $model::$variant { $($field: $crate::Wire::from_form(&$crate::parcelable!(@field $member $field $($aidl)?))?),* }
    };
}

/// `codes!(Model as Form { Variant = value });` for a plain enum, as an `int` or an AIDL enum.
#[macro_export]
macro_rules! codes {
    ($model:ident as $form:ty { $($variant:ident = $code:expr),* $(,)? }) => {
        impl $crate::Wire for $model {
            type Form = $form;
            type Arg<'a> = $form;

            fn to_wire(&self) -> $form {
                match self {
                    $($model::$variant => $code,)*
                }
            }

            fn as_arg(form: &$form) -> $form {
                *form
            }

            fn from_wire(code: $form) -> $crate::call_types::Result<Self> {
                $(if code == $code {
                    return Ok($model::$variant);
                })*
                Err($crate::call_types::Error::illegal_argument(format!("{code:?} is no {}", stringify!($model))))
            }
        }
    };
}
