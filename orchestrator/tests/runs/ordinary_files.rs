//! Files as users have them give the right values, or a refusal that names the cause.
