"""The operator's web app: one study, from its settings to each visit's verdict."""
