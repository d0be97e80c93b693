"""Tables of separations as they are published, and the step from distances to seconds."""
