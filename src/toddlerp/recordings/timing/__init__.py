"""When each sample was taken, and on which sample each marker falls."""
