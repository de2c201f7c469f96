"""What is on disk: recordings in each format, their timing, their trials, and a study's folders."""
