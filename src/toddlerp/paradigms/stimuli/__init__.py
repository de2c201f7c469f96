"""Pictures, sounds and videos: the built-in ones, and a lab's files."""
