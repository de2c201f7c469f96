"""What is plugged in: the rig's model, its delays, sites and units, and a TOML file a rig."""
