//! The calls that Android 14 makes from native code.

/// The call table of codes 1 to 12; see [`activity_manager_calls`](crate::activity_manager_calls).
#[macro_export]
macro_rules! native_calls {
    ($then:path $(, $($first:tt)*)?) => {
        $then! {
            $($($first)*)?
            /// Opens a content URI for reading. There is no file if the provider has none.
            #[doc(hidden)]
            server fn open_content_uri(uri: Uri) -> Option<OwnedFd> = openContentUri;
            /// Has a Binder object told of all uids, until the server ends. See also `watch_uids`.
            #[doc(hidden)]
            server fn register_uid_observer(observer: UidObserverProxy, events: u32, cutpoint: Option<i32>, package: Option<String>) -> () = registerUidObserver;
            /// Ends what either kind of registration began.
            #[doc(hidden)]
            server fn unregister_uid_observer(observer: UidObserverProxy) -> () = unregisterUidObserver;
            /// As `register_uid_observer`, for some uids. Returns the token by which they are changed.
            #[doc(hidden)]
            server fn register_uid_observer_for_uids(observer: UidObserverProxy, events: u32, cutpoint: Option<i32>, package: Option<String>, uids: Option<Vec<Uid>>) -> BinderHandle = registerUidObserverForUids;
            /// Has an observer told of one more uid.
            #[doc(hidden)]
            server fn add_uid_to_observer(token: BinderHandle, package: Option<String>, uid: Uid) -> () = addUidToObserver;
            /// Has an observer told of one uid less.
            #[doc(hidden)]
            server fn remove_uid_from_observer(token: BinderHandle, package: Option<String>, uid: Uid) -> () = removeUidFromObserver;
            /// Whether a uid has a process, and has not been in the background for long.
            query fn is_uid_active(uid: Uid, package: Option<String>) -> bool = isUidActive;
            /// The best state among the processes of a uid.
            query fn get_uid_process_state(uid: Uid, package: Option<String>) -> ProcessState = getUidProcessState;
            /// 0 if a process holds a permission, and -1 if not.
            query fn check_permission(permission: String, pid: Pid, uid: Uid) -> i32 = checkPermission;
            /// Logs that an app has begun to use something that calls for a foreground service.
            server fn log_fgs_api_begin(api: i32, uid: Uid, pid: Pid) -> () = logFgsApiBegin;
            /// Logs that it has ceased to.
            server fn log_fgs_api_end(api: i32, uid: Uid, pid: Pid) -> () = logFgsApiEnd;
            /// Logs that its use has changed.
            server fn log_fgs_api_state_changed(api: i32, state: i32, uid: Uid, pid: Pid) -> () = logFgsApiStateChanged;
        }
    };
}
