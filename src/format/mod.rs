//! Reads documents and imports, as people save them.
