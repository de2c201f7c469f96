"""An analysis's settings: what is measured."""
