//! Routes and schedules recover from dead and returning nodes.
