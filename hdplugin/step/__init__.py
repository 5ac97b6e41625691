"""The parts of a step. They think at start-up, and then touch only mouths and sinks."""
