"""One trial: which stimuli make one, and how it is filtered, cleaned and judged."""
