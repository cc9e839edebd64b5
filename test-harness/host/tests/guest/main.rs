//! The host commands, and what a guest keeps.

mod commands;
mod crashes;
mod doctor;
mod storage;
mod supervision;
mod truth;
mod upgrade;
