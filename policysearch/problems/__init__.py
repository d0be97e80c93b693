"""What a study tunes: a family of runway policies, or a user's function."""
