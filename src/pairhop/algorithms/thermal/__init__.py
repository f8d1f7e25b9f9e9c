"""Canonical states: from all levels of a short ladder, or by cooling a purification of a long one."""
