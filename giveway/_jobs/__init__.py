"""The jobs that scripts and commands share, where they join simulation, analysis and files."""
