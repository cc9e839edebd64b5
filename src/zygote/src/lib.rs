//! Forks, sandboxes, loads and reaps app processes.
