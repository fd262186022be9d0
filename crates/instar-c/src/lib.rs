//! Reads two versions of a C source tree, finds what changed and lowers it for instar.
