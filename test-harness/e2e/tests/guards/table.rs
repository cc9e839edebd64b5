//! Compares what each call of an interface gives with what its row expects.

use std::collections::BTreeSet;

use amsd_app::{ErrorKind, Result};

use crate::aidl::Aidl;

#[derive(Debug, PartialEq)]
pub enum Verdict {
    /// A security exception.
    Refused,
    /// Another exception: the call makes no sense for this caller.
    Failed,
    /// It returns, with nothing of the victim's changed.
    Allowed,
}

#[derive(Default)]
pub struct Table {
    called: BTreeSet<&'static str>,
    faults: Vec<String>,
}

impl Table {
    pub fn row<T>(&mut self, method: &'static str, expected: Verdict, result: Result<T>) {
        let verdict = match result.as_ref().err().map(|error| error.kind) {
            None => Some(Verdict::Allowed),
            Some(ErrorKind::Security) => Some(Verdict::Refused),
            Some(ErrorKind::IllegalArgument | ErrorKind::IllegalState) => Some(Verdict::Failed),
            Some(_) => None,
        };
        if verdict.as_ref() != Some(&expected) {
            self.faults
                .push(format!("{method} should be {expected:?}, but gave {:?}", result.map(drop)));
        }
        self.called.insert(method);
    }

    /// A call that must return `expected`, which shows that it has told or done nothing.
    pub fn gives<T: PartialEq + std::fmt::Debug>(
        &mut self,
        method: &'static str,
        expected: T,
        result: Result<T>,
    ) {
        if result.as_ref() != Ok(&expected) {
            self.faults.push(format!("{method} should give {expected:?}, but gave {result:?}"));
        }
        self.called.insert(method);
    }

    /// Fails if a row has, or if the rows are not those of the interface's methods.
    #[track_caller]
    pub fn assert_covers(mut self, aidl: &Aidl, interface: &str) {
        let declared =
            BTreeSet::from_iter(aidl.methods(interface).unwrap().iter().map(|it| &*it.name));
        self.faults
            .extend(declared.difference(&self.called).map(|method| format!("{method} has no row")));
        self.faults
            .extend(self.called.difference(&declared).map(|row| format!("{row} is no method")));
        assert!(self.faults.is_empty(), "{interface}:\n{}", self.faults.join("\n"));
    }
}
