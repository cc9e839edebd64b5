//! Generates the two ends of an AIDL interface from its call table.

/// Declares a proxy, a trait for the service, and the stub between that trait and Binder.
///
/// `interface!(module::IFoo, BnFoo, foo_calls, FooProxy, FooService);` needs
/// [`call_types`](crate::call_types) in scope, and a module of its own. A service is made into a
/// Binder object by `FooProxy::serve`. The proxy is a [`Wire`](crate::Wire) type.
#[macro_export]
macro_rules! interface {
    ($module:ident::$name:ident, $native:ident, $table:ident, $proxy:ident, $service:ident) => {
        $crate::$table! { $crate::interface, @rows $module::$name, $native, $proxy, $service; }
    };
    (
        @rows $module:ident::$name:ident, $native:ident, $proxy:ident, $service:ident;
        $($(#[$doc:meta])* $kind:ident fn $call:ident($($arg:ident: $type:ty),* $(,)?) -> $result:ty = $aidl:ident;)*
    ) => {
        #[doc = concat!("Calls an `", stringify!($name), "`.")]
        #[derive(Clone, Debug)]
        pub struct $proxy($crate::backend::Strong<dyn $module::$name::$name>);

        #[doc = concat!("What answers an `", stringify!($name), "`.")]
        #[allow(clippy::too_many_arguments)]
        pub trait $service: $crate::Dump {
            $(
                $(#[$doc])*
                fn $call(&self, caller: Caller, $($arg: $type),*) -> Result<$result>;
            )*
        }

        /// A service, and the caller to take in place of the kernel's word, if any.
        struct Stub<S>(std::sync::Arc<S>, Option<Caller>);

        impl<S: $service> Stub<S> {
            fn caller(&self) -> Caller {
                self.1.unwrap_or_else(|| self.0.identify($crate::backend::caller()))
            }
        }

        $crate::impl_dump!(Stub<S: $service>, |stub, out, args| stub.0.dump(stub.caller(), out, args));

        impl<S: $service> $module::$name::$name for Stub<S> {
            $(
                fn $aidl(&self, $($arg: <$type as $crate::Wire>::Arg<'_>),*) -> $crate::backend::BinderResult<<$result as $crate::Wire>::Form> {
                    $(let $arg = <$type as $crate::Wire>::from_wire($arg).map_err($crate::backend::to_status)?;)*
                    let result = self.0.$call(self.caller(), $($arg),*);
                    result.map(|result| $crate::Wire::to_wire(&result)).map_err($crate::backend::to_status)
                }
            )*
        }

        #[allow(clippy::too_many_arguments, clippy::ptr_arg)]
        impl $proxy {
            /// Makes a Binder object of `service`.
            pub fn serve(service: std::sync::Arc<impl $service>) -> Self {
                Self($crate::new_binder!($module::$name::$native, Stub(service, None)))
            }

            /// A way into `service` from its own process, on which every call comes from `caller`.
            pub fn local(service: std::sync::Arc<impl $service>, caller: Caller) -> Self {
                Self($crate::new_binder!($module::$name::$native, Stub(service, Some(caller))))
            }

            /// Takes `binder` to be of this interface.
            pub fn from_binder(binder: $crate::Binder) -> Result<Self> {
                $crate::backend::cast(binder).map(Self)
            }

            /// The Binder object.
            pub fn as_binder(&self) -> $crate::Binder {
                self.0.as_binder()
            }

            $(
                $(#[$doc])*
                pub fn $call(&self, $($arg: &$type),*) -> Result<$result> {
                    let result = self.0.$aidl($(<$type as $crate::Wire>::as_arg(&$crate::Wire::to_wire($arg))),*);
                    <$result as $crate::Wire>::from_form(&result.map_err($crate::backend::from_status)?)
                }
            )*
        }

        impl $crate::Wire for $proxy {
            type Form = $crate::backend::Strong<dyn $module::$name::$name>;
            type Arg<'a> = &'a Self::Form;

            fn to_wire(&self) -> Self::Form {
                self.0.clone()
            }

            fn as_arg(form: &Self::Form) -> &Self::Form {
                form
            }

            fn from_wire(arg: &Self::Form) -> Result<Self> {
                Ok(Self(arg.clone()))
            }
        }

        impl $crate::Nullable for $proxy {}
    };
}

/// Hands the rows of several call tables to the macro `$then` at once, after any tokens in `$first`.
#[macro_export]
macro_rules! join_tables {
    ([] $then:path, $($first:tt)*) => {
        $then! { $($first)* }
    };
    ([$table:ident $($others:ident)*] $then:path, $($first:tt)*) => {
        $crate::$table! { $crate::join_tables, [$($others)*] $then, $($first)* }
    };
}
