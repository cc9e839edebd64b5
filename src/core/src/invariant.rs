//! A short way to write the checks of [`Core::check_invariants`](crate::Core::check_invariants).

/// Fails with `fault` unless the invariant holds.
pub(crate) fn require(holds: bool, fault: &'static str) -> Result<(), &'static str> {
    holds.then_some(()).ok_or(fault)
}
