//! A short way to write the checks of the areas' invariants.

/// Fails with `fault` unless the invariant holds.
pub(crate) fn require(holds: bool, fault: &'static str) -> Result<(), &'static str> {
    if holds {
        Ok(())
    } else {
        Err(fault)
    }
}
