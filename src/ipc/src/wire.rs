//! How the model's types travel as AIDL types.

use std::collections::BTreeSet;
use std::fs::File;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::time::Duration;

use amsd_model::*;

use crate::backend::{Binder, ParcelFileDescriptor};

/// A type with an AIDL counterpart.
pub trait Wire: Sized {
    /// The counterpart as a field or a result.
    type Form;
    /// The counterpart as an argument.
    type Arg<'a>;

    /// The counterpart of this value.
    fn to_wire(&self) -> Self::Form;
    /// Lends `form` as an argument.
    fn as_arg(form: &Self::Form) -> Self::Arg<'_>;
    /// The value that the other side sent, if it is well-formed.
    fn from_wire(arg: Self::Arg<'_>) -> Result<Self>;

    /// As [`from_wire`](Self::from_wire), for a field or a result.
    fn from_form(form: &Self::Form) -> Result<Self> {
        Self::from_wire(Self::as_arg(form))
    }
}

/// A type whose `Option` is the `@nullable` of its counterpart.
pub trait Nullable: Wire {}

impl<T: Nullable> Wire for Option<T> {
    type Form = Option<T::Form>;
    type Arg<'a> = Option<T::Arg<'a>>;

    fn to_wire(&self) -> Self::Form {
        self.as_ref().map(T::to_wire)
    }

    fn as_arg(form: &Self::Form) -> Self::Arg<'_> {
        form.as_ref().map(T::as_arg)
    }

    fn from_wire(arg: Self::Arg<'_>) -> Result<Self> {
        arg.map(T::from_wire).transpose()
    }
}

/// `Type as form: |value| to the form, |form| from the form;` for forms that are passed by value.
macro_rules! scalars {
    ($($type:ty as $form:ty: |$value:pat_param| $to:expr, |$arg:pat_param| $from:expr;)*) => {$(
        impl Wire for $type {
            type Form = $form;
            type Arg<'a> = $form;

            fn to_wire(&self) -> $form {
                let $value = *self;
                $to
            }

            fn as_arg(form: &$form) -> $form {
                *form
            }

            fn from_wire($arg: $form) -> Result<Self> {
                Ok($from)
            }
        }
    )*};
}

fn millis(duration: Duration) -> i64 {
    i64::try_from(duration.as_millis()).unwrap_or(i64::MAX)
}

// Unsigned numbers keep their bits. An absent number is -1, so its present values are not negative.
scalars! {
    () as (): |()| (), |()| ();
    bool as bool: |value| value, |form| form;
    i32 as i32: |value| value, |form| form;
    i64 as i64: |value| value, |form| form;
    f32 as f32: |value| value, |form| form;
    f64 as f64: |value| value, |form| form;
    u32 as i32: |value| value as i32, |form| form as u32;
    u64 as i64: |value| value as i64, |form| form as u64;
    usize as i32: |value| i32::try_from(value).unwrap_or(i32::MAX), |form| form.max(0) as usize;
    Duration as i64: |value| millis(value), |form| Duration::from_millis(form.max(0) as u64);
    Option<i32> as i32: |value| value.unwrap_or(-1), |form| if form >= 0 { Some(form) } else { None };
    Option<u32> as i32: |value| value.map_or(-1, |n| n as i32), |form| u32::try_from(form).ok();
    Option<Duration> as i64: |value| value.map_or(-1, millis), |form| u64::try_from(form).ok().map(Duration::from_millis);
    StackId as i64: |id| id.0 as i64, |form| StackId(form as u64);
    Option<StackId> as i64: |id| id.map_or(-1, |id| id.0 as i64), |form| u64::try_from(form).ok().map(StackId);
}

/// An id is a `long`, and an absent one is 0.
macro_rules! ids {
    ($($id:ident),*) => {scalars! {$(
        $id as i64: |id| id.0 as i64, |form| $id(form as u64);
        Option<$id> as i64: |id| id.map_or(0, |id| id.0 as i64), |form| if form > 0 { Some($id(form as u64)) } else { None };
    )*}};
}

ids!(ProcessId, ActivityId, TaskId, ServiceId, BindingId, ConnectionId, ReceiverId, BroadcastId);
ids!(DeliveryId, ProviderId, ObserverId, WaitId);

macro_rules! strings {
    ($($type:ty),*) => {$(
        impl Wire for $type {
            type Form = String;
            type Arg<'a> = &'a str;

            fn to_wire(&self) -> String {
                String::from(&**self)
            }

            fn as_arg(form: &String) -> &str {
                form
            }

            fn from_wire(arg: &str) -> Result<Self> {
                Ok(arg.into())
            }
        }

        impl Nullable for $type {}
    )*};
}

strings!(String, Arc<str>);

macro_rules! arrays {
    ($($collection:ident $(: $bound:path)?),*) => {$(
        impl<T: Wire<Form: 'static> $(+ $bound)?> Wire for $collection<T> {
            type Form = Vec<T::Form>;
            type Arg<'a> = &'a [T::Form];

            fn to_wire(&self) -> Self::Form {
                self.iter().map(T::to_wire).collect()
            }

            fn as_arg(form: &Self::Form) -> Self::Arg<'_> {
                form
            }

            fn from_wire(arg: Self::Arg<'_>) -> Result<Self> {
                arg.iter().map(T::from_form).collect()
            }
        }

        impl<T: Wire<Form: 'static> $(+ $bound)?> Nullable for $collection<T> {}
    )*};
}

arrays!(Vec, BTreeSet: Ord);

// Only as the element of a `byte[]`: AIDL's lone byte is signed.
scalars! {
    u8 as u8: |value| value, |form| form;
}

macro_rules! pointers {
    ($($pointer:ident),*) => {$(
        impl<T: Wire> Wire for $pointer<T> {
            type Form = T::Form;
            type Arg<'a> = T::Arg<'a>;

            fn to_wire(&self) -> T::Form {
                T::to_wire(self)
            }

            fn as_arg(form: &T::Form) -> T::Arg<'_> {
                T::as_arg(form)
            }

            fn from_wire(arg: T::Arg<'_>) -> Result<Self> {
                T::from_wire(arg).map($pointer::new)
            }
        }

        impl<T: Nullable> Nullable for $pointer<T> {}
    )*};
}

pointers!(Box, Arc);

/// `@nullable IBinder`, as generated fields are nullable whatever the AIDL says.
impl Wire for Option<BinderHandle> {
    type Form = Option<Binder>;
    type Arg<'a> = Option<&'a Binder>;

    fn to_wire(&self) -> Option<Binder> {
        self.as_ref().and_then(BinderHandle::to_wire)
    }

    fn as_arg(form: &Option<Binder>) -> Option<&Binder> {
        form.as_ref()
    }

    fn from_wire(arg: Option<&Binder>) -> Result<Self> {
        Ok(arg.cloned().map(BinderHandle::new))
    }
}

/// `@nullable IBinder`, of which null is refused.
impl Wire for BinderHandle {
    type Form = Option<Binder>;
    type Arg<'a> = Option<&'a Binder>;

    fn to_wire(&self) -> Option<Binder> {
        self.object().cloned()
    }

    fn as_arg(form: &Option<Binder>) -> Option<&Binder> {
        form.as_ref()
    }

    fn from_wire(arg: Option<&Binder>) -> Result<Self> {
        Option::from_wire(arg)?.ok_or_else(|| Error::illegal_argument("the Binder object is null"))
    }
}

/// `@nullable ParcelFileDescriptor`. A descriptor that cannot be duplicated travels as null.
impl Wire for Option<OwnedFd> {
    type Form = Option<ParcelFileDescriptor>;
    type Arg<'a> = Option<&'a ParcelFileDescriptor>;

    fn to_wire(&self) -> Self::Form {
        self.as_ref()?.try_clone().ok().map(File::from).map(ParcelFileDescriptor::new)
    }

    fn as_arg(form: &Self::Form) -> Self::Arg<'_> {
        form.as_ref()
    }

    fn from_wire(arg: Self::Arg<'_>) -> Result<Self> {
        let copy = arg.map(|fd| fd.as_ref().as_fd().try_clone_to_owned()).transpose();
        copy.map_err(|error| Error::illegal_state(format!("cannot keep a descriptor: {error}")))
    }
}
