//! The parsers, on replies in the forms that routers give.
