//! Tests of processes, through the calls that apps and the shell make.

mod commands;
mod failures;
mod memory;
mod observers;
mod property;
mod ranks;
mod time;
