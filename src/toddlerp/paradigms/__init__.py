"""What the child sees: tasks as state machines, the gaze gate, pictures and the screen."""
