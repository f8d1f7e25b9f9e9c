"""The lab: ramps, pulse trains that an apparatus can play, and snapshots."""
