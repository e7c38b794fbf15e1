//! Whole runs: through the library, where a test needs to watch, and through the command.

mod bound;
mod claims;
mod clustered;
mod command;
mod cut_off;
mod digests;
mod eviction;
mod faults;
mod inputs;
mod invariants;
mod large_fields;
mod layers;
mod links;
mod mediated;
mod motes;
mod movement;
mod overload;
mod region;
mod stored;
mod support;
mod theory;
mod traces;
mod warmup;
