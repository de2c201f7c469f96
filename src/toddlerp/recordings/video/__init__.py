"""Films of the child: where they are, when each frame was taken, and clips for review."""
