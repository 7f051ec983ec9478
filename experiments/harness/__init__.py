"""Run a solver under the clock in a child process, and keep a record of each run."""
