"""The changes that a chain tries. A move proposes a change, and never scores one."""
