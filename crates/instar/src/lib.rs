//! Checks whether a new version of a C or W program can replace the old one unnoticed.
