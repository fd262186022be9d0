//! Runs a W program and replaces it while it runs.
