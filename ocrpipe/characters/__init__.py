"""Single characters: training on them and reading them, by ink and by picture."""
