//! Carries steps out, journals them, and undoes them.
