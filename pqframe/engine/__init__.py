"""Problems, the one iteration loop, its certificate, and working sets."""
