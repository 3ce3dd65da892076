system: auto
