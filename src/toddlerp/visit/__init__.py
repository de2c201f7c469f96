"""Running a visit: its supervisor, its processes and their messages. It neither prints nor asks."""
