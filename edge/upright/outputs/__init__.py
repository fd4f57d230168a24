"""Where events and pictures of the detector's work go."""
